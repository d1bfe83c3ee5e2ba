//! Scales and chords, as sets of pitch classes.

use crate::rng::Rng;

const SCALES: [&[i32]; 5] = [
    &[0, 2, 4, 5, 7, 9, 11],
    &[0, 2, 4, 5, 7, 9, 11],
    &[0, 2, 3, 5, 7, 8, 11],
    &[0, 2, 4, 7, 9],
    &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11],
];
const CHORDS: [(f32, &[i32]); 9] = [
    (5.0, &[0, 4, 7]),
    (4.0, &[0, 3, 7]),
    (2.5, &[0, 4, 7, 10]),
    (1.0, &[0, 3, 7, 10]),
    (0.7, &[0, 4, 7, 11]),
    (1.0, &[0, 3, 6, 9]),
    (0.5, &[0, 5, 7]),
    (0.5, &[0, 2, 4, 7, 10]),
    (0.7, &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]),
];

#[derive(Clone, Copy)]
pub struct PitchSet {
    pub root: i32,
    intervals: &'static [i32],
}

impl PitchSet {
    pub fn scale(rng: &mut Rng) -> Self {
        Self { root: rng.int(0, 11), intervals: SCALES[rng.index(SCALES.len())] }
    }

    pub fn chord(rng: &mut Rng) -> Self {
        Self { root: rng.int(0, 11), intervals: rng.weighted(&CHORDS) }
    }

    pub fn major(root: i32) -> Self {
        Self { root, intervals: SCALES[0] }
    }

    /// Mostly a triad or a seventh of the major key on `tonic`.
    pub fn chord_in(rng: &mut Rng, tonic: i32) -> Self {
        let [major, minor, dominant, minor_seventh, major_seventh, ..] = CHORDS.map(|chord| chord.1);
        let (degree, triad, seventh) = rng.weighted(&[
            (3.0, (0, major, major_seventh)),
            (1.2, (2, minor, minor_seventh)),
            (0.8, (4, minor, minor_seventh)),
            (2.2, (5, major, major_seventh)),
            (2.2, (7, major, dominant)),
            (2.0, (9, minor, minor_seventh)),
        ]);
        let chord = Self { root: (tonic + degree) % 12, intervals: if rng.chance(0.3) { seventh } else { triad } };
        if rng.chance(0.1) { Self::chord(rng) } else { chord }
    }

    /// The first key of the root's class at or above `key`.
    pub fn root_from(&self, key: i32) -> i32 {
        key + (self.root - key).rem_euclid(12)
    }

    pub fn contains(&self, key: i32) -> bool {
        self.intervals.contains(&(key - self.root).rem_euclid(12))
    }

    /// The member `steps` members above `key`, or below it. With no steps, the first at or above it.
    pub fn step(&self, mut key: i32, steps: i32) -> i32 {
        let direction = if steps < 0 { -1 } else { 1 };
        for _ in 0..steps.abs().max(1) {
            key += steps.signum();
            while !self.contains(key) {
                key += direction;
            }
        }
        key
    }
}
