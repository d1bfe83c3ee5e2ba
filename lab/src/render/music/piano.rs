//! Piano music: excerpts with new dynamics, and composed figures that reach every key and speed.

use super::harmony::PitchSet;
use super::{Corpus, Note, lines, one_string_per_key, sustain};
use crate::dice::Dice;

pub fn perform(dice: &mut Dice, corpus: &Corpus, seconds: f32) -> Vec<Note> {
    let mut notes = match dice.uniform(0.0, 1.0) {
        ..0.36 => excerpt(dice, corpus, seconds),
        ..0.41 => lines::four_parts(dice, corpus, seconds).concat(),
        ..0.49 => single_notes(dice, seconds),
        _ => two_hands(dice, seconds),
    };
    shape_dynamics(dice, &mut notes);
    let spread_s = if dice.chance(0.35) { 0.002 } else { dice.uniform(0.003, 0.014) };
    for note in &mut notes {
        note.onset_s = (note.onset_s + dice.normal(spread_s)).max(0.0);
        note.offset_s = note.offset_s.max(note.onset_s + 0.04);
    }
    one_string_per_key(&mut notes, 0.065);
    notes
}

fn excerpt(dice: &mut Dice, corpus: &Corpus, seconds: f32) -> Vec<Note> {
    let speed = if dice.chance(0.6) { dice.log_uniform(0.75, 1.6) } else { dice.log_uniform(1.5, 3.5) };
    let mut notes = corpus.excerpt(dice, seconds, speed);
    let transpose = if dice.chance(0.8) { dice.int(-7, 7) } else { dice.int(-14, 19) };
    let staccato_s = if dice.chance(0.2) { dice.log_uniform(0.06, 0.4) } else { f32::INFINITY };
    let mean_velocity = notes.iter().map(|note| note.velocity).sum::<f32>() / notes.len() as f32;
    for note in &mut notes {
        note.key += transpose;
        note.velocity = 64.0 + 0.8 * (note.velocity - mean_velocity);
        note.offset_s = note.offset_s.min(note.onset_s + staccato_s * dice.uniform(0.7, 1.3));
    }
    notes
}

fn single_notes(dice: &mut Dice, seconds: f32) -> Vec<Note> {
    let mut notes = Vec::new();
    let mut now_s = dice.uniform(0.0, 0.8);
    while now_s < seconds {
        // The ends of the keyboard are the hardest, and music seldom goes there.
        let (low, high) = dice.weighted(&[(2.0, (21, 108)), (1.0, (21, 40)), (0.7, (92, 108))]);
        let key = dice.int(low, high);
        let velocity = 64.0 + dice.normal(12.0);
        let (count, period_s) = match dice.chance(0.2) {
            true => (dice.int(2, 12), dice.log_uniform(0.075, 0.4)),
            false => (1, dice.log_uniform(0.25, 3.2)),
        };
        let held = *dice.pick(&[0.5, 0.8, 1.0]);
        for _ in 0..count {
            notes.push(Note { key, onset_s: now_s, offset_s: now_s + held * period_s, velocity });
            now_s += period_s;
        }
        now_s += dice.uniform(0.0, 0.6);
    }
    notes
}

