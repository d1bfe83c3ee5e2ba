//! Plain sounds with known notes. They share no code with the renderer that the model was trained on.

use std::f32::consts::TAU;

use rollcall::internals::{Note, key_hz};

pub const RATE_HZ: u32 = crate::support::DEMO_RATE_HZ;
/// So that no note clicks.
const RAMP_S: f32 = 0.004;
const HIGHEST_PARTIAL_HZ: f32 = 7_000.0;
const MOST_PARTIALS: u8 = 30;

/// The keys of [`bent_strings`]. Each is bent up a whole tone and held there.
pub const BENT_KEYS: [u8; 4] = [59, 66, 72, 55];

pub fn signal(seconds: f32, mut at: impl FnMut(f32) -> f32) -> Vec<f32> {
    (0..(seconds * RATE_HZ as f32) as u32).map(|n| at(n as f32 / RATE_HZ as f32)).collect()
}

/// One chord after another.
pub fn chords<Chord: IntoIterator<Item = u8>>(
    chords: impl IntoIterator<Item = Chord>,
    length_s: f64,
    rest_s: f64,
) -> Vec<Note> {
    let notes = chords.into_iter().enumerate().flat_map(|(index, keys)| {
        let onset_s = 0.3 + index as f64 * (length_s + rest_s);
        keys.into_iter().map(move |key| Note { onset_s, offset_s: onset_s + length_s, key, velocity: 80, channel: 1 })
    });
    notes.collect()
}

pub fn line(keys: impl IntoIterator<Item = u8>, length_s: f64, rest_s: f64) -> Vec<Note> {
    chords(keys.into_iter().map(|key| [key]), length_s, rest_s)
}

/// `partial` gives the amplitude of each harmonic at each age, and `bend` the semitones at each age.
pub fn play(notes: &[Note], partial: impl Fn(f32, f32) -> f32, bend: impl Fn(f32) -> f32) -> Vec<f32> {
    let end_s = notes.iter().map(|note| note.offset_s).fold(0.0, f64::max);
    let mut audio = signal(end_s as f32 + 0.5, |_| 0.0);
    for note in notes {
        let length_s = (note.offset_s - note.onset_s) as f32;
        let mut turns = 0f32;
        let tone = signal(length_s, |age_s| {
            let hz = key_hz(f32::from(note.key) + bend(age_s));
            turns = (turns + hz / RATE_HZ as f32).fract();
            let numbers = (1..=MOST_PARTIALS).map(f32::from).take_while(|number| number * hz < HIGHEST_PARTIAL_HZ);
            let wave: f32 = numbers.map(|number| partial(number, age_s) * (TAU * number * turns).sin()).sum();
            0.15 * wave * (age_s.min(length_s - age_s) / RAMP_S).min(1.0)
        });
        let first = (note.onset_s * f64::from(RATE_HZ)) as usize;
        audio[first..].iter_mut().zip(tone).for_each(|(sum, sample)| *sum += sample);
    }
    audio
}

pub fn straight(_age_s: f32) -> f32 {
    0.0
}

pub fn sine(number: f32, _age_s: f32) -> f32 {
    f32::from(number == 1.0)
}

pub fn saw(number: f32, _age_s: f32) -> f32 {
    1.0 / number
}

pub fn square(number: f32, _age_s: f32) -> f32 {
    number % 2.0 / number
}

pub fn triangle(number: f32, _age_s: f32) -> f32 {
    (TAU * number / 4.0).sin() / (number * number)
}

/// Plucked near its end. The higher partials die sooner.
pub fn string(number: f32, age_s: f32) -> f32 {
    2.0 * (0.45 * number).sin() / number.powf(1.4) * (-(0.8 + 0.35 * number) * age_s).exp()
}

/// An open vowel, which swells in.
pub fn voice(number: f32, age_s: f32) -> f32 {
    (1.0 + 1.5 * (-(number - 3.0).powi(2)).exp()) / number.powf(1.5) * (age_s / 0.04).min(1.0)
}

/// From 0 to 1, smoothly, over a span of ages.
pub fn ease(age_s: f32, from_s: f32, to_s: f32) -> f32 {
    0.5 - 0.5 * (TAU / 2.0 * ((age_s - from_s) / (to_s - from_s)).clamp(0.0, 1.0)).cos()
}

pub fn whole_tone_bend(age_s: f32) -> f32 {
    2.0 * ease(age_s, 0.3, 0.5)
}

pub fn bent_notes() -> Vec<Note> {
    line(BENT_KEYS, 1.2, 0.3)
}

pub fn bent_strings() -> Vec<f32> {
    play(&bent_notes(), string, whole_tone_bend)
}

/// An overdriven amplifier, and a speaker that loses the treble.
pub fn distorted(audio: &[f32], drive: f32) -> Vec<f32> {
    let mut cone = [0.0; 2];
    let through = |sample: &f32| {
        cone[0] += 0.6 * ((drive * sample).tanh() - cone[0]);
        cone[1] += 0.6 * (cone[0] - cone[1]);
        0.4 * cone[1]
    };
    audio.iter().map(through).collect()
}
