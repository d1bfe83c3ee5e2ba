//! The ConvNet's outputs for one frame, by name.

use std::ops::RangeInclusive;

use super::sigmoid;
use crate::features::KEYS;

/// The level output counts in these steps, from the peak follower.
pub const LEVEL_UNIT_DB: f32 = 10.0;

/// What a head says of each key, in this order. A version 1 model has only the first four.
#[derive(Clone, Copy)]
pub enum Output {
    /// Log-odds that a note starts.
    Onset,
    /// Log-odds that it sounds, whether the key or the pedal holds it.
    Sounding,
    /// How hard it was struck.
    Level,
    /// When it was struck, in hops from the middle of the head's.
    Timing,
    /// Log-odds that the key is down.
    Down,
    /// How far the pitch is above the key, in semitones.
    Pitch,
    /// Log-odds that a note which starts is one nearby, bent or slid to this key.
    Glide,
    /// The mean over all keys is the log-odds that the pedal is down.
    Pedal,
}

impl Output {
    pub const COUNT: usize = 8;
    pub const COUNT_IN_VERSION_1: usize = 4;
}

#[derive(Clone, Copy)]
pub struct Heads<'a> {
    /// `[KEYS][head][output]`, where each key's row may end in padding.
    pub values: &'a [f32],
    pub outputs_in_each: usize,
}

impl Heads<'_> {
    /// `None` if the model has no such output.
    pub fn get(&self, head: usize, output: Output) -> Option<[f32; KEYS]> {
        let stride = self.values.len() / KEYS;
        let column = head * self.outputs_in_each + output as usize;
        ((output as usize) < self.outputs_in_each)
            .then(|| std::array::from_fn(|key| self.values[key * stride + column]))
    }

    pub fn mean_chance(&self, heads: RangeInclusive<usize>, output: Output) -> [f32; KEYS] {
        let columns: Vec<_> = heads.filter_map(|head| self.get(head, output)).collect();
        std::array::from_fn(|key| columns.iter().map(|column| sigmoid(column[key])).sum::<f32>() / columns.len() as f32)
    }
}
