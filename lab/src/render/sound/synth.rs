//! Plays notes on a synth or an organ: plain waves, drawbars, FM, and the drum machine's bass.

use std::f32::consts::{PI, TAU};

use realfft::RealFftPlanner;
use realfft::num_complex::Complex32;
use rollcall::internals::{db_to_gain, key_hz};

use super::{Biquad, Label, rms};
use crate::render::music::{BentNote, Contour, vibrato};
use crate::render::{RATE_HZ, samples};
use crate::rng::Rng;

const TABLE: usize = 2_048;
const HARMONICS: usize = 200;
/// Pitch, gain and the filter are updated this often.
const BLOCK: usize = 16;

struct Patch {
    harmonics: [f32; HARMONICS],
    /// How far each oscillator is off the pitch, in semitones.
    unison: Vec<f32>,
    attack_s: f32,
    decay_db_per_s: f32,
    /// How far it decays.
    sustain_db: f32,
    release_s: f32,
    /// In multiples of the fundamental: where the cutoff starts and where it rests. Then the resonance.
    filter: Option<([f32; 2], f32)>,
    /// The time that the filter, the modulation and the drop take to settle.
    sweep_s: f32,
    /// The modulator's ratio and index.
    modulation: (f32, f32),
    /// How far above its key a note starts.
    drop_semitones: f32,
    drop_s: f32,
    drive: Option<f32>,
    vibrato_semitones: f32,
}

pub fn play(rng: &mut Rng, notes: &[BentNote], detune: f32, audio: &mut [f32]) -> Vec<Label> {
    let is_bass = notes.iter().all(|bent| bent.note.key < 58);
    let patch = Patch::draw(rng, is_bass);
    let db_per_decade = *rng.pick(&[0.0, 15.0, 30.0]);
    let rate_hz = rng.uniform(4.5, 7.0);
    let inverse = RealFftPlanner::new().plan_fft_inverse(TABLE);
    let mut labels = Vec::new();
    for BentNote { note, bend } in notes {
        let mut spectrum = inverse.make_input_vec();
        let audible = (7_500.0 / key_hz(note.key as f32 + 1.0)) as usize;
        for (bin, amplitude) in spectrum[1..].iter_mut().zip(patch.harmonics).take(audible.max(1)) {
            *bin = Complex32::new(0.0, -amplitude);
        }
        let mut table = inverse.make_output_vec();
        inverse.process(&mut spectrum, &mut table).expect("the ends of the spectrum are zero");
        let scale = std::f32::consts::FRAC_1_SQRT_2 / rms(&table);
        table.iter_mut().for_each(|sample| *sample *= scale);
        table.push(table[0]);

        let level_db = db_per_decade * (note.velocity / 100.0).log10();
        let pitch = Contour::sampled(note.length_s(), |age_s| {
            detune + bend.at(age_s) + patch.vibrato_semitones * vibrato(age_s, 0.1, rate_hz)
        });
        let label = Label { is_vague: patch.attack_s > 0.03, ..Label::new(*note, level_db, pitch) };
        patch.sound(rng, &table, &label, audio);
        labels.extend(label.split_at_glides(detune));
    }
    labels
}

fn wave(amplitude: impl Fn(f32) -> f32) -> [f32; HARMONICS] {
    std::array::from_fn(|index| amplitude(index as f32 + 1.0))
}

fn drawbars(rng: &mut Rng) -> [f32; HARMONICS] {
    let mut harmonics = [0.0; HARMONICS];
    harmonics[0] = 1.0;
    let db_per_octave = rng.uniform(1.0, 8.0);
    for number in [2, 3, 4, 5, 6, 8] {
        if rng.chance(if number == 5 { 0.4 } else { 0.8 }) {
            harmonics[number - 1] = db_to_gain(rng.normal(3.0) - db_per_octave * (number as f32).log2());
        }
    }
    harmonics
}

