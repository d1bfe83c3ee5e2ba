//! Standard MIDI files, with one track that holds the tempo map and the notes.

use std::collections::BTreeSet;

use midly::num::u28;
use midly::{Format, Header, MetaMessage, MidiMessage, Timing, TrackEvent, TrackEventKind};

use crate::midi::{Encoder, MidiEvent, Wiring, to_midly};
use crate::model::Sound;
use crate::notes::{Score, find_key};
use crate::rhythm::{TempoMark, mark_at};
use crate::settings::Settings;

const TICKS_PER_BEAT: u16 = 960;

/// All of the score's notes must have ended. The key is that of the settings' scale, or else the notes' own.
pub fn midi_bytes(name: &str, score: &Score, settings: &Settings, marks: &[TempoMark]) -> Vec<u8> {
    let zero_s = score.notes.front().map_or(0.0, |first| first.note.onset_s.min(0.0));
    let events = Encoder::new(Wiring::of(settings), Score::RATE_HZ).for_file().encode(&score.gestures(zero_s));
    let (sharps, is_minor) = settings.scale.or_else(|| find_key(score)).map_or((0, false), |scale| scale.signature());
    let heading = [MetaMessage::TrackName(name.as_bytes()), MetaMessage::KeySignature(sharps, is_minor)];
    let message = MidiMessage::ProgramChange { program: program(score).into() };
    let channels: BTreeSet<u8> = events.iter().map(|event| event.channel - 1).collect();
    let programs = channels.into_iter().map(|channel| TrackEventKind::Midi { channel: channel.into(), message });
    let opening = heading.map(TrackEventKind::Meta).into_iter().chain(programs).map(|kind| (0, kind));

    let mut changes =
        changes(marks).into_iter().map(|(tick, message)| (tick, TrackEventKind::Meta(message))).peekable();
    let note = |event: &MidiEvent| {
        let time_s = zero_s + event.sample as f64 / f64::from(Score::RATE_HZ);
        let kind = TrackEventKind::Midi { channel: (event.channel - 1).into(), message: to_midly(event.message) };
        (tick(mark_at(marks, time_s).beat_at(time_s)), kind)
    };
    let mut notes = events.iter().map(note).peekable();
    let merged = std::iter::from_fn(|| {
        let next_note = notes.peek()?.0;
        changes.next_if(|change| change.0 <= next_note).or_else(|| notes.next())
    });
    let mut timed: Vec<_> = opening.chain(merged).collect();
    timed.extend(changes.filter(|change| change.0 == 0).chain([(0, TrackEventKind::Meta(MetaMessage::EndOfTrack))]));
    let mut now = 0;
    let event = |(tick, kind): (u64, _)| {
        let delta = tick.saturating_sub(now).min(u28::max_value().as_int().into());
        now += delta;
        TrackEvent { delta: (delta as u32).into(), kind }
    };
    let track: Vec<_> = timed.into_iter().map(event).collect();
    let header = Header::new(Format::SingleTrack, Timing::Metrical(TICKS_PER_BEAT.into()));
    let mut bytes = Vec::new();
    midly::write_std(&header, [&track], &mut bytes).expect("writing to memory does not fail");
    bytes
}

fn tick(beat: f64) -> u64 {
    (beat * f64::from(TICKS_PER_BEAT)).round() as u64
}

/// Of metre and tempo, each with its tick.
fn changes(marks: &[TempoMark]) -> Vec<(u64, MetaMessage<'static>)> {
    let mut changes = Vec::new();
    let mut holding = [None; 2];
    for (index, mark) in marks.iter().enumerate() {
        let metre = MetaMessage::TimeSignature(mark.metre.numerator, mark.metre.denominator.ilog2() as u8, 24, 8);
        let tempo = MetaMessage::Tempo(((60e6 / mark.bpm).round() as u32).into());
        for (held, message) in holding.iter_mut().zip([metre, tempo]) {
            if held.replace(message) != Some(message) {
                changes.push((if index == 0 { 0 } else { tick(mark.beat) }, message));
            }
        }
    }
    changes
}

/// General MIDI's, from 0. Of a wind or a bow only the register is known, and that decides the clef.
fn program(score: &Score) -> u8 {
    const PIANO: u8 = 0;
    const STEEL_GUITAR: u8 = 25;
    const FINGERED_BASS: u8 = 33;
    const CELLO: u8 = 42;
    const STRINGS: u8 = 48;
    const VOICE: u8 = 53;
    const CLARINET: u8 = 71;
    const FLUTE: u8 = 73;
    let mean_key = score.plain_notes().map(|note| usize::from(note.key)).sum::<usize>() / score.notes.len().max(1);
    match (score.sound(), mean_key) {
        (Sound::Keys, _) => PIANO,
        (Sound::Ensemble, _) => STRINGS,
        (_, ..45) => FINGERED_BASS,
        (Sound::Guitar, _) => STEEL_GUITAR,
        (Sound::Voice, _) => VOICE,
        (Sound::Line, ..57) => CELLO,
        (Sound::Line, ..68) => CLARINET,
        (Sound::Line, _) => FLUTE,
    }
}
