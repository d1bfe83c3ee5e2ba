//! What more than one paper uses.

pub mod decoders;
pub mod filterbank;
pub mod records;
pub mod sequence;
pub mod sets;
pub mod tables;
pub mod weights;

use ndarray::Array2;
use rollcall::internals::{HopResampler, KEYS, KeySet, LOWEST_KEY, Note, RATE_HZ};

pub const SHORTEST_NOTE_S: f64 = 0.04;

/// From audio at the analysis rate to notes.
pub type Transcribe = Box<dyn Fn(&[f32]) -> Vec<Note>>;

/// The log-odds that each key is sounding, frame by frame. Frame `n` is centred on sample `n * hop`.
pub type Posteriorgram = Vec<[f32; KEYS]>;

pub fn posteriorgram_of(log_odds: &Array2<f32>) -> Posteriorgram {
    log_odds.rows().into_iter().map(|row| std::array::from_fn(|key| row[key])).collect()
}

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
pub fn indicator(keys: KeySet) -> [f32; KEYS] {
    std::array::from_fn(|key| keys.contains(key).into())
}
