//! Composed piano figures that reach every key and speed.

use super::harmony::PitchSet;
use super::{Note, Performance};
use crate::rng::Rng;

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

pub fn two_hands(rng: &mut Rng, seconds: f32) -> Performance {
    let mut notes = Vec::new();
    let mut pedal_s = Vec::new();
    let mut now_s = 0.0;
    while now_s < seconds {
        let beat_s = rng.log_uniform(0.24, 0.9);
        let scale = PitchSet::scale(rng);
        let split = (60.0 + rng.normal(9.0)).clamp(42.0, 84.0) as i32;
        let bottom = (split - rng.int(18, 40)).max(21);
        let top = (split + rng.int(18, 46)).min(108);
        let mut hands = vec![Hand::new(rng, (bottom, split + 3), beat_s), Hand::new(rng, (split - 3, top), beat_s)];
        if rng.chance(0.3) {
            hands.push(Hand::new(rng, (split - 12, split + 16), beat_s));
        }
        let pedalled = rng.chance(0.5);
        for _ in 0..rng.int(2, 5) {
            let chord = PitchSet::chord(rng);
            let length_s = beat_s * *rng.pick(&[1.0, 2.0, 2.0, 3.0, 4.0]);
            hands.iter_mut().for_each(|hand| hand.play(rng, &mut notes, scale, chord, now_s, length_s));
            if pedalled && rng.chance(0.9) {
                pedal_s.push((now_s + rng.uniform(0.1, 0.2), now_s + length_s + rng.uniform(-0.03, 0.05)));
            }
            now_s += length_s;
        }
        now_s += if rng.chance(0.2) { rng.uniform(0.1, 1.0) } else { 0.0 };
    }
    Performance { notes, pedal_s }
}

impl Hand {
    fn new(rng: &mut Rng, range: (i32, i32), beat_s: f32) -> Self {
        use Figure::*;
        let figure = rng.weighted(&[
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
        let mut step_s = beat_s / rng.pick(divisions);
        while step_s < shortest_s {
            step_s *= 2.0;
        }
        let single = matches!(figure, Melody | Run | Arpeggio);
        let doubled = rng.chance(if figure == Melody { 0.35 } else { 0.15 });
        Self {
            figure,
            key: rng.int(range.0, range.1),
            range,
            direction: *rng.pick(&[-1, 1]),
            step_s,
            legato: if rng.chance(0.35) { rng.uniform(0.25, 0.7) } else { rng.uniform(0.8, 1.25) },
            velocity: rng.normal(7.0) + if figure == Melody { 72.0 } else { 60.0 },
            doubling: (single && doubled).then(|| *rng.pick(&[12, 12, 12, 12, 12, 12, 3, 4, 8, 9, 19, 24])),
            chord_size: rng.int(1, 4),
        }
    }

    fn play(&mut self, rng: &mut Rng, notes: &mut Vec<Note>, scale: PitchSet, chord: PitchSet, at_s: f32, for_s: f32) {
        let steps = ((for_s / self.step_s).round() as i32).max(1);
        let mut voicing = self.voicing(rng, chord);
        let trill = *rng.pick(&[1, 2, 2, 12]);
        for step in 0..steps {
            if self.key <= self.range.0 || self.key >= self.range.1 || rng.chance(0.1) {
                self.direction = if rng.int(self.range.0, self.range.1 - 1) < self.key { -1 } else { 1 };
            }
            let mut keys = match self.figure {
                Figure::Rest => vec![],
                Figure::Melody | Figure::Chords if step > 0 && rng.chance(0.2) => vec![],
                Figure::Melody => {
                    let leap = *rng.pick(&[0, 1, 1, 1, -1, 2, 3, 4]);
                    vec![self.walk(if step == 0 { chord } else { scale }, leap)]
                }
                Figure::Run => vec![self.walk(scale, 1)],
                Figure::Arpeggio => vec![self.walk(chord, *rng.pick(&[1, 1, 1, 2, -1]))],
                Figure::Chords => {
                    let harmony = if rng.chance(0.5) { chord } else { PitchSet::chord(rng) };
                    self.walk(scale, rng.int(0, 2));
                    voicing = self.voicing(rng, harmony);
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
                let offset_s = onset_s + self.step_s * self.legato * rng.uniform(0.85, 1.15);
                let inner = index + 1 < keys.len();
                notes.push(Note { key, onset_s, offset_s, velocity: self.velocity - if inner { 5.0 } else { 0.0 } });
            }
        }
    }

    fn walk(&mut self, set: PitchSet, steps: i32) -> i32 {
        self.key = set.step(self.key, steps * self.direction);
        self.key
    }

    fn voicing(&self, rng: &mut Rng, chord: PitchSet) -> Vec<i32> {
        let mut keys = vec![chord.step(self.key, 0)];
        for _ in 1..self.chord_size + rng.int(0, 1) {
            let last = keys[keys.len() - 1];
            // Hands spread out in the bass, where close chords are mud.
            keys.push(if last < 42 && rng.chance(0.7) {
                last + 12
            } else {
                chord.step(last, *rng.pick(&[1, 1, 1, 2]))
            });
        }
        keys
    }
}
