//! Where the training material is, and how often each thing is rendered.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Result};
use rollcall::Model;
use serde::Deserialize;

use super::Act;
use super::instruments::Orchestra;
use super::library::Library;
use super::music::Corpus;
use super::performer::Material;
use super::takes::Takes;

#[derive(clap::Args)]
pub struct Sources {
    /// SFZ or SF2 files, or folders of them
    #[arg(long, required = true, num_args = 1..)]
    pub instruments: Vec<PathBuf>,
    /// A folder of MIDI files, and of chorales as JSON
    #[arg(long)]
    pub music: PathBuf,
    /// A folder of guitar playing as MIDI, with a channel for each string
    #[arg(long)]
    pub guitar_parts: Option<PathBuf>,
    /// A folder of impulse responses
    #[arg(long)]
    pub rooms: Option<PathBuf>,
    /// Folders of recorded noise. A file with `speech` in its name is talk
    #[arg(long, num_args = 1..)]
    pub noise: Vec<PathBuf>,
    /// A folder of drum hits and loops
    #[arg(long)]
    pub drums: Option<PathBuf>,
    /// A folder of captures of amplifiers, as Neural Amp Modeler files
    #[arg(long)]
    pub amplifiers: Option<PathBuf>,
    /// A folder of guitar and bass by cable, with no labels
    #[arg(long, requires = "labelled_by")]
    pub guitar_takes: Option<PathBuf>,
    /// A folder of singing, with no labels
    #[arg(long, requires = "labelled_by")]
    pub singing: Option<PathBuf>,
    /// The model that labels those two
    #[arg(long, value_name = "FILE")]
    pub labelled_by: Option<PathBuf>,
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
}

/// It is part of the recipe.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Programme {
    pub acts: BTreeMap<Act, f32>,
    /// By the name of a folder of music.
    collections: BTreeMap<String, f32>,
    as_played: f32,
    sympathy: f32,
    pub recorded_rooms: f32,
}

impl Sources {
    pub fn load(&self, programme: &Programme) -> Result<Material> {
        let takes = |folder: &Option<PathBuf>, are_sung: bool| {
            let Some((folder, path)) = folder.as_ref().zip(self.labelled_by.as_ref()) else {
                return Ok(Takes::default());
            };
            let read = || anyhow::Ok(Model::from_bytes(&std::fs::read(path)?)?);
            Takes::load(folder, &read().with_context(|| path.display().to_string())?, are_sung)
        };
        Ok(Material {
            orchestra: Orchestra::load(&self.instruments, self.seed)?,
            corpus: Corpus::load(&self.music, &programme.collections, self.guitar_parts.as_deref())?,
            library: Library::load(self)?,
            guitar_takes: takes(&self.guitar_takes, false)?,
            sung_takes: takes(&self.singing, true)?,
            as_played: programme.as_played,
            sympathy: programme.sympathy,
        })
    }
}
