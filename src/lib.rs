//! Live polyphonic audio to MIDI. This crate is the plugin, the command line, and the [`Transcriber`] in both.
//!
//! ```
//! use rollcall::{Settings, Transcriber};
//!
//! // One second of a struck A3, after a moment of silence.
//! let string = |t: f32| (1..8).map(|n| n as f32).map(|n| (n * t * 1382.3).sin() * (-n * t).exp() / n).sum::<f32>();
//! let audio: Vec<f32> = (-4_800..48_000).map(|n| 0.2 * string(n.max(0) as f32 / 48_000.0)).collect();
//!
//! let mut transcriber = Transcriber::new(48_000, 1, Settings::default())?;
//! let mut events = Vec::new();
//! for block in audio.chunks(512) {
//!     events.extend(transcriber.push(block));
//! }
//! events.extend(transcriber.finish());
//!
//! assert!(events[0].is_on() && events[0].key == 57);
//! assert!(events[0].sample.abs_diff(4_800) < 960);
//! # Ok::<(), rollcall::Error>(())
//! ```

// Each module imports only from those above it.
mod error;

mod settings;

mod features;

mod model;

mod decode;

mod notes;

mod listener;

mod interpreter;

mod transcriber;

mod files;

mod cli;

#[cfg(feature = "plugin")]
mod plugin;

pub use error::Error;
pub use model::Model;
pub use notes::NoteEvent;
pub use settings::{Decoder, Instrument, Mode, Settings};
pub use transcriber::Transcriber;

/// For this workspace's own programs and tests. Any release may change any of it.
#[doc(hidden)]
pub mod internals {
    pub use crate::cli::run_command_line;
    pub use crate::decode::*;
    pub use crate::features::*;
    pub use crate::files::*;
    pub use crate::interpreter::Interpreter;
    pub use crate::listener::{Heard, Listener};
    pub use crate::model::*;
    pub use crate::notes::{Note, pair_events};
    #[cfg(feature = "live")]
    pub use crate::plugin::run_standalone;
    pub use crate::settings::parse_key;
    pub use crate::transcriber::check_format;
}
