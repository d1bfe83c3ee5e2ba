//! Audio and text in. MIDI and tables out.

mod atomic;
mod audio;
mod midi;
mod quantise;
mod text;
mod tsv;

pub use atomic::write_atomically;
#[cfg(feature = "plugin")]
pub use audio::AUDIO_EXTENSIONS;
pub use audio::{AudioFile, Piece, looks_like_audio, read_mono};
#[cfg(feature = "plugin")]
pub use midi::mark_at;
pub use midi::{Metre, TempoMark, midi_bytes};
pub use quantise::{Grid, quantise};
pub use text::decode_text;
pub use tsv::{TSV_HEADINGS, tsv_bytes};
