//! `rollcall-lab transcribe`: audio files through one of the papers' systems.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use rollcall::Decoder;
use rollcall::internals::{Metre, Score, TempoMark, check_format, midi_bytes, read_mono, write_atomically};

use super::common::{AcousticModel, SHORTEST_NOTE_S, Transcribe, at_analysis_rate, notes_of};
use super::of_2013::birnn::Birnn;
use super::of_2013::dbn::{Dbn, framewise};
use super::of_2013::transduction::transducer;
use super::of_2014::system::PlcaSystem;
use super::of_2016::hybrid::Decoders;
use super::of_2016::networks::Network;
use super::of_2016::nmf::Nmf;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum System {
    Dnn,
    Rnn,
    #[value(name = "convnet-2016")]
    ConvNet2016,
    Nmf,
    Plca,
    /// PLCA with only pianos' templates
    PlcaPiano,
    Birnn,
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
    /// The default is the system's own: beam where it has a language model, and otherwise threshold
    #[arg(long, value_enum)]
    decoder: Option<Decoder>,
}

fn load(system: System, decoder: Option<Decoder>) -> Result<Transcribe> {
    let has_no_beam = matches!(system, System::Nmf | System::Plca | System::PlcaPiano | System::Birnn);
    let decoder = decoder.unwrap_or(if has_no_beam { Decoder::Threshold } else { Decoder::Beam });
    let model: Box<dyn AcousticModel> = match (system, decoder) {
        (System::IoRnnNade, Decoder::Beam) => return transducer("io-rnn-nade"),
        (System::IoRnnNade, _) => return framewise(Dbn::load()?, decoder == Decoder::Hmm),
        (System::Birnn, Decoder::Beam) => bail!("birnn has no beam; give --decoder hmm or threshold"),
        (System::Birnn, _) => return framewise(Birnn::load()?, decoder == Decoder::Hmm),
        (System::Dnn, _) => Box::new(Network::load("dnn")?),
        (System::Rnn, _) => Box::new(Network::load("rnn")?),
        (System::ConvNet2016, _) => Box::new(Network::load("convnet-2016")?),
        (System::Nmf, _) => Box::new(Nmf),
        (System::Plca, _) => Box::new(PlcaSystem::for_ensemble()?),
        (System::PlcaPiano, _) => Box::new(PlcaSystem::for_piano()?),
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
        Ok(write_atomically(&output, &midi_bytes("Rollcall", &Score::of_notes(notes), &Default::default(), &marks))?)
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
            let decoders = [Decoder::Threshold, Decoder::Hmm, Decoder::Beam];
            for &decoder in &decoders[..if system == System::Birnn { 2 } else { 3 }] {
                let scores = Scores::of(&truth, &load(system, Some(decoder)).unwrap()(&audio[..52_800]));
                assert!(scores.frame_f1 > 40.0, "{:?} with {decoder:?}: {scores}", system.to_possible_value());
            }
        }
    }
}
