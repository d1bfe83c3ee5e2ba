//! How it sounds: players, rooms, noise and bad recording chains.

mod biquad;
pub mod damage;
pub mod noise;
pub mod room;
pub mod sampler;
pub mod singer;

pub use biquad::Biquad;
pub use noise::knock;

use super::music::Note;

/// A note as it was rendered.
#[derive(Clone, Copy, Debug)]
pub struct Label {
    pub note: Note,
    /// How hard it was played, in dB on the scale of the audio.
    pub level_db: f32,
}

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
