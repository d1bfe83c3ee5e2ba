//! Boulanger-Lewandowski, Bengio and Vincent, "High-dimensional sequence transduction".

pub mod birnn;
pub mod comparison;
pub mod dbn;
pub mod distortion;
pub mod feed;
pub mod player;
pub mod transduction;
