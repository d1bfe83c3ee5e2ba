//! The stages joined up: `Stream` drives the two halves, and `Transcriber` is its public face.

mod interpreter;
mod listener;
mod stream;
mod transcriber;

pub use interpreter::Interpreter;
pub use listener::{Heard, Listener};
#[cfg(feature = "plugin")]
pub use stream::latency_samples;
pub use stream::{Stream, check_format};
pub use transcriber::Transcriber;
