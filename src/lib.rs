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

mod simd;

mod settings;

mod features;

mod model;

mod decode;

mod notes;

mod rhythm;

mod midi;

mod pipeline;

mod files;

mod cli;

#[cfg(feature = "plugin")]
mod take;

#[cfg(feature = "plugin")]
mod plugin;

#[cfg(feature = "live")]
mod standalone;

pub use error::Error;
pub use midi::{Message, MidiEvent, NoteEvent};
pub use model::Model;
pub use pipeline::Transcriber;
pub use settings::{Bend, Decoder, Instrument, Mode, Scale, Settings};

/// For this workspace's own programs and tests. Any release may change any of it.
#[doc(hidden)]
pub mod internals {
    pub use crate::cli::run_command_line;
    pub use crate::decode::{BeamShape, HashedBeam, KeyHmms, LaggedSearch, MostProbable, Scorer, Transitions};
    pub use crate::features::{
        BINS_PER_SEMITONE, Extractor, FeatureSettings, HOP, HopResampler, KEYS, LOWEST_KEY, RATE_HZ, SEMITONES,
        db_to_gain, gain_to_db, key_hz,
    };
    pub use crate::files::{
        AudioFile, decode_text, midi_bytes, read_mono, transcribe, tsv_bytes, velocity_colour, write_atomically,
    };
    pub use crate::model::{
        Arithmetic, ConvNetStream, Dense, Evidence, Frame, Heads, InstructionSet, KeySet, LEVEL_UNIT_DB, ModePlan,
        Output, Reference, Rows, Sound, Thresholds, WeightFile, sigmoid, softplus,
    };
    pub use crate::notes::{BentNote, Note, Score};
    pub use crate::pipeline::{Analyser, Analysis, NoteDecoder, Stream, check_format};
    #[cfg(feature = "plugin")]
    pub use crate::plugin::shared::stored_takes::stored_take_as_midi;
    pub use crate::rhythm::{Metre, Pulse, TempoMark};
    pub use crate::settings::parse_key;
    #[cfg(feature = "live")]
    pub use crate::standalone::run_standalone;
}
