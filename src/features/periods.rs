//! The periods at which the newest audio repeats: the peaks of McLeod and Wyvill's normalised autocorrelation.
//!
//! It places one voice within a few cents after 30 ms, where a spectrum needs several times as long.

use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::{RATE_HZ, key_hz};

/// This much of the newest audio is compared with what came before it.
const WINDOW_SAMPLES: usize = 384;
pub const SPAN_SAMPLES: usize = 1_024;
/// From 2 kHz down to 25 Hz.
const LAGS_SAMPLES: std::ops::RangeInclusive<usize> = 8..=SPAN_SAMPLES - WINDOW_SAMPLES;

#[derive(Clone, Copy, Debug)]
pub struct Period {
    /// Over A0, with A4 at the tuning that was asked for.
    pub semitones: f32,
    /// From 0 to 1, where the audio repeats exactly.
    pub clarity: f32,
}

pub struct Periods {
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    samples: Vec<f32>,
    spectra: [Vec<Complex32>; 2],
    scratch: Vec<Complex32>,
    found: Vec<Period>,
}

impl Default for Periods {
    fn default() -> Self {
        let mut planner = RealFftPlanner::new();
        let forward = planner.plan_fft_forward(SPAN_SAMPLES);
        let inverse = planner.plan_fft_inverse(SPAN_SAMPLES);
        Self {
            samples: forward.make_input_vec(),
            spectra: [forward.make_output_vec(), forward.make_output_vec()],
            scratch: vec![Complex32::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())],
            found: Vec::new(),
            forward,
            inverse,
        }
    }
}

impl Periods {
    /// How long before the end of the audio the middle of a measurement lies, for a key in a singer's range.
    pub const AGE_SAMPLES: usize = (WINDOW_SAMPLES + 80) / 2;

    /// Highest first. Audio with an amplitude under `faint` is not clear.
    pub fn of(&mut self, audio: &[f32; SPAN_SAMPLES], faint: f32, tuning_hz: f32) -> &[Period] {
        self.correlate(audio);
        self.normalise(audio, faint);
        let a0_samples = RATE_HZ as f32 / key_hz(21.0) * 440.0 / tuning_hz;
        self.found.clear();
        for (lag, &[before, peak, after]) in
            (*LAGS_SAMPLES.start() + 1..).zip(self.samples[LAGS_SAMPLES].array_windows())
        {
            if peak > before && peak >= after && peak > 0.0 {
                // The top of the parabola through the three.
                let offset = 0.5 * (after - before) / ((peak - before) + (peak - after));
                let clarity = (peak + 0.25 * offset * (after - before)).min(1.0);
                self.found.push(Period { semitones: 12.0 * (a0_samples / (lag as f32 + offset)).log2(), clarity });
            }
        }
        &self.found
    }

    /// Leaves in `samples`, for each lag, the window's product with the audio that much earlier.
    fn correlate(&mut self, audio: &[f32; SPAN_SAMPLES]) {
        for (spectrum, silent) in self.spectra.iter_mut().zip([SPAN_SAMPLES - WINDOW_SAMPLES, 0]) {
            self.samples.copy_from_slice(audio);
            self.samples[..silent].fill(0.0);
            self.forward
                .process_with_scratch(&mut self.samples, spectrum, &mut self.scratch)
                .expect("made by the plan");
        }
        let [window, whole] = &mut self.spectra;
        window.iter_mut().zip(whole).for_each(|(window, whole)| *window *= whole.conj() / SPAN_SAMPLES as f32);
        self.inverse.process_with_scratch(window, &mut self.samples, &mut self.scratch).expect("both ends are real");
    }

    fn normalise(&mut self, audio: &[f32; SPAN_SAMPLES], faint: f32) {
        let energy = |sample: &f32| f64::from(sample * sample);
        let window: f64 = audio[SPAN_SAMPLES - WINDOW_SAMPLES..].iter().map(energy).sum();
        let floor = WINDOW_SAMPLES as f64 * energy(&faint);
        let mut earlier = window;
        let leaving = audio.iter().rev();
        let entering = audio.iter().rev().skip(WINDOW_SAMPLES);
        for ((product, leaving), entering) in self.samples[1..].iter_mut().zip(leaving).zip(entering) {
            earlier += energy(entering) - energy(leaving);
            *product *= 2.0 / (window + earlier + floor) as f32;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tone(key: f32, harmonics: u8) -> [f32; SPAN_SAMPLES] {
        let radians = std::f32::consts::TAU * key_hz(key) / RATE_HZ as f32;
        std::array::from_fn(|n| (1..=harmonics).map(f32::from).map(|h| (h * radians * n as f32 + h).sin() / h).sum())
    }

    #[test]
    fn the_highest_clear_period_is_the_pitch_to_three_cents() {
        let mut periods = Periods::default();
        for key in (0..50).map(|step| 22.0 + 1.23 * step as f32) {
            for harmonics in [1, 3] {
                let found = periods.of(&tone(key, harmonics), 1e-3, 440.0).iter().find(|period| period.clarity > 0.98);
                assert!((found.unwrap().semitones + 21.0 - key).abs() < 0.03, "{found:?} for {key}");
            }
        }
    }

    #[test]
    fn silence_has_no_period_and_what_is_faint_is_not_clear() {
        let mut periods = Periods::default();
        assert!(periods.of(&[0.0; SPAN_SAMPLES], 1e-8, 440.0).is_empty());
        assert!(periods.of(&tone(60.0, 1), 10.0, 440.0).iter().all(|period| period.clarity < 0.02));
    }
}
