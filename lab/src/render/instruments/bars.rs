//! Invents marimbas, xylophones, glockenspiels, tines and bells, whose partials are not harmonic.

use std::f32::consts::TAU;
use std::sync::Arc;

use realfft::num_complex::Complex32;
use rollcall::internals::{db_to_gain, key_hz};

use super::strings::{LENGTH, RATE_HZ, ring};
use super::{Family, Instrument, Sample, Zone};
use crate::render::sound::{knock, mix, peak};
use crate::rng::Rng;

struct Kind {
    /// Each partial, as a multiple of the pitch that is heard.
    ratios: &'static [f32],
    range: (i32, i32),
    /// Of the fundamental of middle C.
    db_per_s: f32,
}

/// Marimba, vibraphone, xylophone, glockenspiel, tine, handbell and church bell.
const KINDS: [Kind; 7] = [
    Kind { ratios: &[1.0, 3.96, 9.6], range: (43, 96), db_per_s: 30.0 },
    Kind { ratios: &[1.0, 4.0, 10.0], range: (50, 91), db_per_s: 9.0 },
    Kind { ratios: &[1.0, 3.0, 6.3, 10.2], range: (60, 105), db_per_s: 40.0 },
    Kind { ratios: &[1.0, 2.756, 5.404, 8.933], range: (55, 105), db_per_s: 8.0 },
    Kind { ratios: &[1.0, 6.1, 17.0], range: (53, 100), db_per_s: 14.0 },
    Kind { ratios: &[1.0, 3.0, 5.2, 7.5], range: (55, 100), db_per_s: 7.0 },
    Kind { ratios: &[1.0, 2.0, 1.2, 0.5, 1.5, 3.0, 2.52, 4.1], range: (55, 88), db_per_s: 6.0 },
];

pub fn model(rng: &mut Rng, number: usize) -> Instrument {
    let Kind { ratios, range, db_per_s } = KINDS[number % KINDS.len()];
    let damping = db_per_s * rng.log_uniform(0.5, 2.0);
    let softness_db = rng.uniform(1.0, 9.0);
    let upper_damping = rng.uniform(0.0, 1.2);
    let mistuning = rng.log_uniform(0.002, 0.025);
    let knock_db = rng.uniform(-30.0, -8.0);
    let mut zones = Vec::new();
    for key in (range.0..=range.1).step_by(3) {
        let mut audio = vec![0.0; LENGTH];
        for (order, &ratio) in ratios.iter().enumerate() {
            let hz = key_hz(key as f32) * ratio * if order == 0 { 1.0 } else { 1.0 + rng.normal(mistuning) };
            let db = if order == 0 { 0.0 } else { rng.normal(3.0) - softness_db * (order as f32).sqrt() };
            if hz < 7_600.0 {
                let start = Complex32::from_polar(db_to_gain(db), rng.uniform(0.0, TAU));
                ring(&mut audio, start, hz, damping * ((key - 60) as f32 / 20.0).exp2() * ratio.powf(upper_damping));
            }
        }
        audio.iter_mut().take(24).enumerate().for_each(|(n, sample)| *sample *= n as f32 / 24.0);
        let gain = peak(&audio) * db_to_gain(knock_db);
        mix(&mut audio, 0, &knock(rng), gain);
        let sample = Arc::new(Sample::new(audio, RATE_HZ, None));
        zones.push(Zone {
            keys: key - 1..=key + 1,
            velocities: 1..=127,
            root_key: key as f32,
            decay_db_per_s: 0.0,
            sample,
        });
    }
    Instrument { family: Family::Mallets, weight: 0.5, range, zones }
}
