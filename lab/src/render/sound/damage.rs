//! What a poor recording chain does that no filter can.

use std::f32::consts::PI;

use realfft::RealFftPlanner;
use realfft::num_complex::Complex32;
use rollcall::internals::db_to_gain;

use super::{mix, peak};
use crate::rng::Rng;

pub fn roughen(rng: &mut Rng, audio: &mut [f32]) {
    if rng.chance(0.06) {
        compress(rng, audio);
    }
    if rng.chance(0.06) {
        let ceiling = peak(audio) * db_to_gain(rng.uniform(-14.0, -2.0));
        let hard = rng.chance(0.6);
        for sample in audio.iter_mut() {
            *sample = if hard { sample.clamp(-ceiling, ceiling) } else { ceiling * (*sample / ceiling).tanh() };
        }
    }
    if rng.chance(0.06) {
        lossy_codec(rng, audio);
    }
}

/// A phone's automatic gain.
fn compress(rng: &mut Rng, audio: &mut [f32]) {
    let threshold = peak(audio) * db_to_gain(rng.uniform(-24.0, -8.0));
    let release = rng.log_uniform(5e-5, 6e-4);
    let mut level = 0.0;
    for sample in audio {
        level += (sample.abs() - level) * if sample.abs() > level { 0.02 } else { release };
        *sample *= (threshold / level.max(threshold)).sqrt();
    }
}

/// Quantises each band of a short-time spectrum by its own peak, which leaves a codec's holes and pre-echo.
fn lossy_codec(rng: &mut Rng, audio: &mut [f32]) {
    const LENGTH: usize = 512;
    let mut planner = RealFftPlanner::<f32>::new();
    let forward = planner.plan_fft_forward(LENGTH);
    let inverse = planner.plan_fft_inverse(LENGTH);
    let window: Vec<f32> = (0..LENGTH).map(|n| (PI * (n as f32 + 0.5) / LENGTH as f32).sin()).collect();
    let coarseness = rng.log_uniform(0.05, 0.4);
    let hole = db_to_gain(rng.uniform(-65.0, -40.0));
    let input = audio.to_vec();
    let mut spectrum = forward.make_output_vec();
    audio.fill(0.0);
    let loudest = |bins: &[Complex32]| bins.iter().fold(1e-24f32, |peak, bin| peak.max(bin.norm_sqr())).sqrt();
    for (index, samples) in input.windows(LENGTH).step_by(LENGTH / 2).enumerate() {
        let mut frame: Vec<f32> = samples.iter().zip(&window).map(|(sample, weight)| sample * weight).collect();
        forward.process(&mut frame, &mut spectrum).expect("the sizes fit the plan");
        let floor = hole * loudest(&spectrum);
        for band in spectrum.chunks_mut(12) {
            let step = (coarseness * loudest(band)).max(floor);
            band.iter_mut()
                .for_each(|bin| *bin = Complex32::new((bin.re / step).round(), (bin.im / step).round()) * step);
        }
        inverse.process(&mut spectrum, &mut frame).expect("the ends of a real spectrum are real");
        frame.iter_mut().zip(&window).for_each(|(sample, weight)| *sample *= weight);
        mix(audio, index * LENGTH / 2, &frame, 1.0 / LENGTH as f32);
    }
}
