//! What a MIDI file from the editor holds.

use anyhow::{Result, bail, ensure};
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
        let mut time_s = 0f64;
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
                    time_s: (1e7 * time_s).round() / 1e7,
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
        ensure!(clip.notes.iter().all(|note| note.length_beats >= 0.0), "a note has no note-off");
        Ok(clip)
    }

    pub fn keys(&self) -> Vec<u8> {
        self.notes.iter().map(|note| note.key).collect()
    }

    /// Fails unless both have the same notes before a time.
    pub fn agrees_with(&self, wanted: &Self, until_s: f64) -> Result<()> {
        let [found, wanted] =
            [self, wanted].map(|clip| clip.notes.iter().filter(|note| note.time_s < until_s).collect::<Vec<_>>());
        let is_same =
            |a: &Note, b: &Note| (a.key, a.velocity) == (b.key, b.velocity) && (a.time_s - b.time_s).abs() < 0.002;
        let lost = wanted.iter().find(|note| !found.iter().any(|other| is_same(note, other)));
        ensure!(
            found.len() == wanted.len() && lost.is_none(),
            "it has {} notes for {}, and lacks {lost:?}",
            found.len(),
            wanted.len()
        );
        ensure!(!wanted.is_empty(), "there are no notes");
        Ok(())
    }

    /// Those of its notes that the other lacks.
    pub fn without(&self, other: &Self) -> Vec<Note> {
        self.notes.iter().filter(|note| !other.notes.contains(note)).copied().collect()
    }
}
