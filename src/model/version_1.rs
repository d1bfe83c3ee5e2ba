//! All that only a version 1 model needs, in order to give the notes that it always did.

use super::Evidence;
use crate::settings::{Bend, Settings};

/// It does not know the input's level, so in a quiet room hum, a pedal or a footstep is as loud to it as music. While
/// nothing has risen this far over the gate, keys under middle C lose log-odds for each dB.
const FAINT_ABOVE_GATE_DB: f32 = 18.0;
/// It was fitted with the gate here, and a lower one must not weaken it.
const LOWEST_GATE_DB: f32 = -70.0;
const PENALTY_PER_DB: f32 = 0.6;
const RUMBLE_KEYS: usize = 39;
/// Faint music is still music. A strike this sure lifts the penalty for five seconds.
const SURE_LOG_ODDS: f32 = 3.0;
const TRUSTING_HOPS: usize = 312;

#[derive(Default)]
pub struct Version1 {
    trusting_hops: usize,
}

impl Version1 {
    /// Its heads give the first four of the outputs.
    pub const HEAD_OUTPUTS: usize = 4;

    /// It hears no pitch between the keys.
    pub fn limit(settings: Settings) -> Settings {
        Settings { follow_tuning: false, bend: Bend::Off, ..settings }
    }

    /// It was taught a narrow range of levels, and its velocity follows the absolute one.
    pub fn velocity(level_db: f32, keys_into_treble: f32) -> u8 {
        let level_db = level_db + 0.25 * keys_into_treble;
        ((127.0 + 2.0 * (level_db - 10.0)).round() as u8).clamp(1, 127)
    }

    pub fn reset(&mut self) {
        *self = Self::default();
    }

    pub fn discount_rumble(&mut self, follower_db: f32, gate_db: f32, evidence: &mut Evidence, early: &mut [Evidence]) {
        if self.trusting_hops == 0 {
            let above_gate_db = follower_db - gate_db.max(LOWEST_GATE_DB);
            let log_odds = PENALTY_PER_DB * (FAINT_ABOVE_GATE_DB - above_gate_db).max(0.0);
            for Evidence { onset, sounding, second_onset, second_sounding, .. } in
                early.iter_mut().chain([&mut *evidence])
            {
                for outputs in [onset, sounding, second_onset, second_sounding] {
                    outputs[..RUMBLE_KEYS].iter_mut().for_each(|output| *output -= log_odds);
                }
            }
        }
        let is_music = evidence.onset.iter().any(|&log_odds| log_odds > SURE_LOG_ODDS);
        self.trusting_hops = if is_music { TRUSTING_HOPS } else { self.trusting_hops.saturating_sub(1) };
    }
}
