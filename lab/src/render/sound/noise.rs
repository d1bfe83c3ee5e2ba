//! Sounds that are not notes.

use std::f32::consts::TAU;

use rollcall::internals::db_to_gain;

use super::{Biquad, mix, peak};
use crate::render::{RATE_HZ, samples};
use crate::rng::Rng;

pub fn white(rng: &mut Rng, length: usize) -> Vec<f32> {
    (0..length).map(|_| rng.normal(1.0)).collect()
}

/// Anything from hiss to rumble, sometimes with a room's resonances.
pub fn coloured(rng: &mut Rng, length: usize) -> Vec<f32> {
    let mut noise = white(rng, length);
    if rng.chance(0.8) {
        let pole = rng.log_uniform(0.005, 0.3);
        let hiss = rng.log_uniform(0.002, 0.2);
        let mut low = 0.0;
        for sample in &mut noise {
            low += pole * (*sample - low);
            *sample = low + hiss * *sample;
        }
        for _ in 0..rng.int(0, 2) {
            Biquad::bell(rng.log_uniform(0.002, 0.2), rng.log_uniform(1.0, 10.0), rng.uniform(0.0, 14.0))
                .process(&mut noise);
        }
    }
    noise
}

/// Mains hum and its harmonics.
pub fn hum(rng: &mut Rng, length: usize) -> Vec<f32> {
    // 1,600 samples hold a whole number of cycles of both 50 and 60 Hz.
    let mut cycle = [0.0; 1_600];
    let hz = *rng.pick(&[50.0, 60.0]);
    let rolloff = rng.uniform(0.0, 2.0);
    let scatter_db = *rng.pick(&[0.0, 3.0, 8.0]);
    let stride = *rng.pick(&[1, 1, 2]);
    let phase_range = *rng.pick(&[0.0, TAU]);
    for harmonic in (1..=rng.log_uniform(1.0, 40.0) as i32).step_by(stride).map(|n| n as f32) {
        let gain = db_to_gain(rng.normal(scatter_db)) / harmonic.powf(rolloff);
        let phase = rng.uniform(0.0, phase_range);
        for (n, sample) in cycle.iter_mut().enumerate() {
            *sample += gain * (TAU * hz * harmonic * n as f32 / RATE_HZ + phase).sin();
        }
    }
    cycle.into_iter().cycle().skip(rng.index(cycle.len())).take(length).collect()
}

/// A dull knock with a peak of 1, as from a key, a pedal or a hand on a guitar.
pub fn knock(rng: &mut Rng) -> Vec<f32> {
    let decay_s = rng.log_uniform(0.006, 0.06);
    let mut sound = white(rng, samples(6.0 * decay_s));
    sound.iter_mut().enumerate().for_each(|(n, sample)| *sample *= (-(n as f32) / RATE_HZ / decay_s).exp());
    Biquad::low_pass(rng.log_uniform(100.0, 2500.0) / RATE_HZ, rng.uniform(0.5, 1.5)).process(&mut sound);
    // A case or a guitar's body rings on at a few pitches of its own.
    sound.resize(samples(0.4), 0.0);
    let dull = sound.clone();
    for _ in 0..rng.int(0, 4) {
        let mut mode = dull.clone();
        Biquad::band_pass(rng.log_uniform(55.0, 500.0) / RATE_HZ, rng.log_uniform(6.0, 40.0)).process(&mut mode);
        mix(&mut sound, 0, &mode, peak(&dull) / peak(&mode) * rng.log_uniform(0.2, 2.0));
    }
    let fade = sound.len() as f32;
    sound.iter_mut().enumerate().for_each(|(n, sample)| *sample *= 1.0 - n as f32 / fade);
    let peak = peak(&sound);
    sound.into_iter().map(|sample| sample / peak).collect()
}

/// A pedal going down, a footstep or a stool: a knock that may swell, and may set free strings ringing. Its peak is 1.
pub fn thump(rng: &mut Rng) -> Vec<f32> {
    let mut sound = knock(rng);
    if rng.chance(0.6) {
        let rise_s = rng.log_uniform(0.005, 0.06);
        let decay_s = rng.log_uniform(0.03, 0.25);
        let mut rumble = white(rng, samples(1.0));
        for (n, sample) in rumble.iter_mut().enumerate() {
            let age_s = n as f32 / RATE_HZ;
            *sample *= (age_s / rise_s).min(1.0) * (-age_s / decay_s).exp() * (1.0 - age_s);
        }
        Biquad::low_pass(rng.log_uniform(100.0, 900.0) / RATE_HZ, 0.7).process(&mut rumble);
        Biquad::high_pass(rng.log_uniform(30.0, 120.0) / RATE_HZ, 0.7).process(&mut rumble);
        for _ in 0..rng.int(0, 8) {
            let hz = rng.log_uniform(60.0, 600.0);
            Biquad::bell(hz / RATE_HZ, rng.log_uniform(3.0, 20.0), rng.uniform(3.0, 14.0)).process(&mut rumble);
        }
        let knock_gain = peak(&rumble) * rng.log_uniform(0.02, 0.7);
        mix(&mut rumble, 0, &sound, knock_gain);
        sound = rumble;
    }
    let peak = peak(&sound);
    sound.into_iter().map(|sample| sample / peak).collect()
}

/// Someone at an instrument who is not playing it.
pub fn fidgets(rng: &mut Rng, length: usize) -> Vec<f32> {
    let mut audio = vec![0.0; length];
    let mut start = samples(rng.uniform(0.05, 0.6));
    // Each is a little louder, so that the peak follower never dwarfs it.
    let mut gain = 1.0;
    while start < length {
        mix(&mut audio, start, &thump(rng), gain);
        gain *= db_to_gain(rng.normal(3.0) + 0.7);
        start += samples(rng.log_uniform(0.3, 1.8));
    }
    audio
}

/// A metronome: impulses, ticks of noise, or very short beeps.
pub fn clicks(rng: &mut Rng, length: usize) -> Vec<f32> {
    let period_s = rng.uniform(0.25, 1.0);
    let hz = rng.log_uniform(600.0, 3500.0);
    let kind = rng.int(0, 4);
    let click_s = rng.log_uniform(0.003, 0.035);
    let decays = *rng.pick(&[0.0, 3.0, 6.0]);
    let accent = *rng.pick(&[1.0, 1.5, 2.0]);
    let width = rng.int(1, 16) as usize;
    let mut audio = vec![0.0; length];
    let start_s = rng.uniform(0.0, period_s);
    for beat in 0..(length as f32 / RATE_HZ / period_s) as usize + 1 {
        let hz = if beat % 4 == 0 { hz * accent } else { hz };
        let sample = |n: usize| {
            let envelope = (-decays * n as f32 / RATE_HZ / click_s).exp();
            match kind {
                0 => f32::from(n < width),
                1 => envelope * rng.normal(0.5),
                _ => envelope * (TAU * hz * n as f32 / RATE_HZ).sin(),
            }
        };
        let click: Vec<f32> = (0..samples(click_s)).map(sample).collect();
        mix(&mut audio, samples(start_s + beat as f32 * period_s), &click, 1.0);
    }
    audio
}
