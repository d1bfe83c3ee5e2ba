//! The musical half of the chain: from evidence about the keys to gestures.

use std::collections::VecDeque;

use super::analyser::Analysis;
use crate::decode::{FrameDecoder, eagerness};
use crate::features::{HOP, HopResampler, RATE_HZ};
use crate::model::{Evidence, Frame, KeySet, Model, Thresholds};
use crate::notes::{Clock, Gesture, Moment, NoteTracker};
use crate::settings::Settings;

/// Send early takes note-offs from heads of at least the first age, and bends and the pedal from one of the second.
const EARLY_ENDS_SAMPLES: isize = 128;
const EARLY_PRESENT_SAMPLES: isize = 384;
/// For a head that the model file gives no threshold.
const SURE_LOG_ODDS: f32 = 2.0;

pub struct NoteDecoder {
    model: Model,
    thresholds: Option<Thresholds>,
    /// `None` while the analyser sleeps.
    decoder: Option<FrameDecoder>,
    /// Evidence about the frames that the decoder has not yet committed.
    pending: VecDeque<Evidence>,
    tracker: NoteTracker,
}

impl NoteDecoder {
    pub fn new(model: &Model, settings: &Settings, rate_hz: u32) -> Self {
        let lag = model.parts().settings.modes[settings.mode as usize].lag_frames;
        let clock = Clock { rate_hz, first_sample: -Self::delay_samples(model, settings, rate_hz) };
        Self {
            model: model.clone(),
            thresholds: None,
            decoder: None,
            pending: vec![Evidence::SILENCE; lag].into(),
            tracker: NoteTracker::new(clock, model.parts().is_version_1),
        }
    }

    /// From the start of the hop that is committed to the start of the newest, in input samples.
    pub fn delay_samples(model: &Model, settings: &Settings, rate_hz: u32) -> f64 {
        let analysed = model.parts().settings.committed_age_samples(settings.mode);
        analysed as f64 * f64::from(rate_hz) / f64::from(RATE_HZ) + HopResampler::delay_samples(rate_hz)
    }

    /// In place of the model's own.
    pub fn with_thresholds(self, thresholds: Option<Thresholds>) -> Self {
        Self { thresholds, ..self }
    }

    pub fn push(&mut self, analysis: &Analysis, settings: &Settings, gestures: &mut Vec<Gesture>) {
        let settings = &Settings { instrument: analysis.instrument, ..*settings };
        let model = &self.model.parts().settings;
        let thresholds = self.thresholds.unwrap_or_else(|| model.thresholds(settings));
        let mut frame = Frame::default();
        match &analysis.evidence {
            Some(evidence) => {
                let decoder = self.decoder.get_or_insert_with(|| FrameDecoder::new(&self.model, settings));
                frame = decoder.push(&self.model, settings, thresholds, evidence);
            }
            None => self.decoder = None,
        }
        let latest = analysis.evidence.as_ref().unwrap_or(&Evidence::SILENCE);
        self.pending.push_back(latest.clone());
        let evidence = self.pending.pop_front().expect("one was just added");
        if !analysis.gate_is_open {
            frame.struck = KeySet::EMPTY;
        }
        self.tracker.commit(frame, &evidence, settings);

        let mut present = Moment { evidence: &evidence, hops_ahead: 0.0 };
        let committed_age = model.committed_age_samples(settings.mode) as isize;
        // The oldest first, so that what is done is in order of time.
        for (head, (evidence, &age)) in analysis.early.iter().zip(&model.head_ages_samples).enumerate().rev() {
            let moment = Moment { evidence, hops_ahead: (committed_age - age) as f64 / HOP as f64 };
            let threshold = model.early_thresholds.get(head).unwrap_or(&SURE_LOG_ODDS) - eagerness(settings);
            self.tracker.send_early(
                moment,
                if analysis.gate_is_open { threshold } else { f32::INFINITY },
                age >= EARLY_ENDS_SAMPLES,
                settings,
            );
            if age >= EARLY_PRESENT_SAMPLES {
                present = moment;
            }
        }
        self.tracker.advance(present, settings, gestures);
    }

    pub fn finish(&mut self, end_sample: u64, settings: &Settings, gestures: &mut Vec<Gesture>) {
        self.tracker.finish(end_sample, settings, gestures);
    }
}
