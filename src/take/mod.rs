//! Takes: what was heard, kept so that it can be played again, mended, and sent out as a clip. No host or window is here.

mod backdrop;
mod bars;
mod clip;
mod converter;
mod edit;
mod host_time;
mod list;
mod notice;
mod packed;
#[cfg(test)]
mod player;
mod repeat;
mod source;
pub mod stored;
mod tape;
mod tempo_map;
#[cfg(test)]
mod tests;

use std::hash::{BuildHasher, RandomState};
use std::ops::Range;
use std::path::Path;

pub use backdrop::{Backdrop, Column};
pub use bars::{Bars, EARLY_BEATS};
pub use clip::{Quantising, keeping_bends};
pub use edit::{Edit, NoteId, Selection};
pub use host_time::{HostTime, SongPosition};
pub use list::{Entry, Takes};
pub use notice::Notice;
#[cfg(test)]
pub use player::Player;
use serde::{Deserialize, Serialize};
pub use source::Source;
pub use tape::Waveform;
pub use tempo_map::Mark;

use crate::notes::{Score, find_key};
use crate::rhythm::Pulse;
use crate::settings::{Scale, Settings};

/// It stays with a take through every change and every save.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct TakeId(pub u64);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    /// Played while the host's transport ran.
    Song,
    /// Played while it did not, from this many seconds after 1970.
    Clock(u64),
    File(String),
    /// Stored by a release that kept one take.
    #[default]
    Unknown,
}

/// Its times are on a clock of its own, which may start anywhere.
#[derive(Clone, Debug, PartialEq)]
pub struct Take {
    pub id: TakeId,
    /// Its place in the list, from 1.
    pub number: u32,
    /// The user's.
    pub name: Option<String>,
    pub origin: Origin,
    pub span_s: Range<f64>,
    pub score: Score,
    /// What the host said meanwhile.
    pub marks: Vec<Mark>,
    /// Its own beats, in place of the host's.
    pub pulse: Option<Pulse>,
    /// Whether it leaves at the host's tempo, with its own beats on the song's.
    pub fits_song: bool,
    /// Whether the user has changed a note since it was transcribed.
    pub is_edited: bool,
    /// These two are not stored: the settings that gave its notes, if they are known, and when it last changed.
    pub settings: Option<Settings>,
    pub revision: u64,
}

impl Take {
    /// An empty one that begins at the mark.
    pub fn new(origin: Origin, mark: Mark) -> Self {
        Self {
            // Not all readers of JSON keep more bits than these.
            id: TakeId(RandomState::new().hash_one(std::time::SystemTime::now()) >> 16),
            number: 0,
            name: None,
            origin,
            span_s: mark.time_s..mark.time_s,
            score: Score::default(),
            marks: vec![mark],
            pulse: None,
            fits_song: false,
            is_edited: false,
            settings: None,
            revision: 0,
        }
    }

    /// The file's start is the first bar's, so that its notes line up with it on a track.
    pub fn of_file(path: &Path, score: Score, length_s: f64, host: HostTime) -> Self {
        let song = Some(SongPosition { beat: 0.0, bar_start_beat: 0.0, bar: 0 });
        let start = Mark { time_s: 0.0, time: HostTime { song, ..host } };
        Self { score, span_s: 0.0..length_s, ..Self::new(Origin::File(path.to_string_lossy().into_owned()), start) }
    }

    pub fn is_empty(&self) -> bool {
        self.score.notes.is_empty()
    }

    /// The user's name for it, or its file's, or its number.
    pub fn title(&self) -> String {
        match (&self.name, &self.origin) {
            (Some(name), _) => name.clone(),
            (_, Origin::File(path)) => Path::new(path).file_stem().unwrap_or_default().to_string_lossy().into_owned(),
            _ => format!("Take {}", self.number),
        }
    }

    /// The scale that its notes were moved to, or else the key that they suggest.
    pub fn key(&self) -> Option<Scale> {
        self.settings.and_then(|settings| settings.scale).or_else(|| find_key(&self.score))
    }

    /// Its start, if it has no note.
    pub fn first_note_s(&self) -> f64 {
        self.score.notes.front().map_or(self.span_s.start, |first| first.note.onset_s)
    }

    /// When its last note or pedal ends. That is its own end while one sounds, and its start if there is none.
    pub fn last_note_s(&self) -> f64 {
        let ends_s = self.score.plain_notes().map(|note| note.offset_s);
        let last_s = ends_s.chain(self.score.pedal.back().map(|pedal| pedal.0.end)).fold(self.span_s.start, f64::max);
        if last_s.is_finite() { last_s } else { self.span_s.end }
    }

    /// As if all its notes had ended with it.
    pub fn closed_score(&self) -> Score {
        let mut score = self.score.clone();
        score.close(self.span_s.end);
        score
    }
}
