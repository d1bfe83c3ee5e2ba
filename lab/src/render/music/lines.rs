//! Music for instruments that play one note at a time.

use super::harmony::PitchSet;
use super::{BentNote, Contour, Corpus, Note, ease, vibrato};
use crate::rng::Rng;

/// A tune that wanders within `range`, with repeated notes, slurs and breaths. Its usual note lasts `pace_s`.
pub fn melody(rng: &mut Rng, range: (i32, i32), pace_s: f32, seconds: f32) -> Vec<Note> {
    let scale = PitchSet::scale(rng);
    let detached = rng.uniform(0.0, 0.8);
    let swing = if rng.chance(0.2) { rng.uniform(0.1, 0.33) } else { 0.0 };
    let unevenness = rng.uniform(4.0, 12.0);
    let mut notes = Vec::<Note>::new();
    let mut now_s = 0.0;
    let mut key = rng.int(range.0, range.1);
    while now_s < seconds {
        let leap = *rng.pick(&[0, 0, 1, 1, 1, 1, 1, 2, 2, 3, 4, 7]) * *rng.pick(&[-1, 1]);
        let reach = |steps| Some(scale.step(key, steps)).filter(|next| (range.0..=range.1).contains(next));
        key = reach(leap).or(reach(-leap)).unwrap_or(key);
        let beats = rng.weighted(&[(8.0, 1.0), (4.0, 2.0), (1.5, 3.0), (1.5, 5.0), (0.3, 10.0)]);
        let lilt = if notes.len().is_multiple_of(2) { swing } else { -swing };
        let length_s = pace_s * (beats + lilt) * rng.uniform(0.85, 1.15);
        let gap_s = if rng.chance(detached) { rng.log_uniform(0.02, 0.15).min(0.4 * length_s) } else { 0.0 };
        let velocity = (64.0 + rng.normal(unevenness)).max(30.0);
        notes.push(Note { key, onset_s: now_s, offset_s: now_s + length_s - gap_s, velocity });
        now_s += length_s + if rng.chance(0.1) { rng.log_uniform(0.15, 1.3) } else { 0.0 };
    }
    part_repeats(rng, &mut notes);
    notes
}

/// Scales, arpeggios, trills and turns, with no note under `shortest_s`. Each phrase ends on a longer note.
pub fn runs(rng: &mut Rng, range: (i32, i32), shortest_s: f32, seconds: f32) -> Vec<Note> {
    let scale = PitchSet::scale(rng);
    let usual_s = rng.log_uniform(shortest_s, 2.4 * shortest_s);
    let unevenness = rng.uniform(0.0, 0.12);
    let mut notes = Vec::new();
    let mut now_s = 0.0;
    let mut key = rng.int(range.0, range.1);
    while now_s < seconds {
        let (set, turning) = rng.weighted(&[
            (5.0, (Some(scale), 0.06)),
            (2.0, (Some(scale), 0.4)),
            (2.0, (Some(scale), 1.0)),
            (1.3, (None, 0.1)),
        ]);
        let set = set.unwrap_or_else(|| PitchSet::chord(rng));
        let step_s = (usual_s * rng.uniform(0.85, 1.2)).max(shortest_s);
        let held = if rng.chance(0.2) { rng.uniform(0.55, 0.85) } else { 1.0 };
        let mut direction = *rng.pick(&[-1, 1]);
        for left in (0..rng.int(4, 30)).rev() {
            if rng.chance(turning) {
                direction = -direction;
            }
            if !(range.0..=range.1).contains(&set.step(key, direction)) {
                direction = if 2 * key > range.0 + range.1 { -1 } else { 1 };
            }
            key = set.step(key, direction);
            let length_s =
                step_s * if left == 0 { rng.log_uniform(1.0, 8.0) } else { 1.0 + rng.uniform(-unevenness, unevenness) };
            notes.push(Note {
                key,
                onset_s: now_s,
                offset_s: now_s + held * length_s,
                velocity: 64.0 + rng.normal(4.0),
            });
            now_s += length_s;
        }
        now_s += if rng.chance(0.55) { rng.log_uniform(0.1, 0.8) } else { 0.0 };
    }
    notes
}

pub fn for_wind(rng: &mut Rng, range: (i32, i32), seconds: f32) -> Vec<Note> {
    let pace_s = rng.log_uniform(0.08, 0.7);
    if rng.chance(0.33) { runs(rng, range, 0.062, seconds) } else { melody(rng, range, pace_s, seconds) }
}

pub fn for_voice(rng: &mut Rng, range: (i32, i32), seconds: f32) -> Vec<Note> {
    let pace_s = rng.log_uniform(0.16, 0.65);
    if rng.chance(0.04) { runs(rng, range, 0.13, seconds) } else { melody(rng, range, pace_s, seconds) }
}

