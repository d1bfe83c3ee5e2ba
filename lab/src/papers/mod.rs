//! The three papers' own systems, for comparison with the one that ships. `docs/papers.md` maps their equations.

mod centred_cqt;
mod comparisons;
mod dbn;
mod decoders;
mod distortion;
pub mod feed;
mod matrix;
mod networks;
mod plca;
mod plca_system;
pub mod reproduce;
mod rolls;
mod sequence;
pub mod transcribe;
mod transduction;

use rollcall::internals::{HopResampler, KEYS, KeySet, LOWEST_KEY, Note, RATE_HZ};

/// The log-odds that each key is sounding, frame by frame. Frame `n` is centred on sample `n * hop`.
pub type Posteriorgram = Vec<[f32; KEYS]>;

pub trait AcousticModel {
    /// In samples at the analysis rate.
    fn hop(&self) -> usize;
    /// The log-odds above which a key counts as sounding.
    fn threshold(&self) -> f32;
    fn posteriorgram(&self, audio: &[f32]) -> Posteriorgram;
}

/// A whole recording at the analysis rate, without the resampler's delay.
pub fn at_analysis_rate(audio: &[f32], rate_hz: u32) -> Vec<f32> {
    let ratio = f64::from(RATE_HZ) / f64::from(rate_hz);
    let mut resampler = HopResampler::new(rate_hz);
    let padded = [audio, &vec![0.0; rate_hz as usize / 10]].concat();
    let mut rest = &padded[..];
    let samples = std::iter::from_fn(|| resampler.next_hop(&mut rest).copied()).flatten();
    samples
        .skip((HopResampler::delay_samples(rate_hz) * ratio) as usize)
        .take((audio.len() as f64 * ratio) as usize)
        .collect()
}

/// Each run of frames is a note. Those shorter than `shortest_s` are pruned.
pub fn notes_of(roll: &[KeySet], hop: usize, shortest_s: f64) -> Vec<Note> {
    let edge_s = |frame: usize| ((frame as f64 - 0.5) * hop as f64 / f64::from(RATE_HZ)).max(0.0);
    let mut notes = Vec::new();
    for (frame, &keys) in roll.iter().enumerate() {
        for key in (keys - frame.checked_sub(1).map_or(KeySet::EMPTY, |last| roll[last])).iter() {
            let end = frame + roll[frame..].iter().take_while(|keys| keys.contains(key)).count();
            notes.push(Note {
                onset_s: edge_s(frame),
                offset_s: edge_s(end),
                key: LOWEST_KEY + key as u8,
                velocity: 80,
                channel: 1,
            });
        }
    }
    notes.retain(|note| note.offset_s - note.onset_s >= shortest_s - 1e-9);
    notes
}

/// Ones and zeros, as a network reads them.
fn indicator(keys: KeySet) -> [f32; KEYS] {
    std::array::from_fn(|key| keys.contains(key).into())
}
