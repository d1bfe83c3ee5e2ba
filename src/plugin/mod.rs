//! The CLAP and VST3 effect, with a folder for each thread.

// Each module imports only from those above it.
pub mod shared;

pub mod worker;

pub mod audio;

pub mod editor;

mod host;
