//! The chain from samples to gestures, with no thread, clock or host in it.

use std::ops::RangeInclusive;

use super::analyser::{Analyser, Analysis};
use super::note_decoder::NoteDecoder;
use crate::error::Error;
use crate::features::{Downmix, HOP, HopResampler, RATE_HZ};
use crate::model::{Model, Sound};
use crate::notes::{Gesture, Score, holding_frames};
use crate::settings::{Settings, check};

const SAMPLE_RATE_HZ: RangeInclusive<u32> = 8_000..=384_000;
const CHANNELS: RangeInclusive<usize> = 1..=256;
/// Input is downmixed in pieces of this many samples, so that memory does not follow the caller's chunk size.
const PIECE_SAMPLES: usize = 4_096;

pub struct Stream {
    model: Model,
    settings: Settings,
    rate_hz: u32,
    downmix: Downmix,
    mono: Vec<f32>,
    resampler: HopResampler,
    analyser: Analyser,
    analysis: Analysis,
    decoder: NoteDecoder,
    /// Samples of one channel since the stream began.
    position: u64,
}

impl Stream {
    pub fn new(model: &Model, rate_hz: u32, channels: usize, settings: Settings) -> Result<Self, Error> {
        check_format(rate_hz, channels)?;
        settings.check()?;
        Ok(Self {
            model: model.clone(),
            settings,
            rate_hz,
            downmix: Downmix::new(rate_hz, channels),
            mono: Vec::new(),
            resampler: HopResampler::new(rate_hz),
            analyser: Analyser::new(model, &settings),
            analysis: Analysis::default(),
            decoder: NoteDecoder::new(model, &settings, rate_hz),
            position: 0,
        })
    }

    pub fn latency_samples(&self) -> u32 {
        latency_samples(&self.model, &self.settings, self.rate_hz)
    }

    pub fn sound(&self) -> Sound {
        self.analyser.detector().sound(self.settings.instrument)
    }

    pub fn push(&mut self, interleaved: &[f32]) -> Vec<Gesture> {
        let mut gestures = Vec::new();
        let mut mono = std::mem::take(&mut self.mono);
        for piece in interleaved.chunks(PIECE_SAMPLES) {
            mono.clear();
            self.downmix.process(piece, &mut mono);
            self.position += mono.len() as u64;
            self.analyse(&mono, &mut gestures);
        }
        self.mono = mono;
        gestures
    }

    /// For a stream at the analysis rate, in place of `push`: a hop that another stream has prepared.
    pub fn push_analysis_hop(&mut self, hop: &[f32; HOP]) -> Vec<Gesture> {
        let mut gestures = Vec::new();
        self.position += HOP as u64;
        self.analysis = self.analyser.push(hop, &self.settings);
        self.decoder.push(&self.analysis, &self.settings, &mut gestures);
        gestures
    }

    /// How many more samples of each channel complete the next hop.
    pub fn samples_wanted(&self) -> usize {
        self.resampler.samples_wanted()
    }

    /// Returns the gestures still owed, which end every note. The stream is then as new.
    pub fn finish(&mut self) -> Vec<Gesture> {
        let mut gestures = Vec::new();
        if self.position > 0 {
            let tail = vec![self.resampler.resting_level(); self.latency_samples() as usize];
            self.analyse(&tail, &mut gestures);
            self.decoder.finish(self.position, &self.settings, &mut gestures);
        }
        self.start_over();
        gestures
    }

    /// All the notes of a recording that is in memory.
    pub fn score_of(model: &Model, mono: &[f32], rate_hz: u32, settings: Settings) -> Result<Score, Error> {
        let mut stream = Self::new(model, rate_hz, 1, settings)?;
        Ok(Score::of(&[stream.push(mono), stream.finish()].concat(), rate_hz))
    }

    fn start_over(&mut self) {
        self.downmix.reset();
        self.resampler.reset();
        self.analyser.reset();
        self.analysis = Analysis::default();
        self.decoder = NoteDecoder::new(&self.model, &self.settings, self.rate_hz);
        self.position = 0;
    }

    fn analyse(&mut self, mut mono: &[f32], gestures: &mut Vec<Gesture>) {
        while let Some(hop) = self.resampler.next_hop(&mut mono) {
            self.analysis = self.analyser.push(hop, &self.settings);
            self.decoder.push(&self.analysis, &self.settings, gestures);
        }
    }
}

/// What the plugin needs besides.
#[cfg(feature = "plugin")]
impl Stream {
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Settings that change the latency or the decoder may only come between streams.
    pub fn change_settings(&mut self, settings: Settings) {
        debug_assert!(self.position == 0 || self.settings.can_become(&settings));
        self.settings = settings;
        if self.position == 0 {
            self.start_over();
        }
    }

    /// The hop that was last analysed, and how many seconds before the newest sample it began.
    pub fn latest_hop(&self) -> (&[f32; HOP], f64) {
        let delay_s = HopResampler::delay_samples(self.rate_hz) / f64::from(self.rate_hz);
        (self.resampler.latest_hop(), crate::features::HOP_S + delay_s)
    }

    /// What the network takes the sound for, whatever it has been told.
    pub fn heard(&self) -> Option<Sound> {
        self.analyser.detector().heard()
    }

    pub fn sharp_semitones(&self) -> Option<f32> {
        self.analyser.sharp_semitones()
    }

    /// The latest hop's spectrum, its evidence, and how many seconds old that is. `None` under the gate.
    pub fn latest(&self) -> Option<(&crate::features::Extractor, &crate::model::Evidence, f64)> {
        let age_samples = self.model.parts().settings.age_samples(self.settings.mode);
        Some((self.analyser.extractor(), self.analysis.evidence.as_ref()?, age_samples as f64 / f64::from(RATE_HZ)))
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
    (NoteDecoder::delay_samples(model, settings, rate_hz) + hops).ceil() as u32 + 3
}
