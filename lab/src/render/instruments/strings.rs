//! Invents pianos and guitars from stiff strings, so that the network meets more than a few timbres.

use std::f32::consts::{PI, TAU};
use std::sync::Arc;

use realfft::num_complex::Complex32;
use rollcall::internals::{db_to_gain, key_hz};

use super::{Family, Instrument, Sample, Zone};
use crate::render::sound::{Biquad, knock};
use crate::rng::Rng;

pub const RATE_HZ: f32 = 24_000.0;
pub const LENGTH: usize = 96_000;

pub fn model(rng: &mut Rng, family: Family) -> Instrument {
    let is_piano = family == Family::Piano;
    let range = if is_piano { (21, 108) } else { (40, 86) };
    let stiffness = rng.log_uniform(0.6, 2.2);
    let damping = rng.log_uniform(0.6, 1.8);
    let brightness_hz = rng.log_uniform(500.0, 2200.0);
    let radiation_hz = rng.log_uniform(70.0, 220.0);
    let mut zones = Vec::new();
    for key in (range.0..=range.1).step_by(3) {
        let f0 = key_hz(key as f32);
        let height = (key - 60) as f32 / 12.0;
        // Inharmonicity is least in the tenor, where the strings stop being wound.
        let piano_b = 3.2e-4 * (1.5 * height).exp2() + 2.5e-5 * (-height).exp2();
        let b = stiffness * if is_piano { piano_b } else { 4e-5 };
        let position = if is_piano { rng.uniform(0.105, 0.135) } else { rng.uniform(0.08, 0.3) };
        let mut audio = vec![0.0; LENGTH];
        for n in (1..=70).map(|n| n as f32) {
            let hz = n * f0 * ((1.0 + b * n * n) / (1.0 + b)).sqrt();
            if hz > 7_600.0 {
                break;
            }
            let excitation = (0.1 + (PI * n * position).sin().abs()) / n.powf(if is_piano { 0.6 } else { 1.0 });
            let body = 1.0 / (1.0 + (radiation_hz / hz).powi(3)) / (1.0 + (hz / brightness_hz.max(1.2 * f0)).powi(2));
            let amplitude = excitation * body * db_to_gain(rng.normal(4.0));
            let db_per_s = damping * (5.0 + hz / 55.0) * rng.log_uniform(0.6, 1.6);
            // A prompt sound and a slower aftersound, which beat against each other.
            for (share, slowing) in [(1.0, 1.0), (rng.log_uniform(0.08, 0.5), rng.uniform(0.15, 0.4))] {
                let start = Complex32::from_polar(amplitude * share, rng.uniform(0.0, TAU));
                ring(&mut audio, start, hz * (1.0 + rng.normal(6e-4)), db_per_s * slowing);
            }
        }
        let peak = audio.iter().fold(0f32, |peak, sample| peak.max(sample.abs()));
        audio.iter_mut().take(60).enumerate().for_each(|(n, sample)| *sample *= n as f32 / 60.0);
        let mut thump = knock(rng);
        Biquad::high_pass(60.0 / RATE_HZ, 0.7).process(&mut thump);
        let gain = peak * db_to_gain(rng.uniform(-24.0, -12.0) + 3.5 * height);
        audio.iter_mut().zip(thump).for_each(|(sample, thump)| *sample += gain * thump);
        let sample = Arc::new(Sample::new(audio, RATE_HZ, None));
        zones.push(Zone {
            keys: key - 1..=key + 1,
            velocities: 1..=127,
            root_key: key as f32,
            decay_db_per_s: 0.0,
            sample,
        });
    }
    Instrument { family, weight: if is_piano { 0.12 } else { 0.25 }, range, zones }
}

/// Adds a decaying sinusoid, many samples at a time so that it vectorises.
pub fn ring(audio: &mut [f32], start: Complex32, hz: f32, db_per_s: f32) {
    const LANES: usize = 16;
    let step = Complex32::from_polar(db_to_gain(-db_per_s / RATE_HZ), TAU * hz / RATE_HZ);
    let first: [Complex32; LANES] = std::array::from_fn(|lane| start * step.powu(lane as u32));
    let mut re = first.map(|z| z.re);
    let mut im = first.map(|z| z.im);
    let stride = step.powu(LANES as u32);
    let audible = (80.0 / db_per_s * RATE_HZ) as usize / LANES;
    for block in audio.as_chunks_mut::<LANES>().0.iter_mut().take(audible) {
        for lane in 0..LANES {
            block[lane] += im[lane];
            (re[lane], im[lane]) =
                (re[lane] * stride.re - im[lane] * stride.im, re[lane] * stride.im + im[lane] * stride.re);
        }
    }
}
