//! A song in steady time, and the parts that a band would play in it.

use super::Note;
use super::harmony::PitchSet;
use crate::rng::Rng;

/// A step is a sixteenth.
const BEAT_STEPS: usize = 4;

pub struct Song {
    step_s: f32,
    /// How late every second eighth is, in steps.
    swing: f32,
    /// How far the players stray from the beat.
    looseness_s: f32,
    bar_steps: usize,
    chord_steps: usize,
    steps: usize,
    scale: PitchSet,
    harmony: Vec<PitchSet>,
}

impl Song {
    pub fn compose(rng: &mut Rng, seconds: f32) -> Self {
        let step_s = 15.0 / rng.log_uniform(62.0, 170.0);
        let bar_steps = BEAT_STEPS * if rng.chance(0.12) { 3 } else { 4 };
        let chord_steps = bar_steps * rng.weighted(&[(3.0, 1), (6.0, 2), (1.5, 4)]) / 2;
        let steps = (seconds / step_s) as usize + 1;
        let tonic = rng.int(0, 11);
        Self {
            step_s,
            swing: if rng.chance(0.15) { rng.uniform(0.3, 0.67) } else { 0.0 },
            looseness_s: if rng.chance(0.5) { 0.001 } else { rng.uniform(0.003, 0.014) },
            bar_steps,
            chord_steps,
            steps,
            scale: PitchSet::major(tonic),
            harmony: (0..=steps / chord_steps).map(|_| PitchSet::chord_in(rng, tonic)).collect(),
        }
    }

    pub fn time_s(&self, step: usize) -> f32 {
        (step as f32 + self.swing * [0.0, 0.5, 1.0, 0.5][step % BEAT_STEPS]) * self.step_s
    }

    /// The steps of a bar's pattern that repeats, with a few changes. `chances` are for each step of two beats.
    pub fn pattern(&self, rng: &mut Rng, chances: [f32; 2 * BEAT_STEPS]) -> Vec<usize> {
        let chance = |step: usize| chances[step % self.bar_steps % chances.len()];
        let bar: Vec<bool> = (0..self.bar_steps).map(|step| rng.chance(chance(step))).collect();
        let variety = rng.uniform(0.0, 0.4);
        let is_played =
            |&step: &usize| if rng.chance(variety) { rng.chance(chance(step)) } else { bar[step % bar.len()] };
        (0..self.steps).filter(is_played).collect()
    }

    /// From each strike to the next, in steps. `density` is from 0 to 1. Every change of chord is struck.
    fn rhythm(&self, rng: &mut Rng, density: f32) -> Vec<(usize, usize)> {
        let sixteenth = if self.step_s > 0.1 { 0.4 * density * density } else { 0.0 };
        let beat = [1.6 * density, sixteenth, density, sixteenth];
        let mut strikes = self.pattern(rng, std::array::from_fn(|step| beat[step % BEAT_STEPS]));
        strikes.extend((0..self.steps + self.chord_steps).step_by(self.chord_steps));
        strikes.sort_unstable();
        strikes.dedup();
        let resting_bar = rng.index(4 * self.steps / self.bar_steps + 1) + 1;
        strikes
            .array_windows()
            .map(|&[from, to]| (from, to))
            .filter(|span| span.0 / self.bar_steps != resting_bar)
            .collect()
    }

    fn chord_at(&self, step: usize) -> PitchSet {
        self.harmony[step / self.chord_steps]
    }

    /// `legato` is the share of the span that it is held for.
    fn note(&self, rng: &mut Rng, key: i32, (from, to): (usize, usize), legato: f32) -> Note {
        let onset_s = (self.time_s(from) + rng.normal(self.looseness_s)).max(0.0);
        let held_s = (legato * (self.time_s(to) - onset_s)).max(0.06);
        Note { key, onset_s, offset_s: onset_s + held_s, velocity: 76.0 + rng.normal(7.0) }
    }

    pub fn bass(&self, rng: &mut Rng) -> Vec<Note> {
        let lowest_key = rng.int(26, 36);
        let legato = rng.uniform(0.55, 1.15).min(0.98);
        let wandering = rng.uniform(0.0, 0.8);
        let density = rng.uniform(0.1, 1.0);
        let rhythm = self.rhythm(rng, density);
        let note = |span: (usize, usize)| {
            let chord = self.chord_at(span.0);
            let root = chord.root_from(lowest_key);
            let others =
                [root + 7, root + 12, chord.step(root, 1), self.scale.step(root, 1), self.scale.step(root, -1)];
            let key = if !span.0.is_multiple_of(self.chord_steps) && rng.chance(wandering) {
                *rng.pick(&others)
            } else {
                root
            };
            self.note(rng, key, span, legato)
        };
        rhythm.into_iter().map(note).collect()
    }

