//! `rollcall-lab report`: the table and the plot of `docs/accuracy.md`.

use std::path::PathBuf;

use anyhow::Result;
use rollcall::{Instrument, Mode, Settings, Transcriber};

use super::evaluate::load_model;
use super::plot::{Panel, write_plot};
use super::recordings::Recording;
use super::scoring::Scores;

const ROWS: [(&str, &[Mode], Instrument); 8] = [
    ("grand", &Mode::ALL, Instrument::Piano),
    ("piano", &Mode::ALL, Instrument::Piano),
    ("webcam", &[Mode::Balanced], Instrument::Piano),
    ("keys", &[Mode::Balanced], Instrument::Piano),
    ("ensemble", &[Mode::Accurate], Instrument::Ensemble),
    ("guitar", &[Mode::Balanced], Instrument::Guitar),
    ("solo", &[Mode::Balanced], Instrument::Solo),
    ("voice", &[Mode::Balanced, Mode::Accurate], Instrument::Solo),
];
const PLOTTED_SET: &str = "grand";
/// What the plugin adds to the transcriber's latency.
const HEADROOM_MS: f64 = 12.5;

#[derive(clap::Args)]
pub struct Options {
    /// A folder with the labelled sets grand, piano, webcam, keys, ensemble, guitar, solo and voice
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
    println!(
        "| Set | Mode, instrument | Note F1 | With offsets | With velocity | Frame F1 | Frame accuracy |\n|---|---|---|---|---|---|---|"
    );
    for (set, modes, instrument) in ROWS {
        let clips = Recording::load_all(&options.recordings.join(set))?;
        for &mode in modes {
            let mut settings = Settings::default();
            settings.mode = mode;
            settings.instrument = instrument;
            let score = |clip: &Recording| Ok(Scores::of(&clip.truth, &clip.transcribe(&model, settings)?));
            let scores = Scores::mean(&clips.iter().map(score).collect::<Result<Vec<_>>>()?);
            let cells = scores.columns()[2..]
                .iter()
                .map(|value| if value.is_nan() { " |".to_owned() } else { format!(" {value:.1} |") })
                .collect::<String>();
            println!("| {set} | {} |{cells}", format!("{mode:?}, {instrument:?}").to_lowercase());
            if set == PLOTTED_SET {
                piano.push((
                    f64::from(Transcriber::with_model(&model, 48_000, 1, settings)?.latency_samples()) / 48.0
                        + HEADROOM_MS,
                    scores,
                ));
            }
        }
    }
    let mut panel = Panel::new("Latency in ms", "Score on concert grands");
    panel.line("Note F1", piano.iter().map(|(ms, scores)| (*ms, scores.note_f1)));
    panel.line("Frame F1", piano.iter().map(|(ms, scores)| (*ms, scores.frame_f1)));
    panel.line("F1 with offsets", piano.iter().map(|(ms, scores)| (*ms, scores.offset_f1)));
    options.plot.as_ref().map_or(Ok(()), |path| write_plot(path, &[panel]))
}
