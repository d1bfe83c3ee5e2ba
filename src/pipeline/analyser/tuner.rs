//! Finds how sharp the instrument is, from where the spectrum's peaks lie between the keys.
//!
//! The network's own pitches will not do: until the features are moved, it pulls them toward the keys.

use std::f32::consts::TAU;

use realfft::num_complex::Complex32;

use crate::features::{BINS, BINS_PER_SEMITONE};
use crate::model::{Evidence, Sound};

/// From C2 to G6. Beyond them a piano is stretched on purpose.
const KEYS: std::ops::Range<usize> = 15..71;
/// Hum has peaks too, so a frame counts only if a note is this likely.
const MUSIC_LOG_ODDS: f32 = 0.0;
/// Ten seconds.
const MEMORY_FRAMES: f32 = 625.0;
/// Half a second.
const RECENT_FRAMES: f32 = 30.0;
/// When this many recent frames speak against the tuning, another piece or instrument has begun.
const CONTRARY_FRAMES: f32 = 2.0;
/// After a second of rest, the features stay unmoved until it is known whether the tuning is the same.
const LONG_REST_FRAMES: u32 = 60;
const KNOWING_FRAMES: f32 = 2.0 * CONTRARY_FRAMES;
/// It needs this many frames that agree. A singer takes longer, since each of their notes has an error of its own.
const FEWEST_FRAMES: f32 = 6.0;
const FEWEST_SUNG_FRAMES: f32 = 240.0;
/// The features move by a bin once the instrument is this many bins from where they are.
const SHIFT_AT_BINS: f32 = 0.62;

#[derive(Default)]
pub struct Tuner {
    /// A semitone is one turn, so that it does not matter which key a peak belongs to.
    turns: Complex32,
    recent_turns: Complex32,
    resting_frames: u32,
    sharp_semitones: Option<f32>,
    shift_bins: isize,
}

impl Tuner {
    pub fn sharp_semitones(&self) -> Option<f32> {
        self.sharp_semitones
    }

    pub fn shift_bins(&self) -> isize {
        if self.resting_frames < LONG_REST_FRAMES { self.shift_bins } else { 0 }
    }

    /// For a frame without music.
    pub fn rest(&mut self) {
        self.recent_turns -= self.recent_turns / RECENT_FRAMES;
        self.resting_frames = self.resting_frames.saturating_add(1);
    }

    pub fn hear(&mut self, log_magnitudes: &[f32; BINS], evidence: &Evidence, sound: Sound) {
        if evidence.sounding.iter().all(|&log_odds| log_odds < MUSIC_LOG_ODDS) {
            return self.rest();
        }
        let turn = mean_turn(log_magnitudes);
        self.recent_turns += turn - self.recent_turns / RECENT_FRAMES;
        if self.resting_frames < LONG_REST_FRAMES || self.recent_turns.norm() > KNOWING_FRAMES {
            self.resting_frames = 0;
        }
        self.turns += turn - self.turns / MEMORY_FRAMES;
        if (self.recent_turns * self.turns.conj()).re < -CONTRARY_FRAMES * self.turns.norm() {
            *self = Self { turns: self.recent_turns, recent_turns: self.recent_turns, ..Self::default() };
        }
        if self.turns.norm() < if sound == Sound::Voice { FEWEST_SUNG_FRAMES } else { FEWEST_FRAMES } {
            return;
        }
        // Near a quarter tone it stays on the side where it was, so that the notes do not change key.
        let shift_semitones = self.shift_bins as f32 / BINS_PER_SEMITONE as f32;
        let found = self.turns.arg() / TAU;
        let has_crossed = found.abs() > 0.42 && found * shift_semitones < 0.0;
        let sharp_semitones = if has_crossed { 0.5f32.copysign(shift_semitones) } else { found };
        self.sharp_semitones = Some(sharp_semitones);
        let bins = sharp_semitones * BINS_PER_SEMITONE as f32;
        if (bins - self.shift_bins as f32).abs() > SHIFT_AT_BINS {
            self.shift_bins = (bins.round() as isize).clamp(-1, 1);
        }
    }
}

/// The peaks' places, weighted by amplitude. Its length is 1 if they all agree.
fn mean_turn(log_magnitudes: &[f32; BINS]) -> Complex32 {
    let first = KEYS.start * BINS_PER_SEMITONE;
    let mut sum = Complex32::ZERO;
    let mut total = f32::EPSILON;
    for (index, &[below, peak, above]) in
        log_magnitudes[first..KEYS.end * BINS_PER_SEMITONE].array_windows().enumerate()
    {
        if peak > below && peak >= above {
            // The top of the parabola through the three. The first window is centred on a key.
            let bins = index as f32 + 0.5 * (above - below) / (2.0 * peak - below - above);
            let amplitude = peak.exp_m1();
            sum += Complex32::from_polar(amplitude, TAU * bins / BINS_PER_SEMITONE as f32);
            total += amplitude;
        }
    }
    sum / total
}

#[cfg(test)]
mod tests {
    use super::*;

    fn play(tuner: &mut Tuner, sharp_semitones: f32, frames: usize, log_odds: f32) {
        play_as(Sound::Keys, tuner, sharp_semitones, frames, log_odds);
    }

    fn play_as(sound: Sound, tuner: &mut Tuner, sharp_semitones: f32, frames: usize, log_odds: f32) {
        let centre = 1.0 + (40.0 + sharp_semitones) * BINS_PER_SEMITONE as f32;
        let spectrum = std::array::from_fn(|bin| (6.0 - 0.5 * (bin as f32 - centre).powi(2)).max(0.0));
        let evidence = Evidence { sounding: [log_odds; _], ..Evidence::SILENCE };
        (0..frames).for_each(|_| tuner.hear(&spectrum, &evidence, sound));
    }

    #[test]
    fn a_winds_first_note_gives_its_tuning_and_a_singers_does_not() {
        for (sound, shift_bins) in [(Sound::Line, 1), (Sound::Voice, 0)] {
            let mut tuner = Tuner::default();
            play_as(sound, &mut tuner, 0.35, 30, 5.0);
            assert_eq!(tuner.shift_bins(), shift_bins, "{sound:?}");
        }
    }

    #[test]
    fn it_finds_a_tuning_and_then_another_and_keeps_its_side_of_a_quarter_tone() {
        let mut tuner = Tuner::default();
        play(&mut tuner, 0.3, 100, -5.0);
        play(&mut tuner, -0.4, 4, 5.0);
        assert_eq!((tuner.sharp_semitones(), tuner.shift_bins()), (None, 0));
        play(&mut tuner, -0.4, 10, 5.0);
        assert!((tuner.sharp_semitones().unwrap() + 0.4).abs() < 1e-3 && tuner.shift_bins() == -1);
        play(&mut tuner, -0.53, 2_000, 5.0);
        assert_eq!((tuner.sharp_semitones(), tuner.shift_bins()), (Some(-0.5), -1));
        play(&mut tuner, -0.05, 3_000, 5.0);
        assert_eq!(tuner.shift_bins(), 0);
    }
}