impl Patch {
    fn draw(rng: &mut Rng, is_bass: bool) -> Self {
        let mut patch = Self {
            harmonics: wave(|n| f32::from(n == 1.0)),
            unison: vec![0.0],
            attack_s: if rng.chance(0.85) { rng.log_uniform(0.001, 0.02) } else { rng.uniform(0.02, 0.07) },
            decay_db_per_s: if rng.chance(0.6) { 0.0 } else { rng.log_uniform(4.0, 80.0) },
            sustain_db: rng.uniform(3.0, 24.0),
            release_s: if rng.chance(0.75) { rng.log_uniform(0.002, 0.03) } else { rng.log_uniform(0.03, 0.15) },
            filter: None,
            sweep_s: rng.log_uniform(0.04, 0.6),
            modulation: (1.0, 0.0),
            drop_semitones: 0.0,
            drop_s: rng.log_uniform(0.008, 0.04),
            drive: None,
            vibrato_semitones: if rng.chance(0.12) { rng.uniform(0.05, 0.35) } else { 0.0 },
        };
        if is_bass && rng.chance(0.25) {
            patch.drop_semitones = rng.uniform(2.0, 20.0);
            patch.drive = rng.chance(0.75).then(|| rng.log_uniform(0.7, 5.0));
            patch.attack_s = rng.log_uniform(0.001, 0.006);
            patch.decay_db_per_s = rng.log_uniform(5.0, 35.0);
            patch.sustain_db = 30.0;
            return patch;
        }
        // A low sine has no partials to be known by, so it takes the most learning.
        if is_bass && rng.chance(0.25) {
            return patch;
        }
        let duty = rng.uniform(0.1, 0.45);
        match rng.uniform(0.0, 1.0) {
            ..0.24 => return patch,
            ..0.31 => patch.harmonics = wave(|n| (PI * n / 2.0).sin() / (n * n)),
            ..0.38 => {
                patch.modulation = (*rng.pick(&[1.0, 1.0, 2.0, 3.0]), rng.uniform(0.5, 3.0));
                return patch;
            }
            ..0.63 => {
                patch.harmonics = drawbars(rng);
                patch.decay_db_per_s = 0.0;
                return patch;
            }
            ..0.75 => patch.harmonics = wave(|n| n % 2.0 / n),
            ..0.81 => patch.harmonics = wave(|n| (PI * n * duty).sin() / n),
            _ => patch.harmonics = wave(f32::recip),
        }
        if rng.chance(0.25) {
            let spread = rng.uniform(0.03, 0.18);
            patch.unison = if rng.chance(0.5) { vec![-spread, spread] } else { vec![-spread, 0.01, 0.9 * spread] };
        }
        if rng.chance(0.5) {
            let resting = rng.log_uniform(2.0, 20.0);
            patch.filter = Some(([resting * rng.log_uniform(0.8, 8.0), resting], rng.log_uniform(0.6, 4.0)));
        }
        patch
    }

    fn sound(&self, rng: &mut Rng, table: &[f32], label: &Label, audio: &mut [f32]) {
        let note = label.note;
        let start = samples(note.onset_s).min(audio.len());
        let end = samples(note.offset_s + 3.0 * self.release_s + 0.002).clamp(start, audio.len());
        let level = 0.6 * db_to_gain(label.level_db) / (self.unison.len() as f32).sqrt();
        let mut phases: Vec<f32> = self.unison.iter().map(|_| rng.uniform(0.0, 1.0)).collect();
        let mut filter = Biquad::bell(0.1, 1.0, 0.0);
        let mut envelope = 0.0;
        for (index, block) in audio[start..end].chunks_mut(BLOCK).enumerate() {
            let age_s = ((index + 1) * BLOCK) as f32 / RATE_HZ;
            let fall_db = (self.decay_db_per_s * age_s).min(self.sustain_db)
                + 22.0 * (age_s - note.length_s()).max(0.0) / self.release_s;
            let slope = (db_to_gain(-fall_db) * (age_s / self.attack_s).min(1.0) - envelope) / BLOCK as f32;
            let pitch = note.key as f32 + label.pitch.at(age_s) + self.drop_semitones * (-age_s / self.drop_s).exp();
            let unsettled = (-age_s / self.sweep_s).exp();
            let mut sound = [0.0; BLOCK];
            for (phase, semitones) in phases.iter_mut().zip(&self.unison) {
                let step = key_hz(pitch + semitones) / RATE_HZ;
                let (ratio, index) = self.modulation;
                // Less modulation up high, where it would alias.
                let depth = index * (0.3 + 0.7 * unsettled) * (0.05 / (step * ratio)).min(1.0) / TAU;
                for sample in &mut sound {
                    let modulated =
                        if index > 0.0 { *phase + 1.0 + depth * (TAU * ratio * *phase).sin() } else { *phase };
                    let position = modulated.fract() * TABLE as f32;
                    let [from, to] = [table[position as usize], table[position as usize + 1]];
                    *sample += from + position.fract() * (to - from);
                    *phase = (*phase + step).fract();
                }
            }
            if let Some(([first, resting], q)) = self.filter {
                filter.become_like(Biquad::low_pass(
                    (resting + (first - resting) * unsettled) * key_hz(pitch) / RATE_HZ,
                    q,
                ));
            }
            for (output, sample) in block.iter_mut().zip(sound) {
                envelope += slope;
                let shaped = envelope * filter.tick(sample);
                *output += level * self.drive.map_or(shaped, |drive| (drive * shaped).tanh() / drive.tanh());
            }
        }
    }
}
