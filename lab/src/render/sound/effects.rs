//! What electric instruments are played through.

use std::f32::consts::TAU;

use rollcall::internals::{db_to_gain, gain_to_db};

use super::{Biquad, Label, between, mix, noise, peak, room};
use crate::render::RATE_HZ;
use crate::rng::Rng;

const OVERSAMPLING: usize = 4;

/// An overdriven amplifier and its speaker. It evens out the notes' levels, so their labels change too.
pub fn distort(rng: &mut Rng, audio: &mut [f32], labels: &mut [Label]) {
    if rng.chance(0.35) {
        // A hollow body, or a microphone before the amplifier.
        let nearer_db = rng.uniform(0.0, 10.0);
        room::convolve(audio, &room::random_response(rng, 0.0, nearer_db, None));
    }
    let loudest = peak(audio);
    mix(audio, 0, &noise::coloured(rng, audio.len()), loudest * db_to_gain(rng.uniform(-85.0, -55.0)));
    if rng.chance(0.6) {
        Biquad::bell(rng.log_uniform(500.0, 1_500.0) / RATE_HZ, 0.5, rng.uniform(0.0, 12.0)).process(audio);
        Biquad::high_pass(rng.log_uniform(60.0, 300.0) / RATE_HZ, 0.55).process(audio);
    }
    let drive = rng.log_uniform(3.0, 80.0) / peak(audio);
    let bias = if rng.chance(0.5) { rng.uniform(0.0, 0.5) } else { 0.0 };
    let is_hard = rng.chance(0.2);
    let shape = |x: f32| if is_hard { x.clamp(-1.0, 1.0) } else { x.tanh() };
    let oversampled = |n: usize| between(audio, n as f64 / OVERSAMPLING as f64).unwrap_or(0.0);
    let mut driven: Vec<f32> =
        (0..OVERSAMPLING * audio.len()).map(|n| shape(drive * oversampled(n) + bias) - shape(bias)).collect();
    for q in [0.51, 0.6, 0.9, 2.56] {
        Biquad::low_pass(6_800.0 / RATE_HZ / OVERSAMPLING as f32, q).process(&mut driven);
    }
    audio.iter_mut().zip(driven.into_iter().step_by(OVERSAMPLING)).for_each(|(sample, driven)| *sample = driven);
    Biquad::high_pass(rng.log_uniform(15.0, 110.0) / RATE_HZ, 0.7).process(audio);
    if rng.chance(0.8) {
        Biquad::low_pass(rng.uniform(2_500.0, 6_000.0) / RATE_HZ, rng.uniform(0.6, 1.5)).process(audio);
    }
    for label in labels {
        label.level_db = 0.3 * (label.level_db - gain_to_db(loudest));
    }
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
