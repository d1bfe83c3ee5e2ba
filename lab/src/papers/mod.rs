//! The three papers' own systems, for comparison with the one that ships. `docs/papers.md` maps their equations.

// Each module imports only from those above it.
mod common;

mod of_2013;

mod of_2014;

mod of_2016;

pub mod feed;
pub mod reproduce;
pub mod transcribe;
