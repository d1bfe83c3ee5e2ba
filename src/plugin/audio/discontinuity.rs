//! Tells whether a block begins something new, or goes on from the last.
//!
//! When the transport starts or jumps, a track's audio jumps with it, and a player's does not.

const TAIL: usize = 128;
/// A first sample that is this much harder to predict than any in the tail is from somewhere else.
const SURPRISE: f32 = 4.0;

/// The newest samples of each channel, oldest first.
pub struct DiscontinuityDetector(Vec<[f32; TAIL]>);

impl DiscontinuityDetector {
    pub fn new(channels: usize) -> Self {
        Self(vec![[0.0; TAIL]; channels])
    }

    pub fn remember(&mut self, channels: &[&mut [f32]]) {
        for (tail, samples) in self.0.iter_mut().zip(channels) {
            let newest = &samples[samples.len().saturating_sub(TAIL)..];
            tail.copy_within(newest.len().., 0);
            tail[TAIL - newest.len()..].copy_from_slice(newest);
        }
    }

    /// Whether the audio was quieter than `gate` before this block, or breaks off at its start.
    pub fn is_discontinuous(&self, channels: &[&mut [f32]], gate: f32) -> bool {
        let error = |[a, b, c, d]: [f32; 4]| (d - 3.0 * (c - b) - a).abs();
        let breaks = |(tail, samples): (&[f32; TAIL], &&mut [f32])| {
            let usual = tail.array_windows().copied().map(error).fold(0.0, f32::max);
            samples.first().is_some_and(|&next| {
                error([tail[TAIL - 3], tail[TAIL - 2], tail[TAIL - 1], next]) > SURPRISE * usual + gate
            })
        };
        self.0.as_flattened().iter().all(|sample| sample.abs() < gate) || self.0.iter().zip(channels).any(breaks)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_discontinuous(before: std::ops::Range<usize>, next: usize, gain: f32) -> bool {
        let chord =
            |n: usize| gain * [0.031, 0.047, 0.19].iter().map(|radians| (radians * n as f32).sin()).sum::<f32>();
        let mut detector = DiscontinuityDetector::new(1);
        before.map(chord).collect::<Vec<_>>().chunks_mut(37).for_each(|block| detector.remember(&[block]));
        detector.is_discontinuous(&[&mut [chord(next)]], 1e-4)
    }

    #[test]
    fn a_held_chord_goes_on_and_a_jump_or_a_silence_does_not() {
        assert!((300..900).all(|end| !is_discontinuous(0..end, end, 0.2)));
        assert!(is_discontinuous(0..500, 7_013, 0.2) && is_discontinuous(0..500, 500, 0.0));
    }
}
