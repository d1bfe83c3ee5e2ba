//! The acoustic half of the chain: from hops of audio to evidence about the keys.

use crate::features::{Extractor, HOP, db_to_gain, gain_to_db};
use crate::model::{ConvNetStream, Evidence, Heads, InstructionSet, Model};
use crate::settings::Settings;

/// After this many hops under the gate, a second, nothing is computed until the audio comes back.
const HOPS_BEFORE_SLEEP: usize = 64;
/// The network does not know the input's level, so in a quiet room hum, a pedal or a footstep is as loud to it as
/// music. While nothing has risen this far over the gate, keys under middle C lose log-odds for each dB.
const FAINT_ABOVE_GATE_DB: f32 = 18.0;
const DOUBT_PER_DB: f32 = 0.6;
const RUMBLE_KEYS: usize = 39;
/// Faint music is still music. A strike this sure lifts the doubt for five seconds.
const SURE_LOG_ODDS: f32 = 3.0;
const HOPS_BEFORE_DOUBT: usize = 312;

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
    hops_without_music: usize,
}

impl Listener {
    pub fn new(model: &Model, settings: &Settings) -> Self {
        Self {
            extractor: Extractor::new(&model.parts().settings.features, settings.tuning_hz),
            tuning_hz: settings.tuning_hz,
            convnet: ConvNetStream::new(&model.parts().convnet, InstructionSet::best()),
            hops_under_gate: HOPS_BEFORE_SLEEP,
            hops_without_music: HOPS_BEFORE_DOUBT,
            model: model.clone(),
        }
    }

    pub fn reset(&mut self) {
        self.extractor.reset();
        self.convnet.reset();
        self.hops_under_gate = HOPS_BEFORE_SLEEP;
        self.hops_without_music = HOPS_BEFORE_DOUBT;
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
            self.hops_without_music = HOPS_BEFORE_DOUBT;
            return Heard::default();
        }
        if self.tuning_hz != settings.tuning_hz {
            self.tuning_hz = settings.tuning_hz;
            self.extractor.tune(self.tuning_hz);
        }
        let parts = self.model.parts();
        let features = self.extractor.push(hop, 0);
        let plan = parts.settings.modes[settings.mode as usize];
        let outputs = self.convnet.push(&parts.convnet, settings.instrument, features);
        let follower_db = gain_to_db(self.extractor.level());
        let mut evidence = Evidence::read(
            Heads { values: outputs, outputs_in_each: parts.settings.head_outputs },
            plan.head,
            plan.second_head,
            follower_db,
        );
        if self.hops_without_music == HOPS_BEFORE_DOUBT && parts.settings.features.faint_below_db.is_none() {
            evidence.doubt_lowest(
                RUMBLE_KEYS,
                DOUBT_PER_DB * (settings.gate_db + FAINT_ABOVE_GATE_DB - follower_db).max(0.0),
            );
        }
        let is_music = evidence.onset.iter().any(|&log_odds| log_odds > SURE_LOG_ODDS);
        self.hops_without_music = if is_music { 0 } else { (self.hops_without_music + 1).min(HOPS_BEFORE_DOUBT) };
        Heard {
            evidence: Some(evidence),
            gate_is_open: self.hops_under_gate
                <= parts.settings.age_samples(settings.mode).div_ceil(HOP) + plan.lag_frames,
        }
    }
}
