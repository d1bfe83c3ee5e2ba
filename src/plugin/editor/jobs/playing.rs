//! Plays a take, or one note, by feeding its audio and its events to the audio thread a little ahead.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};

use super::job::{Job, Link};
use crate::midi::{Encoder, MidiEvent, Wiring};
use crate::notes::{BentNote, Score};
use crate::plugin::shared::params::RollcallParams;
use crate::plugin::shared::playback::{CUE_SAMPLES, Cue, Playback, VOICE_WIRING};
use crate::plugin::shared::session::lock;
use crate::take::{Bars, EARLY_BEATS, TakeId, keeping_bends};

const REST: Duration = Duration::from_millis(10);
const FADE_S: f64 = 0.004;
/// A loop no longer than this is read only once, since a file can only be read from its start.
const LONGEST_KEPT_LOOP_S: f64 = 40.0;
const SHORTEST_S: f64 = 0.05;
const LONGEST_TOUCH_S: f64 = 0.6;
/// If nothing has been played by then, the host is not running the plugin.
const PATIENCE: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct Plan {
    pub id: TakeId,
    pub span_s: Range<f64>,
    pub loops: bool,
    /// In place of the built-in voice.
    pub sends_midi: bool,
}

/// Dropping it stops the sound.
pub struct Playing {
    /// `None` for a note that was touched.
    pub plan: Option<Plan>,
    link: Link,
    number: u32,
    began: Instant,
    _job: Job,
}

impl Playing {
    /// Each time round, a loop has the notes as they then are.
    pub fn take(link: &Link, params: Arc<RollcallParams>, plan: Plan) -> Self {
        let Plan { id, span_s, loops, sends_midi } = plan.clone();
        let span_s = span_s.start..span_s.end.max(span_s.start + SHORTEST_S);
        Self::start(link, Some(plan), move |link, feeder| {
            let mut source = link.session.shared().takes.source(id);
            let mut kept = Vec::new();
            while let Some(score) = notes_of(link, id, &span_s, &params) {
                let wiring = sends_midi.then(|| Wiring::of(&keeping_bends(params.controls().settings, &score)));
                feeder.begin(&score, wiring, span_s.clone());
                feeder.push(&kept);
                if let Some(audio) = source.as_ref().filter(|_| kept.is_empty()) {
                    let is_kept = loops && span_s.end - span_s.start < LONGEST_KEPT_LOOP_S;
                    let read = audio.play(span_s.start, feeder.rate_hz, |samples| {
                        kept.extend(samples.iter().filter(|_| is_kept));
                        feeder.push(samples)
                    });
                    source.take_if(|_| read.is_err());
                    link.warn(read.map(drop).context("Only the notes are played"));
                }
                if !feeder.finish() || !loops {
                    break;
                }
            }
        })
    }

    pub fn note(link: &Link, bent: BentNote, wiring: Option<Wiring>) -> Self {
        let span_s = bent.note.onset_s..bent.note.offset_s.min(bent.note.onset_s + LONGEST_TOUCH_S);
        let score = Score { notes: [bent.ended_by(span_s.end)].into(), ..Score::default() };
        Self::start(link, None, move |_, feeder| {
            feeder.begin(&score, wiring, span_s);
            feeder.finish();
        })
    }

    fn start(link: &Link, plan: Option<Plan>, feed: impl FnOnce(&Link, &mut Feeder) + Send + 'static) -> Self {
        let number = link.session.playback.stop();
        link.session.playback.set_playhead(f64::NAN);
        let job = Job::spawn(link, move |link, goes_on| {
            let playback = &link.session.playback;
            if let Some(rate_hz) = playback.rate_hz() {
                let mut feeder = Feeder::new(playback, number, rate_hz, goes_on);
                feed(link, &mut feeder);
                feeder.offer(Cue::End);
            }
            Ok(())
        });
        Self { plan, link: link.clone(), number, began: Instant::now(), _job: job }
    }

    /// `None` for a touched note.
    pub fn playhead_s(&self) -> Option<f64> {
        let played_s = Some(self.link.session.playback.playhead_s()).filter(|time_s| !time_s.is_nan());
        self.plan.as_ref().map(|plan| played_s.unwrap_or(plan.span_s.start))
    }

