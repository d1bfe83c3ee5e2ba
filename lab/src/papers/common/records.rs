//! What each paper's training records are made from, and how they are laid out.

use std::path::PathBuf;

use ndarray::ArrayView2;
use rollcall::internals::KeySet;
use serde_json::json;

use super::indicator;
use crate::dice::Dice;
use crate::render::Sources;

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
    pub fn dice(&self) -> impl Iterator<Item = Dice> {
        (self.first..).map(|index| Dice::new(self.sources.seed, index))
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
pub fn stretch(dice: &mut Dice, pieces: &[Vec<KeySet>], steps: usize) -> Vec<KeySet> {
    let piece = dice.pick(pieces);
    piece.iter().cycle().skip(dice.index(piece.len().saturating_sub(steps) + 1)).take(steps).copied().collect()
}
