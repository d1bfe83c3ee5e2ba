//! Gathers the notes of a recording, which may have rests in it and changes of sample rate.

use super::Stream;
use crate::error::Error;
use crate::model::{Model, Sound};
use crate::notes::{Gesture, Score};
use crate::settings::Settings;

/// A piece that is further than this from the end of the last one comes after a rest.
const SHORTEST_REST_S: f64 = 1e-3;

/// A piece of a recording, at a rate that `check_format` allows.
#[derive(Clone, Copy)]
pub struct Mono<'a> {
    pub time_s: f64,
    pub samples: &'a [f32],
    pub rate_hz: u32,
    /// Whether these are whole hops that a stream has already conditioned and resampled.
    pub is_analysis_hops: bool,
}

impl Mono<'_> {
    pub fn end_s(&self) -> f64 {
        self.time_s + self.samples.len() as f64 / f64::from(self.rate_hz)
    }
}

/// A stretch with one sample rate and no rest.
struct Part {
    stream: Stream,
    start_s: f64,
    end_s: f64,
    rate_hz: u32,
}

impl Part {
    fn note(&self, gestures: Vec<Gesture>, sound: Sound, score: &mut Score) {
        for Gesture { sample, channel, action } in gestures {
            score.add_played(self.start_s + sample as f64 / f64::from(self.rate_hz), channel, action, sound);
        }
    }

    fn finish(mut self, score: &mut Score) {
        let sound = self.stream.sound();
        let gestures = self.stream.finish();
        self.note(gestures, sound, score);
    }
}

pub struct Transcription {
    model: Model,
    settings: Settings,
    part: Option<Part>,
    /// So far. Its latest notes have not ended.
    pub score: Score,
}

impl Transcription {
    pub fn new(model: &Model, settings: Settings) -> Result<Self, Error> {
        settings.check()?;
        Ok(Self { model: model.clone(), settings, part: None, score: Score::default() })
    }

    /// `after_hop` is shown the stream after each hop, with the time at which that ends.
    pub fn push(&mut self, mono: Mono, mut after_hop: impl FnMut(&Stream, f64)) {
        let Mono { time_s, mut samples, rate_hz, is_analysis_hops } = mono;
        let has_ended = |part: &mut Part| part.rate_hz != rate_hz || (part.end_s - time_s).abs() > SHORTEST_REST_S;
        if let Some(ended) = self.part.take_if(has_ended) {
            ended.finish(&mut self.score);
        }
        let part = self.part.get_or_insert_with(|| {
            let stream = Stream::new(&self.model, rate_hz, 1, self.settings).expect("both were checked");
            Part { stream, start_s: time_s, end_s: time_s, rate_hz }
        });
        part.end_s = mono.end_s();
        while !samples.is_empty() {
            let wanted = part.stream.samples_wanted();
            let (piece, rest) = samples.split_at(wanted.min(samples.len()));
            samples = rest;
            let gestures = match piece.as_array().filter(|_| is_analysis_hops) {
                Some(hop) => part.stream.push_analysis_hop(hop),
                None => part.stream.push(piece),
            };
            part.note(gestures, part.stream.sound(), &mut self.score);
            if piece.len() == wanted {
                after_hop(&part.stream, part.end_s - rest.len() as f64 / f64::from(rate_hz));
            }
        }
    }

    pub fn finish(mut self) -> Score {
        if let Some(part) = self.part {
            part.finish(&mut self.score);
        }
        self.score
    }
}
