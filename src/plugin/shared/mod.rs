//! What the threads share. Each file says which of them may touch what.

pub mod audition;
pub mod params;
pub mod pin;
pub mod rings;
pub mod session;
pub mod stored_take;
pub mod unsaved;
