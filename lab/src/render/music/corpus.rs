//! Written music: piano and guitar performances as MIDI, and chorales as JSON.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::{BentNote, Contour, MidiFile, Note, Performance};
use crate::folders::files_with_extensions;
use crate::rng::Rng;

/// A key for each voice, soprano first, on each sixteenth. A rest is negative.
pub type Chorale = Vec<[i32; 4]>;

pub struct Corpus {
    /// For each folder, how often it is drawn, and its pieces.
    collections: Vec<(f32, Vec<Performance>)>,
    guitar_parts: Vec<Vec<BentNote>>,
    pub chorales: Vec<Chorale>,
}

impl Corpus {
    /// A folder that `weights` does not name has a weight of 1, however large it is.
    pub fn load(folder: &Path, weights: &BTreeMap<String, f32>, guitar_folder: Option<&Path>) -> Result<Self> {
        let mut collections = BTreeMap::<String, Vec<Performance>>::new();
        let rng = &mut Rng::new(0, 0);
        for path in files_with_extensions(folder, &["mid", "midi"])? {
            let mut piece = MidiFile::read(&path)?.without_bends();
            if notes_end_with_the_pedal(&piece) {
                invent_releases(rng, &mut piece);
            }
            if !piece.notes.is_empty() {
                let name = path.parent().and_then(Path::file_name).unwrap_or_default();
                collections.entry(name.to_string_lossy().into_owned()).or_default().push(piece);
            }
        }
        ensure!(!collections.is_empty(), "{}: no MIDI file with notes in it", folder.display());
        let mut chorales = Vec::new();
        for path in files_with_extensions(folder, &["json"])? {
            let splits: BTreeMap<String, Vec<Chorale>> = serde_json::from_slice(&std::fs::read(&path)?)
                .with_context(|| format!("{}: not a file of chorales", path.display()))?;
            chorales.extend(splits.into_values().flatten().filter(|chorale| !chorale.is_empty()));
        }
        let mut guitar_parts = Vec::new();
        for path in guitar_folder.map_or(Ok(Vec::new()), |folder| files_with_extensions(folder, &["mid", "midi"]))? {
            guitar_parts.push(MidiFile::read(&path)?.notes);
        }
        guitar_parts.retain(|notes| !notes.is_empty());
        let weighed =
            collections.into_iter().map(|(name, pieces)| (weights.get(&name).copied().unwrap_or(1.0), pieces));
        Ok(Self { collections: weighed.collect(), guitar_parts, chorales })
    }

    /// What starts within `seconds` of a random note, played `speed` times as fast.
    pub fn excerpt(&self, rng: &mut Rng, seconds: f32, speed: f32) -> Performance {
        let choices: Vec<_> = self.collections.iter().map(|(weight, pieces)| (*weight, pieces)).collect();
        let collection = rng.weighted(&choices);
        let piece = rng.pick(collection);
        let notes = from_a_random_note(rng, &piece.notes, |note| note.onset_s, seconds * speed);
        let time = |at_s: f32| (at_s - notes[0].onset_s) / speed;
        let moved = |note: &Note| Note { onset_s: time(note.onset_s), offset_s: time(note.offset_s), ..*note };
        let pedal_s = piece.pedal_s.iter().map(|&(down_s, up_s)| (time(down_s), time(up_s)));
        Performance {
            notes: notes.iter().map(moved).collect(),
            pedal_s: pedal_s.filter(|&(down_s, up_s)| up_s > 0.0 && down_s < seconds).collect(),
        }
    }

    /// The same from a guitar part, if there are any.
    pub fn guitar_excerpt(&self, rng: &mut Rng, seconds: f32, speed: f32) -> Option<Vec<BentNote>> {
        let part = (!self.guitar_parts.is_empty()).then(|| rng.pick(&self.guitar_parts))?;
        let notes = from_a_random_note(rng, part, |bent| bent.note.onset_s, seconds * speed);
        let time = |at_s: f32| (at_s - notes[0].note.onset_s) / speed;
        let moved = |BentNote { note, bend }: &BentNote| BentNote {
            note: Note { onset_s: time(note.onset_s), offset_s: time(note.offset_s), ..*note },
            bend: Contour(bend.0.iter().map(|&(age_s, semitones)| (age_s / speed, semitones)).collect()),
        };
        Some(notes.iter().map(moved).collect())
    }
}

fn from_a_random_note<'a, T>(rng: &mut Rng, notes: &'a [T], onset_s: fn(&T) -> f32, seconds: f32) -> &'a [T] {
    let last_start_s = onset_s(&notes[notes.len() - 1]) - seconds;
    let rest = &notes[rng.index(notes.partition_point(|note| onset_s(note) < last_start_s).max(1))..];
    &rest[..rest.partition_point(|note| onset_s(note) < onset_s(&rest[0]) + seconds)]
}

/// A transcription from audio ends a note when it stops sounding, and so says nothing of keys under the pedal.
fn notes_end_with_the_pedal(piece: &Performance) -> bool {
    let lifts_after_s =
        piece.notes.iter().filter_map(|note| Some(piece.pedal_at(note.offset_s - 0.03)?.1 - note.offset_s));
    let (with_the_pedal, earlier): (Vec<f32>, Vec<f32>) = lifts_after_s.partition(|after_s| after_s.abs() < 0.05);
    2 * with_the_pedal.len() > earlier.len()
}

/// Under the pedal, a finger leaves its key at about the time that the hand plays its next note.
fn invent_releases(rng: &mut Rng, piece: &mut Performance) {
    for index in 0..piece.notes.len() {
        let note = piece.notes[index];
        let Some((down_s, _)) = piece.pedal_at(note.offset_s - 0.06) else { continue };
        let is_next = |next: &&Note| next.onset_s > note.onset_s + 0.035 && (next.key - note.key).abs() <= 9;
        let until_next_s =
            piece.notes[index..].iter().take(40).find(is_next).map_or(1.0, |next| next.onset_s - note.onset_s);
        let held_s = 0.1 * (until_next_s / 0.15).powf(0.6) * rng.normal(0.4).exp();
        piece.notes[index].offset_s = (note.onset_s + held_s.max(0.035)).max(down_s + 0.02).min(note.offset_s);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn invented_releases_change_nothing_that_is_heard() {
        let note = |step: i32| Note { key: 60 + step, onset_s: 0.15 * step as f32, offset_s: 2.0, velocity: 64.0 };
        let mut piece = Performance { notes: (0..10).map(note).collect(), pedal_s: vec![(0.4, 2.0)] };
        let heard = piece.notes.clone();
        assert!(notes_end_with_the_pedal(&piece));
        invent_releases(&mut Rng::new(1, 1), &mut piece);
        assert!(!notes_end_with_the_pedal(&piece));
        assert_eq!(piece.sustained(), heard);
    }
}
