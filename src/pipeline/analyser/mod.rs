//! The acoustic half of the chain: from hops of audio to evidence about the keys.

mod detector;
mod knock;
mod pitch;
mod tuner;

use detector::Detector;
use knock::KnockRelease;
use tuner::Tuner;

use crate::features::{BINS_PER_SEMITONE, Extractor, HOP, db_to_gain, gain_to_db};
use crate::model::{ConvNetStream, Evidence, InstructionSet, Model, Reference, Version1};
use crate::settings::{Bend, Instrument, Settings};

/// After this many hops under the gate, a second, nothing is computed until the audio comes back.
const HOPS_BEFORE_SLEEP: usize = 64;

/// What the analyser made of one hop.
#[derive(Clone, Default)]
pub struct Analysis {
    /// `None` while the analyser sleeps.
    pub evidence: Option<Evidence>,
    /// For Send early: what each head says, from the youngest up to the mode's.
    pub early: Vec<Evidence>,
    /// Whether the audio has passed the gate since the frame that the decoder is about to commit.
    pub gate_is_open: bool,
    /// The user's, or the one that Auto has found.
    pub instrument: Instrument,
}

pub struct Analyser {
    model: Model,
    extractor: Extractor,
    tuning_hz: f32,
    tuner: Tuner,
    detector: Detector,
    knock: KnockRelease,
    convnet: ConvNetStream,
    hops_under_gate: usize,
    version_1: Option<Version1>,
}

impl Analyser {
    pub fn new(model: &Model, settings: &Settings) -> Self {
        Self {
            extractor: Extractor::new(&model.parts().settings.features, settings.tuning_hz),
            tuning_hz: settings.tuning_hz,
            tuner: Tuner::default(),
            detector: Detector::default(),
            knock: KnockRelease::default(),
            convnet: ConvNetStream::new(&model.parts().convnet, InstructionSet::best()),
            hops_under_gate: HOPS_BEFORE_SLEEP,
            version_1: model.parts().is_version_1.then(Version1::default),
            model: model.clone(),
        }
    }

    pub fn reset(&mut self) {
        self.extractor.reset();
        self.convnet.reset();
        self.detector = Detector::default();
        self.knock = KnockRelease::default();
        self.tuner = Tuner::default();
        self.hops_under_gate = HOPS_BEFORE_SLEEP;
        self.version_1.iter_mut().for_each(Version1::reset);
    }

    pub fn extractor(&self) -> &Extractor {
        &self.extractor
    }

    /// How sharp the instrument is of the tuning that the user set, once enough has been heard.
    pub fn sharp_semitones(&self) -> Option<f32> {
        self.tuner.sharp_semitones()
    }

    pub fn detector(&self) -> &Detector {
        &self.detector
    }

    pub fn push(&mut self, hop: &[f32; HOP], settings: &Settings) -> Analysis {
        let settings = &if self.version_1.is_some() { Version1::limit(*settings) } else { *settings };
        let gate = db_to_gain(settings.gate_db);
        let passes = hop.iter().any(|sample| sample.abs() >= gate);
        self.hops_under_gate = if passes { 0 } else { (self.hops_under_gate + 1).min(HOPS_BEFORE_SLEEP) };
        if self.hops_under_gate == HOPS_BEFORE_SLEEP {
            self.extractor.skip(hop);
            self.tuner.rest();
            self.version_1.iter_mut().for_each(Version1::reset);
            return Analysis { instrument: self.detector.instrument(settings.instrument), ..Analysis::default() };
        }
        if self.tuning_hz != settings.tuning_hz || !settings.follow_tuning {
            self.tuner = Tuner::default();
        }
        if self.tuning_hz != settings.tuning_hz {
            self.tuning_hz = settings.tuning_hz;
            self.extractor.tune(self.tuning_hz);
        }
        let parts = self.model.parts();
        let plan = parts.settings.modes[settings.mode as usize];
        let features = self.extractor.push(hop, self.tuner.shift_bins());
        let heads = self.convnet.push(&parts.convnet, settings.instrument, features);
        let reference = Reference {
            follower_db: gain_to_db(self.extractor.level()),
            shift_semitones: self.tuner.shift_bins() as f32 / BINS_PER_SEMITONE as f32,
        };
        let mut evidence = Evidence::read(heads, plan.head, plan.second_head, reference);
        if let Some(chances) = heads.sounds() {
            self.detector.hear(chances, &evidence);
        }
        let instrument = self.detector.instrument(settings.instrument);
        let young_heads = if settings.early { 0..plan.head } else { 0..0 };
        let mut early: Vec<_> = young_heads.map(|head| Evidence::read(heads, head, head, reference)).collect();
        for (head, evidence) in early.iter_mut().enumerate().chain([(plan.head, &mut evidence)]) {
            if instrument == Instrument::Piano {
                evidence.bias_onsets(&parts.settings.lowest_onset_biases);
            }
            if settings.bend != Bend::Off {
                pitch::sharpen(evidence, &mut self.extractor, parts.settings.head_ages_samples[head], instrument);
            }
        }
        if let Some(version_1) = &mut self.version_1 {
            version_1.discount_rumble(reference.follower_db, settings.gate_db, &mut evidence, &mut early);
        } else {
            self.knock.hear(&mut self.extractor, &evidence);
        }
        if settings.early {
            early.push(evidence.clone());
        }
        if settings.follow_tuning {
            self.tuner.hear(self.extractor.log_magnitudes(), &evidence, self.detector.sound(settings.instrument));
        }
        let pending_hops = parts.settings.age_samples(settings.mode).div_ceil(HOP) + plan.lag_frames;
        Analysis { evidence: Some(evidence), early, gate_is_open: self.hops_under_gate <= pending_hops, instrument }
    }
}
