//! An additive source with formants. Samples cannot teach a voice's scoops, drift and changing vowels.

use std::f32::consts::TAU;

use rollcall::internals::{db_to_gain, key_hz};

use super::Biquad;
use crate::render::RATE_HZ;
use crate::rng::Rng;

pub const BLOCK: usize = 64;
pub const BLOCK_S: f32 = BLOCK as f32 / RATE_HZ;
const HARMONICS: usize = 56;

/// What the throat does in one block.
#[derive(Clone, Copy)]
pub struct Aim {
    /// A fractional key.
    pub pitch: f32,
    pub gain: f32,
    pub formants_hz: [f32; 4],
    /// Added to the slope of the spectrum: a closed mouth or a soft voice has weaker high partials.
    pub muffling: f32,
}

/// An instrument has broader, weaker resonances than a voice, and may lack its even partials.
pub fn sound(rng: &mut Rng, is_instrument: bool, aims: &[Aim], audio: &mut [f32]) {
    let rolloff = if is_instrument { rng.uniform(0.6, 1.8) } else { rng.uniform(0.35, 1.9) };
    let width = if is_instrument { rng.uniform(2.0, 6.0) } else { rng.uniform(1.0, 2.5) };
    let even_gain = if is_instrument && rng.chance(0.3) { rng.log_uniform(0.05, 0.4) } else { 1.0 };
    let source: [f32; HARMONICS] = std::array::from_fn(|index| {
        let evenness = if index % 2 == 1 && index < 6 { even_gain } else { 1.0 };
        evenness * db_to_gain(rng.normal(if is_instrument { 4.0 } else { 2.0 }))
    });
    let octaves: [f32; HARMONICS] = std::array::from_fn(|index| ((index + 1) as f32).log2());
    let quickness = BLOCK_S / rng.uniform(0.006, 0.02);
    let jitter = if is_instrument { 0.01 } else { rng.log_uniform(0.008, 0.07) };
    let shimmer = if is_instrument { 0.02 } else { rng.log_uniform(0.02, 0.1) };
    let breath = db_to_gain(rng.uniform(-54.0, -20.0));
    let mut breath_filter = Biquad::band_pass(rng.log_uniform(900.0, 3_500.0) / RATE_HZ, 0.6);
    let ramp: [f32; BLOCK] = std::array::from_fn(|n| n as f32 / BLOCK as f32);
    let mut now = Aim { gain: 0.0, ..aims[0] };
    let mut phase = 0.0;
    let mut amplitudes = [0.0; HARMONICS];
    for (aim, block) in aims.iter().zip(audio.as_chunks_mut::<BLOCK>().0) {
        now.gain += (aim.gain - now.gain) * quickness;
        now.muffling += (aim.muffling - now.muffling) * quickness;
        now.formants_hz.iter_mut().zip(aim.formants_hz).for_each(|(hz, to)| *hz += (to - *hz) * 0.3);
        if now.gain < 1e-5 {
            continue;
        }
        let hz = key_hz(aim.pitch + rng.normal(jitter));
        let mut targets: [f32; HARMONICS] = std::array::from_fn(|index| {
            let partial_hz = hz * (index + 1) as f32;
            if partial_hz > 7_600.0 {
                return 0.0;
            }
            let damped = |centre_hz: &f32| {
                let ratio = partial_hz / centre_hz;
                let damping = width * (50.0 + 0.03 * centre_hz) / centre_hz;
                (1.0 - ratio * ratio).powi(2) + (ratio * damping).powi(2)
            };
            let tract = now.formants_hz.iter().map(damped).product::<f32>().sqrt().recip();
            let slope = (-(rolloff + now.muffling) * octaves[index]).exp2();
            source[index] * slope * if is_instrument { tract.sqrt() } else { tract + 0.1 }
        });
        let scale = 0.35 * now.gain * (1.0 + rng.normal(shimmer)) / targets.iter().map(|a| a * a).sum::<f32>().sqrt();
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
        let breath = breath * now.gain / (1.0 + 4.0 * now.muffling.max(0.0));
        block.iter_mut().for_each(|sample| *sample += breath * breath_filter.tick(rng.uniform(-1.0, 1.0)));
        amplitudes = targets;
        phase = (phase + TAU * hz * BLOCK_S) % TAU;
    }
}
