//! The whole chain as one plain type, with no thread, clock or host in it.

use std::ops::RangeInclusive;

use crate::error::Error;
use crate::features::{Downmix, HOP, HopResampler, RATE_HZ};
use crate::interpreter::Interpreter;
use crate::listener::{Heard, Listener};
use crate::model::Model;
use crate::notes::{NoteEvent, holding_frames};
use crate::settings::{Settings, check};

const SAMPLE_RATE_HZ: RangeInclusive<u32> = 8_000..=384_000;
const CHANNELS: RangeInclusive<usize> = 1..=256;
/// Input is downmixed in pieces of this many samples, so that memory does not follow the caller's chunk size.
const PIECE_SAMPLES: usize = 4_096;

/// Samples in, note events out.
///
/// The events do not depend on how the audio is cut into chunks, and none is ever taken back. It allocates as it
/// works, so give it a thread of its own if the audio is live.
pub struct Transcriber {
    model: Model,
    settings: Settings,
    rate_hz: u32,
    downmix: Downmix,
    mono: Vec<f32>,
    resampler: HopResampler,
    listener: Listener,
    heard: Heard,
    interpreter: Interpreter,
    /// Samples of one channel since the stream began.
    position: u64,
}

impl Transcriber {
    /// A transcriber with the built-in model, for 8 to 384 kHz and 1 to 256 channels.
    pub fn new(sample_rate_hz: u32, channels: usize, settings: Settings) -> Result<Self, Error> {
        Self::with_model(&Model::built_in(), sample_rate_hz, channels, settings)
    }

    /// The same with other weights.
    pub fn with_model(model: &Model, sample_rate_hz: u32, channels: usize, settings: Settings) -> Result<Self, Error> {
        check_format(sample_rate_hz, channels)?;
        settings.check()?;
        Ok(Self {
            model: model.clone(),
            settings,
            rate_hz: sample_rate_hz,
            downmix: Downmix::new(sample_rate_hz, channels),
            mono: Vec::new(),
            resampler: HopResampler::new(sample_rate_hz),
            listener: Listener::new(model, &settings),
            heard: Heard::default(),
            interpreter: Interpreter::new(model, &settings, sample_rate_hz),
            position: 0,
        })
    }

    /// An event at sample `n` has been returned once `n + latency_samples()` samples have been pushed.
    pub fn latency_samples(&self) -> u32 {
        latency_samples(&self.model, &self.settings, self.rate_hz)
    }

    /// Takes interleaved samples, and returns the events that they settle, in order of time.
    pub fn push(&mut self, interleaved: &[f32]) -> Vec<NoteEvent> {
        let mut events = Vec::new();
        let mut mono = std::mem::take(&mut self.mono);
        for piece in interleaved.chunks(PIECE_SAMPLES) {
            mono.clear();
            self.downmix.process(piece, &mut mono);
            self.position += mono.len() as u64;
            self.analyse(&mono, &mut events);
        }
        self.mono = mono;
        events
    }

    /// Ends the stream: returns the events still owed, with a note-off for every note. The transcriber is then as new.
    pub fn finish(&mut self) -> Vec<NoteEvent> {
        let mut events = Vec::new();
        if self.position > 0 {
            let tail = vec![self.resampler.resting_level(); self.latency_samples() as usize];
            self.analyse(&tail, &mut events);
            self.interpreter.finish(self.position, &self.settings, &mut events);
        }
        self.start_over();
        events
    }

    fn start_over(&mut self) {
        self.downmix.reset();
        self.resampler.reset();
        self.listener.reset();
        self.heard = Heard::default();
        self.interpreter = Interpreter::new(&self.model, &self.settings, self.rate_hz);
        self.position = 0;
    }

    fn analyse(&mut self, mut mono: &[f32], events: &mut Vec<NoteEvent>) {
        let tuning = self.model.parts().settings.tuning(&self.settings);
        while let Some(hop) = self.resampler.next_hop(&mut mono) {
            self.heard = self.listener.push(hop, &self.settings);
            self.interpreter.push(&self.heard, &self.settings, tuning, events);
        }
    }
}

/// What the plugin needs besides.
#[cfg(feature = "plugin")]
impl Transcriber {
    /// Settings that change the latency or the decoder may only come between streams.
    pub(crate) fn change_settings(&mut self, settings: Settings) {
        debug_assert!(self.position == 0 || self.settings.can_become(&settings));
        self.settings = settings;
        if self.position == 0 {
            self.start_over();
        }
    }

    /// How many more samples of each channel complete the next hop.
    pub(crate) fn samples_wanted(&self) -> usize {
        self.resampler.samples_wanted()
    }

    /// The latest hop's spectrum, its evidence, and how many seconds old that is. `None` under the gate.
    pub(crate) fn latest(&self) -> Option<(&crate::features::Extractor, &crate::model::Evidence, f64)> {
        let age_samples = self.model.parts().settings.age_samples(self.settings.mode);
        Some((self.listener.extractor(), self.heard.evidence.as_ref()?, age_samples as f64 / f64::from(RATE_HZ)))
    }
}

pub fn check_format(sample_rate_hz: u32, channels: usize) -> Result<(), Error> {
    check("the sample rate in Hz", sample_rate_hz, SAMPLE_RATE_HZ)?;
    check("the channel count", channels, CHANNELS)
}

/// It neither allocates nor locks, so the audio thread may call it.
pub fn latency_samples(model: &Model, settings: &Settings, rate_hz: u32) -> u32 {
    let hops = (1 + holding_frames(settings)) as f64 * HOP as f64 * f64::from(rate_hz) / f64::from(RATE_HZ);
    // The resampler asks for up to two samples more than the hop covers.
    (Interpreter::delay_samples(model, settings, rate_hz) + hops).ceil() as u32 + 3
}
