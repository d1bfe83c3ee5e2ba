//! The 2013 paper's front end (section 4): STFT, cube root, PCA whitening and a deep belief network.

use std::f32::consts::TAU;

use anyhow::Result;
use realfft::RealFftPlanner;
use rollcall::internals::{KEYS, sigmoid};

use super::matrix::{Affine, Weights, map};
use super::{AcousticModel, Posteriorgram};

/// 128 ms.
const WINDOW: usize = 2_048;
/// The paper does not give its hop. This is half a window.
pub const HOP: usize = 1_024;
/// Up to 6 kHz.
pub const BINS: usize = 768;

/// `[frame][bin]`, normalised by the recording's greatest magnitude.
pub fn spectra(audio: &[f32]) -> Vec<f32> {
    let fft = RealFftPlanner::<f32>::new().plan_fft_forward(WINDOW);
    let blackman = |n: usize| (TAU * n as f32 / WINDOW as f32).cos();
    let window: Vec<f32> = (0..WINDOW).map(|n| 0.42 - 0.5 * blackman(n) + 0.08 * blackman(2 * n)).collect();
    let margin = [0.0; WINDOW / 2];
    let mut output = fft.make_output_vec();
    let mut magnitudes = Vec::new();
    for samples in [&margin, audio, &margin].concat().windows(WINDOW).step_by(HOP) {
        let mut input: Vec<f32> = samples.iter().zip(&window).map(|(sample, weight)| sample * weight).collect();
        fft.process(&mut input, &mut output).expect("the sizes fit the plan");
        magnitudes.extend(output[..BINS].iter().map(|bin| bin.norm_sqr().sqrt()));
    }
    let peak = magnitudes.iter().fold(1e-9f32, |peak, &magnitude| peak.max(magnitude));
    map(magnitudes, |magnitude| (magnitude / peak).cbrt())
}

pub struct Dbn {
    whiten: Affine,
    hidden: [Affine; 2],
    output: Affine,
    threshold: f32,
}

impl Dbn {
    pub fn load() -> Result<Self> {
        let weights = Weights::open("dbn")?;
        let hidden = [weights.linear("first")?, weights.linear("second")?];
        Ok(Self {
            whiten: weights.linear("whiten")?,
            hidden,
            output: weights.linear("output")?,
            threshold: weights.threshold()?,
        })
    }

    /// The top hidden layer for each frame: the paper's `x`.
    pub fn features(&self, audio: &[f32]) -> Vec<Vec<f32>> {
        let top = self.hidden.iter().fold(self.whiten.many(&spectra(audio)), |x, layer| map(layer.many(&x), sigmoid));
        top.chunks(self.hidden[1].outputs()).map(<[f32]>::to_vec).collect()
    }
}

impl AcousticModel for Dbn {
    fn hop(&self) -> usize {
        HOP
    }

    fn threshold(&self) -> f32 {
        self.threshold
    }

    fn posteriorgram(&self, audio: &[f32]) -> Posteriorgram {
        self.output.many(&self.features(audio).concat()).as_chunks::<KEYS>().0.to_vec()
    }
}
