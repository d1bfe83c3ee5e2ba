//! All that the audio thread runs. Once built, nothing here allocates, locks, logs or panics.

mod courier;
mod dry;
mod engine;
mod habits;
mod ledger;
mod monitor;
mod pacing;
mod seam;
mod thru;
mod transport;

pub use engine::{Block, Engine};
pub use ledger::Ledger;
#[cfg(feature = "live")]
pub use ledger::Sink;
pub use thru::Thru;
pub use transport::host_time;
