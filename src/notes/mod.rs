//! From committed frames to gestures: notes with their timing and velocity, bends, and the pedal.

mod bender;
mod dynamics;
mod held;
mod key;
mod outbox;
mod pedal;
mod score;
mod tracker;

pub use key::find_key;
pub use score::{BentNote, Note, Score};
pub use tracker::{Clock, Moment, NoteTracker, holding_frames};

/// Something that the player did, before it is put into MIDI's terms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gesture {
    /// When it happened in the audio, counted in samples of one channel from the start of the stream.
    pub sample: u64,
    /// The MIDI channel that the user chose, from 1.
    pub channel: u8,
    pub action: Action,
}

/// Keys are MIDI's. Each `Start` is followed by exactly one `End` before its key starts again.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Start {
        key: u8,
        velocity: u8,
        semitones: f32,
    },
    /// The pitch of the note that started on `key` is now this far above it.
    Bend {
        key: u8,
        semitones: f32,
    },
    End {
        key: u8,
    },
    Pedal {
        is_down: bool,
    },
}

impl Action {
    pub fn key(self) -> Option<u8> {
        match self {
            Self::Start { key, .. } | Self::Bend { key, .. } | Self::End { key } => Some(key),
            Self::Pedal { .. } => None,
        }
    }
}
