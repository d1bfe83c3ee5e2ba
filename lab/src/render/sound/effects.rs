//! What electric instruments are played through.

use std::f32::consts::TAU;

use rollcall::internals::{db_to_gain, gain_to_db};

use super::amplifier::{self, Amplifier};
use super::{Biquad, Label, between, mix, noise, peak, room};
use crate::render::RATE_HZ;
use crate::rng::Rng;

/// An overdriven amplifier and its speaker. It evens out the notes' levels, so their labels change too.
pub fn amplify(rng: &mut Rng, captures: &[Amplifier], audio: &mut [f32], labels: &mut [Label]) {
    let is_captured = !captures.is_empty() && rng.chance(0.64);
    if rng.chance(if is_captured { 0.1 } else { 0.4 }) {
        // A hollow body, or a microphone before the amplifier.
        let nearer_db = rng.uniform(0.0, 10.0);
        room::convolve(audio, &room::random_response(rng, 0.0, nearer_db, None));
    }
    let loudest = peak(audio);
    add_pickup_noise(rng, loudest, audio);
    if is_captured {
        Biquad::bell(rng.log_uniform(1_500.0, 4_500.0) / RATE_HZ, 0.8, rng.uniform(-3.0, 9.0)).process(audio);
        let gain = 0.5 * db_to_gain(rng.uniform(-13.0, 10.0)) / peak(audio);
        oversampled(audio, amplifier::RATE_HZ / RATE_HZ as usize, gain, |audio| rng.pick(captures).process(audio));
        Biquad::high_pass(20.0 / RATE_HZ, 0.7).process(audio);
        let gain = peak(audio).recip();
        audio.iter_mut().for_each(|sample| *sample *= gain);
    } else {
        distort(rng, audio);
    }
    for label in labels {
        label.level_db = 0.3 * (label.level_db - gain_to_db(loudest));
    }
}

/// Hiss, hum and the crackle of a hand on the strings, all too faint to matter until they are amplified.
fn add_pickup_noise(rng: &mut Rng, loudest: f32, audio: &mut [f32]) {
    mix(audio, 0, &noise::coloured(rng, audio.len()), loudest * db_to_gain(rng.uniform(-85.0, -52.0)));
    if rng.chance(0.4) {
        let hum = noise::hum(rng, audio.len());
        mix(audio, 0, &hum, loudest / peak(&hum) * db_to_gain(rng.uniform(-75.0, -46.0)));
    }
    if rng.chance(0.5) {
        let handling = noise::fidgets(rng, audio.len());
        mix(audio, 0, &handling, loudest / peak(&handling) * db_to_gain(rng.uniform(-58.0, -32.0)));
    }
    let crackle_db = rng.uniform(-52.0, -28.0);
    for _ in 0..rng.int(-20, 60) {
        let length = rng.log_uniform(8.0, 900.0) as usize;
        let mut crackle = noise::white(rng, length);
        Biquad::band_pass(rng.log_uniform(700.0, 5_000.0) / RATE_HZ, rng.log_uniform(0.3, 3.0)).process(&mut crackle);
        mix(audio, rng.index(audio.len()), &crackle, loudest * db_to_gain(crackle_db + rng.normal(5.0)));
    }
}

fn distort(rng: &mut Rng, audio: &mut [f32]) {
    if rng.chance(0.6) {
        Biquad::bell(rng.log_uniform(500.0, 1_500.0) / RATE_HZ, 0.5, rng.uniform(0.0, 12.0)).process(audio);
        Biquad::high_pass(rng.log_uniform(60.0, 300.0) / RATE_HZ, 0.55).process(audio);
    }
    let drive = rng.log_uniform(3.0, 80.0) / peak(audio);
    let bias = if rng.chance(0.5) { rng.uniform(0.0, 0.5) } else { 0.0 };
    let is_hard = rng.chance(0.2);
    let shape = |x: f32| if is_hard { x.clamp(-1.0, 1.0) } else { x.tanh() };
    oversampled(audio, 4, drive, |audio| {
        audio.iter_mut().for_each(|sample| *sample = shape(*sample + bias) - shape(bias))
    });
    Biquad::high_pass(rng.log_uniform(15.0, 110.0) / RATE_HZ, 0.7).process(audio);
    if rng.chance(0.8) {
        Biquad::low_pass(rng.uniform(2_500.0, 6_000.0) / RATE_HZ, rng.uniform(0.6, 1.5)).process(audio);
    }
}

fn oversampled(audio: &mut [f32], factor: usize, gain: f32, process: impl FnOnce(&mut [f32])) {
    let sample = |n: usize| gain * between(audio, n as f64 / factor as f64).unwrap_or(0.0);
    let mut fast: Vec<f32> = (0..factor * audio.len()).map(sample).collect();
    process(&mut fast);
    for q in [0.51, 0.6, 0.9, 2.56] {
        Biquad::low_pass(6_800.0 / RATE_HZ / factor as f32, q).process(&mut fast);
    }
    audio.iter_mut().zip(fast.into_iter().step_by(factor)).for_each(|(sample, processed)| *sample = processed);
}

pub fn tremolo(rng: &mut Rng, audio: &mut [f32]) {
    let depth = rng.uniform(0.1, 0.65);
    let radians = TAU * rng.uniform(2.5, 8.5) / RATE_HZ;
    audio.iter_mut().enumerate().for_each(|(n, sample)| *sample *= 1.0 + depth * (radians * n as f32).sin());
}

/// A chorus, a vibrato or a rotating speaker: a wavering delay, beside more or less of the plain sound.
pub fn swirl(rng: &mut Rng, audio: &mut [f32]) {
    let radians = TAU * rng.log_uniform(0.5, 7.5) / RATE_HZ;
    let depth_samples = (rng.log_uniform(0.003, 0.014) / radians).min(50.0);
    let wet = rng.uniform(0.3, 1.0);
    let plain = audio.to_vec();
    for (n, sample) in audio.iter_mut().enumerate() {
        let delay = depth_samples * (1.0 + (radians * n as f32).sin());
        *sample += wet * (between(&plain, n as f64 - f64::from(delay)).unwrap_or(0.0) - *sample);
    }
}
