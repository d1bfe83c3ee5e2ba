//! Strings whose dampers are off ring along with the rest. Each is a delay line that the whole piano feeds.

use rollcall::internals::{db_to_gain, key_hz};

use super::character::Character;
use super::{Biquad, mix, noise, rms};
use crate::render::music::Performance;
use crate::render::{RATE_HZ, samples};
use crate::rng::Rng;

/// Between them, these have a partial near every partial of the keys above.
const KEYS: std::ops::Range<i32> = 26..74;
const DAMPED_DB_PER_S: f32 = 220.0;
/// Dampers are looked at this often.
const BLOCK: usize = 256;

pub fn resonate(rng: &mut Rng, performance: &Performance, character: &Character, audio: &mut [f32]) {
    let mut drive = audio.to_vec();
    // The dampers brush the strings as they leave them.
    let brush_gain = rms(audio) * db_to_gain(rng.uniform(-42.0, -22.0));
    for &(down_s, _) in performance.pedal_s.iter().filter(|span| span.0 > 0.0) {
        mix(&mut drive, samples(down_s), &noise::white(rng, samples(0.06)), brush_gain);
    }
    Biquad::low_pass(rng.uniform(1_200.0, 4_000.0) / RATE_HZ, 0.6).process(&mut drive);
    Biquad::high_pass(70.0 / RATE_HZ, 0.7).process(&mut drive);

    let free_db_per_s = rng.log_uniform(9.0, 25.0);
    let coupling = rng.log_uniform(0.06, 0.35);
    let mut string = vec![0.0; audio.len()];
    for key in KEYS {
        let hz = key_hz(key as f32 + character.keys[key as usize].sharp_semitones + rng.normal(0.07));
        let held: Vec<_> = performance.notes.iter().filter(|note| note.key == key).collect();
        let is_free = |time_s: f32| {
            performance.pedal_at(time_s).is_some()
                || held.iter().any(|note| (note.onset_s..note.offset_s).contains(&time_s))
        };
        let loss_db = |block: usize| {
            if is_free((block * BLOCK) as f32 / RATE_HZ) { free_db_per_s / hz } else { DAMPED_DB_PER_S / hz }
        };
        ring(&drive, RATE_HZ / hz, loss_db, &mut string);
        // The line's gain at a partial rises with its frequency, which this evens out.
        mix(audio, 0, &string, coupling * free_db_per_s / 8.7 / hz * rng.pick(&[-1.0, 1.0]));
    }
}

/// What comes back round a loop of `period` samples, which loses `loss_db` on each turn.
fn ring(drive: &[f32], period: f32, loss_db: impl Fn(usize) -> f32, string: &mut [f32]) {
    let whole = period as usize;
    let fraction = period.fract();
    string[..=whole].fill(0.0);
    let mut start = whole + 1;
    let mut block = usize::MAX;
    let mut feedback = 0.0;
    while start < string.len() {
        if start / BLOCK != block {
            block = start / BLOCK;
            feedback = db_to_gain(-loss_db(block));
        }
        let (past, now) = string.split_at_mut(start);
        let taps = past[start - whole..].iter().zip(&past[start - whole - 1..]);
        for ((output, (nearer, further)), input) in now.iter_mut().zip(taps).zip(&drive[start - whole..]) {
            *output = feedback * (nearer + fraction * (further - nearer) + input) + 1e-15;
        }
        start += whole;
    }
}
