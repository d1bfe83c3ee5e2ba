//! From an audio file to its score, for the command line and the editor.

use anyhow::Result;

use super::audio::{AudioFile, Piece};
use crate::features::Downmix;
use crate::model::Model;
use crate::notes::Score;
use crate::pipeline::{Mono, Transcription};
use crate::settings::Settings;

/// Hands on the audio as one channel, with the progress from 0 to 1, for as long as `goes_on` returns true. Returns
/// whether it came to the end.
pub fn stream_mono(audio: &mut AudioFile, mut goes_on: impl FnMut(Mono, f64) -> bool) -> Result<bool> {
    let mut downmix: Option<((u32, usize), Downmix)> = None;
    let mut mono = Vec::new();
    loop {
        let time_s = audio.seconds();
        let progress = audio.progress();
        match audio.read()? {
            None => return Ok(true),
            Some(Piece::Rest) => downmix = None,
            Some(Piece::Samples { samples, rate_hz, channels }) => {
                downmix.take_if(|(shape, _)| *shape != (rate_hz, channels));
                mono.clear();
                let new = || ((rate_hz, channels), Downmix::new(rate_hz, channels));
                downmix.get_or_insert_with(new).1.process(samples, &mut mono);
                if !goes_on(Mono { time_s, samples: &mono, rate_hz, is_analysis_hops: false }, progress) {
                    return Ok(false);
                }
            }
        }
    }
}

/// `goes_on` is told the progress, from 0 to 1. If it returns false, the result is `None`.
pub fn transcribe(
    audio: &mut AudioFile,
    model: &Model,
    settings: Settings,
    mut goes_on: impl FnMut(f64) -> bool,
) -> Result<Option<Score>> {
    let mut transcription = Transcription::new(model, settings)?;
    let is_whole = stream_mono(audio, |mono, progress| {
        transcription.push(mono, |_, _| {});
        goes_on(progress)
    })?;
    Ok(is_whole.then(|| transcription.finish()))
}
