//! The 2016 paper's front end (section IV-C) and its three acoustic models (equations 1 to 3, Table IV).

use anyhow::Result;
use ndarray::{Array1, Array2, Array3, ArrayView3, Axis, concatenate, s};
use rollcall::internals::sigmoid;

use crate::papers::common::filterbank::CentredCqt;
use crate::papers::common::weights::{Affine, Recurrent, Weights};
use crate::papers::common::{AcousticModel, Posteriorgram, posteriorgram_of};

pub const CQT: CentredCqt = CentredCqt { lowest_key: 24.0, bins_per_octave: 36, bins: 252, q: 51.4, hop: 512 };

/// The paper standardises magnitudes as they are. Ours are compressed first, since recordings differ in level.
pub fn features(audio: &[f32]) -> Array2<f32> {
    CQT.magnitudes(audio).mapv_into(|magnitude| (1.0 + 300.0 * magnitude).ln())
}

enum Body {
    Dnn([Affine; 3]),
    Rnn([Recurrent; 2]),
    ConvNet { filters: [Affine; 2], hidden: [Affine; 2] },
}

pub struct Network {
    mean: Array1<f32>,
    deviation: Array1<f32>,
    body: Box<Body>,
    output: Affine,
    threshold: f32,
}

impl Network {
    pub fn load(name: &str) -> Result<Self> {
        let weights = Weights::open(name)?;
        let layer = |name: &str, index: usize| weights.linear(&format!("{name}.{index}"));
        let body = match name {
            "dnn" => Body::Dnn([layer("hidden", 0)?, layer("hidden", 1)?, layer("hidden", 2)?]),
            "rnn" => Body::Rnn([weights.recurrent("l0")?, weights.recurrent("l1")?]),
            _ => Body::ConvNet {
                filters: [layer("filters", 0)?, layer("filters", 1)?],
                hidden: [layer("hidden", 0)?, layer("hidden", 1)?],
            },
        };
        let mean = weights.vector("mean")?;
        let deviation = weights.vector("deviation")?;
        Ok(Self {
            mean,
            deviation,
            body: Box::new(body),
            output: weights.linear("output")?,
            threshold: weights.threshold()?,
        })
    }
}

impl AcousticModel for Network {
    fn hop(&self) -> usize {
        CQT.hop
    }

    fn threshold(&self) -> f32 {
        self.threshold
    }

    fn posteriorgram(&self, audio: &[f32]) -> Posteriorgram {
        let input = (features(audio) - &self.mean) / &self.deviation;
        let top = match &*self.body {
            Body::Dnn(layers) => layers.iter().fold(input, |x, layer| layer.many(x.view()).mapv_into(|x| x.max(0.0))),
            Body::Rnn(layers) => layers.iter().fold(input, |x, layer| layer.run(x.view())),
            Body::ConvNet { filters, hidden } => {
                let margin = Array2::zeros((3, CQT.bins));
                let padded = concatenate![Axis(0), margin, input, margin].insert_axis(Axis(2));
                let first = convolve_and_pool(padded.view(), &filters[0], [5, 25]);
                let second = convolve_and_pool(first.view(), &filters[1], [3, 5]);
                let flat = second.to_shape((input.nrows(), second.len() / input.nrows())).expect("no frame is lost");
                hidden.iter().fold(flat.into_owned(), |x, layer| layer.many(x.view()).mapv_into(|x| sigmoid(x) - 0.5))
            }
        };
        posteriorgram_of(&self.output.many(top.view()))
    }
}

/// Equation 3 on `[frame][bin][channel]`, with a maximum over each three bins.
fn convolve_and_pool(input: ArrayView3<f32>, filters: &Affine, [frames, bins]: [usize; 2]) -> Array3<f32> {
    let (length, height, channels) = input.dim();
    let mut patches = Array3::zeros((height + 1 - bins, frames, bins * channels));
    let mut output = Array3::zeros((length + 1 - frames, patches.dim().0 / 3, filters.weights.ncols()));
    for (window, mut pooled) in input.axis_windows(Axis(0), frames).into_iter().zip(output.outer_iter_mut()) {
        let rows = window.to_shape((frames, height * channels)).expect("the size is the same");
        for (bin, mut patch) in patches.outer_iter_mut().enumerate() {
            patch.assign(&rows.slice(s![.., bin * channels..(bin + bins) * channels]));
        }
        let sums = filters
            .many(patches.to_shape((height + 1 - bins, filters.weights.nrows())).expect("the filters fit").view());
        for (three, mut to) in sums.axis_chunks_iter(Axis(0), 3).zip(pooled.rows_mut()) {
            to.assign(&three.fold_axis(Axis(0), f32::NEG_INFINITY, |most, &sum| most.max(sum)).mapv_into(f32::tanh));
        }
    }
    output
}
