//! Piano music: performances as they were played, and others with new dynamics.

use super::{Corpus, Note, Performance, figures, lines, one_string_per_key};
use crate::rng::Rng;

/// `as_played` is the chance of a performance with its own dynamics and pedalling.
pub fn perform(rng: &mut Rng, corpus: &Corpus, as_played: f32, seconds: f32) -> Performance {
    let mut performance =
        if rng.chance(as_played) { faithful(rng, corpus, seconds) } else { invented(rng, corpus, seconds) };
    for note in &mut performance.notes {
        note.offset_s = note.offset_s.max(note.onset_s + 0.03);
    }
    one_string_per_key(&mut performance.notes, 0.06, 0.01);
    performance
}

fn faithful(rng: &mut Rng, corpus: &Corpus, seconds: f32) -> Performance {
    let speed = rng.log_uniform(0.85, 1.45);
    let mut performance = corpus.excerpt(rng, seconds, speed);
    let transpose = if rng.chance(0.85) { rng.int(-5, 5) } else { rng.int(-12, 12) };
    let louder = rng.normal(7.0) - 5.0;
    // Transcribed velocities lean toward their mean.
    let unevenness = rng.uniform(0.0, 5.0);
    // A sequencer strikes a chord all at once.
    let together_s = if rng.chance(0.15) { 0.025 } else { 0.0 };
    let mut chord_s = f32::NEG_INFINITY;
    for note in &mut performance.notes {
        note.key += transpose;
        note.velocity = (note.velocity + louder + rng.normal(unevenness)).clamp(20.0, 127.0);
        if note.onset_s > chord_s + together_s {
            chord_s = note.onset_s;
        }
        note.onset_s = chord_s + rng.uniform(0.0, 0.003);
    }
    performance
}

fn invented(rng: &mut Rng, corpus: &Corpus, seconds: f32) -> Performance {
    let mut performance = match rng.uniform(0.0, 1.0) {
        ..0.22 => reworked(rng, corpus, seconds),
        ..0.26 => Performance::without_pedal(lines::four_parts(rng, corpus, seconds).concat()),
        ..0.46 => {
            let pedal_s =
                if rng.chance(0.35) { vec![(rng.uniform(-1.0, 1.0), rng.uniform(3.0, 15.0))] } else { Vec::new() };
            Performance { notes: single_notes(rng, seconds), pedal_s }
        }
        _ => figures::two_hands(rng, seconds),
    };
    shape_dynamics(rng, &mut performance.notes);
    let spread_s = if rng.chance(0.35) { 0.002 } else { rng.uniform(0.003, 0.014) };
    performance.notes.iter_mut().for_each(|note| note.onset_s = (note.onset_s + rng.normal(spread_s)).max(0.0));
    performance
}

/// An excerpt at another speed, pitch or touch.
fn reworked(rng: &mut Rng, corpus: &Corpus, seconds: f32) -> Performance {
    let speed = rng.log_uniform(0.5, 2.5);
    let mut performance = corpus.excerpt(rng, seconds, speed);
    let transpose = rng.int(-14, 17);
    if rng.chance(0.3) {
        performance = Performance::without_pedal(performance.sustained());
    }
    let mut longest_s = f32::INFINITY;
    if rng.chance(0.2) {
        longest_s = rng.log_uniform(0.06, 0.4);
        performance.pedal_s.clear();
    }
    let notes = &mut performance.notes;
    let mean_velocity = notes.iter().map(|note| note.velocity).sum::<f32>() / notes.len() as f32;
    for note in notes {
        note.key += transpose;
        note.velocity = 64.0 + 0.8 * (note.velocity - mean_velocity);
        note.offset_s = note.offset_s.min(note.onset_s + longest_s * rng.uniform(0.7, 1.3));
    }
    performance
}

fn single_notes(rng: &mut Rng, seconds: f32) -> Vec<Note> {
    let mut notes = Vec::new();
    let mut now_s = rng.uniform(0.0, 0.8);
    while now_s < seconds {
        // The ends of the keyboard are the hardest, and music seldom goes there.
        let (low, high) = rng.weighted(&[(2.0, (21, 108)), (1.0, (21, 40)), (0.7, (92, 108))]);
        let key = rng.int(low, high);
        let velocity = 64.0 + rng.normal(12.0);
        let (count, period_s) = match rng.chance(0.2) {
            true => (rng.int(2, 12), rng.log_uniform(0.075, 0.4)),
            false => (1, rng.log_uniform(0.35, 3.2)),
        };
        let held = *rng.pick(&[0.5, 0.8, 1.0]);
        for _ in 0..count {
            notes.push(Note { key, onset_s: now_s, offset_s: now_s + held * period_s, velocity });
            now_s += period_s;
        }
        now_s += rng.uniform(0.0, 0.6);
    }
    notes
}

/// Moves velocities that centre on 64 to a random level, with swells and sudden changes.
fn shape_dynamics(rng: &mut Rng, notes: &mut [Note]) {
    let level = rng.uniform(42.0, 92.0);
    let unevenness = rng.uniform(2.0, 9.0);
    let swell = rng.uniform(0.0, 16.0);
    let radians_per_s = rng.uniform(0.3, 2.0);
    let phase = rng.uniform(0.0, 6.3);
    let change_s = rng.uniform(0.0, 20.0);
    let change = rng.normal(20.0);
    // Players bring out the top, and keep what lies under it soft.
    let voicing_per_key = rng.uniform(0.0, 0.8);
    let middle_key = notes.iter().map(|note| note.key as f32).sum::<f32>() / notes.len() as f32;
    for note in notes {
        note.velocity += voicing_per_key * (note.key as f32 - middle_key).clamp(-14.0, 20.0);
        let contour = swell * (radians_per_s * note.onset_s + phase).sin();
        let here = (level + contour + if note.onset_s > change_s { change } else { 0.0 }).clamp(34.0, 108.0);
        note.velocity =
            (here + (note.velocity - 64.0 + rng.normal(unevenness)) * (here / 64.0).min(1.0)).clamp(22.0, 127.0);
    }
}
