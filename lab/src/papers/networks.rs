//! The 2016 paper's front end (section IV-C) and its three acoustic models (equations 1 to 3, Table IV).

use anyhow::Result;
use rollcall::internals::{KEYS, sigmoid};

use super::centred_cqt::CentredCqt;
use super::matrix::{Affine, Weights, map};
use super::{AcousticModel, Posteriorgram};

pub const CQT: CentredCqt = CentredCqt { lowest_key: 24.0, bins_per_octave: 36, bins: 252, q: 51.4, hop: 512 };
const FILTERS: usize = 50;

/// The paper standardises magnitudes as they are. Ours are compressed first, since recordings differ in level.
pub fn features(audio: &[f32]) -> Vec<f32> {
    map(CQT.magnitudes(audio), |magnitude| (1.0 + 300.0 * magnitude).ln())
}

enum Body {
    Dnn([Affine; 3]),
    /// For each layer, the weights from its input and from its last state.
    Rnn([[Affine; 2]; 2]),
    ConvNet {
        filters: [Affine; 2],
        hidden: [Affine; 2],
    },
}

pub struct Network {
    mean: Vec<f32>,
    deviation: Vec<f32>,
    body: Box<Body>,
    output: Affine,
    threshold: f32,
}

impl Network {
    pub fn load(name: &str) -> Result<Self> {
        let weights = Weights::open(name)?;
        let layer = |name: &str, index: usize| weights.linear(&format!("{name}.{index}"));
        let recurrent = |way: &str| weights.affine(&format!("rnn.weight_{way}"), &format!("rnn.bias_{way}"));
        let body = match name {
            "dnn" => Body::Dnn([layer("hidden", 0)?, layer("hidden", 1)?, layer("hidden", 2)?]),
            "rnn" => {
                Body::Rnn([[recurrent("ih_l0")?, recurrent("hh_l0")?], [recurrent("ih_l1")?, recurrent("hh_l1")?]])
            }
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
        let statistics = self.mean.iter().zip(&self.deviation).cycle();
        let input: Vec<f32> =
            features(audio).into_iter().zip(statistics).map(|(x, (mean, deviation))| (x - mean) / deviation).collect();
        let top = match &*self.body {
            Body::Dnn(layers) => layers.iter().fold(input, |x, layer| map(layer.many(&x), |x| x.max(0.0))),
            Body::Rnn(layers) => {
                layers.iter().fold(input, |x, [from_input, from_state]| recur(from_input.many(&x), from_state))
            }
            Body::ConvNet { filters, hidden } => {
                let margin = vec![0.0; 3 * CQT.bins];
                let first =
                    convolve_and_pool(&[&margin[..], &input, &margin].concat(), CQT.bins, 1, &filters[0], (5, 25));
                let second = convolve_and_pool(&first, (CQT.bins - 24) / 3, FILTERS, &filters[1], (3, 5));
                hidden.iter().fold(second, |x, layer| map(layer.many(&x), |x| sigmoid(x) - 0.5))
            }
        };
        self.output.many(&top).as_chunks::<KEYS>().0.to_vec()
    }
}

/// Equation 2, given each frame's term from the input.
fn recur(mut frames: Vec<f32>, from_state: &Affine) -> Vec<f32> {
    let mut state = vec![0.0; from_state.outputs()];
    for frame in frames.chunks_mut(state.len()) {
        state = frame.iter().zip(from_state.one(&[&state])).map(|(a, b)| (a + b).tanh()).collect();
        frame.copy_from_slice(&state);
    }
    frames
}

/// Equation 3 on `[frame][bin][channel]`, with a maximum over each three bins.
fn convolve_and_pool(
    input: &[f32],
    bins: usize,
    channels: usize,
    filters: &Affine,
    (frames, width): (usize, usize),
) -> Vec<f32> {
    let length = bins * channels;
    let taps: Vec<_> = (0..frames).map(|frame| frame * length).collect();
    let pool = |three: &[f32]| {
        std::array::from_fn::<_, FILTERS, _>(|at| {
            three[at].max(three[FILTERS + at]).max(three[2 * FILTERS + at]).tanh()
        })
    };
    let frame = |window: &[f32]| {
        filters
            .sliding(window, &taps, channels, bins + 1 - width)
            .chunks_exact(3 * FILTERS)
            .flat_map(pool)
            .collect::<Vec<_>>()
    };
    input.windows(frames * length).step_by(length).flat_map(frame).collect()
}
