//! What a MIDI file from the editor holds.

use anyhow::{Result, bail};
use midly::{MetaMessage, MidiMessage, Smf, Timing, TrackEventKind};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Note {
    pub beat: f64,
    pub time_s: f64,
    pub length_beats: f64,
    pub key: u8,
    pub velocity: u8,
}

#[derive(Debug, Default, PartialEq)]
pub struct Clip {
    pub notes: Vec<Note>,
    pub bpms: Vec<f64>,
    pub beats_in_bar: Vec<u8>,
}

impl Clip {
    pub fn read(bytes: &[u8]) -> Result<Self> {
        let file = Smf::parse(bytes)?;
        let Timing::Metrical(ticks_per_beat) = file.header.timing else { bail!("the file is in timecode") };
        let mut clip = Self::default();
        let mut ticks = 0;
        let mut time_s = 0.0;
        for event in file.tracks.iter().flatten() {
            let beats = |ticks: u32| f64::from(ticks) / f64::from(ticks_per_beat.as_int());
            ticks += event.delta.as_int();
            time_s += beats(event.delta.as_int()) * 60.0 / clip.bpms.last().unwrap_or(&120.0);
            let beat = beats(ticks);
            match event.kind {
                TrackEventKind::Meta(MetaMessage::Tempo(beat_us)) => clip.bpms.push(60e6 / f64::from(beat_us.as_int())),
                TrackEventKind::Meta(MetaMessage::TimeSignature(count, ..)) => clip.beats_in_bar.push(count),
                TrackEventKind::Midi { message: MidiMessage::NoteOn { key, vel }, .. } => clip.notes.push(Note {
                    beat,
                    time_s,
                    length_beats: f64::NAN,
                    key: key.into(),
                    velocity: vel.into(),
                }),
                TrackEventKind::Midi { message: MidiMessage::NoteOff { key, .. }, .. } => {
                    if let Some(note) = clip.notes.iter_mut().rfind(|note| note.key == key) {
                        note.length_beats = beat - note.beat;
                    }
                }
                _ => {}
            }
        }
        if clip.notes.iter().any(|note| note.length_beats.is_nan()) {
            bail!("a note has no note-off");
        }
        Ok(clip)
    }
}
