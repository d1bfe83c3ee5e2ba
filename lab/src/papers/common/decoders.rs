//! From a posteriorgram to a piano roll, on the shipped search
//! and HMM. A lag of two seconds stands in for deciding at the end.

use anyhow::Result;
use rollcall::internals::{
    BeamShape, Evidence, Frame, KEYS, KeyHmms, KeySet, LaggedSearch, Scorer, Thresholds, Transitions,
};

use super::Posteriorgram;
use super::weights::Weights;

const LAG_FRAMES: usize = 63;
/// The counted transitions make a note so costly to start that short ones would be lost without these.
const EMISSION_WEIGHT: f32 = 2.0;
const EMISSION_BIAS: f32 = 0.25;

/// What was counted in the training rolls.
pub struct Counts {
    pub prior_log_odds: Vec<f32>,
    transitions: [Transitions; KEYS],
}

impl Counts {
    pub fn load(name: &str) -> Result<Self> {
        let weights = Weights::open(name)?;
        let start = weights.vector("on_after_off")?;
        let stay = weights.vector("on_after_on")?;
        // With no way from sounding to struck, the three states act as the paper's two.
        let transitions = std::array::from_fn(|key| {
            let sounding = [1.0 - stay[key], 0.0, stay[key]];
            Transitions([[1.0 - start[key], start[key], 0.0], sounding, sounding].map(|row| row.map(f32::ln)))
        });
        Ok(Self {
            prior_log_odds: weights.vector("on")?.into_iter().map(|on| (on / (1.0 - on)).ln()).collect(),
            transitions,
        })
    }

    /// Viterbi. The emissions are posteriors, scaled so that both states are about as likely at the model's threshold.
    ///
    /// Dividing by each key's prior instead would make any posterior over a few percent count for a note. A network's
    /// errors last for many frames, so such doubts add up to false notes.
    pub fn hmm(&self, posteriorgram: &Posteriorgram, threshold: f32) -> Vec<KeySet> {
        let none = Thresholds { onset_threshold: 0.0, sounding_threshold: 0.0, onset_bias: 0.0, sounding_bias: 0.0 };
        let mut hmms = KeyHmms::new(self.transitions, LAG_FRAMES);
        let frames = posteriorgram.iter().chain([&Evidence::SILENCE.sounding; LAG_FRAMES]).map(|log_odds| {
            let sounding = log_odds.map(|log_odds| EMISSION_WEIGHT * (log_odds - threshold + EMISSION_BIAS));
            hmms.push(&Evidence { sounding, onset: [0.0; KEYS], ..Evidence::SILENCE }, &none).sounding
        });
        frames.skip(LAG_FRAMES).collect()
    }
}

pub fn threshold(posteriorgram: &Posteriorgram, threshold: f32) -> Vec<KeySet> {
    posteriorgram.iter().map(|log_odds| (0..KEYS).filter(|&key| log_odds[key] > threshold).collect()).collect()
}

/// Runs the search to the end. These models know no strikes, so their frames have none.
pub fn search<S: Scorer>(start: S::State, steps: impl Iterator<Item = S>, shape: BeamShape) -> Vec<KeySet> {
    let mut search = LaggedSearch::new(start, LAG_FRAMES);
    let committed: Vec<_> = steps.map(|step| search.push(&step, shape)).collect();
    committed.into_iter().chain(search.pending()).skip(LAG_FRAMES).map(|frame| frame.sounding).collect()
}

pub fn frame_of(sounding: KeySet) -> Frame {
    Frame { struck: KeySet::EMPTY, sounding }
}