    pub fn chords(&self, rng: &mut Rng) -> Vec<Note> {
        let voicings = self.voicings(rng);
        let legato = rng.uniform(0.3, 1.4).min(0.98);
        let strum_s = if rng.chance(0.3) { rng.log_uniform(0.003, 0.018) } else { 0.0 };
        let density = rng.uniform(0.0, 0.9).powi(2);
        let mut notes = Vec::new();
        for span in self.rhythm(rng, density) {
            let keys = &voicings[span.0 / self.chord_steps];
            let skipped = usize::from(span.0 % self.chord_steps > 0 && rng.chance(0.4));
            for (order, &key) in keys.iter().enumerate().skip(skipped) {
                let note = self.note(rng, key, span, legato);
                let onset_s = (note.onset_s + order as f32 * strum_s).min(note.offset_s - 0.04);
                notes.push(Note { onset_s, ..note });
            }
        }
        notes
    }

    /// Roots with their fifths, low on a guitar.
    pub fn power_chords(&self, rng: &mut Rng) -> Vec<Note> {
        let intervals = *rng.pick(&[&[0, 7][..], &[0, 7, 12], &[0, 7, 12], &[-5, 0]]);
        let lowest_key = rng.int(40, 47) - intervals[0];
        let legato = rng.uniform(0.4, 1.4).min(0.98);
        let density = rng.uniform(0.1, 0.9);
        let mut notes = Vec::new();
        for span in self.rhythm(rng, density) {
            let root = self.chord_at(span.0).root_from(lowest_key);
            notes.extend(intervals.iter().map(|interval| self.note(rng, root + interval, span, legato)));
        }
        notes
    }

    /// Long chords, in which a key that the next chord has too may be held on.
    pub fn pad(&self, rng: &mut Rng) -> Vec<Note> {
        let ties = rng.chance(0.5);
        let mut notes = Vec::<Note>::new();
        for (index, keys) in self.voicings(rng).into_iter().enumerate() {
            for key in keys {
                let note = self.note(rng, key, (index * self.chord_steps, (index + 1) * self.chord_steps), 0.99);
                match notes.iter_mut().find(|held| ties && held.key == key && held.offset_s > note.onset_s - 0.1) {
                    Some(held) => held.offset_s = note.offset_s,
                    None => notes.push(note),
                }
            }
        }
        notes
    }

    pub fn arpeggios(&self, rng: &mut Rng) -> Vec<Note> {
        let stride = if self.step_s > 0.11 && rng.chance(0.4) { 1 } else { 2 };
        let lowest_key = rng.int(43, 68);
        let mut figure: Vec<i32> = (0..*rng.pick(&[3, 4, 4, 8])).map(|_| rng.int(1, 5)).collect();
        figure[0] = 0;
        let ringing_steps = *rng.pick(&[stride, stride, 4 * stride, self.chord_steps]);
        let note = |step: usize| {
            let chord = self.chord_at(step);
            let key = chord.step(chord.step(lowest_key, 0), figure[step % self.chord_steps / stride % figure.len()]);
            self.note(rng, key, (step, (step + ringing_steps).min((step + 1).next_multiple_of(self.chord_steps))), 0.95)
        };
        (0..self.steps).step_by(stride).map(note).collect()
    }

    pub fn lead(&self, rng: &mut Rng) -> Vec<Note> {
        let lowest_key = rng.int(52, 72);
        self.tune(rng, (lowest_key, lowest_key + 17), 0.1)
    }

    /// One line, with no note much under `shortest_s`.
    pub fn tune(&self, rng: &mut Rng, range: (i32, i32), shortest_s: f32) -> Vec<Note> {
        let detached = rng.uniform(0.0, 0.7);
        let density = rng.uniform(0.3, 0.9);
        let mut key = rng.int(range.0, range.1);
        let mut notes = Vec::new();
        for span in self.rhythm(rng, density) {
            if self.time_s(span.1) - self.time_s(span.0) < shortest_s || rng.chance(0.12) {
                continue;
            }
            let set = if span.0 % BEAT_STEPS == 0 && rng.chance(0.6) { self.chord_at(span.0) } else { self.scale };
            let direction = if rng.int(range.0, range.1) < key { -1 } else { 1 };
            key = set.step(key, direction * rng.pick(&[0, 1, 1, 1, 1, 2]));
            let legato = if rng.chance(detached) { rng.uniform(0.6, 0.9) } else { 1.0 };
            notes.push(self.note(rng, key, span, legato));
        }
        super::lines::part_repeats(rng, &mut notes);
        notes
    }

    /// The keys of each chord, lowest first.
    fn voicings(&self, rng: &mut Rng) -> Vec<Vec<i32>> {
        let lowest_key = rng.int(48, 66);
        let size = rng.weighted(&[(2.0, 2), (5.0, 3), (3.0, 4), (0.7, 5)]);
        let has_root_under = rng.chance(0.35);
        let voicing = |chord: &PitchSet| {
            let mut keys = vec![chord.step(lowest_key + rng.int(-2, 3), 0)];
            while keys.len() < size {
                keys.push(chord.step(keys[keys.len() - 1], *rng.pick(&[1, 1, 1, 1, 2])));
            }
            keys.splice(..0, has_root_under.then(|| chord.root_from(keys[0] - 16)));
            keys
        };
        self.harmony.iter().map(voicing).collect()
    }
}
