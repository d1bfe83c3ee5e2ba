//! Reads performances from MIDI files.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, bail};
use midly::{MetaMessage, MidiMessage, Smf, Timing, TrackEventKind};

use super::{BentNote, Contour, Note, Performance};

const DRUM_CHANNEL: u8 = 9;

/// The pitched notes of a file in order of onset, and when its sustain pedal is down.
pub struct MidiFile {
    pub notes: Vec<BentNote>,
    pub pedal_s: Vec<(f32, f32)>,
}

#[derive(Clone, Copy)]
struct Channel {
    bend_semitones: f32,
    bend_range_semitones: f32,
    parameter: u8,
}

impl MidiFile {
    pub fn read(path: &Path) -> Result<Self> {
        let read = || timed_messages(&std::fs::read(path)?);
        read().map(Self::from_messages).with_context(|| path.display().to_string())
    }

    pub fn without_bends(self) -> Performance {
        Performance { notes: self.notes.into_iter().map(|bent| bent.note).collect(), pedal_s: self.pedal_s }
    }

    fn from_messages(messages: Vec<(f32, usize, u8, MidiMessage)>) -> Self {
        let mut file = Self { notes: Vec::new(), pedal_s: Vec::new() };
        let mut open = BTreeMap::<(usize, u8, u8), usize>::new();
        let mut channels = [Channel { bend_semitones: 0.0, bend_range_semitones: 2.0, parameter: 127 }; 16];
        let mut pedal_down_s = None;
        for (now_s, track, number, message) in messages {
            let channel = &mut channels[usize::from(number)];
            match message {
                MidiMessage::NoteOn { key, vel } | MidiMessage::NoteOff { key, vel } => {
                    if let Some(index) = open.remove(&(track, number, key.as_int())) {
                        file.notes[index].note.offset_s = now_s;
                    }
                    if matches!(message, MidiMessage::NoteOn { .. }) && vel > 0 {
                        open.insert((track, number, key.as_int()), file.notes.len());
                        let note = Note {
                            key: key.as_int().into(),
                            onset_s: now_s,
                            offset_s: now_s,
                            velocity: vel.as_int().into(),
                        };
                        let bend = if channel.bend_semitones == 0.0 {
                            Contour::default()
                        } else {
                            Contour::level(channel.bend_semitones)
                        };
                        file.notes.push(BentNote { note, bend });
                    }
                }
                MidiMessage::PitchBend { bend } => {
                    let before = channel.bend_semitones;
                    channel.bend_semitones = bend.as_f32() * channel.bend_range_semitones;
                    for (_, &index) in open.iter().filter(|((_, other, _), _)| *other == number) {
                        let BentNote { note, bend } = &mut file.notes[index];
                        let age_s = now_s - note.onset_s;
                        // A message is a step. Spreading it over a moment makes it a movement.
                        if bend.0.last().is_none_or(|last| last.0 < age_s - 0.03) {
                            bend.0.push((age_s - 0.03, before));
                        }
                        bend.0.push((age_s, channel.bend_semitones));
                    }
                }
                MidiMessage::Controller { controller, value } => match controller.as_int() {
                    100 => channel.parameter = value.as_int(),
                    6 if channel.parameter == 0 => channel.bend_range_semitones = value.as_int().into(),
                    64 if value >= 64 => pedal_down_s = pedal_down_s.or(Some(now_s)),
                    64 => file.pedal_s.extend(pedal_down_s.take().map(|down_s| (down_s, now_s))),
                    _ => {}
                },
                _ => {}
            }
        }
        file
    }
}

/// Each message with its time in seconds, its track and its channel.
fn timed_messages(bytes: &[u8]) -> Result<Vec<(f32, usize, u8, MidiMessage)>> {
    let file = Smf::parse(bytes)?;
    let Timing::Metrical(ticks_per_beat) = file.header.timing else { bail!("timecode is not supported") };
    let mut events = Vec::new();
    for (index, track) in file.tracks.iter().enumerate() {
        let mut tick = 0;
        for event in track {
            tick += u64::from(event.delta.as_int());
            events.push((tick, index, event.kind));
        }
    }
    events.sort_by_key(|event| event.0);

    let mut messages = Vec::new();
    let mut clock_s = 0.0;
    let mut last_tick = 0;
    let mut beat_s = 0.5;
    for (tick, track, kind) in events {
        clock_s += (tick - last_tick) as f64 * beat_s / f64::from(ticks_per_beat.as_int());
        last_tick = tick;
        match kind {
            TrackEventKind::Meta(MetaMessage::Tempo(microseconds)) => beat_s = f64::from(microseconds.as_int()) / 1e6,
            TrackEventKind::Midi { channel, message } if channel != DRUM_CHANNEL => {
                messages.push((clock_s as f32, track, channel.as_int(), message));
            }
            _ => {}
        }
    }
    Ok(messages)
}
