//! All that an instance has heard, on a clock that runs while the host processes. When it is full, the oldest goes.

use std::collections::VecDeque;

use super::tempo_map::{Mark, tempo_map};
use super::transport::HostTime;
use crate::features::{BINS, BINS_PER_SEMITONE, HOP, KEYS, RATE_HZ};
use crate::files::notes_to_midi_bytes;
use crate::model::sigmoid;
use crate::notes::{Note, NoteEvent};
use crate::transcriber::Transcriber;

/// An hour at 55 notes a second.
pub const MOST_NOTES: usize = 200_000;
/// An hour of one unbroken tempo ramp.
const MOST_MARKS: usize = 72_000;
/// Two minutes.
const MOST_COLUMNS: usize = 7_500;
pub const COLUMN_ROWS: usize = KEYS * BINS_PER_SEMITONE;
pub const COLUMN_SECONDS: f64 = HOP as f64 / RATE_HZ as f64;
const _: () = assert!(COLUMN_ROWS <= BINS);

/// What is drawn behind the notes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Backdrop {
    #[default]
    Plain,
    Spectrum,
    Probabilities,
}

/// One hop of a backdrop, lowest row first.
#[derive(Clone)]
pub struct Column {
    pub time_s: f64,
    pub brightness: [u8; COLUMN_ROWS],
}

impl Backdrop {
    pub const ALL: [Self; 3] = [Self::Plain, Self::Spectrum, Self::Probabilities];

    /// For the hop that ended at `newest_s`.
    pub fn column(self, transcriber: &Transcriber, newest_s: f64) -> Option<Column> {
        let (spectrum, evidence, age_s) = transcriber.latest().filter(|_| self != Self::Plain)?;
        let brightness = |row: usize| match (self, row / BINS_PER_SEMITONE) {
            (Self::Spectrum, _) => spectrum.brightness(row).powi(3),
            (_, key) => sigmoid(evidence.onset[key]).max(0.55 * sigmoid(evidence.sounding[key])).powf(0.7),
        };
        let time_s = newest_s - COLUMN_SECONDS - if self == Self::Spectrum { COLUMN_SECONDS } else { age_s };
        Some(Column { time_s, brightness: std::array::from_fn(|row| (255.0 * brightness(row)) as u8) })
    }
}

/// News from the worker, with times on the take's clock.
#[expect(clippy::large_enum_variant, reason = "few are queued at once, and a box would allocate for each hop")]
pub enum Entry {
    Event(f64, NoteEvent),
    Mark(f64, HostTime),
    Column(Column),
    /// Notes are settled up to here.
    Clock(f64),
}

#[derive(Clone, Default)]
pub struct Take {
    /// In order of onset. One that still sounds ends at infinity.
    notes: VecDeque<Note>,
    pub marks: VecDeque<Mark>,
    pub columns: VecDeque<Column>,
    pub now_s: f64,
    /// Clear only moves this, so it can be undone.
    pub start_s: f64,
}

fn push_bounded<T>(items: &mut VecDeque<T>, item: T, most: usize) {
    if items.len() == most {
        items.pop_front();
    }
    items.push_back(item);
}

impl Take {
    pub fn add(&mut self, entry: Entry) {
        match entry {
            Entry::Event(time_s, NoteEvent { key, velocity: 0, .. }) => {
                if let Some(note) = self.notes.iter_mut().rev().find(|note| note.key == key) {
                    note.offset_s = note.offset_s.min(time_s);
                }
                self.now_s = self.now_s.max(time_s);
            }
            Entry::Event(onset_s, NoteEvent { key, velocity, channel, .. }) => {
                push_bounded(
                    &mut self.notes,
                    Note { onset_s, offset_s: f64::INFINITY, key, velocity, channel },
                    MOST_NOTES,
                );
                self.now_s = self.now_s.max(onset_s);
            }
            Entry::Mark(time_s, time) => {
                // A new activation's clock starts a little before the last one's ended.
                let time_s = self.marks.back().map_or(time_s, |last| last.time_s.max(time_s));
                push_bounded(&mut self.marks, Mark { time_s, time }, MOST_MARKS);
            }
            Entry::Column(column) => push_bounded(&mut self.columns, column, MOST_COLUMNS),
            Entry::Clock(time_s) => self.now_s = self.now_s.max(time_s),
        }
    }

    pub fn end_open_notes(&mut self) {
        self.notes.iter_mut().for_each(|note| note.offset_s = note.offset_s.min(self.now_s));
    }

    /// The notes since the last Clear.
    pub fn notes(&self) -> impl DoubleEndedIterator<Item = &Note> + ExactSizeIterator {
        self.notes.range(self.notes.partition_point(|note| note.onset_s < self.start_s)..)
    }

    /// `None` if there are no notes.
    pub fn midi(&self) -> Option<Vec<u8>> {
        let marks = tempo_map(self.marks.iter().copied(), self.notes().next()?.onset_s);
        let notes = self.notes().map(|note| Note { offset_s: note.offset_s.min(self.now_s), ..*note });
        Some(notes_to_midi_bytes(notes, &marks))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_take_drops_its_oldest_notes() {
        let mut take = Take::default();
        for index in 0..MOST_NOTES + 10 {
            take.add(Entry::Event(index as f64, NoteEvent { sample: 0, key: 60, velocity: 64, channel: 1 }));
            take.add(Entry::Event(index as f64 + 0.5, NoteEvent { sample: 0, key: 60, velocity: 0, channel: 1 }));
        }
        assert_eq!(take.notes().len(), MOST_NOTES);
        assert_eq!(take.notes().next().map(|note| (note.onset_s, note.offset_s)), Some((10.0, 10.5)));
    }
}
