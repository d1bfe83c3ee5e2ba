//! A plain FFT, measured bin by bin and then gathered onto the CQT's bins.
//!
//! In the treble a CQT bin is wide enough to hold the partials of several notes, and the loudest hides the rest.
//! Measuring before gathering keeps a soft new partial apart from a loud old one beside it.

use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{RealFftPlanner, RealToComplex};
use serde::{Deserialize, Serialize};

use super::cqt::{bin_hz, window};
use super::partials::{Partials, ln};
use super::{BINS, HOP, RATE_HZ};

/// Above this, bins gain 6 dB an octave, which is about what a soft note's partials lose.
const TILT_FROM_HZ: f32 = 400.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct FineWindow {
    pub samples: usize,
    /// The share of the window over which it falls. A half makes a Hann window.
    pub fall: f32,
}

impl FineWindow {
    pub(super) fn is_valid(&self, longest_samples: usize) -> bool {
        self.samples.is_power_of_two()
            && (HOP..=longest_samples).contains(&self.samples)
            && (0.05..=0.5).contains(&self.fall)
    }
}

/// The FFT bins that make one CQT bin.
#[derive(Clone, Copy)]
enum Source {
    Between { lower: usize, fraction: f32 },
    Greatest { first: usize, last: usize },
}

pub struct FineSpectrum {
    fft: Arc<dyn RealToComplex<f32>>,
    window: Vec<f32>,
    input: Vec<f32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
    tilt: Vec<f32>,
    partials: Partials,
    /// The magnitudes of one and two frames ago.
    earlier: [Vec<f32>; 2],
    /// For each FFT bin, before the logarithm: magnitude, rise and surprise. The fourth fills a vector.
    measures: Vec<[f32; 4]>,
    sources: Vec<Source>,
}

impl FineSpectrum {
    pub fn new(shape: FineWindow, tuning_hz: f32) -> Self {
        let fft = RealFftPlanner::new().plan_fft_forward(shape.samples);
        let bins = fft.complex_len();
        let spacing_hz = RATE_HZ as f32 / shape.samples as f32;
        let mut spectrum = Self {
            window: window(shape.samples, shape.fall),
            input: fft.make_input_vec(),
            bins: fft.make_output_vec(),
            scratch: fft.make_scratch_vec(),
            tilt: (0..bins).map(|bin| (bin as f32 * spacing_hz / TILT_FROM_HZ).max(1.0)).collect(),
            partials: Partials::new(bins),
            earlier: [vec![0.0; bins], vec![0.0; bins]],
            measures: vec![[1.0; 4]; bins],
            sources: Vec::new(),
            fft,
        };
        spectrum.tune(tuning_hz);
        spectrum
    }

    pub fn tune(&mut self, tuning_hz: f32) {
        let highest = (self.bins.len() - 2) as f32;
        let position = |bin: f32| (bin_hz(bin, tuning_hz) * self.window.len() as f32 / RATE_HZ as f32).min(highest);
        let source = |bin: usize| {
            let [low, centre, high] = [-0.5, 0.0, 0.5].map(|edge| position(bin as f32 + edge));
            if high - low < 1.0 {
                Source::Between { lower: centre as usize, fraction: centre.fract() }
            } else {
                Source::Greatest { first: low.ceil() as usize, last: high as usize }
            }
        };
        self.sources = (0..BINS).map(source).collect();
    }

    pub fn reset(&mut self) {
        self.partials.reset();
        self.earlier.iter_mut().for_each(|magnitudes| magnitudes.fill(0.0));
    }

    /// Measures the end of `audio`, and writes the compressed magnitude, rise and surprise of each CQT bin.
    #[inline(always)]
    pub fn push(&mut self, audio: &[f32], gain: f32, planes: &mut [[f32; BINS]; 3]) {
        let newest = &audio[audio.len() - self.window.len()..];
        for ((input, sample), weight) in self.input.iter_mut().zip(newest).zip(&self.window) {
            *input = sample * weight;
        }
        self.fft.process_with_scratch(&mut self.input, &mut self.bins, &mut self.scratch).expect("made by the plan");
        self.earlier.swap(0, 1);
        std::mem::swap(&mut self.earlier[0], &mut self.partials.magnitudes);
        self.partials.push(&self.bins);
        self.measure(gain);

        for (bin, source) in self.sources.iter().enumerate() {
            let gathered: [f32; 4] = match *source {
                Source::Between { lower, fraction } => {
                    let [below, above] = [self.measures[lower], self.measures[lower + 1]];
                    std::array::from_fn(|at| below[at] + fraction * (above[at] - below[at]))
                }
                Source::Greatest { first, last } => self.measures[first..=last].iter().fold([0.0; 4], |most, next| {
                    std::array::from_fn(|at| if next[at] > most[at] { next[at] } else { most[at] })
                }),
            };
            planes.iter_mut().zip(gathered).for_each(|(plane, value)| plane[bin] = value);
        }
        planes.as_flattened_mut().iter_mut().for_each(|value| *value = ln(*value));
    }

    #[inline(always)]
    fn measure(&mut self, gain: f32) {
        let count = self.bins.len() - 2;
        let magnitudes = &self.partials.magnitudes[1..][..count];
        let surprises = &self.partials.surprises[1..][..count];
        let tilt = &self.tilt[1..][..count];
        let [below, same, above] = [0, 1, 2].map(|first| &self.earlier[1][first..][..count]);
        for (bin, measures) in self.measures[1..][..count].iter_mut().enumerate() {
            let gain = gain * tilt[bin];
            let magnitude = 1.0 + gain * magnitudes[bin];
            // A bin that climbs out of a null, or a partial that wavers, has not risen over its neighbours.
            let before = 1.0 + gain * same[bin].max(0.7 * below[bin].max(above[bin]));
            *measures = [magnitude, magnitude / before, 1.0 + gain * surprises[bin], 1.0];
        }
    }
}
