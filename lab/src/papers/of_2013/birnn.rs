//! The bidirectional RNN that the 2013 paper compares with (section 4), on the same features as its own models. It
//! sees the whole recording, but never its own outputs.

use anyhow::Result;
use ndarray::{Axis, concatenate, s};

use super::dbn::{Dbn, HOP};
use crate::papers::common::weights::{Affine, Recurrent, Weights};
use crate::papers::common::{AcousticModel, Posteriorgram, posteriorgram_of};

pub struct Birnn {
    dbn: Dbn,
    forward: Recurrent,
    backward: Recurrent,
    output: Affine,
    threshold: f32,
}

impl Birnn {
    pub fn load() -> Result<Self> {
        let weights = Weights::open("birnn")?;
        Ok(Self {
            dbn: Dbn::load()?,
            forward: weights.recurrent("l0")?,
            backward: weights.recurrent("l0_reverse")?,
            output: weights.linear("output")?,
            threshold: weights.threshold()?,
        })
    }
}

impl AcousticModel for Birnn {
    fn hop(&self) -> usize {
        HOP
    }

    fn threshold(&self) -> f32 {
        self.threshold
    }

    fn posteriorgram(&self, audio: &[f32]) -> Posteriorgram {
        let features = self.dbn.features(audio);
        let forward = self.forward.run(features.view());
        let backward = self.backward.run(features.slice(s![..;-1, ..]));
        let context = concatenate![Axis(1), forward, backward.slice(s![..;-1, ..]), features];
        posteriorgram_of(&self.output.many(context.view()))
    }
}