/// Moves velocities that centre on 64 to a random level, with swells and sudden changes.
fn shape_dynamics(dice: &mut Dice, notes: &mut [Note]) {
    let level = dice.uniform(36.0, 96.0);
    let unevenness = dice.uniform(2.0, 11.0);
    let swell = dice.uniform(0.0, 16.0);
    let radians_per_s = dice.uniform(0.3, 2.0);
    let phase = dice.uniform(0.0, 6.3);
    let change_s = dice.uniform(0.0, 20.0);
    let change = dice.normal(20.0);
    // Players bring out the top, and keep what lies under it soft.
    let voicing_per_key = dice.uniform(0.0, 0.8);
    let middle_key = notes.iter().map(|note| note.key as f32).sum::<f32>() / notes.len() as f32;
    for note in notes {
        note.velocity += voicing_per_key * (note.key as f32 - middle_key).clamp(-14.0, 20.0);
        let contour = swell * (radians_per_s * note.onset_s + phase).sin();
        let here = (level + contour + if note.onset_s > change_s { change } else { 0.0 }).clamp(30.0, 112.0);
        note.velocity =
            (here + (note.velocity - 64.0 + dice.normal(unevenness)) * (here / 64.0).min(1.0)).clamp(18.0, 127.0);
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Figure {
    Melody,
    Run,
    Arpeggio,
    Chords,
    RepeatedChord,
    BassAndChord,
    Alberti,
    Trill,
    Rest,
}

/// One hand's way through a passage.
struct Hand {
    figure: Figure,
    key: i32,
    range: (i32, i32),
    direction: i32,
    step_s: f32,
    legato: f32,
    velocity: f32,
    /// An interval in semitones at which every note is doubled.
    doubling: Option<i32>,
    chord_size: i32,
}

fn two_hands(dice: &mut Dice, seconds: f32) -> Vec<Note> {
    let mut notes = Vec::new();
    let mut pedal_s = Vec::new();
    let mut now_s = 0.0;
    while now_s < seconds {
        let beat_s = dice.log_uniform(0.24, 0.9);
        let scale = PitchSet::scale(dice);
        let split = (60.0 + dice.normal(9.0)).clamp(42.0, 84.0) as i32;
        let bottom = (split - dice.int(18, 40)).max(21);
        let top = (split + dice.int(18, 46)).min(108);
        let mut hands = vec![Hand::new(dice, (bottom, split + 3), beat_s), Hand::new(dice, (split - 3, top), beat_s)];
        if dice.chance(0.3) {
            hands.push(Hand::new(dice, (split - 12, split + 16), beat_s));
        }
        let pedalled = dice.chance(0.5);
        for _ in 0..dice.int(2, 5) {
            let chord = PitchSet::chord(dice);
            let length_s = beat_s * *dice.pick(&[1.0, 2.0, 2.0, 3.0, 4.0]);
            hands.iter_mut().for_each(|hand| hand.play(dice, &mut notes, scale, chord, now_s, length_s));
            if pedalled && dice.chance(0.9) {
                pedal_s.push((now_s + 0.08, now_s + length_s + dice.uniform(-0.04, 0.07)));
            }
            now_s += length_s;
        }
        now_s += if dice.chance(0.2) { dice.uniform(0.1, 1.0) } else { 0.0 };
    }
    sustain(&mut notes, &pedal_s);
    notes
}

impl Hand {
    fn new(dice: &mut Dice, range: (i32, i32), beat_s: f32) -> Self {
        use Figure::*;
        let figure = dice.weighted(&[
            (3.0, Melody),
            (2.2, Run),
            (2.2, Arpeggio),
            (2.5, Chords),
            (1.3, RepeatedChord),
            (0.8, BassAndChord),
            (0.8, Alberti),
            (0.5, Trill),
            (0.8, Rest),
        ]);
        let (divisions, shortest_s): (&[f32], f32) = match figure {
            Run | Trill => (&[3.0, 4.0, 6.0, 8.0], 0.05),
            Arpeggio | Alberti => (&[2.0, 3.0, 4.0, 6.0], 0.06),
            RepeatedChord => (&[1.0, 2.0, 3.0, 4.0], 0.085),
            _ => (&[0.5, 1.0, 1.0, 2.0, 3.0], 0.12),
        };
        let mut step_s = beat_s / dice.pick(divisions);
        while step_s < shortest_s {
            step_s *= 2.0;
        }
        let single = matches!(figure, Melody | Run | Arpeggio);
        let doubled = dice.chance(if figure == Melody { 0.35 } else { 0.15 });
        Self {
            figure,
            key: dice.int(range.0, range.1),
            range,
            direction: *dice.pick(&[-1, 1]),
            step_s,
            legato: if dice.chance(0.35) { dice.uniform(0.25, 0.7) } else { dice.uniform(0.8, 1.25) },
            velocity: dice.normal(7.0) + if figure == Melody { 72.0 } else { 60.0 },
            doubling: (single && doubled).then(|| *dice.pick(&[12, 12, 12, 12, 12, 12, 3, 4, 8, 9, 19, 24])),
            chord_size: dice.int(1, 4),
        }
    }

    fn play(
        &mut self,
        dice: &mut Dice,
        notes: &mut Vec<Note>,
        scale: PitchSet,
        chord: PitchSet,
        at_s: f32,
        for_s: f32,
    ) {
        let steps = ((for_s / self.step_s).round() as i32).max(1);
        let mut voicing = self.voicing(dice, chord);
        let trill = *dice.pick(&[1, 2, 2, 12]);
        for step in 0..steps {
            if self.key <= self.range.0 || self.key >= self.range.1 || dice.chance(0.1) {
                self.direction = if dice.int(self.range.0, self.range.1 - 1) < self.key { -1 } else { 1 };
            }
            let mut keys = match self.figure {
                Figure::Rest => vec![],
                Figure::Melody | Figure::Chords if step > 0 && dice.chance(0.2) => vec![],
                Figure::Melody => {
                    let leap = *dice.pick(&[0, 1, 1, 1, -1, 2, 3, 4]);
                    vec![self.walk(if step == 0 { chord } else { scale }, leap)]
                }
                Figure::Run => vec![self.walk(scale, 1)],
                Figure::Arpeggio => vec![self.walk(chord, *dice.pick(&[1, 1, 1, 2, -1]))],
                Figure::Chords => {
                    let harmony = if dice.chance(0.5) { chord } else { PitchSet::chord(dice) };
                    self.walk(scale, dice.int(0, 2));
                    voicing = self.voicing(dice, harmony);
                    voicing.clone()
                }
                Figure::BassAndChord if step % 3 == 0 => vec![voicing[0] - 12],
                Figure::RepeatedChord | Figure::BassAndChord => voicing.clone(),
                Figure::Alberti => vec![chord.step(voicing[0], [0, 2, 1, 2][step as usize % 4])],
                Figure::Trill => vec![self.key + step % 2 * trill],
            };
            keys.extend(self.doubling.zip(keys.first()).map(|(interval, key)| key + interval));
            let onset_s = at_s + step as f32 * self.step_s;
            for (index, &key) in keys.iter().enumerate() {
                let offset_s = onset_s + self.step_s * self.legato * dice.uniform(0.85, 1.15);
                let inner = index + 1 < keys.len();
                notes.push(Note { key, onset_s, offset_s, velocity: self.velocity - if inner { 5.0 } else { 0.0 } });
            }
        }
    }

    fn walk(&mut self, set: PitchSet, steps: i32) -> i32 {
        self.key = set.step(self.key, steps * self.direction);
        self.key
    }

    fn voicing(&self, dice: &mut Dice, chord: PitchSet) -> Vec<i32> {
        let mut keys = vec![chord.step(self.key, 0)];
        for _ in 1..self.chord_size + dice.int(0, 1) {
            let last = keys[keys.len() - 1];
            // Hands spread out in the bass, where close chords are mud.
            keys.push(if last < 42 && dice.chance(0.7) {
                last + 12
            } else {
                chord.step(last, *dice.pick(&[1, 1, 1, 2]))
            });
        }
        keys
    }
}
