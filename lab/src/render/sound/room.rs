//! Everything linear between the string and the recording: the room, and the microphone's response.

use std::cell::RefCell;

use realfft::RealFftPlanner;
use rollcall::internals::db_to_gain;

use super::{Biquad, between, mix, peak};
use crate::render::{RATE_HZ, samples};
use crate::rng::Rng;

/// A random room and microphone, with unit energy. `halls` is the chance of a large one.
pub fn random_response(rng: &mut Rng, halls: f32, nearer_db: f32, recorded: Option<&[f32]>) -> Vec<f32> {
    let is_hall = rng.chance(halls);
    let decay_s = if is_hall { rng.uniform(1.0, 2.4) } else { rng.log_uniform(0.15, 1.0) };
    let direct_db = nearer_db + if is_hall { rng.uniform(-4.0, 11.0) } else { rng.uniform(-7.0, 18.0) };
    let mut response = match recorded {
        Some(recorded) => resized(rng, recorded, decay_s, direct_db),
        None => reverb(rng, decay_s, direct_db),
    };
    // A lid, a wall or a soundboard close by makes each partial louder or softer than its neighbours.
    if rng.chance(0.7) {
        let spread_s = rng.log_uniform(0.003, 0.02);
        let strength = rng.uniform(0.1, 0.4) * db_to_gain(-0.5 * nearer_db);
        for _ in 0..10 {
            response[samples(rng.uniform(0.0003, spread_s))] += rng.normal(strength);
        }
    }
    let depth_db = rng.uniform(1.0, 6.0);
    for _ in 0..5 {
        Biquad::bell(rng.log_uniform(60.0, 6000.0) / RATE_HZ, rng.log_uniform(0.4, 2.5), rng.normal(depth_db))
            .process(&mut response);
    }
    let is_phone = rng.chance(0.08);
    for _ in 0..rng.int(i32::from(is_phone), 2) {
        let hz = if is_phone { rng.uniform(130.0, 350.0) } else { rng.log_uniform(20.0, 110.0) };
        Biquad::high_pass(hz / RATE_HZ, 0.7).process(&mut response);
    }
    if rng.chance(0.4) {
        Biquad::low_pass(rng.log_uniform(2000.0, 7600.0) / RATE_HZ, 0.7).process(&mut response);
    }
    let norm = energy(&response).sqrt();
    response.into_iter().map(|sample| sample / norm).collect()
}

/// A direct sound of 1, and a tail `direct_db` under it that takes `decay_s` to fall by 60 dB.
pub fn reverb(rng: &mut Rng, decay_s: f32, direct_db: f32) -> Vec<f32> {
    let fall = |seconds: f32| db_to_gain(-60.0 / seconds / RATE_HZ);
    let low_fall = fall(decay_s);
    let high_fall = fall(decay_s * rng.uniform(0.35, 0.9));
    let mut low_gain = 1.0;
    let mut high_gain = 1.0;
    let mut low = 0.0;
    let build_up = rng.log_uniform(0.003, 0.025) * RATE_HZ;
    let tail_sample = |n: usize| {
        let noise = rng.normal(1.0);
        low += 0.35 * (noise - low);
        low_gain *= low_fall;
        high_gain *= high_fall;
        (low * low_gain + (noise - low) * high_gain) * (n as f32 / build_up).min(1.0)
    };
    let tail: Vec<f32> = (0..samples(0.9 * decay_s)).map(tail_sample).collect();
    with_direct_sound(&tail, rng.index(200), direct_db)
}

/// A recorded room, made a little larger or smaller, no longer than `decay_s`, and heard from another distance.
fn resized(rng: &mut Rng, recorded: &[f32], decay_s: f32, direct_db: f32) -> Vec<f32> {
    let loudest = peak(recorded);
    let direct = recorded.iter().position(|sample| sample.abs() > 0.5 * loudest).unwrap_or(0);
    let speed = rng.log_uniform(0.75, 1.3);
    let tail_sample = |n: usize| {
        let faded = db_to_gain(-35.0 * n as f32 / RATE_HZ / decay_s);
        Some(faded * between(recorded, (direct + 40) as f64 + n as f64 * f64::from(speed))?)
    };
    let tail: Vec<f32> = (0..samples(1.2 * decay_s)).map_while(tail_sample).collect();
    with_direct_sound(&tail, 40, direct_db)
}

fn with_direct_sound(tail: &[f32], gap: usize, direct_db: f32) -> Vec<f32> {
    let mut response = vec![0.0; tail.len() + 400];
    response[0] = 1.0;
    mix(&mut response, gap, tail, db_to_gain(-direct_db) / energy(tail).sqrt().max(1e-9));
    response
}

fn energy(audio: &[f32]) -> f32 {
    audio.iter().map(|sample| sample * sample).sum()
}

pub fn convolve(audio: &mut [f32], response: &[f32]) {
    thread_local!(static PLANNER: RefCell<RealFftPlanner<f32>> = RefCell::default());
    let length = (audio.len() + response.len()).next_multiple_of(1 << 16);
    let (forward, inverse) =
        PLANNER.with_borrow_mut(|plans| (plans.plan_fft_forward(length), plans.plan_fft_inverse(length)));
    let [mut product, filter] = [&*audio, response].map(|signal| {
        let mut padded = signal.to_vec();
        let mut spectrum = forward.make_output_vec();
        padded.resize(length, 0.0);
        forward.process(&mut padded, &mut spectrum).expect("the plan made the buffers");
        spectrum
    });
    product.iter_mut().zip(filter).for_each(|(bin, gain)| *bin *= gain / length as f32);
    let mut output = inverse.make_output_vec();
    inverse.process(&mut product, &mut output).expect("the ends of a real spectrum are real");
    audio.copy_from_slice(&output[..audio.len()]);
}