    /// Returns whether it goes on.
    pub fn poll(&self) -> bool {
        let playback = &self.link.session.playback;
        let is_unheard =
            playback.playhead_s().is_nan() && (self.began.elapsed() > PATIENCE || playback.rate_hz().is_none());
        if is_unheard && self.plan.is_some() {
            self.link.warn(Err(anyhow!("Nothing can be played, since no audio is running through Rollcall.")));
        }
        playback.number() == self.number && !is_unheard
    }
}

impl Drop for Playing {
    fn drop(&mut self) {
        self.link.session.playback.end(self.number);
    }
}

/// Those that the roll shows within a stretch. `None` if the take has gone.
fn notes_of(link: &Link, id: TakeId, span_s: &Range<f64>, params: &RollcallParams) -> Option<Score> {
    let shared = link.session.shared();
    let take = shared.takes.get(id)?;
    let bars = Bars::of(take);
    let [from_s, to_s] = [span_s.start, span_s.end].map(|time_s| bars.time_s(bars.beat_at(time_s) - EARLY_BEATS));
    let mut score = take.score.within(&(from_s..span_s.end));
    // A note that is early for the next time round is played then.
    score.notes.retain(|bent| bent.note.onset_s < to_s || span_s.end >= take.span_s.end);
    drop(shared);
    Some(lock(&params.quantising).apply(score, &bars))
}

/// Cuts one time round into cues.
struct Feeder<'a> {
    playback: &'a Playback,
    number: u32,
    rate_hz: u32,
    goes_on: &'a dyn Fn() -> bool,
    span_s: Range<f64>,
    sample: u64,
    /// Each with its time.
    events: VecDeque<(f64, Cue)>,
    audio: Vec<f32>,
}

impl<'a> Feeder<'a> {
    fn new(playback: &'a Playback, number: u32, rate_hz: u32, goes_on: &'a dyn Fn() -> bool) -> Self {
        Self {
            playback,
            number,
            rate_hz,
            goes_on,
            span_s: 0.0..0.0,
            sample: 0,
            events: VecDeque::new(),
            audio: Vec::new(),
        }
    }

    /// With a wiring, the notes are for the host.
    fn begin(&mut self, score: &Score, wiring: Option<Wiring>, span_s: Range<f64>) {
        let events = Encoder::new(wiring.unwrap_or(VOICE_WIRING), Score::RATE_HZ).encode(&score.gestures(span_s.start));
        let cue = if wiring.is_some() { Cue::ForHost } else { Cue::ForVoice };
        let timed = |event: MidiEvent| (span_s.start + event.sample as f64 / f64::from(Score::RATE_HZ), cue(event));
        self.events = events.into_iter().map(timed).collect();
        self.span_s = span_s;
        self.sample = 0;
    }

    fn is_wanted(&self) -> bool {
        (self.goes_on)() && self.playback.number() == self.number
    }

    fn offer(&self, cue: Cue) {
        while self.is_wanted() && !self.playback.offer(self.number, cue) {
            std::thread::sleep(REST);
        }
    }

    /// Returns whether it wants more.
    fn push(&mut self, samples: &[f32]) -> bool {
        for sample in samples {
            let time_s = self.span_s.start + self.sample as f64 / f64::from(self.rate_hz);
            if time_s >= self.span_s.end {
                return false;
            }
            while let Some((_, cue)) = self.events.pop_front_if(|(due_s, _)| *due_s <= time_s) {
                self.offer(cue);
            }
            let fade = ((time_s - self.span_s.start).min(self.span_s.end - time_s) / FADE_S).min(1.0);
            self.audio.push(fade as f32 * sample);
            self.sample += 1;
            if let Some(&audio) = self.audio.as_array::<CUE_SAMPLES>() {
                self.offer(Cue::Audio(audio, time_s));
                self.audio.clear();
            }
        }
        self.is_wanted()
    }

    /// Fills what is left with silence. Returns whether the playing goes on.
    fn finish(&mut self) -> bool {
        while self.push(&[0.0; CUE_SAMPLES]) {}
        std::mem::take(&mut self.events).into_iter().for_each(|(_, cue)| self.offer(cue));
        self.is_wanted()
    }
}
