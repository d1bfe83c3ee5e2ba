//! Plays one note from a sample.

use std::f32::consts::TAU;

use rollcall::internals::db_to_gain;

use super::{Biquad, between};
use crate::render::instruments::Zone;
use crate::render::music::{Contour, Note};
use crate::render::{RATE_HZ, samples};

/// Pitch and gain are updated this often.
const BLOCK: usize = 32;
/// A note that has fallen this far is not worth rendering.
pub const INAUDIBLE_DB: f32 = 60.0;

/// A stretch of a note's life in which something takes its energy.
#[derive(Clone, Copy)]
pub struct Damping {
    pub age_s: f32,
    pub length_s: f32,
    pub db_per_s: f32,
}

impl Damping {
    pub fn from_age(age_s: f32, db_per_s: f32) -> Self {
        Self { age_s, length_s: f32::INFINITY, db_per_s }
    }
}

#[derive(Clone)]
pub struct Voice<'a> {
    zone: &'a Zone,
    note: Note,
    pub gain: f32,
    pub pitch: Contour,
    pub skip_s: f32,
    pub attack_s: f32,
    pub decay_db_per_s: f32,
    pub dampings: Vec<Damping>,
    /// Depth in dB, and rate.
    pub swell: (f32, f32),
    pub filters: [Biquad; 2],
}

impl<'a> Voice<'a> {
    /// The sample as it is.
    pub fn plain(zone: &'a Zone, note: Note, gain: f32) -> Self {
        Self {
            zone,
            note,
            gain,
            pitch: Contour::default(),
            skip_s: 0.0,
            attack_s: 0.001,
            decay_db_per_s: zone.decay_db_per_s,
            dampings: vec![Damping::from_age(note.length_s(), 200.0)],
            swell: (0.0, 0.0),
            filters: [Biquad::bell(0.1, 1.0, 0.0); 2],
        }
    }

    /// Its sound from `age_s` on, out of phase with itself: what a string adds when something lands on it.
    pub fn jolt(&self, age_s: f32, gain_db: f32, db_per_s: f32) -> Self {
        Self {
            note: Note { onset_s: self.note.onset_s + age_s, ..self.note },
            gain: self.gain * db_to_gain(gain_db - self.decay_db_per_s * age_s),
            pitch: self.pitch.seen_from(age_s, 0.0),
            skip_s: self.skip_s + 0.9 * age_s,
            attack_s: 0.004,
            dampings: vec![Damping::from_age(0.0, db_per_s)],
            ..self.clone()
        }
    }

    /// Returns the note, cut short if the sample ran out.
    pub fn play(&self, audio: &mut [f32]) -> Note {
        let sample = &self.zone.sample;
        let [mut first, mut second] = self.filters;
        let mut position = f64::from(self.skip_s * sample.rate_hz) + 1.0;
        let mut gain = 0.0;
        let start = samples(self.note.onset_s).min(audio.len());
        for (index, block) in audio[start..].chunks_mut(BLOCK).enumerate() {
            let age_s = ((index + 1) * BLOCK) as f32 / RATE_HZ;
            let damped = |damping: &Damping| damping.db_per_s * (age_s - damping.age_s).clamp(0.0, damping.length_s);
            let damped_db: f32 = self.dampings.iter().map(damped).sum();
            let fall_db = self.decay_db_per_s * age_s + damped_db;
            // The sample has been dying away too.
            if fall_db + if damped_db > 0.0 { 4.0 * age_s.min(3.0) } else { 0.0 } > INAUDIBLE_DB + 6.0 {
                break;
            }
            let swell_db = if self.swell.0 == 0.0 { 0.0 } else { self.swell.0 * (TAU * self.swell.1 * age_s).sin() };
            let target = self.gain * db_to_gain(swell_db - fall_db) * (age_s / self.attack_s).min(1.0);
            let semitones = self.note.key as f32 + self.pitch.at(age_s) - self.zone.root_key;
            let step = f64::from((semitones / 12.0).exp2() * sample.rate_hz / RATE_HZ);
            let slope = (target - gain) / BLOCK as f32;
            for output in block {
                if let Some(span) = &sample.looped {
                    while position >= (span.end + 1) as f64 {
                        position -= span.len() as f64;
                    }
                }
                let Some(value) = between(&sample.audio, position) else {
                    return Note { offset_s: self.note.offset_s.min(self.note.onset_s + age_s), ..self.note };
                };
                gain += slope;
                *output += gain * second.tick(first.tick(value));
                position += step;
            }
        }
        self.note
    }
}
