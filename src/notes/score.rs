//! Music that has been heard, as notes with their contours and spans of the pedal. Times are in seconds.

use std::collections::VecDeque;
use std::ops::Range;

use super::{Action, Gesture};
use crate::model::Sound;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Note {
    pub onset_s: f64,
    /// Infinity while it still sounds.
    pub offset_s: f64,
    pub key: u8,
    pub velocity: u8,
    pub channel: u8,
}

#[derive(Clone, Debug, PartialEq)]
pub struct BentNote {
    pub note: Note,
    /// From each age in seconds on, the pitch is this many semitones above the key. Empty for a straight note.
    pub contour: Vec<(f32, f32)>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Score {
    /// In order of onset.
    pub notes: VecDeque<BentNote>,
    /// In order, each with its channel.
    pub pedal: VecDeque<(Range<f64>, u8)>,
    /// How many notes were played by each kind of sound.
    pub sounds: [u32; Sound::ALL.len()],
}

impl Score {
    /// The rate at which the samples of [`Self::gestures`] count.
    pub const RATE_HZ: u32 = 1_000_000;

    pub fn of(gestures: &[Gesture], rate_hz: u32) -> Self {
        let mut score = Self::default();
        for gesture in gestures {
            score.add(gesture.sample as f64 / f64::from(rate_hz), gesture.channel, gesture.action);
        }
        score
    }

    pub fn of_notes(notes: impl IntoIterator<Item = Note>) -> Self {
        let mut notes: Vec<_> = notes.into_iter().map(|note| BentNote { note, contour: Vec::new() }).collect();
        notes.sort_by(|a, b| a.note.onset_s.total_cmp(&b.note.onset_s));
        Self { notes: notes.into(), ..Self::default() }
    }

    /// The kind that played the most notes.
    pub fn sound(&self) -> Sound {
        Sound::ALL.into_iter().rev().max_by_key(|&sound| self.sounds[sound as usize]).unwrap_or_default()
    }

    /// As [`Self::add`], with the kind of sound that is playing.
    pub fn add_played(&mut self, time_s: f64, channel: u8, action: Action, sound: Sound) -> bool {
        self.sounds[sound as usize] += u32::from(matches!(action, Action::Start { .. }));
        self.add(time_s, channel, action)
    }

    /// Returns whether a contour has gained a point.
    pub fn add(&mut self, time_s: f64, channel: u8, action: Action) -> bool {
        let mut sounding = self.notes.iter_mut().rev().filter(|bent| Some(bent.note.key) == action.key()).take(1);
        match action {
            Action::Start { key, velocity, semitones } => {
                let note = Note { onset_s: time_s, offset_s: f64::INFINITY, key, velocity, channel };
                let contour = if semitones == 0.0 { Vec::new() } else { vec![(0.0, semitones)] };
                self.notes
                    .insert(self.notes.partition_point(|bent| bent.note.onset_s <= time_s), BentNote { note, contour });
                return semitones != 0.0;
            }
            Action::Bend { semitones, .. } => {
                if let Some(BentNote { note, contour }) = sounding.find(|bent| bent.note.offset_s.is_infinite()) {
                    contour.push(((time_s - note.onset_s) as f32, semitones));
                    return true;
                }
            }
            Action::End { .. } => {
                if let Some(BentNote { note, .. }) = sounding.next() {
                    note.offset_s = note.offset_s.min(time_s.max(note.onset_s));
                }
            }
            Action::Pedal { is_down: true } => self.pedal.push_back((time_s..f64::INFINITY, channel)),
            Action::Pedal { is_down: false } => {
                if let Some((span_s, _)) = self.pedal.back_mut() {
                    span_s.end = span_s.end.min(time_s.max(span_s.start));
                }
            }
        }
        false
    }

    pub fn plain_notes(&self) -> impl DoubleEndedIterator<Item = Note> + ExactSizeIterator + Clone {
        self.notes.iter().map(|bent| bent.note)
    }

    /// Ends whatever still sounds.
    pub fn close(&mut self, time_s: f64) {
        for BentNote { note, .. } in self.notes.iter_mut().filter(|bent| bent.note.offset_s.is_infinite()) {
            note.offset_s = time_s.max(note.onset_s);
        }
        self.add(time_s, 1, Action::Pedal { is_down: false });
    }

