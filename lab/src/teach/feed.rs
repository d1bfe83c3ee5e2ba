//! Streams training examples to the fitting code: one line of JSON, then records of 16-bit floats without end.

use std::io::{ErrorKind, Write};

use anyhow::Result;
use half::f16;
use half::slice::HalfFloatSliceExt;
use rollcall::Instrument;
use rollcall::internals::{
    BINS_PER_SEMITONE, Extractor, HOP, HopResampler, KEYS, Output, RATE_HZ, SEMITONES, db_to_gain,
};

use super::targets::{Framing, Targets};
use crate::recipe::Hearing;
use crate::render::{Clip, Renderer};
use crate::rng::Rng;

pub const FRAMES: usize = 768;

pub struct Example {
    pub setting: Instrument,
    /// `[FRAMES][SEMITONES][channel]`
    pub features: Vec<f32>,
    /// `[FRAMES][KEYS][head][output]`
    pub targets: Vec<f32>,
    /// `[FRAMES][head]`
    pub pedal: Vec<f32>,
    /// `[FRAMES]`
    pub sounds: Vec<f32>,
}

/// Example `index` of a seed is always the same.
pub fn example(
    renderer: &Renderer,
    extractor: &mut Extractor,
    ages_samples: &[isize],
    seed: u64,
    index: u64,
) -> Example {
    let rng = &mut Rng::new(seed, index);
    let clip = renderer.record(rng, FRAMES * HOP);
    extractor.reset();
    if rng.chance(0.2) {
        // In a long piece, something louder has often gone before and raised the peak follower.
        let gain = db_to_gain(rng.uniform(0.0, 18.0));
        for hop in clip.stem.audio.as_chunks::<HOP>().0.iter().skip(100).take(16).chain(&[[0.0; HOP]; 18]) {
            extractor.push(&hop.map(|sample| sample * gain), 0);
        }
    }
    let mut resampler = HopResampler::new(RATE_HZ);
    let mut rest = &clip.stem.audio[..];
    let mut features = Vec::new();
    let mut framings = Vec::new();
    for shift_bins in shifts(rng, &clip) {
        let hop = resampler.next_hop(&mut rest).expect("the clip is this long");
        features.extend_from_slice(extractor.push(hop, shift_bins));
        framings.push(Framing { level: extractor.level(), shift_bins });
    }
    let Targets { keys, pedal, sounds, .. } = Targets::of(&clip, ages_samples, &framings);
    Example { setting: clip.setting, features, targets: keys.into_flattened(), pedal, sounds }
}

/// What following the tuning does to each frame: it has found the tuning, finds it on the way, or is off.
fn shifts(rng: &mut Rng, clip: &Clip) -> impl Iterator<Item = isize> + use<> {
    let error = rng.normal(0.1);
    let found = (clip.detune * BINS_PER_SEMITONE as f32 + error).round().clamp(-1.0, 1.0) as isize;
    let found_at = match rng.uniform(0.0, 1.0) {
        ..0.35 => 0,
        ..0.85 => rng.int(30, 300) as usize,
        _ => FRAMES,
    };
    (0..FRAMES).map(move |frame| if frame < found_at { 0 } else { found })
}

/// Examples for the ConvNet, from number `first` on.
pub fn acoustic(renderer: &Renderer, hearing: &Hearing, seed: u64, first: u64) -> Result<()> {
    let mut extractor = Extractor::new(&hearing.features, 440.0);
    let heads = hearing.head_ages_samples.len();
    let shapes = [
        &[1][..],
        &[FRAMES, SEMITONES, hearing.features.channels()],
        &[FRAMES, KEYS, heads, Output::COUNT],
        &[FRAMES, heads],
        &[FRAMES],
    ];
    let records = (first..).map(|index| {
        let Example { setting, features, targets, pedal, sounds } =
            example(renderer, &mut extractor, &hearing.head_ages_samples, seed, index);
        vec![vec![setting as usize as f32], features, targets, pedal, sounds]
    });
    stream(&serde_json::json!({ "settings": {}, "shapes": shapes }), records)
}

/// Ends quietly when the reader has had enough.
pub fn stream(header: &serde_json::Value, mut records: impl Iterator<Item = Vec<Vec<f32>>>) -> Result<()> {
    const PIECE: usize = 32_768;
    let mut output = std::io::stdout().lock();
    writeln!(output, "{header}")?;
    let mut halves = vec![f16::ZERO; PIECE];
    let written = records.try_for_each(|record| {
        for piece in record.iter().flat_map(|array| array.chunks(PIECE)) {
            let halves = &mut halves[..piece.len()];
            halves.convert_from_f32_slice(piece);
            output.write_all(bytemuck::cast_slice(halves.reinterpret_cast()))?;
        }
        output.flush()
    });
    match written {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}
