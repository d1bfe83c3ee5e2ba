//! What each paper's training records are made from, and how they are laid out.

use std::path::PathBuf;

use ndarray::ArrayView2;
use rollcall::internals::KeySet;
use serde_json::json;

use super::indicator;
use crate::render::Sources;
use crate::rng::Rng;

#[derive(clap::Args)]
pub struct Supplies {
    /// The folder of the four symbolic sets
    #[arg(long)]
    pub piano_rolls: PathBuf,
    /// A General MIDI SoundFont
    #[arg(long)]
    pub soundfont: PathBuf,
    /// The number of the first record
    #[arg(long, default_value_t = 0)]
    first: u64,
    #[command(flatten)]
    pub sources: Sources,
}

impl Supplies {
    /// One for each record.
    pub fn rng(&self) -> impl Iterator<Item = Rng> {
        (self.first..).map(|index| Rng::new(self.sources.seed, index))
    }
}

pub fn header(shapes: serde_json::Value) -> serde_json::Value {
    json!({ "settings": {}, "shapes": shapes })
}

pub fn values(matrix: ArrayView2<f32>) -> Vec<f32> {
    matrix.iter().copied().collect()
}

pub fn flat(roll: impl IntoIterator<Item = KeySet>) -> Vec<f32> {
    roll.into_iter().flat_map(indicator).collect()
}

/// Pieces that are too short go round again.
pub fn stretch(rng: &mut Rng, pieces: &[Vec<KeySet>], steps: usize) -> Vec<KeySet> {
    let piece = rng.pick(pieces);
    piece.iter().cycle().skip(rng.index(piece.len().saturating_sub(steps) + 1)).take(steps).copied().collect()
}
