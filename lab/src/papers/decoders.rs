//! The 2016 paper's three ways from a posteriorgram to a piano roll (sections III and IV-F), on the shipped
//! search and HMM. A lag of two seconds stands in for deciding at the end.

use anyhow::Result;
use rollcall::Decoder;
use rollcall::internals::{
    BeamShape, Evidence, Frame, KEYS, KeyHmms, KeySet, LaggedSearch, MostProbable, Scorer, Transitions, Tuning,
};

use super::Posteriorgram;
use super::matrix::Weights;
use super::sequence::SequenceModel;

const LAG_FRAMES: usize = 63;
/// `w = 10, K = 4, k = 2`
pub const PAPERS_BEAM: BeamShape = BeamShape { margin: f32::INFINITY, ..BeamShape::DEFAULT };

/// What was counted in the training rolls.
pub struct Counts {
    prior_log_odds: Vec<f32>,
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

    /// Viterbi, with posteriors divided by priors as the emissions.
    pub fn hmm(&self, posteriorgram: &Posteriorgram) -> Vec<KeySet> {
        let none = Tuning { onset_threshold: 0.0, sounding_threshold: 0.0, onset_bias: 0.0, sounding_bias: 0.0 };
        let mut hmms = KeyHmms::new(self.transitions, LAG_FRAMES);
        let frames = posteriorgram.iter().chain([&Evidence::SILENCE.sounding; LAG_FRAMES]).map(|log_odds| {
            let sounding = std::array::from_fn(|key| log_odds[key] - self.prior_log_odds[key]);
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

pub struct Decoders {
    counts: Counts,
    language: SequenceModel,
}

/// One step of Algorithm 1.
struct HybridStep<'a> {
    language: &'a SequenceModel,
    /// From the acoustic model, each with its log-probability less that of its prior.
    candidates: Vec<(KeySet, f32)>,
}

impl Scorer for HybridStep<'_> {
    type State = Vec<f32>;

    fn candidates(&self, state: &Vec<f32>, _: BeamShape) -> Vec<(Frame, f32)> {
        let next = self.language.conditional(state, &[]);
        self.candidates.iter().map(|&(keys, acoustic)| (frame_of(keys), acoustic + next.score(keys))).collect()
    }

    fn advance(&self, state: &Vec<f32>, frame: Frame) -> Vec<f32> {
        self.language.advance(state, frame.sounding, &[])
    }
}

impl Decoders {
    pub fn load() -> Result<Self> {
        Ok(Self { counts: Counts::load("language-2016")?, language: SequenceModel::load("language-2016")? })
    }

    pub fn decode(&self, decoder: Decoder, posteriorgram: &Posteriorgram, at: f32) -> Vec<KeySet> {
        match decoder {
            Decoder::Threshold => threshold(posteriorgram, at),
            Decoder::Hmm => self.counts.hmm(posteriorgram),
            _ => self.beam(posteriorgram, PAPERS_BEAM),
        }
    }

    pub fn beam(&self, posteriorgram: &Posteriorgram, shape: BeamShape) -> Vec<KeySet> {
        let steps = posteriorgram.iter().map(|log_odds| {
            let scored = |keys: Vec<usize>| {
                (
                    keys.iter().copied().collect(),
                    keys.iter().map(|&key| log_odds[key] - self.counts.prior_log_odds[key]).sum(),
                )
            };
            HybridStep {
                language: &self.language,
                candidates: MostProbable::new(log_odds, f32::INFINITY).take(shape.branching).map(scored).collect(),
            }
        });
        search(self.language.start(), steps, shape)
    }
}
