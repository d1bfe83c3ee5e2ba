//! From samples at any rate to the frames that the ConvNet reads. Everything here is causal, and
//! training runs this same code.

mod conditioner;
mod cqt;
mod downmix;
mod extractor;
mod fine;
mod partials;
mod periods;
mod resample;

use conditioner::Conditioner;
pub use cqt::{Cqt, Resolution};
pub use downmix::Downmix;
pub use extractor::{Extractor, FeatureSettings};
pub use periods::{Period, Periods};
pub use resample::HopResampler;

/// The rate at which all analysis runs.
pub const RATE_HZ: u32 = 16_000;
/// Samples from one frame to the next.
pub const HOP: usize = 256;
#[cfg(feature = "plugin")]
pub const HOP_S: f64 = HOP as f64 / RATE_HZ as f64;
/// Semitones analysed, from A0 to just under half of [`RATE_HZ`].
pub const SEMITONES: usize = 99;
pub const BINS_PER_SEMITONE: usize = 3;
pub const BINS: usize = SEMITONES * BINS_PER_SEMITONE;
/// The keys of a piano.
pub const KEYS: usize = 88;
/// The MIDI number of A0.
pub const LOWEST_KEY: u8 = 21;

/// The frequency of a MIDI key, which may be fractional, with A4 at 440 Hz.
pub fn key_hz(key: f32) -> f32 {
    440.0 * ((key - 69.0) / 12.0).exp2()
}

pub fn db_to_gain(db: f32) -> f32 {
    10f32.powf(db / 20.0)
}

pub fn gain_to_db(gain: f32) -> f32 {
    20.0 * gain.max(1e-10).log10()
}
