//! The 2013 paper's front end (section 4): STFT, cube root, PCA whitening and a deep belief network.

use std::f32::consts::TAU;

use anyhow::Result;
use ndarray::Array2;
use realfft::RealFftPlanner;
use rollcall::internals::sigmoid;

use crate::papers::common::decoders::{Counts, threshold};
use crate::papers::common::weights::{Affine, Weights};
use crate::papers::common::{AcousticModel, Posteriorgram, Transcribe, notes_of, posteriorgram_of};

/// 128 ms.
const WINDOW: usize = 2_048;
/// The paper does not give its hop. This is half a window.
pub const HOP: usize = 1_024;
/// Up to 6 kHz.
pub const BINS: usize = 768;
pub const FEATURES: usize = 256;

/// `[frame][bin]`, normalised by the recording's greatest magnitude.
pub fn spectra(audio: &[f32]) -> Array2<f32> {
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
    Array2::from_shape_fn((magnitudes.len() / BINS, BINS), |(frame, bin)| {
        (magnitudes[frame * BINS + bin] / peak).cbrt()
    })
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
    pub fn features(&self, audio: &[f32]) -> Array2<f32> {
        let white = self.whiten.many(spectra(audio).view());
        self.hidden.iter().fold(white, |x, layer| layer.many(x.view()).mapv_into(sigmoid))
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
        posteriorgram_of(&self.output.many(self.features(audio).view()))
    }
}

/// For a model at this front end's frame rate that has no search of its own.
pub fn framewise(model: impl AcousticModel + 'static, has_hmm: bool) -> Result<Transcribe> {
    let counts = Counts::load("dbn")?;
    Ok(Box::new(move |audio| {
        let heard = model.posteriorgram(audio);
        let roll = if has_hmm { counts.hmm(&heard, model.threshold()) } else { threshold(&heard, model.threshold()) };
        notes_of(&roll, HOP, 0.0)
    }))
}
