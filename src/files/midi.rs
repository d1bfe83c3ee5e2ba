//! Standard MIDI files, with one track that holds the tempo map and the notes.

use midly::num::u28;
use midly::{Format, Header, MetaMessage, MidiMessage, Timing, TrackEvent, TrackEventKind};

use crate::notes::{Note, NoteEvent};

const TICKS_PER_BEAT: u16 = 960;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Metre {
    pub numerator: u8,
    /// A power of two.
    pub denominator: u8,
}

impl Metre {
    pub const COMMON: Self = Self { numerator: 4, denominator: 4 };

    /// In quarter notes, as all beats here are.
    pub fn bar_beats(self) -> f64 {
        4.0 * f64::from(self.numerator) / f64::from(self.denominator)
    }
}

/// From `time_s` of the audio, which is `beat` in the file, this tempo and metre hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TempoMark {
    pub time_s: f64,
    pub beat: f64,
    pub bpm: f64,
    pub metre: Metre,
}

impl TempoMark {
    pub fn steady(bpm: f64) -> Self {
        Self { time_s: 0.0, beat: 0.0, bpm, metre: Metre::COMMON }
    }

    pub fn beat_at(&self, time_s: f64) -> f64 {
        self.beat + (time_s - self.time_s) * self.bpm / 60.0
    }
}

/// `notes` are in order of onset.
pub fn notes_to_midi_bytes(notes: impl Iterator<Item = Note>, marks: &[TempoMark]) -> Vec<u8> {
    const RATE_HZ: u32 = 1_000_000;
    let ends = |Note { onset_s, offset_s, key, velocity, channel }| {
        let sample = |time_s: f64| (time_s * f64::from(RATE_HZ)) as u64;
        [(onset_s, velocity), (offset_s, 0)].map(|(time_s, velocity)| NoteEvent {
            sample: sample(time_s),
            key,
            velocity,
            channel,
        })
    };
    let mut events: Vec<_> = notes.flat_map(ends).collect();
    // The sort is stable, so a key's note-off stays before its next note-on.
    events.sort_by_key(|event| event.sample);
    midi_bytes(&events, RATE_HZ, marks)
}

/// `events` are in order, and their samples count at `rate_hz`. The first of `marks` holds from the start.
pub fn midi_bytes(events: &[NoteEvent], rate_hz: u32, marks: &[TempoMark]) -> Vec<u8> {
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
    let note = |event: &NoteEvent| {
        let time_s = event.sample as f64 / f64::from(rate_hz);
        let mark = marks[marks.partition_point(|mark| mark.time_s <= time_s).saturating_sub(1)];
        let message = match event.is_on() {
            true => MidiMessage::NoteOn { key: event.key.into(), vel: event.velocity.into() },
            false => MidiMessage::NoteOff { key: event.key.into(), vel: 0.into() },
        };
        (tick(mark.beat_at(time_s)), TrackEventKind::Midi { channel: (event.channel - 1).into(), message })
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
