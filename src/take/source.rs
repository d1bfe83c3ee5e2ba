//! Where a take's audio is read from, and how the take is transcribed again.

use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Context, Result};

use super::Take;
use super::converter::RateConverter;
use super::tape::Tape;
use crate::files::{AudioFile, stream_mono};
use crate::model::Model;
use crate::notes::Score;
use crate::pipeline::{Mono, Transcription};
use crate::settings::Settings;

/// What is in view is heard from this long before, so that the network has a past. If it is nearer the start than the
/// second, the whole take soon gets there.
const RUN_UP_S: f64 = 1.5;
const NEAR_START_S: f64 = 6.0;
/// Notes this near the end of what has been heard are not yet settled.
const UNSETTLED_S: f64 = 0.5;
/// A draft is shown after each such stretch of audio.
const DRAFT_S: f64 = 4.0;

pub enum Source {
    Tape(Tape),
    File(PathBuf),
}

impl Source {
    /// Hands on the pieces that end after a time, for as long as `goes_on` returns true, and tells it of the others with
    /// `None`. Returns whether it came to the end.
    pub fn read(&self, from_s: f64, mut goes_on: impl FnMut(Option<Mono>) -> bool) -> Result<bool> {
        match self {
            Self::Tape(tape) => Ok(tape.hops(from_s).all(|hop| goes_on(Some(hop)))),
            Self::File(path) => {
                let is_due = |mono: &Mono| mono.end_s() > from_s;
                let read = |mut audio| stream_mono(&mut audio, |mono, _| goes_on(Some(mono).filter(is_due)));
                AudioFile::open(path).and_then(read).with_context(|| path.display().to_string())
            }
        }
    }

    /// Hands on the audio from a time at another rate, with silence for its rests, for as long as `goes_on` returns true.
    pub fn play(&self, from_s: f64, rate_hz: u32, mut goes_on: impl FnMut(&[f32]) -> bool) -> Result<bool> {
        let mut converter: Option<(u32, f64, RateConverter)> = None;
        let mut written = 0;
        self.read(from_s, |mono| {
            let Some(mono) = mono else { return goes_on(&[]) };
            let skipped = (((from_s - mono.time_s) * f64::from(mono.rate_hz)) as usize).min(mono.samples.len());
            converter.take_if(|(rate_hz, end_s, _)| *rate_hz != mono.rate_hz || mono.time_s - *end_s > 1e-3);
            while converter.is_none() && written < ((mono.time_s - from_s) * f64::from(rate_hz)) as usize {
                written += 1;
                if !goes_on(&[0.0]) {
                    return false;
                }
            }
            let (_, end_s, converter) =
                converter.get_or_insert_with(|| (mono.rate_hz, 0.0, RateConverter::new(mono.rate_hz, rate_hz)));
            *end_s = mono.end_s();
            let samples = converter.push(&mono.samples[skipped..]);
            written += samples.len();
            goes_on(&samples)
        })
    }

    /// `goes_on` is told how far it is, from 0 to 1, and now and then given the notes as they stand. Those in view come
    /// first. If it returns false, the result is `None`. Notes whose audio has been let go stay as they are.
    pub fn transcribe_again(
        &self,
        take: &Take,
        settings: Settings,
        in_view_s: Range<f64>,
        mut goes_on: impl FnMut(f64, Option<&Score>) -> bool,
    ) -> Result<Option<Score>> {
        let start_s = match self {
            Self::Tape(tape) if tape.waveform.start_s > take.span_s.start + UNSETTLED_S => tape.waveform.start_s,
            _ => f64::NEG_INFINITY,
        };
        let is_far = in_view_s.start > start_s.max(take.span_s.start) + NEAR_START_S;
        let mut draft = take.score.clone();
        for span_s in is_far.then_some(in_view_s).into_iter().chain([start_s..f64::INFINITY]) {
            let mut transcription = Transcription::new(&Model::built_in(), settings)?;
            let mut drafted_s = span_s.start.max(take.span_s.start);
            let mut is_wanted = true;
            self.read(span_s.start - RUN_UP_S, |mono| {
                let heard_s = mono.map_or(take.span_s.start, |mono| mono.end_s() - UNSETTLED_S);
                mono.into_iter().for_each(|mono| transcription.push(mono, |_, _| {}));
                // Each draft copies the take, so a long one has fewer.
                let is_due =
                    heard_s > drafted_s + DRAFT_S.max(1e-3 * draft.notes.len() as f64) || heard_s >= span_s.end;
                if is_due {
                    drafted_s = heard_s;
                    draft = draft.spliced(&transcription.score, &(span_s.start..heard_s));
                }
                let progress = (heard_s - take.span_s.start) / (take.span_s.end - take.span_s.start);
                is_wanted = goes_on(if span_s.end.is_finite() { 0.0 } else { progress }, is_due.then_some(&draft));
                is_wanted && heard_s < span_s.end
            })?;
            if !is_wanted {
                break;
            }
            if span_s.end.is_infinite() {
                return Ok(Some(take.score.spliced(&transcription.finish(), &span_s)));
            }
        }
        Ok(None)
    }
}
