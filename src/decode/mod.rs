//! From the acoustic model's probabilities to frames of struck and sounding keys.
//!
//! Every decoder commits the frame `lag` steps back each time it is given one, and never takes it back.

mod beam;
mod enumerate;
mod hmm;
mod hybrid;
mod search;
mod threshold;

pub use beam::{BeamShape, HashedBeam};
pub use enumerate::MostProbable;
pub use hmm::{KeyHmms, Transitions};
pub use hybrid::Hybrid;
pub use search::{LaggedSearch, Scorer};
pub use threshold::Threshold;

use crate::features::KEYS;
use crate::model::{Evidence, Frame, Model, NadeState, Thresholds};
use crate::settings::{Decoder, Settings};

/// How far either end of the sensitivity control moves the log-odds of an onset.
const SENSITIVITY_LOG_ODDS: f32 = 2.5;

/// What the sensitivity adds to the log-odds of an onset.
pub fn eagerness(settings: &Settings) -> f32 {
    (settings.sensitivity_percent / 50.0 - 1.0) * SENSITIVITY_LOG_ODDS
}

/// The decoder that the settings ask for.
pub enum FrameDecoder {
    Beam(LaggedSearch<NadeState>),
    Hmm(Box<KeyHmms>),
    Threshold(Threshold),
}

impl FrameDecoder {
    pub fn new(model: &Model, settings: &Settings) -> Self {
        let lag = model.parts().settings.modes[settings.mode as usize].lag_frames;
        match settings.decoder {
            Decoder::Beam => Self::Beam(LaggedSearch::new(model.parts().rnn_nade.start(), lag)),
            Decoder::Hmm => Self::Hmm(KeyHmms::new([Transitions::WITH_ONSETS; KEYS], lag).into()),
            Decoder::Threshold => Self::Threshold(Threshold::new(lag)),
        }
    }

    pub fn push(
        &mut self,
        model: &Model,
        settings: &Settings,
        mut thresholds: Thresholds,
        evidence: &Evidence,
    ) -> Frame {
        let eagerness = eagerness(settings);
        thresholds.onset_threshold -= eagerness;
        thresholds.onset_bias += eagerness;
        match self {
            Self::Beam(search) => {
                let shape = BeamShape { width: settings.beam_width.into(), ..BeamShape::DEFAULT };
                search.push(&Hybrid::new(&model.parts().rnn_nade, settings, thresholds, evidence), shape)
            }
            Self::Hmm(hmms) => hmms.push(evidence, &thresholds),
            Self::Threshold(threshold) => threshold.push(evidence, &thresholds),
        }
    }
}
