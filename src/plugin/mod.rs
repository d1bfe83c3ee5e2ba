//! The CLAP and VST3 effect, and the standalone. `engine` is the audio thread's work, and `worker` is the transcriber's.

// Each module imports only from those above it.
mod transport;

mod take;

mod link;

mod audition;

mod session;

mod stored_take;

mod params;

mod state;

mod priority;

mod pin;

mod worker;

mod ledger;

mod thru;

mod engine;

mod editor;

mod effect;

#[cfg(feature = "live")]
mod standalone;

#[cfg(feature = "live")]
pub use standalone::run_standalone;
pub use stored_take::stored_take_as_midi;
