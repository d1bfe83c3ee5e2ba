//! The 2014 paper's transcription system (equations 6, 10 and 11) in its three configurations: PLCA alone, with a
//! language model after it, and with that model as its prior.

use anyhow::Result;
use rollcall::internals::{KEYS, KeySet, LOWEST_KEY, sigmoid};

use super::centred_cqt::CentredCqt;
use super::matrix::{Weights, map};
use super::plca::{Plca, normalised};
use super::sequence::SequenceModel;
use super::{AcousticModel, Posteriorgram};

/// 60 bins an octave. The windows are shorter than so many bins call for, or onsets would smear.
pub const CQT: CentredCqt = CentredCqt { lowest_key: 30.0, bins_per_octave: 60, bins: 400, q: 34.0, hop: 320 };
pub const SHORTEST_NOTE_S: f64 = 0.04;
const ITERATIONS: usize = 20;
const MEDIAN_FRAMES: usize = 5;
/// Frames are independent, and this many fit the cache.
const FRAMES_AT_ONCE: usize = 32;
/// Not in the paper: raising `P_t(p)` to this power in each round favours few keys.
const SPARSITY: f32 = 1.1;
/// The share of the recording's loud frames' energy at which a key counts as sounding.
const THRESHOLD: f32 = 0.04;

pub fn spectra(audio: &[f32]) -> Vec<f32> {
    map(CQT.magnitudes(audio), |magnitude| magnitude.powf(0.7))
}

pub struct PlcaSystem(Plca);

/// `P_t(p)`, and the posteriorgram that comes of it.
pub struct Analysis {
    pitch: Vec<[f32; KEYS]>,
    pub posteriorgram: Posteriorgram,
}

impl PlcaSystem {
    pub fn load() -> Result<Self> {
        let weights = Weights::open("plca")?;
        let keys = weights.vector("keys")?.into_iter().map(|key| key as usize - usize::from(LOWEST_KEY)).collect();
        Ok(Self(Plca::new(&weights.vector("templates")?, keys)))
    }

    /// Configuration 1.
    pub fn analyse(&self, spectra: &[f32]) -> Analysis {
        self.run(spectra, None)
    }

    /// Configuration 3, from the first analysis and the language model's view of it.
    pub fn analyse_again(&self, spectra: &[f32], first: &Analysis, predicted: &Posteriorgram) -> Analysis {
        let alpha = |(pitch, log_odds): (&[f32; KEYS], &[f32; KEYS])| {
            normalised(std::array::from_fn(|key| pitch[key] * sigmoid(log_odds[key])))
        };
        self.run(spectra, Some(&first.pitch.iter().zip(predicted).map(alpha).collect::<Vec<_>>()))
    }

    fn run(&self, spectra: &[f32], prior: Option<&[[f32; KEYS]]>) -> Analysis {
        let mut pitch = Vec::new();
        for part in spectra.chunks(FRAMES_AT_ONCE * CQT.bins) {
            let mut activations = self.0.start(part);
            let rounds = (1..=ITERATIONS).map(|round| {
                let kappa = 1.0 - round as f32 / ITERATIONS as f32;
                self.0.iterate(part, &mut activations, |frame, counts| {
                    let alpha = prior.map_or([0.0; KEYS], |prior| prior[pitch.len() + frame]);
                    counts
                        .iter_mut()
                        .zip(alpha)
                        .for_each(|(count, alpha)| *count = (*count + kappa * alpha).powf(SPARSITY));
                })
            });
            pitch.extend(rounds.fold(Vec::new(), |_, latest| latest));
        }
        let energy: Vec<f32> = spectra.chunks(CQT.bins).map(|frame| frame.iter().sum()).collect();
        let loud = quantile(energy.clone(), 0.9).max(1e-9);
        let log_odds = |frame: usize, key: usize| {
            let near = frame.saturating_sub(MEDIAN_FRAMES / 2)..pitch.len().min(frame + MEDIAN_FRAMES / 2 + 1);
            let activation = quantile(near.map(|frame| energy[frame] * pitch[frame][key]).collect(), 0.5);
            // Activations are not probabilities. This slope lets the other decoders treat them as such.
            (4.0 * (activation / loud / THRESHOLD).ln()).max(-20.0)
        };
        let posteriorgram = (0..pitch.len()).map(|frame| std::array::from_fn(|key| log_odds(frame, key))).collect();
        Analysis { pitch, posteriorgram }
    }
}

/// `P_MLM` of section 4, as log-odds. Thresholding it is configuration 2.
pub fn predict(language: &SequenceModel, roll: &[KeySet]) -> Posteriorgram {
    let mut state = language.start();
    let step = |&keys: &KeySet| {
        let mut predicted = [0.0; KEYS];
        language.conditional(&state, &[]).walk(|key, log_odds| {
            predicted[key] = log_odds;
            keys.contains(key)
        });
        state = language.advance(&state, keys, &[]);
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
