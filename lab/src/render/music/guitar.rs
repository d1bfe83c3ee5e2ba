//! Guitar music: chord shapes that are strummed, plucked together or picked, and lines.

use super::harmony::PitchSet;
use super::{Note, lines, one_string_per_key};
use crate::dice::Dice;

const OPEN_STRINGS: [i32; 6] = [40, 45, 50, 55, 59, 64];

pub fn perform(dice: &mut Dice, seconds: f32) -> Vec<Note> {
    let mut notes = if dice.chance(0.25) { lines::melody(dice, (40, 84), seconds) } else { accompany(dice, seconds) };
    let level = dice.uniform(-15.0, 35.0);
    notes.iter_mut().for_each(|note| note.velocity = (note.velocity + level).clamp(20.0, 127.0));
    one_string_per_key(&mut notes, 0.07);
    notes
}

fn accompany(dice: &mut Dice, seconds: f32) -> Vec<Note> {
    let mut strings: [Vec<Note>; 6] = Default::default();
    let step_s = dice.log_uniform(0.12, 0.45);
    let damping = dice.uniform(-0.5, 0.8);
    let styles =
        [(dice.uniform(0.0, 1.0).powi(2), 0), (dice.uniform(0.0, 1.0).powi(2), 1), (dice.uniform(0.0, 1.0), 2)];
    let mut now_s = 0.0;
    while now_s < seconds {
        let shape = shape(dice);
        let steps = dice.int(2, 8);
        let change_s = now_s + steps as f32 * step_s - dice.uniform(0.02, 0.11);
        for step in 0..steps {
            if step > 0 && dice.chance(0.25) {
                continue;
            }
            let (mut played, gap_s) = match dice.weighted(&styles) {
                0 => (shape[dice.index(2)..shape.len() - dice.index(2)].to_vec(), dice.log_uniform(0.003, 0.025)),
                1 => (shape[shape.len() - 3..].iter().chain(&shape[..dice.index(2)]).copied().collect(), 0.003),
                _ => (vec![if dice.chance(0.3) { shape[0] } else { *dice.pick(&shape) }], 0.0),
            };
            if step % 2 == 1 {
                played.reverse();
            }
            let start_s = now_s + step as f32 * step_s + dice.uniform(0.0, 0.02);
            let velocity = 64.0 + dice.normal(9.0);
            let damped_s = if dice.chance(damping) { start_s + step_s * dice.uniform(0.6, 1.8) } else { change_s };
            for (order, (string, key)) in played.into_iter().enumerate() {
                let onset_s = start_s + order as f32 * gap_s;
                if let Some(last) = strings[string].last_mut() {
                    // The finger stops the string just before it plucks.
                    last.offset_s = last.offset_s.min(onset_s - dice.uniform(0.0, 0.06)).max(last.onset_s + 0.04);
                }
                let offset_s = (damped_s.min(change_s) + dice.normal(0.015)).max(onset_s + 0.07);
                strings[string].push(Note { key, onset_s, offset_s, velocity: velocity + dice.normal(7.0) });
            }
        }
        now_s += steps as f32 * step_s;
    }
    strings.concat()
}

/// Three strings or more, lowest first, each with the key that it is stopped at.
fn shape(dice: &mut Dice) -> Vec<(usize, i32)> {
    loop {
        let chord = PitchSet::chord(dice);
        let fret = if dice.chance(0.3) { 0 } else { dice.int(1, 10) };
        let mut shape = Vec::new();
        for (string, open) in OPEN_STRINGS.into_iter().enumerate().skip(dice.index(3)) {
            let key = chord.step(open + fret + dice.int(0, 1), 0);
            if key <= open + fret + 4 && dice.chance(0.88) {
                shape.push((string, key));
            }
        }
        if shape.len() >= 3 {
            return shape;
        }
    }
}
