//! Tables I to III and Figure 3.

use anyhow::Result;
use cpu_time::ThreadTime;
use indicatif::ProgressBar;
use rollcall::internals::{BeamShape, KeySet};
use rollcall::{Decoder, Model, Settings};

use super::hybrid::{Decoders, PAPERS_BEAM};
use super::networks::{CQT, Network};
use super::nmf::Nmf;
use crate::measure::plot::{Panel, write_plot};
use crate::measure::recordings::Recording;
use crate::measure::scoring::Scores;
use crate::papers::common::decoders::threshold;
use crate::papers::common::sets::Material;
use crate::papers::common::tables::{beside, table};
use crate::papers::common::{AcousticModel, Posteriorgram, SHORTEST_NOTE_S, at_analysis_rate, notes_of};
use crate::papers::of_2014::system::PlcaSystem;

const DECODERS: [Decoder; 3] = [Decoder::Threshold, Decoder::Hmm, Decoder::Beam];
const WIDTHS: [usize; 6] = [1, 2, 5, 10, 20, 50];
/// Figure 3 is drawn from every so many clips.
const FIGURE_STRIDE: usize = 7;

/// The name, the weights, and the paper's rows of Tables I, II and III.
type Published = (&'static str, &'static str, [f64; 6], [f64; 6], [f64; 2]);

const MODELS: [Published; 3] = [
    (
        "DNN",
        "dnn",
        [67.54, 60.02, 68.32, 62.26, 67.92, 63.18],
        [65.66, 62.62, 70.34, 63.75, 51.76, 45.33],
        [59.91, 49.43],
    ),
    (
        "RNN",
        "rnn",
        [68.38, 63.84, 68.09, 64.50, 69.25, 65.24],
        [67.89, 64.64, 70.66, 65.85, 54.38, 48.18],
        [57.67, 49.20],
    ),
    (
        "ConvNet",
        "convnet-2016",
        [73.57, 65.35, 73.75, 66.20, 74.45, 67.05],
        [72.45, 67.75, 76.56, 66.36, 58.87, 50.07],
        [64.14, 54.89],
    ),
];

pub fn run(options: &Material, bar: &ProgressBar) -> Result<String> {
    let clips = Recording::load_all(&options.recordings.join("piano"))?;
    let decoders = Decoders::load()?;
    bar.set_length((2 + 4 * DECODERS.len() + 2 * WIDTHS.len()) as u64);
    let score = |heard: &[Posteriorgram], hop: usize, stride: usize, decode: &dyn Fn(&Posteriorgram) -> Vec<KeySet>| {
        let one =
            |(clip, heard): (&Recording, _)| Scores::of(&clip.truth, &notes_of(&decode(heard), hop, SHORTEST_NOTE_S));
        let scores = Scores::mean(&clips.iter().zip(heard).step_by(stride).map(one).collect::<Vec<_>>());
        bar.inc(1);
        scores
    };
    let mut tables = [Vec::new(), Vec::new(), Vec::new()];
    let mut add = |name: &str, scores: [Scores; 3], papers: [&[f64]; 3]| {
        let f1 = scores.map(|scores| [scores.frame_f1, scores.note_f1]);
        let beam = scores[2];
        let second = [
            beam.frame_precision,
            beam.note_precision,
            beam.frame_recall,
            beam.note_recall,
            beam.frame_accuracy,
            beam.note_accuracy,
        ];
        for ((table, ours), papers) in tables.iter_mut().zip([f1.as_flattened(), &second, &f1[2]]).zip(papers) {
            let cells = ours.iter().enumerate().map(|(index, &ours)| beside(ours, papers.get(index).copied()));
            table.push([name.to_owned()].into_iter().chain(cells).collect::<Vec<_>>());
        }
    };
    let mut heard = Vec::new();
    for (name, weights, first, second, third) in MODELS {
        let network = Network::load(weights)?;
        heard = clips.iter().map(|clip| network.posteriorgram(&at_analysis_rate(&clip.audio, clip.rate_hz))).collect();
        add(
            name,
            DECODERS.map(|decoder| {
                score(&heard, CQT.hop, 1, &|heard| decoders.decode(decoder, heard, network.threshold()))
            }),
            [&first, &second, &third],
        );
    }
    add(
        "Rollcall, balanced",
        Recording::score_decoders(&clips, &Model::built_in(), Settings::default(), DECODERS),
        [&[]; 3],
    );
    bar.inc(3);
    let comparators: [(_, &dyn AcousticModel, _); 2] =
        [("PLCA", &PlcaSystem::for_piano()?, [59.3, 54.3]), ("NMF", &Nmf, [59.6, 59.1])];
    for (row, (name, model, [frame, note])) in comparators.into_iter().enumerate() {
        let heard: Vec<_> =
            clips.iter().map(|clip| model.posteriorgram(&at_analysis_rate(&clip.audio, clip.rate_hz))).collect();
        let scores = score(&heard, model.hop(), 1, &|heard| threshold(heard, model.threshold()));
        tables[2].insert(
            row,
            vec![name.to_owned(), beside(scores.frame_f1, Some(frame)), beside(scores.note_f1, Some(note))],
        );
    }

    let mut accuracy = Panel::new("Beam width", "Frame F1");
    let mut time = Panel::new("Beam width", "CPU seconds");
    for (name, per_hash) in [("Hashed", PAPERS_BEAM.per_hash), ("Plain", usize::MAX)] {
        let points = WIDTHS.map(|width| {
            let start = ThreadTime::now();
            let scores = score(&heard, CQT.hop, FIGURE_STRIDE, &|heard| {
                decoders.beam(heard, BeamShape { width, per_hash, ..PAPERS_BEAM })
            });
            (width as f64, scores.frame_f1, start.elapsed().as_secs_f64())
        });
        accuracy.line(name, points.map(|point| (point.0, point.1)));
        time.line(name, points.map(|point| (point.0, point.2)));
    }
    write_plot(&options.out_dir.join("beam-width.svg"), &[accuracy, time])?;

    let by_decoder =
        ["Model", "Threshold, frame", "Threshold, note", "HMM, frame", "HMM, note", "Beam, frame", "Beam, note"];
    let measures = [
        "Model",
        "Precision, frame",
        "Precision, note",
        "Recall, frame",
        "Recall, note",
        "Accuracy, frame",
        "Accuracy, note",
    ];
    Ok([
        table(
            "Table I, F1 by decoder. The paper's figures are for pianos that it trained on.",
            &by_decoder,
            &tables[0],
        ),
        table("Table II, with the hybrid beam. The same holds.", &measures, &tables[1]),
        table(
            "Table III, F1 from synthetic to real piano. This is the like-for-like one.",
            &["Model", "Frame", "Note"],
            &tables[2],
        ),
    ]
    .concat())
}