    /// The notes that start within a span, and the pedal there. All end with the span.
    pub fn within(&self, span_s: &Range<f64>) -> Self {
        let [first, end] =
            [span_s.start, span_s.end].map(|time_s| self.notes.partition_point(|bent| bent.note.onset_s < time_s));
        let notes = self.notes.range(first..end.max(first)).map(|bent| bent.ended_by(span_s.end));
        let clip = |(down_s, channel): &(Range<f64>, u8)| {
            (down_s.start.max(span_s.start)..down_s.end.min(span_s.end), *channel)
        };
        Self {
            sounds: self.sounds,
            notes: notes.collect(),
            pedal: self.pedal.iter().map(clip).filter(|(down_s, _)| !down_s.is_empty()).collect(),
        }
    }

    /// With `other`'s notes and pedal in place of those that start within a span.
    pub fn spliced(&self, other: &Self, span_s: &Range<f64>) -> Self {
        let mut score = self.within(&(f64::NEG_INFINITY..span_s.start));
        for mut part in [other.within(span_s), self.within(&(span_s.end..f64::INFINITY))] {
            score.notes.append(&mut part.notes);
            score.pedal.append(&mut part.pedal);
        }
        Self { sounds: other.sounds, ..score }
    }

    /// With every time changed by a function that keeps their order.
    pub fn retime(&mut self, new_s: impl Fn(f64) -> f64) {
        for BentNote { note, contour } in &mut self.notes {
            let onset_s = new_s(note.onset_s);
            contour
                .iter_mut()
                .for_each(|(age_s, _)| *age_s = (new_s(note.onset_s + f64::from(*age_s)) - onset_s) as f32);
            *note = Note { onset_s, offset_s: new_s(note.offset_s), ..*note };
        }
        self.pedal.iter_mut().for_each(|(span_s, _)| *span_s = new_s(span_s.start)..new_s(span_s.end));
    }

    /// When the pedal lifts that is down at a time.
    pub fn pedal_lifts_s(&self, time_s: f64) -> Option<f64> {
        let (span_s, _) = self.pedal.get(self.pedal.partition_point(|(span_s, _)| span_s.end <= time_s))?;
        span_s.contains(&time_s).then_some(span_s.end)
    }

    /// For each note that starts before a span ends and sounds within it, when the pedal stops holding it.
    pub fn sounding_in(&self, span_s: &Range<f64>) -> Vec<(&BentNote, f64)> {
        let mut next_strike_s = [f64::INFINITY; 128];
        let mut found = Vec::new();
        for bent in self.notes.range(..self.notes.partition_point(|bent| bent.note.onset_s < span_s.end)).rev() {
            let Note { onset_s, offset_s, key, .. } = bent.note;
            let next_s = std::mem::replace(&mut next_strike_s[usize::from(key & 127)], onset_s);
            // Most of a long take is far in the past, and needs no search of the pedal.
            if next_s > span_s.start {
                let damped_s = self.pedal_lifts_s(offset_s).map_or(offset_s, |lift_s| lift_s.min(next_s));
                found.extend((damped_s > span_s.start).then_some((bent, damped_s)));
            }
        }
        found.reverse();
        found
    }

    /// In order of time, counted from `zero_s`. All notes must have ended.
    pub fn gestures(&self, zero_s: f64) -> Vec<Gesture> {
        let at = |time_s: f64, channel: u8, action: Action| Gesture {
            sample: ((time_s - zero_s) * f64::from(Self::RATE_HZ)).round() as u64,
            channel,
            action,
        };
        let mut gestures = Vec::new();
        for (span_s, channel) in &self.pedal {
            gestures.extend(
                [(span_s.start, true), (span_s.end, false)]
                    .map(|(time_s, is_down)| at(time_s, *channel, Action::Pedal { is_down })),
            );
        }
        for BentNote { note: Note { onset_s, offset_s, key, velocity, channel }, contour } in &self.notes {
            let (first, later) = contour.split_at(contour.partition_point(|point| point.0 <= 0.0));
            let semitones = first.last().map_or(0.0, |point| point.1);
            gestures.push(at(*onset_s, *channel, Action::Start { key: *key, velocity: *velocity, semitones }));
            let bend = |&(age_s, semitones): &(f32, f32)| {
                at((onset_s + f64::from(age_s)).min(*offset_s), *channel, Action::Bend { key: *key, semitones })
            };
            gestures.extend(later.iter().map(bend));
            gestures.push(at(*offset_s, *channel, Action::End { key: *key }));
        }
        // The sort is stable, so a note ends before the next one starts at the same time.
        gestures.sort_by_key(|gesture| gesture.sample);
        gestures
    }
}

impl BentNote {
    pub fn ended_by(&self, time_s: f64) -> Self {
        let note = Note { offset_s: self.note.offset_s.min(time_s), ..self.note };
        let length_s = (note.offset_s - note.onset_s) as f32;
        Self { note, contour: self.contour.iter().copied().filter(|point| point.0 <= length_s).collect() }
    }
}
