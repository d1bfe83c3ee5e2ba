//! Inference in the input/output models (2013, section 3): Algorithm 1, with candidates by Algorithm 2 where
//! outputs are independent, and by stochastic search where they are not.

use std::cell::RefCell;

use anyhow::Result;
use ndarray::Array2;
use rollcall::internals::{BeamShape, Frame, KeySet, MostProbable, Scorer};

use super::dbn::{Dbn, HOP};
use crate::papers::common::decoders::{frame_of, search};
use crate::papers::common::sequence::{SequenceModel, State};
use crate::papers::common::{Transcribe, notes_of};
use crate::rng::Rng;

/// The paper has `w = 50, K = 10`, and no margin. Ours is narrower, to take seconds.
const BEAM: BeamShape = BeamShape { width: 5, branching: 3, per_hash: 5, margin: 6.0 };
/// `S = 10 K`
const SAMPLES_PER_CANDIDATE: usize = 10;

struct Step<'a> {
    model: &'a SequenceModel,
    input: Vec<f32>,
    rng: &'a RefCell<Rng>,
}

impl Scorer for Step<'_> {
    type State = State;

    fn candidates(&self, state: &State, shape: BeamShape) -> Vec<(Frame, f32)> {
        let next = self.model.conditional(state, &self.input);
        let mut pool = Vec::<KeySet>::new();
        if self.model.is_independent() {
            pool.extend(
                MostProbable::new(&next.visible_bias, shape.margin).take(shape.branching).map(KeySet::from_iter),
            );
        } else {
            for keys in (0..SAMPLES_PER_CANDIDATE * shape.branching).map(|_| next.sample(&mut self.rng.borrow_mut())) {
                if !pool.contains(&keys) {
                    pool.push(keys);
                }
            }
        }
        let mut scored: Vec<_> = pool.into_iter().map(|keys| (frame_of(keys), next.score(keys))).collect();
        scored.sort_by(|a, b| b.1.total_cmp(&a.1));
        scored.truncate(shape.branching);
        scored
    }

    fn advance(&self, state: &State, frame: Frame) -> State {
        self.model.advance(state, frame.sounding, &self.input)
    }
}

/// An RBM's paths cannot be compared with each other, so it is decoded greedily.
fn transduce(model: &SequenceModel, inputs: &Array2<f32>) -> Vec<KeySet> {
    let rng = RefCell::new(Rng::new(2013, 0));
    let width = if model.is_normalised() { BEAM.width } else { 1 };
    search(
        model.start(),
        inputs.rows().into_iter().map(|input| Step { model, input: input.to_vec(), rng: &rng }),
        BeamShape { width, ..BEAM },
    )
}

pub fn transducer(name: &str) -> Result<Transcribe> {
    let dbn = Dbn::load()?;
    let model = SequenceModel::load(name)?;
    Ok(Box::new(move |audio| notes_of(&transduce(&model, &dbn.features(audio)), HOP, 0.0)))
}
