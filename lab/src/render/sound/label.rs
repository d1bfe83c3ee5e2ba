//! A note as it was rendered.

use crate::render::music::{Contour, Note};

/// A pitch that stays on another key for this long has become a note of its own.
const SETTLED_S: f32 = 0.13;
const STEP_S: f32 = 0.01;

#[derive(Clone, Debug)]
pub struct Label {
    /// It ends when it is damped, so the pedal extends it.
    pub note: Note,
    /// How long its key is held.
    pub held_s: f32,
    /// How hard it was played, in dB on the scale of the audio.
    pub level_db: f32,
    pub pitch: Contour,
    /// Whether it was reached by bending or sliding the note before.
    pub is_glide: bool,
    /// Whether its start is too gentle for anyone to name the very frame.
    pub is_vague: bool,
}

impl Label {
    pub fn new(note: Note, level_db: f32, pitch: Contour) -> Self {
        Self { note, held_s: note.length_s(), level_db, pitch, is_glide: false, is_vague: false }
    }

    pub fn begin_later(&mut self, by_s: f32) {
        let by_s = by_s.min(0.5 * self.note.length_s());
        self.note.onset_s += by_s;
        self.held_s -= by_s;
        self.pitch = self.pitch.seen_from(by_s, 0.0);
    }

    /// One label for each key that the pitch settles on, in an instrument that is `detune` semitones sharp.
    pub fn split_at_glides(self, detune: f32) -> Vec<Self> {
        let mut stays = self.stays(detune);
        match stays.first_mut() {
            Some(first) if first.0 < SETTLED_S => first.0 = 0.0,
            _ => stays.insert(0, (0.0, (self.pitch.at(0.02) - detune).round())),
        }
        stays.dedup_by_key(|stay| stay.1);
        let ends_s = stays.iter().skip(1).map(|stay| stay.0).chain([self.note.length_s()]);
        let part = |(&(from_s, step), to_s): (&(f32, f32), f32)| Self {
            note: Note {
                key: self.note.key + step as i32,
                onset_s: self.note.onset_s + from_s,
                offset_s: self.note.onset_s + to_s,
                velocity: self.note.velocity,
            },
            held_s: to_s - from_s,
            level_db: self.level_db,
            pitch: self.pitch.seen_from(from_s, step),
            is_glide: from_s > 0.0,
            is_vague: self.is_vague || from_s > 0.0,
        };
        stays.iter().zip(ends_s).map(part).collect()
    }

    /// When the pitch arrives at each key that it stays near, and how many semitones away that key is.
    fn stays(&self, detune: f32) -> Vec<(f32, f32)> {
        let steps = (self.note.length_s() / STEP_S) as usize;
        let pitches: Vec<f32> = (0..steps).map(|step| self.pitch.at(step as f32 * STEP_S) - detune).collect();
        let mut stays = Vec::<(f32, f32)>::new();
        for (start, window) in pitches.windows((SETTLED_S / STEP_S) as usize).enumerate() {
            let mean = window.iter().sum::<f32>() / window.len() as f32;
            let step = mean.round();
            let has_left = stays.last().is_none_or(|last| (mean - last.1).abs() > 0.72);
            if has_left && (window[0] - step).abs() < 0.5 && window.iter().all(|pitch| (pitch - step).abs() < 0.6) {
                stays.push((start as f32 * STEP_S, step));
            }
        }
        stays
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::render::music::{ease, vibrato};

    fn split(pitch: impl FnMut(f32) -> f32) -> Vec<(i32, f32, bool)> {
        let note = Note { key: 60, onset_s: 1.0, offset_s: 2.0, velocity: 64.0 };
        let labels = Label::new(note, 0.0, Contour::sampled(1.0, pitch)).split_at_glides(0.0);
        labels
            .iter()
            .map(|label| (label.note.key, (label.note.onset_s * 10.0).round() / 10.0, label.is_glide))
            .collect()
    }

    #[test]
    fn a_bend_that_stays_is_a_second_note_and_vibrato_and_scoops_are_not() {
        assert_eq!(split(|age_s| 2.0 * ease((age_s - 0.3) / 0.15)), [(60, 1.0, false), (62, 1.4, true)]);
        assert_eq!(split(|age_s| 0.8 * vibrato(age_s, 0.1, 5.5)), [(60, 1.0, false)]);
        assert_eq!(split(|age_s| -2.0 * (1.0 - ease(age_s / 0.1))), [(60, 1.0, false)]);
    }
}
