//! Music for organs, synths and mallets.

use super::harmony::PitchSet;
use super::{BentNote, Corpus, Note, lines, one_string_per_key, unbent};
use crate::rng::Rng;

pub fn perform(rng: &mut Rng, corpus: &Corpus, seconds: f32) -> Vec<BentNote> {
    let mut notes = match rng.uniform(0.0, 1.0) {
        ..0.36 => chords(rng, seconds),
        ..0.42 => lines::four_parts(rng, corpus, seconds).concat(),
        ..0.52 => corpus.excerpt(rng, seconds, 0.8).notes,
        _ => {
            let lowest = if rng.chance(0.6) { rng.int(24, 40) } else { rng.int(40, 72) };
            return line(rng, lowest, seconds);
        }
    };
    for note in &mut notes {
        note.velocity = 64.0 + 0.3 * (note.velocity - 64.0);
        note.offset_s = note.offset_s.max(note.onset_s + 0.06);
    }
    one_string_per_key(&mut notes, 0.1, 0.04);
    unbent(notes)
}

pub fn for_mallets(rng: &mut Rng, corpus: &Corpus, seconds: f32) -> Vec<Note> {
    let lowest_key = rng.int(45, 80);
    let range = (lowest_key, lowest_key + 24);
    let pace_s = rng.log_uniform(0.12, 0.7);
    let mut notes = match rng.uniform(0.0, 1.0) {
        ..0.5 => lines::melody(rng, range, pace_s, seconds),
        ..0.62 => lines::runs(rng, range, 0.09, seconds),
        ..0.77 => chords(rng, seconds),
        _ => corpus.excerpt(rng, seconds, 0.8).notes,
    };
    let longest_s = rng.log_uniform(0.25, 1.5);
    for note in &mut notes {
        note.velocity = 80.0 + 0.6 * (note.velocity - 64.0);
        note.offset_s = note.offset_s.clamp(note.onset_s + 0.08, note.onset_s + longest_s);
    }
    notes
}

/// A bass, a lead, blips, or a few long tones.
pub fn line(rng: &mut Rng, lowest_key: i32, seconds: f32) -> Vec<BentNote> {
    let range = (lowest_key, lowest_key + 19);
    if lowest_key > 45 && rng.chance(0.15) {
        return lines::with_bends(rng, range, seconds);
    }
    if lowest_key > 45 && rng.chance(0.12) {
        return unbent(lines::runs(rng, range, 0.062, seconds));
    }
    let pace_s = if rng.chance(0.12) { rng.uniform(1.0, 4.0) } else { rng.log_uniform(0.12, 0.7) };
    let mut notes = lines::melody(rng, range, pace_s, seconds);
    if lowest_key > 42 && rng.chance(0.3) {
        let length_s = rng.log_uniform(0.03, 0.1);
        notes.iter_mut().for_each(|note| note.offset_s = note.offset_s.min(note.onset_s + length_s));
    }
    unbent(notes)
}

fn chords(rng: &mut Rng, seconds: f32) -> Vec<Note> {
    let usual_s = rng.log_uniform(0.25, 3.5);
    let lowest = rng.int(50, 66);
    let has_bass = rng.chance(0.7);
    let spread_s = if rng.chance(0.5) { 0.0 } else { rng.uniform(0.0, 0.02) };
    let mut notes = Vec::new();
    let mut now_s = 0.0;
    while now_s < seconds {
        let chord = PitchSet::chord(rng);
        let mut keys = vec![chord.step(lowest + rng.int(-3, 5), 0)];
        for _ in 0..rng.int(1, 3) {
            keys.push(chord.step(keys[keys.len() - 1], *rng.pick(&[1, 1, 1, 2])));
        }
        if has_bass {
            keys.push(chord.root + 12 * ((lowest - chord.root) / 12 - rng.int(0, 1) - 1).max(2) + 12 * rng.int(0, 1));
        }
        let length_s = usual_s * rng.pick(&[0.5, 1.0, 1.0, 2.0]);
        let offset_s = now_s + length_s - rng.log_uniform(0.01, 0.25).min(0.6 * length_s);
        for key in keys {
            notes.push(Note {
                key,
                onset_s: now_s + rng.uniform(0.0, spread_s),
                offset_s,
                velocity: 64.0 + rng.normal(8.0),
            });
        }
        now_s += length_s;
    }
    notes
}
