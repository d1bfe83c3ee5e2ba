//! An additive source with formants that glides from note to note. It sings, speaks, or stands in for a
//! wind instrument. Samples cannot teach a voice's scoops, drift and changing vowels.

use std::f32::consts::TAU;

use rollcall::internals::{db_to_gain, key_hz};

use super::{Biquad, Label, mix, noise};
use crate::dice::Dice;
use crate::render::music::Note;
use crate::render::{RATE_HZ, samples};

const BLOCK: usize = 64;
const BLOCK_S: f32 = BLOCK as f32 / RATE_HZ;
const HARMONICS: usize = 48;
/// Formants of an adult man's vowels, and last of a hum.
const VOWELS_HZ: [[f32; 4]; 8] = [
    [730.0, 1090.0, 2440.0, 3400.0],
    [530.0, 1840.0, 2480.0, 3500.0],
    [270.0, 2290.0, 3010.0, 3600.0],
    [570.0, 840.0, 2410.0, 3300.0],
    [300.0, 870.0, 2240.0, 3300.0],
    [660.0, 1720.0, 2410.0, 3500.0],
    [500.0, 1400.0, 2400.0, 3400.0],
    [250.0, 1100.0, 2300.0, 3200.0],
];

#[derive(Clone, Copy, PartialEq)]
pub enum Manner {
    Sung,
    Spoken,
    Played,
}

/// What the voice is aiming for in one block.
#[derive(Clone, Copy)]
struct Aim {
    pitch: f32,
    gain: f32,
    formants_hz: [f32; 4],
}

pub fn sing(dice: &mut Dice, manner: Manner, notes: &[Note], detune: f32, audio: &mut [f32]) -> Vec<Label> {
    let aims = articulate(dice, manner, notes, detune, audio);
    voice(dice, manner, &aims, audio);
    notes.iter().map(|&note| Label { note, level_db: level_db(note) }).collect()
}

fn level_db(note: Note) -> f32 {
    35.0 * (note.velocity / 100.0).log10()
}

/// Plans pitch, loudness and vowel, and adds the consonants to `audio`.
fn articulate(dice: &mut Dice, manner: Manner, notes: &[Note], detune: f32, audio: &mut [f32]) -> Vec<Aim> {
    let human = if manner == Manner::Played { 0.25 } else { dice.uniform(0.5, 1.1) };
    let throat = dice.uniform(0.92, 1.25);
    let vibrato = if dice.chance(0.6) { dice.uniform(0.1, 0.9) } else { 0.0 };
    let mut formants_hz =
        [(250.0, 900.0), (900.0, 1800.0), (1800.0, 2900.0), (2900.0, 4500.0)].map(|(a, b)| dice.uniform(a, b));
    let first = notes.first().map_or(60.0, |note| note.key as f32);
    let mut aims = vec![Aim { pitch: first, gain: 0.0, formants_hz }; audio.len() / BLOCK];
    let mut last_offset_s = -1.0;
    for &note in notes {
        let gap_s = note.onset_s - last_offset_s;
        let length_s = note.offset_s - note.onset_s;
        let new_syllable = manner != Manner::Played && (gap_s > 0.01 || dice.chance(0.55));
        if new_syllable {
            formants_hz = dice.pick(&VOWELS_HZ).map(|hz| hz * throat * dice.uniform(0.9, 1.1));
        }
        let scoop =
            human * if dice.chance(if gap_s > 0.01 { 0.6 } else { 0.25 }) { dice.normal(1.1) - 0.9 } else { 0.0 };
        let scoop_s = dice.uniform(0.04, 0.16).min(0.45 * length_s);
        let fall = human * (dice.normal(0.5) - 0.3);
        let centre = note.key as f32 + detune + dice.normal(0.17 * human).clamp(-0.3, 0.3);
        let vibrato_hz = dice.uniform(4.6, 6.8);
        let slide = if manner == Manner::Spoken { dice.normal(3.0) - 1.5 } else { dice.normal(0.25 * human) };
        let swell_db = dice.normal(4.0) - 1.0;
        // The aim leads the label, because the voice takes a moment to follow it.
        let start = (((note.onset_s - 0.026) / BLOCK_S) as usize).min(aims.len());
        for (index, aim) in aims[start..].iter_mut().take(((length_s + 0.3) / BLOCK_S) as usize).enumerate() {
            let age_s = index as f32 * BLOCK_S;
            let progress = (age_s / length_s).min(1.0);
            let wobble =
                vibrato * human.max(0.4) * ((age_s - 0.1) / 0.3).clamp(0.0, 1.0) * (TAU * vibrato_hz * age_s).sin();
            let ends =
                scoop * (1.0 - age_s / scoop_s).max(0.0) + fall * (1.0 - (length_s - age_s) / 0.06).clamp(0.0, 1.5);
            let gain = if age_s < length_s { db_to_gain(level_db(note) + swell_db * (progress - 0.3)) } else { 0.0 };
            *aim = Aim { pitch: centre + wobble + ends + slide * (progress - 0.5), gain, formants_hz };
        }
        if new_syllable {
            let lead = (dice.uniform(0.03, 0.09) / BLOCK_S) as usize;
            if gap_s > 0.03 && dice.chance(0.6) {
                let mut hiss = noise::white(dice, samples(gap_s.min(0.1)));
                Biquad::high_pass(dice.log_uniform(0.06, 0.3), 1.0).process(&mut hiss);
                let gain = db_to_gain(level_db(note) + dice.uniform(-36.0, -16.0));
                mix(audio, samples(note.onset_s).saturating_sub(hiss.len()), &hiss, gain);
            } else if gap_s < 0.09 {
                // A voiced consonant: softer and darker, but the tone goes on.
                let gain = db_to_gain(level_db(note) + dice.uniform(-18.0, -5.0));
                for aim in &mut aims[start.saturating_sub(lead)..start] {
                    aim.gain = gain;
                    aim.formants_hz = VOWELS_HZ[7];
                }
            }
        }
        last_offset_s = note.offset_s;
    }
    aims
}

