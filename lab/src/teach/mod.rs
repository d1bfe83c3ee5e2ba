//! Turns rendered clips into examples for the fitting code in `lab/fit`.

pub mod feed;
pub mod lessons;
mod targets;
