//! What the acoustic model says about one hop: the input of every decoder.

use super::heads::{Heads, LEVEL_UNIT_DB, Output};
use crate::features::KEYS;

/// Log-odds that rule a thing out.
const NEVER: f32 = -20.0;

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
}

impl Evidence {
    pub const SILENCE: Self = Self {
        onset: [NEVER; KEYS],
        sounding: [NEVER; KEYS],
        second_onset: [NEVER; KEYS],
        second_sounding: [NEVER; KEYS],
        level_db: [0.0; KEYS],
        timing_hops: [0.0; KEYS],
    };

    /// Makes everything about the lowest `keys` less likely.
    pub fn doubt_lowest(&mut self, keys: usize, log_odds: f32) {
        for outputs in [&mut self.onset, &mut self.sounding, &mut self.second_onset, &mut self.second_sounding] {
            outputs[..keys].iter_mut().for_each(|output| *output -= log_odds);
        }
    }

    /// Picks two heads out of the ConvNet's outputs.
    pub fn read(heads: Heads, head: usize, second_head: usize, follower_db: f32) -> Self {
        let column = |head: usize, output: Output| heads.get(head, output).unwrap_or([NEVER; KEYS]);
        Self {
            onset: column(head, Output::Onset),
            sounding: column(head, Output::Sounding),
            second_onset: column(second_head, Output::Onset),
            second_sounding: column(second_head, Output::Sounding),
            level_db: column(head, Output::Level).map(|level| level * LEVEL_UNIT_DB + follower_db),
            timing_hops: column(head, Output::Timing),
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
