//! How it sounds: players, rooms, noise and bad recording chains.

pub mod amplifier;
mod biquad;
mod character;
pub mod damage;
pub mod drums;
pub mod effects;
mod label;
pub mod noise;
pub mod piano;
pub mod plucked;
pub mod room;
pub mod singer;
pub mod speaker;
mod sympathy;
pub mod synth;
mod throat;
mod voice;
pub mod winds;

pub use biquad::Biquad;
pub use label::Label;
pub use noise::knock;
pub use voice::Voice;

pub fn rms(audio: &[f32]) -> f32 {
    (audio.iter().map(|sample| sample * sample).sum::<f32>() / audio.len().max(1) as f32).sqrt().max(1e-9)
}

pub fn peak(audio: &[f32]) -> f32 {
    audio.iter().fold(1e-9, |peak, sample| peak.max(sample.abs()))
}

/// Adds as much of `source` as fits, from sample `at`.
pub fn mix(audio: &mut [f32], at: usize, source: &[f32], gain: f32) {
    audio.iter_mut().skip(at).zip(source).for_each(|(sample, added)| *sample += gain * added);
}

/// The audio between two samples, by cubic interpolation. `None` beyond its ends.
#[inline]
pub fn between(audio: &[f32], position: f64) -> Option<f32> {
    let whole = position as i64;
    let &[a, b, c, d] = audio.get((whole as usize).wrapping_sub(1)..)?.first_chunk()?;
    let t = (position - whole as f64) as f32;
    Some(b + 0.5 * t * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a))))
}
