//! One file from audio to its outputs.

use std::ffi::OsStr;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};

use super::options::{Options, Tempo};
use super::output::{Kind, Output, foreign_ending, is_standard};
use crate::files::{AudioFile, midi_bytes, picture_bytes, transcribe, tsv_bytes};
use crate::model::Model;
use crate::notes::Score;
use crate::rhythm::{Metre, Pulse, TempoMark, quantise};
use crate::settings::Instrument;

const USUAL_BPM: f64 = 120.0;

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
    /// The sound and the tempo, if they were found, in words that end a sentence.
    pub found: String,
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
        let mut warnings = Vec::from_iter(audio.warning());
        let mut found = String::new();
        if options.settings.instrument == Instrument::Auto && !score.notes.is_empty() {
            found += &format!(", mostly from {}", score.sound().in_words());
        }
        let mut grid = options.quantise;
        let pulse = match options.tempo {
            Some(Tempo::Bpm(_)) | None => None,
            Some(Tempo::Auto) => Pulse::find(&score.plain_notes().collect::<Vec<_>>(), options.metre),
        };
        if let Some(pulse) = &pulse {
            let about = if pulse.is_steady() { "" } else { "about " };
            found += &format!(", at {about}{:.0} BPM in {}", pulse.bpm(), pulse.metre);
        } else if matches!(options.tempo, Some(Tempo::Auto)) {
            let unquantised = if grid.take().is_some() { " and the notes are not quantised" } else { "" };
            warnings.push(format!(
                "it has no clear pulse, so the tempo is {USUAL_BPM}{unquantised}; give one with --tempo"
            ));
        } else if options.tempo.is_none() && grid.is_some() {
            warnings
                .push(format!("it is quantised at {USUAL_BPM} BPM; give its own tempo with --tempo, or --tempo auto"));
        }
        let marks = marks(pulse, &score, options);
        if let Some(grid) = grid {
            score = quantise(&score, &marks, grid, options.strength / 100.0);
        }
        let name = self
            .input
            .file_stem()
            .filter(|_| !is_standard(&self.input))
            .map_or("Rollcall".into(), OsStr::to_string_lossy);
        for output in &self.outputs {
            let bytes = match output.kind {
                Kind::Midi => midi_bytes(&name, &score, &options.settings, &marks),
                Kind::Table => tsv_bytes(&score.plain_notes().collect::<Vec<_>>()),
                Kind::Picture => picture_bytes(&score, audio.seconds()),
            };
            output.write(&bytes).with_context(|| format!("cannot write {}", output.path.display()))?;
        }
        let renamed = self
            .renamed
            .then(|| format!("another input has the same name, so this gives {}", self.outputs[0].path.display()));
        warnings.extend(renamed);
        warnings.extend(foreign_ending(&self.outputs[0].path).map(|ending| {
            format!("Rollcall does not write .{ending}, so this is a MIDI file; its formats are .mid, .tsv and .png")
        }));
        Ok(Report { notes: score.notes.len(), found, warnings })
    }
}

/// With neither a pulse nor a first beat, the bars start with the audio.
fn marks(found: Option<Pulse>, score: &Score, options: &Options) -> Vec<TempoMark> {
    let bpm = if let Some(Tempo::Bpm(bpm)) = options.tempo { bpm } else { USUAL_BPM };
    let metre = options.metre.unwrap_or(Metre::COMMON);
    let pulse = match (found, options.first_beat) {
        (None, None) => return vec![TempoMark::steady(bpm, metre)],
        (None, Some(time_s)) => Pulse::steady(bpm, metre, time_s),
        (Some(pulse), Some(time_s)) => pulse.with_first_beat(time_s),
        (Some(pulse), None) => pulse,
    };
    pulse.marks_from(0.0, score.notes.front().map_or(0.0, |first| first.note.onset_s))
}
