//! Tables 1 and 2.

use anyhow::Result;
use indicatif::ProgressBar;
use rollcall::internals::KeySet;
use rollcall::{Decoder, Instrument, Mode, Model, Settings};

use super::system::{CQT, PlcaSystem, predict, spectra};
use crate::measure::recordings::Recording;
use crate::measure::scoring::Scores;
use crate::papers::common::decoders::threshold;
use crate::papers::common::sequence::SequenceModel;
use crate::papers::common::sets::{Material, load_rolls};
use crate::papers::common::tables::{beside, table};
use crate::papers::common::{Posteriorgram, SHORTEST_NOTE_S, at_analysis_rate, notes_of};
use crate::rng::Rng;

const SAMPLES: usize = 10;

/// The name, the weights, and the paper's precision, then its note F1 in configurations 2 and 3.
const MODELS: [(&str, &str, [f64; 3]); 4] = [
    ("RNN, first-order", "rnn-first-order", [67.89, 62.29, 63.85]),
    ("RNN, Hessian-free", "rnn-hessian-free", [69.61, 62.44, 62.87]),
    ("RNN-NADE, first-order", "rnn-nade-first-order", [68.89, 62.62, 64.08]),
    ("RNN-NADE, Hessian-free", "rnn-nade-hessian-free", [70.61, 62.20, 65.16]),
];

/// The expected precision of frames sampled from the model, and its log-likelihood for each frame.
fn prediction(model: &SequenceModel, tunes: &[Vec<KeySet>]) -> (f64, f64) {
    let mut rng = Rng::new(2014, 0);
    let mut precisions = Vec::new();
    let mut likelihood = 0.0;
    let mut frames = 0.0;
    for tune in tunes {
        let mut state = model.start();
        for &keys in tune {
            let next = model.conditional(&state, &[]);
            let samples = [(); SAMPLES].map(|()| next.sample(&mut rng));
            let count = |within: &dyn Fn(KeySet) -> KeySet| {
                samples.iter().map(|&sample| within(sample).iter().count()).sum::<usize>() as f64
            };
            precisions.extend(
                Some(count(&|sample| sample & keys) / count(&|sample| sample))
                    .filter(|precision| precision.is_finite()),
            );
            likelihood += f64::from(next.score(keys));
            frames += 1.0;
            state = model.advance(&state, keys, &[]);
        }
    }
    (100.0 * precisions.iter().sum::<f64>() / precisions.len() as f64, likelihood / frames)
}

pub fn run(options: &Material, bar: &ProgressBar) -> Result<String> {
    let tunes = load_rolls(&options.piano_rolls, "nottingham", "valid")?;
    let clips = Recording::load_all(&options.recordings.join("ensemble"))?;
    bar.set_length(2 + MODELS.len() as u64);
    let row = |name: String, scores: Scores, f1: Option<f64>, accuracy: Option<f64>| {
        vec![
            name,
            beside(scores.note_f1, f1),
            beside(scores.note_precision, None),
            beside(scores.note_recall, None),
            beside(scores.frame_accuracy, accuracy),
        ]
    };
    let score = |heard: &mut dyn Iterator<Item = Posteriorgram>| {
        let one = |(clip, heard): (&Recording, _)| {
            Scores::of(&clip.truth, &notes_of(&threshold(&heard, 0.0), CQT.hop, SHORTEST_NOTE_S))
        };
        Scores::mean(&clips.iter().zip(heard).map(one).collect::<Vec<_>>())
    };
    let plca = PlcaSystem::for_ensemble()?;
    let spectra: Vec<_> = clips.iter().map(|clip| spectra(&at_analysis_rate(&clip.audio, clip.rate_hz))).collect();
    let alone: Vec<_> = spectra.iter().map(|spectra| plca.analyse(spectra)).collect();
    let mut first = Vec::new();
    let mut second = vec![row(
        "1: PLCA alone".into(),
        score(&mut alone.iter().map(|first| first.posteriorgram.clone())),
        Some(62.02),
        None,
    )];
    bar.inc(1);
    for (index, (name, weights, [precision, after, prior])) in MODELS.into_iter().enumerate() {
        let (ours, likelihood) = prediction(&SequenceModel::load(&format!("tunes-{weights}"))?, &tunes);
        let model = SequenceModel::load(&format!("frames-{weights}"))?;
        first.push(vec![name.to_owned(), beside(ours, Some(precision)), format!("{likelihood:.2}")]);
        let predicted: Vec<_> =
            alone.iter().map(|first| predict(&model, &threshold(&first.posteriorgram, 0.0))).collect();
        second.push(row(format!("2: then {name}"), score(&mut predicted.iter().cloned()), Some(after), None));
        let mut again = (0..clips.len())
            .map(|clip| plca.analyse_again(&spectra[clip], &alone[clip], &predicted[clip]).posteriorgram);
        second.push(row(format!("3: prior from {name}"), score(&mut again), Some(prior), (index == 3).then_some(74.3)));
        bar.inc(1);
    }
    let mut settings = Settings::default();
    settings.mode = Mode::Accurate;
    settings.instrument = Instrument::Ensemble;
    second.push(row(
        "Rollcall, accurate".into(),
        Recording::score_decoders(&clips, &Model::built_in(), settings, [Decoder::Beam])[0],
        None,
        None,
    ));
    bar.inc(1);
    Ok([
        table(
            "Table 1, prediction on the Nottingham validation tunes.",
            &["Model", "Precision", "Log-likelihood a frame"],
            &first,
        ),
        table("Table 2, on Bach10.", &["Configuration", "Note F1", "Precision", "Recall", "Frame accuracy"], &second),
    ]
    .concat())
}
