//! Sigtia et al., on a music language model as a prior for PLCA.

pub mod comparison;
pub mod feed;
mod plca;
pub mod system;
