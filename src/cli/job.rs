//! One file from audio to its outputs.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};

use super::options::Options;
use super::output::{Kind, Output, is_standard};
use crate::files::{AudioFile, TempoMark, midi_bytes, picture_bytes, quantise, transcribe, tsv_bytes};
use crate::midi::Wiring;
use crate::model::Model;

pub struct Job {
    pub input: PathBuf,
    pub outputs: Vec<Output>,
    /// Whether an earlier input has this one's usual output.
    pub renamed: bool,
    /// Why the outputs must not be written.
    pub refusal: Option<String>,
}

pub struct Report {
    pub notes: usize,
    pub warnings: Vec<String>,
}

impl Job {
    pub fn run(&self, model: &Model, options: &Options, progress: &mut impl FnMut(f64)) -> Result<Report> {
        ensure!(!self.input.is_dir(), "there are no audio files in this folder");
        let mut audio = if is_standard(&self.input) {
            AudioFile::from_stream(std::io::stdin().lock())
        } else {
            AudioFile::open(&self.input)
        }?;
        if let Some(refusal) = &self.refusal {
            bail!("{refusal}");
        }
        let goes_on = |fraction| {
            progress(fraction);
            true
        };
        let mut score = transcribe(&mut audio, model, options.settings, goes_on)?.unwrap_or_default();
        let marks = [TempoMark::steady(options.tempo, options.metre)];
        if let Some(grid) = options.quantise {
            score = quantise(&score, &marks, grid, options.strength / 100.0);
        }
        for output in &self.outputs {
            let bytes = match output.kind {
                Kind::Midi => midi_bytes(&score, Wiring::of(&options.settings), &marks),
                Kind::Table => tsv_bytes(&score.plain_notes().collect::<Vec<_>>()),
                Kind::Picture => picture_bytes(&score, audio.seconds()),
            };
            output.write(&bytes).with_context(|| format!("cannot write {}", output.path.display()))?;
        }
        let renamed = self
            .renamed
            .then(|| format!("another input has the same name, so this gives {}", self.outputs[0].path.display()));
        Ok(Report { notes: score.notes.len(), warnings: audio.warning().into_iter().chain(renamed).collect() })
    }
}
