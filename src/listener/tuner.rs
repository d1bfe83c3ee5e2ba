//! Finds how sharp the instrument is, from the pitches of the notes that the network is sure of.

use std::f32::consts::TAU;

use realfft::num_complex::Complex32;

use crate::features::BINS_PER_SEMITONE;
use crate::model::Evidence;
use crate::settings::Instrument;

/// From C2 to C6. Beyond them a piano is stretched on purpose.
const KEYS: std::ops::Range<usize> = 15..64;
const SURE_LOG_ODDS: f32 = 1.5;
/// It remembers this many frames of one key sounding: some ten seconds of chords.
const MEMORY_FRAMES: f32 = 2_000.0;
/// It needs this many frames that agree. One line takes longer, since each of a singer's notes has an error of its own.
const FEWEST_FRAMES: f32 = 25.0;
const FEWEST_SOLO_FRAMES: f32 = 250.0;
/// The features move by a bin once the instrument is this many bins from where they are.
const SHIFT_AT_BINS: f32 = 0.62;

#[derive(Default)]
pub struct Tuner {
    /// A semitone is one turn, so that a note which is given to the next key counts the same.
    turns: Complex32,
    sharp_semitones: Option<f32>,
    shift_bins: isize,
}

impl Tuner {
    pub fn sharp_semitones(&self) -> Option<f32> {
        self.sharp_semitones
    }

    pub fn shift_bins(&self) -> isize {
        self.shift_bins
    }

    pub fn hear(&mut self, evidence: &Evidence, instrument: Instrument) {
        for key in KEYS.filter(|&key| evidence.sounding[key] > SURE_LOG_ODDS) {
            self.turns += Complex32::cis(TAU * evidence.pitch_semitones[key]) - self.turns / MEMORY_FRAMES;
        }
        if self.turns.norm() < if instrument == Instrument::Solo { FEWEST_SOLO_FRAMES } else { FEWEST_FRAMES } {
            return;
        }
        // Near a quarter tone it stays on the side where it was, so that the notes do not change key.
        let shift_semitones = self.shift_bins as f32 / BINS_PER_SEMITONE as f32;
        let found = self.turns.arg() / TAU;
        let has_crossed = found.abs() > 0.4 && found * shift_semitones < 0.0;
        let sharp_semitones = if has_crossed { 0.5f32.copysign(shift_semitones) } else { found };
        self.sharp_semitones = Some(sharp_semitones);
        let bins = sharp_semitones * BINS_PER_SEMITONE as f32;
        if (bins - self.shift_bins as f32).abs() > SHIFT_AT_BINS {
            self.shift_bins = (bins.round() as isize).clamp(-1, 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn play(tuner: &mut Tuner, sharp_semitones: f32, frames: usize) {
        let mut evidence = Evidence::SILENCE;
        evidence.sounding[40] = 5.0;
        evidence.pitch_semitones[40] = sharp_semitones;
        (0..frames).for_each(|_| tuner.hear(&evidence, Instrument::Piano));
    }

    #[test]
    fn it_finds_a_tuning_and_then_another_and_keeps_its_side_of_a_quarter_tone() {
        let mut tuner = Tuner::default();
        play(&mut tuner, -0.4, 10);
        assert_eq!((tuner.sharp_semitones(), tuner.shift_bins()), (None, 0));
        play(&mut tuner, -0.4, 50);
        assert!((tuner.sharp_semitones().unwrap() + 0.4).abs() < 1e-3 && tuner.shift_bins() == -1);
        play(&mut tuner, -0.53, 5_000);
        assert_eq!((tuner.sharp_semitones(), tuner.shift_bins()), (Some(-0.5), -1));
        play(&mut tuner, -0.05, 8_000);
        assert_eq!(tuner.shift_bins(), 0);
    }
}
