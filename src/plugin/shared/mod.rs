//! What the threads share. Each file says which of them may touch what.

pub mod params;
pub mod pin;
pub mod playback;
pub mod rings;
pub mod session;
pub mod stored_takes;
pub mod unsaved;
