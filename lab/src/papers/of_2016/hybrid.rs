//! The paper's three decoders (sections III and IV-F). The hybrid one is its own.

use anyhow::Result;
use rollcall::Decoder;
use rollcall::internals::{BeamShape, Frame, KeySet, MostProbable, Scorer};

use crate::papers::common::Posteriorgram;
use crate::papers::common::decoders::{Counts, frame_of, search, threshold};
use crate::papers::common::sequence::{SequenceModel, State};

/// `w = 10, K = 4, k = 2`
pub const PAPERS_BEAM: BeamShape = BeamShape { margin: f32::INFINITY, ..BeamShape::DEFAULT };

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
    type State = State;

    fn candidates(&self, state: &State, _: BeamShape) -> Vec<(Frame, f32)> {
        let next = self.language.conditional(state, &[]);
        self.candidates.iter().map(|&(keys, acoustic)| (frame_of(keys), acoustic + next.score(keys))).collect()
    }

    fn advance(&self, state: &State, frame: Frame) -> State {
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
            Decoder::Hmm => self.counts.hmm(posteriorgram, at),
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
