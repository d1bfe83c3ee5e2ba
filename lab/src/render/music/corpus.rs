//! Written music: MIDI performances, and chorales as JSON.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use midly::{MetaMessage, MidiMessage, Smf, Timing, TrackEventKind};

use super::{Note, sustain};
use crate::dice::Dice;
use crate::folders::files_with_extensions;

/// A key for each voice, soprano first, on each sixteenth. A rest is negative.
pub type Chorale = Vec<[i32; 4]>;

pub struct Corpus {
    /// One list of pieces for each folder. Folders are drawn evenly, so a large one cannot drown a small one.
    collections: Vec<Vec<Vec<Note>>>,
    pub chorales: Vec<Chorale>,
}

impl Corpus {
    pub fn load(folder: &Path) -> Result<Self> {
        let mut collections = BTreeMap::<Option<PathBuf>, Vec<Vec<Note>>>::new();
        for path in files_with_extensions(folder, &["mid", "midi"])? {
            let notes = read_midi(&path)?;
            if !notes.is_empty() {
                collections.entry(path.parent().map(Path::to_owned)).or_default().push(notes);
            }
        }
        ensure!(!collections.is_empty(), "{}: no MIDI file with notes in it", folder.display());
        let mut chorales = Vec::new();
        for path in files_with_extensions(folder, &["json"])? {
            let splits: BTreeMap<String, Vec<Chorale>> = serde_json::from_slice(&std::fs::read(&path)?)
                .with_context(|| format!("{}: not a file of chorales", path.display()))?;
            chorales.extend(splits.into_values().flatten().filter(|chorale| !chorale.is_empty()));
        }
        Ok(Self { collections: collections.into_values().collect(), chorales })
    }

    /// The notes that start within `seconds` of a random note, played `speed` times as fast.
    pub fn excerpt(&self, dice: &mut Dice, seconds: f32, speed: f32) -> Vec<Note> {
        let collection = dice.pick(&self.collections);
        let piece = dice.pick(collection);
        let latest = piece.partition_point(|note| note.onset_s < piece[piece.len() - 1].onset_s - seconds * speed);
        let notes = &piece[dice.index(latest.max(1))..];
        let time = |at_s: f32| (at_s - notes[0].onset_s) / speed;
        let moved =
            notes.iter().map(|note| Note { onset_s: time(note.onset_s), offset_s: time(note.offset_s), ..*note });
        moved.take_while(|note| note.onset_s < seconds).collect()
    }
}

/// The pitched notes of a MIDI file in order of onset, held on by its sustain pedal.
pub fn read_midi(path: &Path) -> Result<Vec<Note>> {
    let named = || path.display().to_string();
    let bytes = std::fs::read(path).with_context(named)?;
    let file = Smf::parse(&bytes).with_context(named)?;
    let Timing::Metrical(ticks_per_beat) = file.header.timing else { bail!("{}: timecode is not supported", named()) };
    let mut events = Vec::new();
    for (index, track) in file.tracks.iter().enumerate() {
        let mut tick = 0;
        for event in track {
            tick += u64::from(event.delta.as_int());
            events.push((tick, index, event.kind));
        }
    }
    events.sort_by_key(|event| event.0);

    let mut notes = Vec::<Note>::new();
    let mut pedal_s = Vec::new();
    let mut open = BTreeMap::new();
    let mut clock_s = 0.0;
    let mut last_tick = 0;
    let mut beat_s = 0.5;
    let mut pedal_down_s = None;
    for (tick, track, kind) in events {
        clock_s += (tick - last_tick) as f64 * beat_s / f64::from(ticks_per_beat.as_int());
        last_tick = tick;
        let now_s = clock_s as f32;
        match kind {
            TrackEventKind::Meta(MetaMessage::Tempo(microseconds)) => beat_s = f64::from(microseconds.as_int()) / 1e6,
            TrackEventKind::Midi { channel, message } if channel != 9 => match message {
                MidiMessage::NoteOn { key, vel } | MidiMessage::NoteOff { key, vel } => {
                    if let Some(index) = open.remove(&(track, channel, key)) {
                        let note: &mut Note = &mut notes[index];
                        note.offset_s = now_s;
                    }
                    if matches!(message, MidiMessage::NoteOn { .. }) && vel > 0 {
                        open.insert((track, channel, key), notes.len());
                        let key = key.as_int().into();
                        let velocity = vel.as_int().into();
                        notes.push(Note { key, onset_s: now_s, offset_s: now_s, velocity });
                    }
                }
                MidiMessage::Controller { controller, value } if controller == 64 => {
                    if value >= 64 {
                        pedal_down_s.get_or_insert(now_s);
                    } else if let Some(down_s) = pedal_down_s.take() {
                        pedal_s.push((down_s, now_s));
                    }
                }
                _ => {}
            },
            _ => {}
        }
    }
    sustain(&mut notes, &pedal_s);
    Ok(notes)
}
