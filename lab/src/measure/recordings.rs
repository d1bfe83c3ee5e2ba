//! Labelled recordings: `NAME.tsv` of true notes, with the audio of the same name beside it.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use rollcall::internals::{Analyser, Analysis, HopResampler, Note, NoteDecoder, Score, Stream, Thresholds, read_mono};
use rollcall::{Decoder, Model, Settings};

use super::scoring::Scores;
use crate::folders::{files_with_extensions, read_text};

pub struct Recording {
    pub name: String,
    pub truth: Vec<Note>,
    pub audio: Vec<f32>,
    pub rate_hz: u32,
}

impl Recording {
    pub fn load_all(folder: &Path) -> Result<Vec<Self>> {
        let audio = files_with_extensions(folder, &["flac", "wav", "ogg"])?;
        let load = |labels: &PathBuf| {
            let path = audio
                .iter()
                .find(|path| path.with_extension("tsv") == *labels)
                .context("no FLAC, WAV or Ogg of this name")?;
            let (audio, rate_hz) = read_mono(path)?;
            let name = labels.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            anyhow::Ok(Self { name, truth: read_labels(labels)?, audio, rate_hz })
        };
        let labels = files_with_extensions(folder, &["tsv"])?;
        ensure!(!labels.is_empty(), "{}: no TSV files of notes", folder.display());
        labels.iter().map(|path| load(path).with_context(|| path.display().to_string())).collect()
    }

    pub fn transcribe(&self, model: &Model, settings: Settings) -> Result<Vec<Note>> {
        Ok(Stream::score_of(model, &self.audio, self.rate_hz, settings)?.plain_notes().collect())
    }

    /// The mean scores of some decoders, all on the same acoustic outputs.
    pub fn score_decoders<const N: usize>(
        clips: &[Self],
        model: &Model,
        mut settings: Settings,
        decoders: [Decoder; N],
    ) -> [Scores; N] {
        let analysis: Vec<_> = clips.iter().map(|clip| clip.listen(model, &settings)).collect();
        decoders.map(|decoder| {
            settings.decoder = decoder;
            Self::score_all(clips, &analysis, model, &settings, None)
        })
    }

    pub fn score_all(
        clips: &[Self],
        analysis: &[Vec<Analysis>],
        model: &Model,
        settings: &Settings,
        thresholds: Option<Thresholds>,
    ) -> Scores {
        let score = |(clip, analysis): (&Self, &Vec<Analysis>)| {
            Scores::of(&clip.truth, &clip.interpret(analysis, model, settings, thresholds))
        };
        Scores::mean(&clips.iter().zip(analysis).map(score).collect::<Vec<_>>())
    }

    /// The costly half of transcribing, for trying many decoders on it.
    pub fn listen(&self, model: &Model, settings: &Settings) -> Vec<Analysis> {
        let mut resampler = HopResampler::new(self.rate_hz);
        let mut analyser = Analyser::new(model, settings);
        let padded = [&self.audio[..], &vec![0.0; self.rate_hz as usize / 3]].concat();
        let mut rest = &padded[..];
        std::iter::from_fn(|| Some(analyser.push(resampler.next_hop(&mut rest)?, settings))).collect()
    }

    fn interpret(
        &self,
        analysis: &[Analysis],
        model: &Model,
        settings: &Settings,
        thresholds: Option<Thresholds>,
    ) -> Vec<Note> {
        let mut decoder = NoteDecoder::new(model, settings, self.rate_hz).with_thresholds(thresholds);
        let mut events = Vec::new();
        analysis.iter().for_each(|analysis| decoder.push(analysis, settings, &mut events));
        decoder.finish(self.audio.len() as u64, settings, &mut events);
        Score::of(&events, self.rate_hz).plain_notes().collect()
    }
}

/// A line of headings, then onset and offset in seconds, key, and velocity or 0.
pub fn read_labels(path: &Path) -> Result<Vec<Note>> {
    let text = read_text(path)?;
    let fields =
        |line: &str| line.split_whitespace().map(|field| field.trim_matches('"').to_lowercase()).collect::<Vec<_>>();
    let mut lines = (1..).zip(text.lines().map(fields)).filter(|(_, fields)| !fields.is_empty());
    let has_headings = lines.next().is_some_and(|(_, headings)| headings == ["onset", "offset", "pitch", "velocity"]);
    ensure!(has_headings, "the first line must be the headings onset, offset, pitch and velocity, with tabs between");
    let note = |(number, fields): (usize, Vec<String>)| match fields
        .iter()
        .map(|field| field.parse())
        .collect::<Result<Vec<f64>, _>>()
        .as_deref()
    {
        Ok(&[onset_s, offset_s, key, velocity])
            if onset_s <= offset_s && offset_s < 1e6 && (0.0..128.0).contains(&key) =>
        {
            Ok(Note { onset_s, offset_s, key: key.round() as u8, velocity: velocity as u8, channel: 1 })
        }
        _ => bail!("line {number}: `{}` is not a note; give four numbers with decimal points", fields.join(" ")),
    };
    lines.map(note).collect()
}
