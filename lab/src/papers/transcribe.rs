//! `rollcall-lab transcribe`: audio files through one of the papers' systems.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use rollcall::Decoder;
use rollcall::internals::{
    Metre, Note, Score, TempoMark, Wiring, check_format, midi_bytes, read_mono, write_atomically,
};

use super::dbn::{self, Dbn};
use super::decoders::{Counts, Decoders};
use super::networks::Network;
use super::plca_system::{PlcaSystem, SHORTEST_NOTE_S};
use super::sequence::SequenceModel;
use super::transduction::transduce;
use super::{AcousticModel, at_analysis_rate, notes_of};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum System {
    Dnn,
    Rnn,
    #[value(name = "convnet-2016")]
    ConvNet2016,
    Plca,
    IoRnnNade,
}

#[derive(clap::Args)]
pub struct Options {
    #[arg(required = true, value_name = "IN")]
    inputs: Vec<PathBuf>,
    /// Write DIR/STEM.mid for each input
    #[arg(long, value_name = "DIR")]
    out_dir: PathBuf,
    #[arg(long, value_enum)]
    system: System,
    /// The default is the system's own: threshold for plca, and beam for the rest
    #[arg(long, value_enum)]
    decoder: Option<Decoder>,
}

/// From audio at the analysis rate to notes.
pub type Transcribe = Box<dyn Fn(&[f32]) -> Vec<Note>>;

pub fn load(system: System, decoder: Option<Decoder>) -> Result<Transcribe> {
    let decoder = decoder.unwrap_or(if system == System::Plca { Decoder::Threshold } else { Decoder::Beam });
    let model: Box<dyn AcousticModel> = match (system, decoder) {
        (System::IoRnnNade, Decoder::Beam) => return transducer("io-rnn-nade"),
        (System::IoRnnNade, Decoder::Hmm) => {
            let dbn = Dbn::load()?;
            let counts = Counts::load("dbn")?;
            return Ok(Box::new(move |audio| notes_of(&counts.hmm(&dbn.posteriorgram(audio)), dbn::HOP, 0.0)));
        }
        (System::IoRnnNade, _) => Box::new(Dbn::load()?),
        (System::Dnn, _) => Box::new(Network::load("dnn")?),
        (System::Rnn, _) => Box::new(Network::load("rnn")?),
        (System::ConvNet2016, _) => Box::new(Network::load("convnet-2016")?),
        (System::Plca, _) => Box::new(PlcaSystem::load()?),
    };
    let decoders = Decoders::load()?;
    Ok(Box::new(move |audio| {
        notes_of(
            &decoders.decode(decoder, &model.posteriorgram(audio), model.threshold()),
            model.hop(),
            SHORTEST_NOTE_S,
        )
    }))
}

pub fn transducer(name: &str) -> Result<Transcribe> {
    let dbn = Dbn::load()?;
    let model = SequenceModel::load(name)?;
    Ok(Box::new(move |audio| notes_of(&transduce(&model, &dbn.features(audio)), dbn::HOP, 0.0)))
}

pub fn run(options: &Options) -> Result<()> {
    let transcribe = load(options.system, options.decoder)?;
    let mut written = HashSet::new();
    std::fs::create_dir_all(&options.out_dir).with_context(|| options.out_dir.display().to_string())?;
    let mut one = |input: &Path| {
        let (audio, rate_hz) = read_mono(input)?;
        check_format(rate_hz, 1)?;
        let output = options.out_dir.join(input.file_name().unwrap_or_default()).with_extension("mid");
        ensure!(written.insert(output.clone()), "an earlier input also gives {}", output.display());
        // These systems scale by the recording's peak, and would make notes of nothing.
        let notes = if audio.iter().all(|&sample| sample == 0.0) {
            Vec::new()
        } else {
            transcribe(&at_analysis_rate(&audio, rate_hz))
        };
        let marks = [TempoMark::steady(120.0, Metre::COMMON)];
        Ok(write_atomically(&output, &midi_bytes(&Score::of_notes(notes), Wiring::of(&Default::default()), &marks))?)
    };
    let failures = options.inputs.iter().filter_map(|input| {
        one(input).map_err(|error: anyhow::Error| eprintln!("{}: {error:#}", input.display())).err()
    });
    let failures = failures.count();
    ensure!(failures == 0, "{failures} of {} files failed", options.inputs.len());
    Ok(())
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;

    use super::*;
    use crate::measure::recordings::read_labels;
    use crate::measure::scoring::Scores;

    #[test]
    fn each_system_hears_the_demo() {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
        let audio = read_mono(&root.join("assets/demo.ogg")).unwrap().0;
        let mut truth = read_labels(&root.join("tests/fixtures/demo.tsv")).unwrap();
        truth.retain(|note| note.onset_s < 3.3);
        for &system in System::value_variants() {
            for decoder in [Decoder::Threshold, Decoder::Hmm, Decoder::Beam] {
                let scores = Scores::of(&truth, &load(system, Some(decoder)).unwrap()(&audio[..52_800]));
                assert!(scores.frame_f1 > 40.0, "{:?} with {decoder:?}: {scores}", system.to_possible_value());
            }
        }
    }
}
