//! Streams training examples to the fitting code: one line of JSON, then records of 16-bit floats without end.

use std::io::{ErrorKind, Write};

use anyhow::Result;
use half::f16;
use half::slice::HalfFloatSliceExt;
use rollcall::Instrument;
use rollcall::internals::{
    CHANNELS, Extractor, FeatureSettings, HEAD_OUTPUTS, HOP, HopResampler, KEYS, RATE_HZ, SEMITONES, db_to_gain,
};

use super::targets::{HEAD_AGES_SAMPLES, targets};
use crate::dice::Dice;
use crate::render::{Clip, Studio};

pub const FRAMES: usize = 512;
/// Frames of digital silence before a clip, as a new transcriber assumes.
const SILENT_FRAMES: usize = 20;

pub struct Example {
    pub setting: Instrument,
    /// `[FRAMES][SEMITONES][CHANNELS]`
    pub features: Vec<f32>,
    pub targets: Vec<f32>,
}

/// Example `index` of a seed is always the same.
pub fn example(studio: &Studio, extractor: &mut Extractor, seed: u64, index: u64) -> Example {
    let dice = &mut Dice::new(seed, index);
    let Clip { mut audio, mut labels, setting } = studio.record(dice, (FRAMES - SILENT_FRAMES) * HOP);
    extractor.reset();
    if dice.chance(0.3) {
        // In a long piece, something louder has often gone before and raised the peak follower.
        let gain = db_to_gain(dice.uniform(0.0, 20.0));
        for hop in audio.as_chunks::<HOP>().0.iter().skip(100).take(16).chain(&[[0.0; HOP]; 16]) {
            extractor.push(&hop.map(|sample| sample * gain));
        }
    }
    audio.splice(..0, [0.0; SILENT_FRAMES * HOP]);
    labels.retain(|label| label.note.offset_s > 0.0);
    let silence_s = (SILENT_FRAMES * HOP) as f32 / RATE_HZ as f32;
    for label in &mut labels {
        label.note.onset_s = label.note.onset_s.max(0.0) + silence_s;
        label.note.offset_s += silence_s;
    }
    let mut resampler = HopResampler::new(RATE_HZ);
    let mut rest = &audio[..];
    let mut features = Vec::with_capacity(FRAMES * SEMITONES * CHANNELS);
    let mut levels = Vec::new();
    while let Some(hop) = resampler.next_hop(&mut rest) {
        features.extend_from_slice(extractor.push(hop));
        levels.push(extractor.level());
    }
    Example { setting, features, targets: targets(&labels, &levels) }
}

/// Examples for the ConvNet, from number `first` on.
pub fn acoustic(studio: &Studio, seed: u64, first: u64) -> Result<()> {
    let settings = FeatureSettings::default();
    let mut extractor = Extractor::new(&settings, 440.0);
    let header = serde_json::json!({
        "settings": { "features": settings, "head_ages_samples": HEAD_AGES_SAMPLES },
        "shapes": [[1], [FRAMES, SEMITONES, CHANNELS], [FRAMES, KEYS, HEAD_AGES_SAMPLES.len() * HEAD_OUTPUTS]],
    });
    stream(
        &header,
        (first..).map(|index| {
            let Example { setting, features, targets } = example(studio, &mut extractor, seed, index);
            vec![vec![setting as usize as f32], features, targets]
        }),
    )
}

/// Ends quietly when the reader has had enough.
pub fn stream(header: &serde_json::Value, mut records: impl Iterator<Item = Vec<Vec<f32>>>) -> Result<()> {
    let mut output = std::io::stdout().lock();
    writeln!(output, "{header}")?;
    let written = records.try_for_each(|record| {
        for array in record {
            let mut halves = vec![f16::ZERO; array.len()];
            halves.convert_from_f32_slice(&array);
            output.write_all(&halves.iter().flat_map(|half| half.to_le_bytes()).collect::<Vec<_>>())?;
        }
        output.flush()
    });
    match written {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}
