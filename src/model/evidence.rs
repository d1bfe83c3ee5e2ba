//! What the acoustic model says about one hop: the input of every decoder.

use super::heads::{Heads, LEVEL_UNIT_DB, Output};
use crate::features::KEYS;

/// Log-odds that rule a thing out.
pub const NEVER: f32 = -20.0;

#[derive(Clone)]
pub struct Evidence {
    /// Log-odds that each key was struck.
    pub onset: [f32; KEYS],
    /// Log-odds that each key is sounding.
    pub sounding: [f32; KEYS],
    /// The same two from the mode's second head.
    pub second_onset: [f32; KEYS],
    pub second_sounding: [f32; KEYS],
    /// How hard the key was struck, if it was, in dB on the scale of the input.
    pub level_db: [f32; KEYS],
    /// When it was struck, in hops from the middle of this one.
    pub timing_hops: [f32; KEYS],
    /// Log-odds that each key is down, if it sounds.
    pub down: [f32; KEYS],
    /// How far above each key its pitch is, if it sounds, from the tuning that the user set.
    pub pitch_semitones: [f32; KEYS],
    /// Log-odds that a note which starts is another one, bent or slid to this key.
    pub glide: [f32; KEYS],
    /// Log-odds that the sustain pedal is down.
    pub pedal: f32,
}

/// What the features were measured from.
#[derive(Clone, Copy, Default)]
pub struct Reference {
    pub follower_db: f32,
    pub shift_semitones: f32,
}

impl Evidence {
    pub const SILENCE: Self = Self {
        onset: [NEVER; KEYS],
        sounding: [NEVER; KEYS],
        second_onset: [NEVER; KEYS],
        second_sounding: [NEVER; KEYS],
        level_db: [0.0; KEYS],
        timing_hops: [0.0; KEYS],
        down: [-NEVER; KEYS],
        pitch_semitones: [0.0; KEYS],
        glide: [NEVER; KEYS],
        pedal: NEVER,
    };

    /// Picks two heads out of the ConvNet's outputs. What the model has no output for is as in [`Self::SILENCE`].
    pub fn read(heads: Heads, head: usize, second_head: usize, reference: Reference) -> Self {
        Self {
            onset: heads.get(head, Output::Onset, NEVER),
            sounding: heads.get(head, Output::Sounding, NEVER),
            second_onset: heads.get(second_head, Output::Onset, NEVER),
            second_sounding: heads.get(second_head, Output::Sounding, NEVER),
            level_db: heads.get(head, Output::Level, 0.0).map(|level| level * LEVEL_UNIT_DB + reference.follower_db),
            timing_hops: heads.get(head, Output::Timing, 0.0),
            down: heads.get(head, Output::Down, -NEVER),
            pitch_semitones: heads.get(head, Output::Pitch, 0.0).map(|pitch| pitch + reference.shift_semitones),
            glide: heads.get(head, Output::Glide, NEVER),
            pedal: heads.mean(head, Output::Pedal).unwrap_or(NEVER),
        }
    }

    /// `biases` are log-odds, from the lowest key up.
    pub fn bias_onsets(&mut self, biases: &[f32]) {
        for onsets in [&mut self.onset, &mut self.second_onset] {
            onsets.iter_mut().zip(biases).for_each(|(log_odds, bias)| *log_odds += bias);
        }
    }
}

pub fn sigmoid(log_odds: f32) -> f32 {
    1.0 / (1.0 + (-log_odds).exp())
}

/// `ln(1 + e^x)`, which is minus the log-probability of "no" at log-odds `x`.
pub fn softplus(x: f32) -> f32 {
    // Most keys are far from sounding, and there the logarithm changes nothing.
    if x < -9.0 { x.exp() } else { x.max(0.0) + (1.0 + (-x.abs()).exp()).ln() }
}
