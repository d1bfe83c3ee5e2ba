//! The 2014 paper's transcription system (equations 6, 10 and 11) in its three configurations: PLCA alone, with a
//! language model after it, and with that model as its prior.

use anyhow::Result;
use ndarray::{Array2, Axis};
use rollcall::internals::{KEYS, KeySet, LOWEST_KEY, sigmoid};

use super::plca::{Plca, normalised};
use crate::papers::common::filterbank::CentredCqt;
use crate::papers::common::sequence::SequenceModel;
use crate::papers::common::weights::Weights;
use crate::papers::common::{AcousticModel, Posteriorgram};

/// 60 bins an octave. The windows are shorter than so many bins call for, or onsets would smear.
pub const CQT: CentredCqt = CentredCqt { lowest_key: 30.0, bins_per_octave: 60, bins: 400, q: 34.0, hop: 640 };
const ITERATIONS: usize = 30;
const MEDIAN_FRAMES: usize = 5;
/// Frames are independent, and this many fit the cache.
const FRAMES_AT_ONCE: usize = 32;
/// Not in the paper: raising `P_t(p)` to this power in each round favours few keys.
const SPARSITY: f32 = 1.05;

pub fn spectra(audio: &[f32]) -> Array2<f32> {
    CQT.magnitudes(audio).powf(0.7)
}

pub struct PlcaSystem {
    plca: Plca,
    /// The share of the recording's loud frames' energy at which a key counts as sounding.
    threshold: f32,
}

/// `P_t(p)`, and the posteriorgram that comes of it.
pub struct Analysis {
    pitch: Vec<[f32; KEYS]>,
    pub posteriorgram: Posteriorgram,
}

impl PlcaSystem {
    pub fn for_ensemble() -> Result<Self> {
        Self::load("plca", 0.08)
    }

    /// More keys share a piano's energy, and each dies away.
    pub fn for_piano() -> Result<Self> {
        Self::load("plca-piano", 0.04)
    }

    fn load(templates: &str, threshold: f32) -> Result<Self> {
        let weights = Weights::open(templates)?;
        let keys = weights.vector("keys")?.into_iter().map(|key| key as usize - usize::from(LOWEST_KEY)).collect();
        Ok(Self { plca: Plca::new(&weights.matrix("templates")?, keys), threshold })
    }

    /// Configuration 1.
    pub fn analyse(&self, spectra: &Array2<f32>) -> Analysis {
        self.run(spectra, None)
    }

    /// Configuration 3, from the first analysis and the language model's view of it.
    pub fn analyse_again(&self, spectra: &Array2<f32>, first: &Analysis, predicted: &Posteriorgram) -> Analysis {
        let alpha = |(pitch, log_odds): (&[f32; KEYS], &[f32; KEYS])| {
            normalised(std::array::from_fn(|key| pitch[key] * sigmoid(log_odds[key])))
        };
        self.run(spectra, Some(&first.pitch.iter().zip(predicted).map(alpha).collect::<Vec<_>>()))
    }

    fn run(&self, spectra: &Array2<f32>, prior: Option<&[[f32; KEYS]]>) -> Analysis {
        let mut pitch = Vec::new();
        for part in spectra.axis_chunks_iter(Axis(0), FRAMES_AT_ONCE) {
            let mut activations = self.plca.start(part.nrows());
            let rounds = (1..=ITERATIONS).map(|round| {
                let kappa = 1.0 - round as f32 / ITERATIONS as f32;
                self.plca.iterate(part, &mut activations, |frame, counts| {
                    let alpha = prior.map_or([0.0; KEYS], |prior| prior[pitch.len() + frame]);
                    counts
                        .iter_mut()
                        .zip(alpha)
                        .for_each(|(count, alpha)| *count = (*count + kappa * alpha).powf(SPARSITY));
                })
            });
            pitch.extend(rounds.fold(Vec::new(), |_, latest| latest));
        }
        let energy = spectra.sum_axis(Axis(1));
        let loud = quantile(energy.to_vec(), 0.9).max(1e-9);
        let log_odds = |frame: usize, key: usize| {
            let near = frame.saturating_sub(MEDIAN_FRAMES / 2)..pitch.len().min(frame + MEDIAN_FRAMES / 2 + 1);
            let activation = quantile(near.map(|frame| energy[frame] * pitch[frame][key]).collect(), 0.5);
            // Activations are not probabilities. This slope lets the other decoders treat them as such.
            (4.0 * (activation / loud / self.threshold).ln()).max(-20.0)
        };
        let posteriorgram = (0..pitch.len()).map(|frame| std::array::from_fn(|key| log_odds(frame, key))).collect();
        Analysis { pitch, posteriorgram }
    }
}

/// `P_MLM` of section 4, as log-odds. Thresholding it is configuration 2.
///
/// A frame gets what the model expects once it has read that frame. What it expected before would make every note late.
pub fn predict(language: &SequenceModel, roll: &[KeySet]) -> Posteriorgram {
    let mut state = language.start();
    let step = |&keys: &KeySet| {
        state = language.advance(&state, keys, &[]);
        let mut predicted = [0.0; KEYS];
        language.conditional(&state, &[]).walk(|key, log_odds| {
            predicted[key] = log_odds;
            keys.contains(key)
        });
        predicted
    };
    roll.iter().map(step).collect()
}

fn quantile(mut values: Vec<f32>, fraction: f32) -> f32 {
    let rank = (values.len() as f32 * fraction) as usize;
    *values.select_nth_unstable_by(rank, f32::total_cmp).1
}

impl AcousticModel for PlcaSystem {
    fn hop(&self) -> usize {
        CQT.hop
    }

    fn threshold(&self) -> f32 {
        0.0
    }

    fn posteriorgram(&self, audio: &[f32]) -> Posteriorgram {
        self.analyse(&spectra(audio)).posteriorgram
    }
}
