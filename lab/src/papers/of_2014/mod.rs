//! Sigtia et al., on a music language model as a prior for PLCA.

pub mod comparison;
mod plca;
pub mod system;
