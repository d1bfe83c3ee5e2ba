//! Audio and text in. MIDI, tables and pictures out.

mod atomic;
mod audio;
mod midi;
mod picture;
mod text;
mod transcribe;
mod tsv;

pub use atomic::write_atomically;
#[cfg(feature = "plugin")]
pub use audio::AUDIO_EXTENSIONS;
pub use audio::{AudioFile, looks_like_audio, read_mono};
pub use midi::midi_bytes;
pub use picture::{picture_bytes, velocity_colour};
pub use text::decode_text;
#[cfg(feature = "plugin")]
pub use transcribe::stream_mono;
pub use transcribe::transcribe;
pub use tsv::{TSV_HEADINGS, tsv_bytes};
