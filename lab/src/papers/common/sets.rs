//! What the experiments are run on.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use rollcall::internals::{KEYS, KeySet, LOWEST_KEY};

#[derive(clap::Args)]
pub struct Material {
    /// A folder with the labelled sets `piano` and `ensemble`
    #[arg(long)]
    pub recordings: PathBuf,
    /// The folder of the four symbolic sets
    #[arg(long)]
    pub piano_rolls: PathBuf,
    /// The General MIDI SoundFont that the 2013 models were trained with
    #[arg(long, default_value = "/usr/share/sounds/sf2/FluidR3_GM.sf2")]
    pub soundfont: PathBuf,
    /// Where each paper's tables and plots go
    #[arg(long, value_name = "DIR")]
    pub out_dir: PathBuf,
}

/// One of the symbolic sets. `split` is `train`, `valid` or `test`.
pub fn load_rolls(folder: &Path, set: &str, split: &str) -> Result<Vec<Vec<KeySet>>> {
    let path = folder.join(set).with_extension("json");
    let read = || {
        let mut splits: HashMap<String, Vec<Vec<Vec<usize>>>> = serde_json::from_slice(&std::fs::read(&path)?)?;
        splits.remove(split).filter(|pieces| !pieces.is_empty()).with_context(|| format!("no {split} split"))
    };
    let keys = |keys: Vec<usize>| {
        keys.into_iter().map(|key| key.wrapping_sub(LOWEST_KEY.into())).filter(|&key| key < KEYS).collect()
    };
    Ok(read()
        .with_context(|| path.display().to_string())?
        .into_iter()
        .map(|piece| piece.into_iter().map(keys).collect())
        .collect())
}
