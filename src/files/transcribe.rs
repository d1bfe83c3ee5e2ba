//! From an audio file to its score, for the command line and the editor.

use anyhow::Result;

use super::audio::{AudioFile, Piece};
use crate::features::Downmix;
use crate::model::{Model, Sound};
use crate::notes::{Gesture, Score};
use crate::pipeline::Stream;
use crate::settings::Settings;

/// A stretch of the file with one sample rate and no rest.
struct Part {
    stream: Stream,
    start_s: f64,
    rate_hz: u32,
    /// The channel count may change within a part.
    downmix: (usize, Downmix),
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

/// `goes_on` is told the progress, from 0 to 1. If it returns false, the result is `None`.
pub fn transcribe(
    audio: &mut AudioFile,
    model: &Model,
    settings: Settings,
    mut goes_on: impl FnMut(f64) -> bool,
) -> Result<Option<Score>> {
    let mut score = Score::default();
    let mut part: Option<Part> = None;
    let mut mono = Vec::new();
    while goes_on(audio.progress()) {
        let start_s = audio.seconds();
        let piece = audio.read()?;
        let continues = |part: &Part| matches!(piece, Some(Piece::Samples { rate_hz, .. }) if rate_hz == part.rate_hz);
        if let Some(ended) = part.take_if(|part| !continues(part)) {
            ended.finish(&mut score);
        }
        let Some(piece) = piece else { return Ok(Some(score)) };
        let Piece::Samples { samples, rate_hz, channels } = piece else { continue };
        let downmix = || (channels, Downmix::new(rate_hz, channels));
        let part = match &mut part {
            Some(part) => part,
            None => part.insert(Part {
                stream: Stream::new(model, rate_hz, 1, settings)?,
                start_s,
                rate_hz,
                downmix: downmix(),
            }),
        };
        if part.downmix.0 != channels {
            part.downmix = downmix();
        }
        mono.clear();
        part.downmix.1.process(samples, &mut mono);
        let gestures = part.stream.push(&mono);
        part.note(gestures, part.stream.sound(), &mut score);
    }
    Ok(None)
}