/// A tune whose longer notes are bent, bent and let back, slid, or shaken.
pub fn with_bends(rng: &mut Rng, range: (i32, i32), seconds: f32) -> Vec<BentNote> {
    let pace_s = rng.log_uniform(0.12, 0.6);
    let keenness = rng.uniform(0.2, 0.9);
    let notes = melody(rng, range, pace_s, seconds);
    let bent = |note: Note| {
        if note.length_s() < 0.28 || !rng.chance(keenness) {
            return note.into();
        }
        let semitones = rng.weighted(&[
            (5.0, 2.0),
            (3.0, 1.0),
            (0.7, 3.0),
            (1.0, 0.4),
            (1.0, -2.0),
            (0.7, -1.0),
            (0.4, 5.0),
            (2.0, 0.0),
        ]);
        let semitones = semitones + rng.normal(0.08);
        let start_s = rng.uniform(0.05, 0.45) * note.length_s().min(1.0);
        let rise_s = rng.log_uniform(0.05, 0.3);
        let back_s = if rng.chance(0.3) { start_s + rise_s + rng.uniform(0.05, 0.5) } else { f32::INFINITY };
        let depth = if rng.chance(0.4) { rng.log_uniform(0.1, 0.5) } else { 0.0 };
        let rate_hz = rng.uniform(4.0, 7.0);
        let bend = Contour::sampled(note.length_s(), |age_s| {
            let reached = ease((age_s - start_s) / rise_s) - ease((age_s - back_s) / rise_s);
            semitones * reached + depth * vibrato(age_s, start_s + rise_s, rate_hz)
        });
        BentNote { note, bend }
    };
    notes.into_iter().map(bent).collect()
}

/// A chorale, or four free lines, each a little out of time with the others. Soprano first.
pub fn four_parts(rng: &mut Rng, corpus: &Corpus, seconds: f32) -> Vec<Vec<Note>> {
    if corpus.chorales.is_empty() || rng.chance(0.28) {
        let line = |range| {
            let pace_s = rng.log_uniform(0.14, 0.7);
            if rng.chance(0.12) { runs(rng, range, 0.07, seconds) } else { melody(rng, range, pace_s, seconds) }
        };
        return [(60, 88), (53, 76), (46, 69), (34, 60)].map(line).to_vec();
    }
    let chorale = rng.pick(&corpus.chorales);
    let sixteenth_s = rng.log_uniform(0.08, 0.24);
    let transpose = rng.int(-5, 6);
    let count = ((seconds / sixteenth_s) as usize).min(chorale.len());
    let first = rng.index(chorale.len() - count + 1) / 4 * 4;
    let looseness_s = rng.uniform(0.005, 0.035);
    let detached = rng.uniform(0.0, 0.7);
    let breath = (rng.index(2 * count), rng.uniform(0.1, 0.5));
    let time = |step: usize| step as f32 * sixteenth_s + if step / 4 > breath.0 / 4 { breath.1 } else { 0.0 };
    let part = |voice: usize| {
        let mut notes = Vec::<Note>::new();
        let steps = &chorale[first..first + count];
        for (step, keys) in steps.iter().enumerate().filter(|(_, keys)| keys[voice] >= 0) {
            // The file does not mark repeated notes, so some held ones are struck again on the beat.
            let held = step > 0 && steps[step - 1][voice] == keys[voice] && !(step % 4 == 0 && rng.chance(0.45));
            if !held {
                let onset_s = (time(step) + rng.normal(looseness_s).clamp(-0.035, 0.035)).max(0.0);
                if let Some(last) = notes.last_mut() {
                    let gap_s = if rng.chance(detached) { rng.uniform(0.02, 0.09) } else { 0.0 };
                    last.offset_s = last.offset_s.min(onset_s - gap_s).max(last.onset_s + 0.04);
                }
                let velocity = 64.0 + rng.normal(5.0);
                notes.push(Note { key: keys[voice] + transpose, onset_s, offset_s: onset_s, velocity });
            }
            notes.last_mut().expect("a held note was begun").offset_s = time(step) + sixteenth_s + 0.035;
        }
        part_repeats(rng, &mut notes);
        notes
    };
    (0..4).map(part).collect()
}

/// A repeated note is only heard as one if the sound dips before it.
pub fn part_repeats(rng: &mut Rng, notes: &mut [Note]) {
    for index in 1..notes.len() {
        let next = notes[index];
        let note = &mut notes[index - 1];
        if note.key == next.key {
            note.offset_s = note.offset_s.min(next.onset_s - rng.uniform(0.025, 0.08)).max(note.onset_s + 0.04);
        }
    }
}
