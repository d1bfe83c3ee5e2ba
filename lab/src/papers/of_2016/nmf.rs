//! The adaptive harmonic decomposition of Vincent, Bertin and Badeau (2010), which the 2016 paper compares with.
//!
//! Each key's spectrum is a sum of a few narrow bands of its partials. Their weights, which are the key's envelope,
//! are fitted to the recording together with its amplitudes. Nothing is trained.

use ndarray::{Array2, Array3, Axis, Zip};
use rollcall::internals::{KEYS, LOWEST_KEY, db_to_gain, key_hz};

use crate::papers::common::filterbank::{Band, hann_response, magnitudes};
use crate::papers::common::{AcousticModel, Posteriorgram, posteriorgram_of};
use crate::render::RATE_HZ;

/// 24 ms. The power in a frame is the mean of three samples.
const HOP: usize = 384;
/// Their 250 filters reach 10.8 kHz. These are as close, and stop at our 8 kHz.
const FILTERS: usize = 228;
const FILTER_STEP_ERB: f32 = 0.1434;
const BANDS: usize = 6;
const BAND_STEP_ERB: f32 = 22.0 / BANDS as f32;
/// Theirs span two steps. Wider bands, and stopping early, keep a key from taking the partials of another.
const BAND_WIDTH_ERB: f32 = 2.9 * BAND_STEP_ERB;
const ROUNDS: usize = 16;
/// Under the recording's greatest salience. Theirs is -27.
const THRESHOLD_DB: f32 = -25.0;
const TINY: f32 = 1e-9;

fn erb(hz: f32) -> f32 {
    9.26 * (0.004_37 * hz).ln_1p()
}

fn erb_to_hz(erb: f32) -> f32 {
    (erb / 9.26).exp_m1() / 0.004_37
}

/// Each window's main lobe spans four filters.
fn filters() -> Vec<Band> {
    let hz = |filter: f32| erb_to_hz(erb(5.0) + filter * FILTER_STEP_ERB);
    let band = |filter: f32| Band { hz: hz(filter), window_s: 1.0 / (hz(filter + 0.5) - hz(filter - 0.5)) };
    (0..FILTERS).map(|filter| band(filter as f32)).collect()
}

/// `N`, as `[key][band][filter]`. Partials are weighted by a gammatone of order 4 about each band's centre.
fn narrow_spectra(filters: &[Band]) -> Array3<f32> {
    Array3::from_shape_fn((KEYS, BANDS, FILTERS), |(key, band, filter)| {
        let pitch_hz = key_hz(f32::from(LOWEST_KEY) + key as f32);
        let centre_erb = erb(pitch_hz) + band as f32 * BAND_STEP_ERB;
        let Band { hz, window_s } = filters[filter];
        let partial = |partial_hz: f32| {
            let distance = (erb(partial_hz) - centre_erb) / BAND_WIDTH_ERB;
            (1.0 + distance.powi(2)).powi(-4) * hann_response((hz - partial_hz) * window_s).abs()
        };
        let partials = (1..).map(|number| number as f32 * pitch_hz).take_while(|&hz| hz < RATE_HZ / 2.0);
        if centre_erb < erb(RATE_HZ / 2.0) { partials.map(partial).sum() } else { 0.0 }
    })
}

struct Decomposition {
    narrow: Array3<f32>,
    /// `E`, as `[key][band]`.
    envelopes: Array2<f32>,
    /// `A`, as `[frame][key]`.
    amplitudes: Array2<f32>,
}

impl Decomposition {
    /// Envelopes start by falling 6 dB an octave.
    fn new(filters: &[Band], frames: usize) -> Self {
        let envelope = |(key, band): (usize, usize)| {
            let pitch_hz = key_hz(f32::from(LOWEST_KEY) + key as f32);
            pitch_hz / erb_to_hz(erb(pitch_hz) + band as f32 * BAND_STEP_ERB)
        };
        Self {
            narrow: narrow_spectra(filters),
            envelopes: Array2::from_shape_fn((KEYS, BANDS), envelope),
            amplitudes: Array2::ones((frames, KEYS)),
        }
    }

    /// `S`, as `[key][filter]`.
    fn spectra(&self) -> Array2<f32> {
        (&self.narrow * &self.envelopes.view().insert_axis(Axis(2))).sum_axis(Axis(1))
    }

    /// The two signs of the gradient of the β-divergence, with β a half.
    fn gradient(&self, heard: &Array2<f32>, spectra: &Array2<f32>) -> [Array2<f32>; 2] {
        let down = self.amplitudes.dot(spectra).mapv_into(|model| (model + TINY).sqrt().recip());
        [Zip::from(heard).and(&down).map_collect(|heard, down| heard * down.powi(3)), down]
    }

    /// One round of multiplicative updates.
    fn refine(&mut self, heard: &Array2<f32>) {
        let spectra = self.spectra();
        let [up, down] = self.gradient(heard, &spectra).map(|part| part.dot(&spectra.t()));
        Zip::from(&mut self.amplitudes)
            .and(&up)
            .and(&down)
            .for_each(|value, up, down| *value = (*value * up / down).max(TINY));
        let [up, down] = self
            .gradient(heard, &spectra)
            .map(|part| (&self.narrow * &self.amplitudes.t().dot(&part).insert_axis(Axis(1))).sum_axis(Axis(2)));
        self.envelopes *= &(up / (down + TINY));
    }
}

pub struct Nmf;

impl AcousticModel for Nmf {
    fn hop(&self) -> usize {
        HOP
    }

    fn threshold(&self) -> f32 {
        0.0
    }

    fn posteriorgram(&self, audio: &[f32]) -> Posteriorgram {
        let filters = filters();
        // One sample of silence comes first, so that each three are centred on their frame.
        let fine = magnitudes(&[&[0.0; HOP / 3], audio, &[0.0; HOP / 3]].concat(), &filters, HOP / 3);
        let heard = Array2::from_shape_fn((fine.nrows() / 3, FILTERS), |(frame, filter)| {
            (0..3).map(|part| fine[[3 * frame + part, filter]].powi(2)).sum::<f32>().sqrt()
        });
        let mut decomposition = Decomposition::new(&filters, heard.nrows());
        (0..ROUNDS).for_each(|_| decomposition.refine(&heard));
        let norms = decomposition.spectra().map_axis(Axis(1), |spectrum| spectrum.dot(&spectrum).sqrt());
        let salience = decomposition.amplitudes * norms;
        let least = salience.fold(TINY, |most, &value| most.max(value)) * db_to_gain(THRESHOLD_DB);
        // Saliences are not probabilities. This slope lets the other decoders treat them as such.
        posteriorgram_of(&salience.mapv(|value| (4.0 * (value / least).ln()).max(-20.0)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rng::Rng;

    #[test]
    fn no_round_raises_the_divergence() {
        let mut rng = Rng::new(1, 0);
        let heard = Array2::from_shape_simple_fn((12, FILTERS), || rng.uniform(0.1, 1.0).powi(4));
        let mut decomposition = Decomposition::new(&filters(), heard.nrows());
        let round = |_| {
            decomposition.refine(&heard);
            let model = decomposition.amplitudes.dot(&decomposition.spectra()) + TINY;
            Zip::from(&heard)
                .and(&model)
                .fold(0.0, |sum, x, y| sum + f64::from((x.sqrt() - y.sqrt()).powi(2) / y.sqrt()))
        };
        let divergences: Vec<f64> = (0..12).map(round).collect();
        assert!(divergences.is_sorted_by(|a, b| b < a), "{divergences:?}");
    }
}
