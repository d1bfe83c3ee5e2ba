//! Sigtia, Benetos and Dixon, "An End-to-End Neural Network for Polyphonic Piano Music Transcription".

pub mod comparison;
pub mod feed;
pub mod hybrid;
pub mod networks;
pub mod nmf;
