//! Standard MIDI files, with one track that holds the tempo map and the notes.

use midly::num::u28;
use midly::{Format, Header, MetaMessage, Timing, TrackEvent, TrackEventKind};

use crate::error::Error;
use crate::midi::{Encoder, MidiEvent, Wiring, to_midly};
use crate::notes::Score;

const TICKS_PER_BEAT: u16 = 960;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Metre {
    pub numerator: u8,
    /// A power of two.
    pub denominator: u8,
}

impl Metre {
    pub const COMMON: Self = Self { numerator: 4, denominator: 4 };

    /// `None` for one that a file cannot hold.
    pub fn new(numerator: i32, denominator: i32) -> Option<Self> {
        let is_valid = matches!((numerator, denominator), (1..=255, 1 | 2 | 4 | 8 | 16 | 32 | 64));
        is_valid.then_some(Self { numerator: numerator as u8, denominator: denominator as u8 })
    }

    /// In quarter notes, as all beats here are.
    pub fn bar_beats(self) -> f64 {
        4.0 * f64::from(self.numerator) / f64::from(self.denominator)
    }
}

impl std::str::FromStr for Metre {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parts =
            text.split_once('/').and_then(|(top, bottom)| top.trim().parse().ok().zip(bottom.trim().parse().ok()));
        parts
            .and_then(|(top, bottom)| Self::new(top, bottom))
            .ok_or_else(|| Error::new("give a metre such as 3/4 or 6/8"))
    }
}

impl std::fmt::Display for Metre {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{}/{}", self.numerator, self.denominator)
    }
}

/// From `time_s` of the audio, which is `beat` in the file, this tempo and metre hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TempoMark {
    pub time_s: f64,
    pub beat: f64,
    pub bpm: f64,
    pub metre: Metre,
    /// The bar line from which this metre holds.
    pub bar_line_beat: f64,
}

impl TempoMark {
    pub fn steady(bpm: f64, metre: Metre) -> Self {
        Self { time_s: 0.0, beat: 0.0, bpm, metre, bar_line_beat: 0.0 }
    }

    pub fn beat_at(&self, time_s: f64) -> f64 {
        self.beat + (time_s - self.time_s) * self.bpm / 60.0
    }
}

/// The first of `marks` holds from the start.
pub fn mark_at(marks: &[TempoMark], time_s: f64) -> TempoMark {
    marks[marks.partition_point(|mark| mark.time_s <= time_s).saturating_sub(1)]
}

/// All of the score's notes must have ended.
pub fn midi_bytes(score: &Score, wiring: Wiring, marks: &[TempoMark]) -> Vec<u8> {
    let zero_s = score.notes.front().map_or(0.0, |first| first.note.onset_s.min(0.0));
    let events = Encoder::new(wiring, Score::RATE_HZ).encode(&score.gestures(zero_s));
    let tick = |beat: f64| (beat * f64::from(TICKS_PER_BEAT)).round() as u64;
    let mut changes = vec![(0, MetaMessage::TrackName(b"Rollcall"))];
    for (index, mark) in marks.iter().enumerate() {
        let before = index.checked_sub(1).map(|index| marks[index]);
        let at = before.map_or(0, |_| tick(mark.beat));
        if before.is_none_or(|before| before.metre != mark.metre) {
            changes.push((
                at,
                MetaMessage::TimeSignature(mark.metre.numerator, mark.metre.denominator.ilog2() as u8, 24, 8),
            ));
        }
        if before.is_none_or(|before| before.bpm != mark.bpm) {
            changes.push((at, MetaMessage::Tempo(((60e6 / mark.bpm).round() as u32).into())));
        }
    }
    let mut changes = changes.into_iter().map(|(tick, message)| (tick, TrackEventKind::Meta(message))).peekable();
    let note = |event: &MidiEvent| {
        let time_s = zero_s + event.sample as f64 / f64::from(Score::RATE_HZ);
        let kind = TrackEventKind::Midi { channel: (event.channel - 1).into(), message: to_midly(event.message) };
        (tick(mark_at(marks, time_s).beat_at(time_s)), kind)
    };
    let mut notes = events.iter().map(note).peekable();
    let merged = std::iter::from_fn(|| {
        let next_note = notes.peek().map_or(u64::MAX, |note| note.0);
        changes.next_if(|change| change.0 <= next_note).or_else(|| notes.next())
    });
    let mut now = 0;
    let track: Vec<_> = merged
        .chain([(0, TrackEventKind::Meta(MetaMessage::EndOfTrack))])
        .map(|(tick, kind)| {
            let delta = tick.saturating_sub(now).min(u28::max_value().as_int().into());
            now += delta;
            TrackEvent { delta: (delta as u32).into(), kind }
        })
        .collect();
    let header = Header::new(Format::SingleTrack, Timing::Metrical(TICKS_PER_BEAT.into()));
    let mut bytes = Vec::new();
    midly::write_std(&header, [&track], &mut bytes).expect("writing to memory does not fail");
    bytes
}
