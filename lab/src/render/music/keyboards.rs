//! Music for organs and synths, whose notes hold their level until they are released.

use super::harmony::PitchSet;
use super::{BentNote, Corpus, Note, lines, one_string_per_key};
use crate::dice::Dice;

pub fn perform(dice: &mut Dice, corpus: &Corpus, seconds: f32) -> Vec<BentNote> {
    let mut notes = match dice.uniform(0.0, 1.0) {
        ..0.36 => chords(dice, seconds),
        ..0.42 => lines::four_parts(dice, corpus, seconds).concat(),
        ..0.52 => corpus.excerpt(dice, seconds, 0.8).notes,
        _ => {
            let lowest = if dice.chance(0.6) { dice.int(24, 40) } else { dice.int(40, 72) };
            return line(dice, lowest, seconds);
        }
    };
    for note in &mut notes {
        note.velocity = 64.0 + 0.3 * (note.velocity - 64.0);
        note.offset_s = note.offset_s.max(note.onset_s + 0.06);
    }
    one_string_per_key(&mut notes, 0.1, 0.04);
    notes.into_iter().map(BentNote::from).collect()
}

/// A bass, a lead, blips, or a few long tones.
pub fn line(dice: &mut Dice, lowest_key: i32, seconds: f32) -> Vec<BentNote> {
    let range = (lowest_key, lowest_key + 19);
    if lowest_key > 45 && dice.chance(0.15) {
        return lines::with_bends(dice, range, seconds);
    }
    let pace_s = if dice.chance(0.12) { dice.uniform(1.0, 4.0) } else { dice.log_uniform(0.12, 0.7) };
    let mut notes = lines::melody(dice, range, pace_s, seconds);
    if lowest_key > 42 && dice.chance(0.3) {
        let length_s = dice.log_uniform(0.03, 0.1);
        notes.iter_mut().for_each(|note| note.offset_s = note.offset_s.min(note.onset_s + length_s));
    }
    notes.into_iter().map(BentNote::from).collect()
}

fn chords(dice: &mut Dice, seconds: f32) -> Vec<Note> {
    let usual_s = dice.log_uniform(0.25, 3.5);
    let lowest = dice.int(50, 66);
    let has_bass = dice.chance(0.7);
    let spread_s = if dice.chance(0.5) { 0.0 } else { dice.uniform(0.0, 0.02) };
    let mut notes = Vec::new();
    let mut now_s = 0.0;
    while now_s < seconds {
        let chord = PitchSet::chord(dice);
        let mut keys = vec![chord.step(lowest + dice.int(-3, 5), 0)];
        for _ in 0..dice.int(1, 3) {
            keys.push(chord.step(keys[keys.len() - 1], *dice.pick(&[1, 1, 1, 2])));
        }
        if has_bass {
            keys.push(chord.root + 12 * ((lowest - chord.root) / 12 - dice.int(0, 1) - 1).max(2) + 12 * dice.int(0, 1));
        }
        let length_s = usual_s * dice.pick(&[0.5, 1.0, 1.0, 2.0]);
        let offset_s = now_s + length_s - dice.log_uniform(0.01, 0.25).min(0.6 * length_s);
        for key in keys {
            notes.push(Note {
                key,
                onset_s: now_s + dice.uniform(0.0, spread_s),
                offset_s,
                velocity: 64.0 + dice.normal(8.0),
            });
        }
        now_s += length_s;
    }
    notes
}
