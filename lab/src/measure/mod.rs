//! Measures accuracy on labelled recordings, and speed.

pub mod bench;
pub mod evaluate;
mod mistakes;
pub mod plot;
pub mod recordings;
pub mod report;
pub mod scoring;
pub mod tune;
