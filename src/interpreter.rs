//! The musical half of the chain: from evidence about the keys to note events.

use std::collections::VecDeque;

use crate::decode::{FrameDecoder, Soloist};
use crate::features::{HOP, HopResampler, RATE_HZ};
use crate::listener::Heard;
use crate::model::{Evidence, Frame, KeySet, Model, Tuning};
use crate::notes::{Clock, NoteEvent, NoteTracker};
use crate::settings::{Instrument, Settings};

pub struct Interpreter {
    model: Model,
    /// `None` while the listener sleeps.
    decoder: Option<FrameDecoder>,
    /// Evidence about the frames that the decoder has not yet committed.
    pending: VecDeque<Evidence>,
    soloist: Soloist,
    tracker: NoteTracker,
}

impl Interpreter {
    pub fn new(model: &Model, settings: &Settings, rate_hz: u32) -> Self {
        let lag = model.parts().settings.modes[settings.mode as usize].lag_frames;
        Self {
            model: model.clone(),
            decoder: None,
            soloist: Soloist::default(),
            pending: vec![Evidence::SILENCE; lag].into(),
            tracker: NoteTracker::new(Clock { rate_hz, first_sample: -Self::delay_samples(model, settings, rate_hz) }),
        }
    }

    /// From the start of the hop that is committed to the start of the newest, in input samples.
    pub fn delay_samples(model: &Model, settings: &Settings, rate_hz: u32) -> f64 {
        let model = &model.parts().settings;
        let analysed = model.age_samples(settings.mode) + model.modes[settings.mode as usize].lag_frames * HOP;
        analysed as f64 * f64::from(rate_hz) / f64::from(RATE_HZ) + HopResampler::delay_samples(rate_hz)
    }

    pub fn push(&mut self, heard: &Heard, settings: &Settings, tuning: Tuning, events: &mut Vec<NoteEvent>) {
        let mut frame = Frame::default();
        match &heard.evidence {
            Some(evidence) => {
                let decoder = self.decoder.get_or_insert_with(|| FrameDecoder::new(&self.model, settings));
                frame = decoder.push(&self.model, settings, tuning, evidence);
            }
            None => self.decoder = None,
        }
        self.pending.push_back(heard.evidence.clone().unwrap_or(Evidence::SILENCE));
        let mut evidence = self.pending.pop_front().expect("one was just added");
        if settings.instrument == Instrument::Solo {
            frame = self.soloist.choose(frame, &mut evidence);
        }
        if !heard.gate_is_open {
            frame.struck = KeySet::EMPTY;
        }
        self.tracker.push(frame, &evidence, settings, events);
    }

    pub fn finish(&mut self, end_sample: u64, settings: &Settings, events: &mut Vec<NoteEvent>) {
        self.tracker.finish(end_sample, settings, events);
    }
}
