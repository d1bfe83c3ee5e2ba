//! The latest inputs of one layer, with rows only for the keys that were active in each.

use super::frame::KeySet;
use super::kernels::{InstructionSet, ROWS_MULTIPLE};

pub const MOST_TAPS: usize = 32;

/// Where an output reads its input. Only a layer that hears every key may read another row.
#[derive(Clone, Copy, Default)]
pub struct Tap {
    pub frames_back: usize,
    pub rows_up: isize,
}

/// Which frame of a stream is being computed, and on what.
#[derive(Clone, Copy)]
pub struct Step {
    pub set: InstructionSet,
    /// The input of frame 0 is taken to have gone on for ever.
    pub frame: usize,
    /// Inputs and outputs have a row for each of these, then padding. Any other key is zero.
    pub keys: KeySet,
}

impl Step {
    pub fn rows(self) -> usize {
        self.keys.len().next_multiple_of(ROWS_MULTIPLE)
    }
}

/// Each plane lies between margins of zeros, so that no tap needs a bounds case.
pub struct Ring<T> {
    /// With the keys that each has rows for.
    planes: Vec<(KeySet, Vec<T>)>,
    /// For each tap that has needed one: its plane, rearranged for the keys that are active now.
    gathered: Vec<Vec<T>>,
    zero_row: Vec<T>,
}

impl<T: Copy> Ring<T> {
    pub fn new(zero_row: Vec<T>, rows: usize, frames: usize) -> Self {
        Self { planes: vec![(KeySet::EMPTY, zero_row.repeat(rows)); frames], gathered: Vec::new(), zero_row }
    }

    /// Has `fill` write the newest plane.
    pub fn write(&mut self, step: Step, fill: impl FnOnce(&mut [T])) {
        let newest = step.frame % self.planes.len();
        self.planes[newest].0 = step.keys;
        fill(&mut self.planes[newest].1);
        if step.frame == 0 {
            let (first, rest) = self.planes.split_at_mut(1);
            rest.iter_mut().for_each(|plane| plane.clone_from(&first[0]));
        }
    }

    /// Where each tap begins.
    pub fn read(&mut self, step: Step, taps: &[Tap], margin_rows: usize) -> [&[T]; MOST_TAPS] {
        let channels = self.zero_row.len();
        let plane_of = |tap: &Tap| &self.planes[(step.frame + self.planes.len() - tap.frames_back) % self.planes.len()];
        for (index, (keys, plane)) in taps.iter().map(plane_of).enumerate().filter(|(_, plane)| plane.0 != step.keys) {
            self.gathered.resize_with(self.gathered.len().max(index + 1), || plane.clone());
            for (key, row) in step.keys.iter().zip(self.gathered[index].chunks_exact_mut(channels)) {
                let was_active = keys.contains(key);
                row.copy_from_slice(if was_active {
                    &plane[keys.rank(key) * channels..][..channels]
                } else {
                    &self.zero_row
                });
            }
        }
        let mut starts = [&self.zero_row[..0]; MOST_TAPS];
        for (index, tap) in taps.iter().enumerate() {
            let (keys, plane) = plane_of(tap);
            let plane = if *keys == step.keys { plane } else { &self.gathered[index] };
            starts[index] = &plane[margin_rows.saturating_add_signed(tap.rows_up) * channels..];
        }
        starts
    }
}
