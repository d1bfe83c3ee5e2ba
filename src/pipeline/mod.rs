//! The stages joined up: `Stream` drives the two halves, and `Transcriber` is its public face.

mod analyser;
mod note_decoder;
mod stream;
mod transcriber;
mod transcription;

pub use analyser::{Analyser, Analysis};
pub use note_decoder::NoteDecoder;
#[cfg(feature = "plugin")]
pub use stream::latency_samples;
pub use stream::{Stream, check_format};
pub use transcriber::Transcriber;
pub use transcription::{Mono, Transcription};
