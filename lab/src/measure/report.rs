//! `rollcall-lab report`: the table and the plot of `docs/accuracy.md`.

use std::path::PathBuf;

use anyhow::Result;
use rollcall::{Instrument, Mode, Settings, Transcriber};

use super::evaluate::load_model;
use super::plot::{Panel, write_plot};
use super::recordings::Recording;
use super::scoring::Scores;

/// Each with its right setting.
const SETS: [(&str, Instrument); 13] = [
    ("grand", Instrument::Piano),
    ("piano", Instrument::Piano),
    ("webcam", Instrument::Piano),
    ("keys", Instrument::Piano),
    ("guitar", Instrument::Guitar),
    ("electric", Instrument::Guitar),
    ("amplified", Instrument::Guitar),
    ("ensemble", Instrument::Ensemble),
    ("chamber", Instrument::Ensemble),
    ("band", Instrument::Ensemble),
    ("solo", Instrument::Solo),
    ("parts", Instrument::Solo),
    ("voice", Instrument::Solo),
];
const AUTO: (Mode, Instrument) = (Mode::Balanced, Instrument::Auto);
const PLOTTED_SET: &str = "grand";
/// What the plugin adds to the transcriber's latency.
const HEADROOM_MS: f64 = 12.5;

#[derive(clap::Args)]
pub struct Options {
    /// A folder with the labelled sets that docs/accuracy.md lists
    recordings: PathBuf,
    /// Where to draw the concert grand's accuracy against latency
    #[arg(long, value_name = "SVG")]
    plot: Option<PathBuf>,
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
}

pub fn run(options: &Options) -> Result<()> {
    let model = load_model(options.model.as_deref())?;
    let mut piano = Vec::new();
    println!("| Set | Instrument | Live | Balanced | Accurate | Balanced, with Auto |\n|---|---|---|---|---|---|");
    for (set, instrument) in SETS {
        let clips = Recording::load_all(&options.recordings.join(set))?;
        let mut row = format!("| {set} | {instrument:?} |");
        for (mode, heard_as) in Mode::ALL.map(|mode| (mode, instrument)).into_iter().chain([AUTO]) {
            let mut settings = Settings::default();
            settings.mode = mode;
            settings.instrument = heard_as;
            let score = |clip: &Recording| Ok(Scores::of(&clip.truth, &clip.transcribe(&model, settings)?));
            let scores = Scores::mean(&clips.iter().map(score).collect::<Result<Vec<_>>>()?);
            row += &format!(" {:.1}, {:.1}, {:.1} |", scores.note_f1, scores.offset_f1, scores.frame_f1);
            if set == PLOTTED_SET && heard_as == instrument {
                let latency_samples = Transcriber::with_model(&model, 48_000, 1, settings)?.latency_samples();
                piano.push((f64::from(latency_samples) / 48.0 + HEADROOM_MS, scores));
            }
        }
        println!("{row}");
    }
    let mut panel = Panel::new("Latency in ms", "Score on concert grands");
    panel.line("Note F1", piano.iter().map(|(ms, scores)| (*ms, scores.note_f1)));
    panel.line("Frame F1", piano.iter().map(|(ms, scores)| (*ms, scores.frame_f1)));
    panel.line("F1 with offsets", piano.iter().map(|(ms, scores)| (*ms, scores.offset_f1)));
    options.plot.as_ref().map_or(Ok(()), |path| write_plot(path, &[panel]))
}
