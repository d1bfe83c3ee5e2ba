//! `rollcall-lab evaluate`: scores, and where the errors lie.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use rollcall::internals::Arithmetic;
use rollcall::{Model, Settings};

use super::mistakes::Mistakes;
use super::recordings::Recording;
use super::scoring::Scores;
use crate::render::music::MidiFile;

#[derive(clap::Args)]
pub struct Options {
    /// Folders of NAME.tsv with NAME.flac, NAME.wav or NAME.ogg
    #[arg(required = true)]
    sets: Vec<PathBuf>,
    /// Score DIR/SET/NAME.mid instead of transcribing
    #[arg(long, value_name = "DIR")]
    transcriptions: Option<PathBuf>,
    /// Other weights than the built-in ones
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// Multiply in floats, not integers
    #[arg(long, requires = "model")]
    float: bool,
    /// A row for each clip too
    #[arg(long)]
    clips: bool,
    #[command(flatten, next_help_heading = "Notes")]
    settings: Settings,
}

pub fn load_model(path: Option<&Path>) -> Result<Model> {
    path.map_or_else(|| Ok(Model::built_in()), |path| read_model(path, Arithmetic::Quickest))
}

fn read_model(path: &Path, arithmetic: Arithmetic) -> Result<Model> {
    let read = || anyhow::Ok(Model::with_arithmetic(&std::fs::read(path)?, arithmetic)?);
    read().with_context(|| path.display().to_string())
}

pub fn run(options: &Options) -> Result<()> {
    let model = match &options.model {
        Some(path) if options.float => read_model(path, Arithmetic::Float)?,
        path => load_model(path.as_deref())?,
    };
    for folder in &options.sets {
        let set = folder.file_name().unwrap_or_default();
        println!("{:28}{}", "set", Scores::COLUMNS.map(|name| format!(" {name:>11}")).concat());
        let mut scores = Vec::new();
        let mut mistakes = Mistakes::default();
        for recording in Recording::load_all(folder)? {
            let found = match &options.transcriptions {
                Some(root) => MidiFile::read(&root.join(set).join(format!("{}.mid", recording.name)))?
                    .without_bends()
                    .sustained()
                    .into_iter()
                    .map(Into::into)
                    .collect(),
                None => recording.transcribe(&model, options.settings)?,
            };
            scores.push(Scores::of(&recording.truth, &found));
            mistakes.add(&recording.truth, &found);
            if options.clips {
                println!("{:28.28}{}", recording.name, scores[scores.len() - 1]);
            }
        }
        println!("{:28}{}\n\n{mistakes}", set.display(), Scores::mean(&scores));
    }
    Ok(())
}