fn voice(dice: &mut Dice, manner: Manner, aims: &[Aim], audio: &mut [f32]) {
    let played = manner == Manner::Played;
    let rolloff = dice.uniform(0.6, 1.8) + if played { 0.0 } else { 0.4 };
    let width = if played { dice.uniform(2.0, 6.0) } else { dice.uniform(1.0, 2.2) };
    let even_gain = if played && dice.chance(0.3) { dice.log_uniform(0.05, 0.4) } else { 1.0 };
    let source: [f32; HARMONICS] = std::array::from_fn(|index| {
        let evenness = if index % 2 == 1 && index < 6 { even_gain } else { 1.0 };
        evenness * db_to_gain(dice.normal(if played { 4.0 } else { 2.0 })) / ((index + 1) as f32).powf(rolloff)
    });
    let glide = BLOCK_S / if played { dice.uniform(0.005, 0.014) } else { dice.uniform(0.012, 0.04) };
    let speak = BLOCK_S / dice.uniform(0.008, 0.028);
    let unsteady = if played { 0.012 } else { dice.uniform(0.015, 0.045) };
    let ramp: [f32; BLOCK] = std::array::from_fn(|n| n as f32 / BLOCK as f32);
    let breath = db_to_gain(dice.uniform(-50.0, -26.0));
    let mut now = Aim { gain: 0.0, ..aims[0] };
    let mut drift = 0.0;
    let mut phase = 0.0;
    let mut amplitudes = [0.0; HARMONICS];
    for (aim, block) in aims.iter().zip(audio.as_chunks_mut::<BLOCK>().0) {
        now.pitch += (aim.pitch - now.pitch) * if now.gain < 0.004 { 1.0 } else { glide };
        now.gain += (aim.gain - now.gain) * speak;
        now.formants_hz.iter_mut().zip(aim.formants_hz).for_each(|(hz, to)| *hz += (to - *hz) * 0.18);
        drift = 0.96 * drift + dice.normal(unsteady);
        if now.gain < 1e-5 {
            continue;
        }
        let hz = key_hz(now.pitch + drift);
        let mut targets: [f32; HARMONICS] = std::array::from_fn(|index| {
            let partial_hz = hz * (index + 1) as f32;
            let damped = |centre_hz: &f32| {
                let ratio = partial_hz / centre_hz;
                let damping = width * (50.0 + 0.03 * centre_hz) / centre_hz;
                (1.0 - ratio * ratio).powi(2) + (ratio * damping).powi(2)
            };
            let tract = now.formants_hz.iter().map(damped).product::<f32>().sqrt().recip();
            if partial_hz < 7_600.0 { source[index] * if played { tract.sqrt() } else { tract + 0.03 } } else { 0.0 }
        });
        let scale = 0.35 * now.gain * (1.0 + dice.normal(0.03)) / targets.iter().map(|a| a * a).sum::<f32>().sqrt();
        targets.iter_mut().for_each(|target| *target *= scale);

        // sin((n + 1) x) = 2 cos(x) sin(n x) - sin((n - 1) x)
        let phases: [f32; BLOCK] = std::array::from_fn(|n| phase + TAU * hz * n as f32 / RATE_HZ);
        let twice_cos = phases.map(|x| 2.0 * x.cos());
        let mut sine = phases.map(f32::sin);
        let mut below = [0.0; BLOCK];
        for (from, to) in amplitudes.into_iter().zip(targets).take_while(|&(from, to)| from + to > 0.0) {
            for n in 0..BLOCK {
                block[n] += (from + (to - from) * ramp[n]) * sine[n];
                below[n] = twice_cos[n] * sine[n] - below[n];
            }
            std::mem::swap(&mut sine, &mut below);
        }
        block.iter_mut().for_each(|sample| *sample += breath * now.gain * dice.uniform(-1.0, 1.0));
        amplitudes = targets;
        phase = (phase + TAU * hz * BLOCK_S) % TAU;
    }
}
