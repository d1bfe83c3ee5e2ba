//! The acoustic half of the chain: from hops of audio to evidence about the keys.

use crate::features::{Extractor, HOP, db_to_gain, gain_to_db};
use crate::model::{ConvNetStream, Evidence, InstructionSet, Model};
use crate::settings::Settings;

/// After this many hops under the gate, a second, nothing is computed until the audio comes back.
const HOPS_BEFORE_SLEEP: usize = 64;

/// What the listener made of one hop.
#[derive(Clone, Default)]
pub struct Heard {
    /// `None` while the listener sleeps.
    pub evidence: Option<Evidence>,
    /// Whether the audio has passed the gate since the frame that the decoder is about to commit.
    pub gate_is_open: bool,
}

pub struct Listener {
    model: Model,
    extractor: Extractor,
    tuning_hz: f32,
    convnet: ConvNetStream,
    hops_under_gate: usize,
}

impl Listener {
    pub fn new(model: &Model, settings: &Settings) -> Self {
        Self {
            extractor: Extractor::new(&model.parts().settings.features, settings.tuning_hz),
            tuning_hz: settings.tuning_hz,
            convnet: ConvNetStream::new(&model.parts().convnet, InstructionSet::best()),
            hops_under_gate: HOPS_BEFORE_SLEEP,
            model: model.clone(),
        }
    }

    pub fn reset(&mut self) {
        self.extractor.reset();
        self.convnet.reset();
        self.hops_under_gate = HOPS_BEFORE_SLEEP;
    }

    pub fn extractor(&self) -> &Extractor {
        &self.extractor
    }

    pub fn push(&mut self, hop: &[f32; HOP], settings: &Settings) -> Heard {
        let gate = db_to_gain(settings.gate_db);
        let passes = hop.iter().any(|sample| sample.abs() >= gate);
        self.hops_under_gate = if passes { 0 } else { (self.hops_under_gate + 1).min(HOPS_BEFORE_SLEEP) };
        if self.hops_under_gate == HOPS_BEFORE_SLEEP {
            self.extractor.skip(hop);
            return Heard::default();
        }
        if self.tuning_hz != settings.tuning_hz {
            self.tuning_hz = settings.tuning_hz;
            self.extractor.tune(self.tuning_hz);
        }
        let (parts, features) = (self.model.parts(), self.extractor.push(hop));
        let (plan, outputs) = (
            parts.settings.modes[settings.mode as usize],
            self.convnet.push(&parts.convnet, settings.instrument, features),
        );
        Heard {
            evidence: Some(Evidence::read(outputs, plan.head, plan.second_head, gain_to_db(self.extractor.level()))),
            gate_is_open: self.hops_under_gate
                <= parts.settings.age_samples(settings.mode).div_ceil(HOP) + plan.lag_frames,
        }
    }
}
