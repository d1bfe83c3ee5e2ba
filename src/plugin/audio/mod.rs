//! All that the audio thread runs. Once built, nothing here allocates, locks, logs or panics.

mod active_notes;
mod debounce;
mod discontinuity;
mod dry;
mod engine;
mod pacing;
mod player;
mod synth;
mod thru;
mod transport;
mod worker_queue;

pub use active_notes::ActiveNotes;
#[cfg(feature = "live")]
pub use active_notes::Sink;
pub use engine::{Block, Engine};
pub use thru::Thru;
pub use transport::host_time;
