//! One file from audio to its outputs.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};

use super::Options;
use crate::files::{AudioFile, TempoMark, midi_bytes, picture_bytes, tsv_bytes, write_atomically};
use crate::model::Model;
use crate::notes::pair_events;
use crate::transcriber::Transcriber;

pub struct Job {
    pub input: PathBuf,
    /// The extension of each says its format.
    pub outputs: Vec<PathBuf>,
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
        let mut audio = AudioFile::open(&self.input)?;
        if let Some(refusal) = &self.refusal {
            bail!("{refusal}");
        }
        let mut transcriber = Transcriber::with_model(model, audio.rate_hz, audio.channels, options.settings)?;
        let mut events = Vec::new();
        while let Some(samples) = audio.read() {
            events.extend(transcriber.push(samples));
            progress(audio.stated_frames.map_or(0.0, |frames| audio.frames_read() as f64 / frames as f64));
        }
        events.extend(transcriber.finish());

        let seconds = audio.frames_read() as f64 / f64::from(audio.rate_hz);
        for path in &self.outputs {
            let bytes = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
                Some("tsv") => tsv_bytes(&pair_events(&events, audio.rate_hz)),
                Some("png") => picture_bytes(&pair_events(&events, audio.rate_hz), seconds),
                _ => midi_bytes(&events, audio.rate_hz, &[TempoMark::steady(options.tempo)]),
            };
            write_atomically(path, &bytes).with_context(|| format!("cannot write {}", path.display()))?;
        }
        let renamed = self
            .renamed
            .then(|| format!("another input has the same name, so this gives {}", self.outputs[0].display()));
        Ok(Report { notes: events.len() / 2, warnings: audio.warning().into_iter().chain(renamed).collect() })
    }
}
