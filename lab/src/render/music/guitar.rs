//! Guitar music: real parts, chord shapes that are strummed, plucked together or picked, power chords, and lines.

use super::harmony::PitchSet;
use super::{BentNote, Corpus, Note, lines, one_string_per_key, unbent};
use crate::rng::Rng;

pub const OPEN_STRINGS: [i32; 6] = [40, 45, 50, 55, 59, 64];

pub fn perform(rng: &mut Rng, corpus: &Corpus, is_distorted: bool, seconds: f32) -> Vec<BentNote> {
    let mut notes = if rng.chance(if is_distorted { 0.22 } else { 0.03 }) {
        unbent(power_chords(rng, seconds))
    } else if rng.chance(if is_distorted { 0.36 } else { 0.2 }) {
        let lowest_key = rng.int(40, 60);
        let range = (lowest_key, lowest_key + 26);
        if rng.chance(0.25) {
            unbent(lines::runs(rng, range, 0.08, seconds))
        } else {
            lines::with_bends(rng, range, seconds)
        }
    } else {
        rng.chance(0.72)
            .then(|| real_part(rng, corpus, seconds))
            .flatten()
            .unwrap_or_else(|| unbent(accompany(rng, seconds)))
    };
    let level = rng.uniform(-10.0, 35.0);
    for BentNote { note, .. } in &mut notes {
        note.velocity = (note.velocity + level).clamp(20.0, 127.0);
        note.offset_s = note.offset_s.max(note.onset_s + 0.04);
    }
    one_string_per_key(&mut notes, 0.06, 0.0);
    if rng.chance(0.55) {
        land_pick(rng, &mut notes);
    }
    notes
}

/// The pick lands on a string some time before it plucks, which stops the note there. Through an amplifier the gap
/// is as loud as the notes, and the next seems to begin with it.
fn land_pick(rng: &mut Rng, notes: &mut [BentNote]) {
    let usual_s = rng.uniform(0.035, 0.08);
    for index in 1..notes.len() {
        let next = notes[index].note;
        let note = &mut notes[index - 1].note;
        let is_on_its_string = (note.key - next.key).abs() <= 5 && note.offset_s < next.onset_s + 0.025;
        if is_on_its_string && rng.chance(0.85) {
            let gap_s = (usual_s * rng.uniform(0.7, 1.3)).min(0.4 * (next.onset_s - note.onset_s));
            note.offset_s = note.offset_s.min(next.onset_s - gap_s).max(note.onset_s + 0.04);
        }
    }
}

/// The parts have no dynamics, so each strum gets an accent, and each string its own share of it.
fn real_part(rng: &mut Rng, corpus: &Corpus, seconds: f32) -> Option<Vec<BentNote>> {
    let speed = rng.log_uniform(0.8, 1.25);
    let mut notes = corpus.guitar_excerpt(rng, seconds, speed)?;
    let transpose = rng.int(-3, 4);
    let unevenness = rng.uniform(4.0, 13.0);
    let mut strum_s = f32::NEG_INFINITY;
    let mut accent = 0.0;
    for BentNote { note, .. } in &mut notes {
        if note.onset_s > strum_s + 0.08 {
            strum_s = note.onset_s;
            accent = rng.normal(9.0);
        }
        note.key += transpose;
        note.velocity = 64.0 + accent + rng.normal(unevenness);
    }
    Some(notes)
}

fn power_chords(rng: &mut Rng, seconds: f32) -> Vec<Note> {
    let step_s = rng.log_uniform(0.13, 0.9);
    let shapes: [&[i32]; 5] = [&[0, 7, 12], &[0, 7, 12], &[0, 7], &[0, 5], &[0]];
    let usual = *rng.pick(&shapes);
    let gap_s = rng.log_uniform(0.002, 0.015);
    let mut notes = Vec::new();
    let mut root = 40;
    let mut now_s = 0.0;
    while now_s < seconds {
        if now_s == 0.0 || rng.chance(0.5) {
            root = rng.int(38, 55);
        }
        let length_s = step_s * rng.pick(&[1.0, 1.0, 1.0, 2.0, 3.0]);
        let offset_s = now_s + length_s - rng.log_uniform(0.01, 0.1);
        let shape = if rng.chance(0.85) { usual } else { *rng.pick(&shapes) };
        for (order, interval) in shape.iter().enumerate() {
            let onset_s = now_s + order as f32 * gap_s;
            notes.push(Note { key: root + interval, onset_s, offset_s, velocity: 70.0 + rng.normal(6.0) });
        }
        now_s += length_s;
    }
    notes
}

fn accompany(rng: &mut Rng, seconds: f32) -> Vec<Note> {
    let mut strings: [Vec<Note>; 6] = Default::default();
    let step_s = rng.log_uniform(0.12, 0.45);
    let damping = rng.uniform(-0.5, 0.8);
    let styles = [(rng.uniform(0.0, 1.0).powi(2), 0), (rng.uniform(0.0, 1.0).powi(2), 1), (rng.uniform(0.0, 1.0), 2)];
    let mut now_s = 0.0;
    while now_s < seconds {
        let shape = shape(rng);
        let steps = rng.int(2, 8);
        let change_s = now_s + steps as f32 * step_s - rng.uniform(0.02, 0.11);
        for step in 0..steps {
            if step > 0 && rng.chance(0.25) {
                continue;
            }
            let (mut played, gap_s) = match rng.weighted(&styles) {
                0 => (shape[rng.index(2)..shape.len() - rng.index(2)].to_vec(), rng.log_uniform(0.003, 0.025)),
                1 => (shape[shape.len() - 3..].iter().chain(&shape[..rng.index(2)]).copied().collect(), 0.003),
                _ => (vec![if rng.chance(0.3) { shape[0] } else { *rng.pick(&shape) }], 0.0),
            };
            if step % 2 == 1 {
                played.reverse();
            }
            let start_s = now_s + step as f32 * step_s + rng.uniform(0.0, 0.02);
            let velocity = 64.0 + rng.normal(9.0);
            let damped_s = if rng.chance(damping) { start_s + step_s * rng.uniform(0.6, 1.8) } else { change_s };
            for (order, (string, key)) in played.into_iter().enumerate() {
                let onset_s = start_s + order as f32 * gap_s;
                if let Some(last) = strings[string].last_mut() {
                    // The finger stops the string just before it plucks.
                    last.offset_s = last.offset_s.min(onset_s - rng.uniform(0.0, 0.06)).max(last.onset_s + 0.04);
                }
                let offset_s = (damped_s.min(change_s) + rng.normal(0.015)).max(onset_s + 0.07);
                strings[string].push(Note { key, onset_s, offset_s, velocity: velocity + rng.normal(7.0) });
            }
        }
        now_s += steps as f32 * step_s;
    }
    strings.concat()
}

/// Three strings or more, lowest first, each with the key that it is stopped at.
fn shape(rng: &mut Rng) -> Vec<(usize, i32)> {
    loop {
        let chord = PitchSet::chord(rng);
        let fret = if rng.chance(0.3) { 0 } else { rng.int(1, 10) };
        let mut shape = Vec::new();
        for (string, open) in OPEN_STRINGS.into_iter().enumerate().skip(rng.index(3)) {
            let key = chord.step(open + fret + rng.int(0, 1), 0);
            if key <= open + fret + 4 && rng.chance(0.88) {
                shape.push((string, key));
            }
        }
        if shape.len() >= 3 {
            return shape;
        }
    }
}
