//! Plays a stretch of the take. The editor prepares it, and the worker hands it to the audio thread a little ahead.

use rtrb::Producer;

use super::rings::{Format, Scheduled};
use crate::midi::{Encoder, MidiEvent, Wiring};
use crate::notes::Score;
use crate::settings::Bend;

/// Whatever the host is sent, the built-in voice can bend each note by itself.
pub const WIRING: Wiring = Wiring { bend: Bend::Mpe, range_semitones: 48 };
/// It starts this long after the worker has it, and the worker keeps this far ahead.
const START_S: f64 = 0.06;
const AHEAD_S: f64 = 0.4;

pub struct Audition {
    /// Which of the session's auditions it is.
    pub number: u32,
    events: std::vec::IntoIter<MidiEvent>,
    /// Where it starts and ends in the take.
    span_s: std::ops::Range<f64>,
    /// The host's sample at which it starts.
    origin: Option<u64>,
}

impl Audition {
    pub fn new(number: u32, score: &Score, from_s: f64) -> Self {
        let events = Encoder::new(WIRING, Score::RATE_HZ).encode(&score.gestures(from_s));
        let length_s = events.last().map_or(0.0, |last| last.sample as f64 / f64::from(Score::RATE_HZ));
        Self { number, events: events.into_iter(), span_s: from_s..from_s + length_s, origin: None }
    }

    /// Returns where in the take the host's sample `position` is, or `None` once it is over.
    pub fn advance(&mut self, position: u64, format: Format, ring: &mut Producer<Scheduled>) -> Option<f64> {
        let samples = |seconds: f64| (seconds * f64::from(format.rate_hz)) as u64;
        let origin = *self.origin.get_or_insert(position + samples(START_S));
        while let Some(&event) = self.events.as_slice().first() {
            let due = origin + samples(event.sample as f64 / f64::from(Score::RATE_HZ));
            let is_near = due < position + samples(AHEAD_S) + format.longest_block as u64;
            if !is_near || ring.push(Scheduled { due, known: None, epoch: self.number, event }).is_err() {
                break;
            }
            self.events.next();
        }
        Some(self.span_s.start + format.seconds(position.saturating_sub(origin)))
            .filter(|&now_s| now_s <= self.span_s.end)
    }
}
