//! Audio in. MIDI, tables and pictures out.

mod atomic;
mod audio;
mod codec_names;
mod midi;
mod mp4;
mod picture;
mod truncated;
mod tsv;
mod wav;

pub use atomic::write_atomically;
pub use audio::{AudioFile, read_mono};
pub use midi::{Metre, TempoMark, midi_bytes, notes_to_midi_bytes};
pub use picture::picture_bytes;
pub use tsv::tsv_bytes;
