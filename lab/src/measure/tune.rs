//! `rollcall-lab tune`: finds a mode's and instrument's entry for `lab/decoding.json`, by coordinate ascent.

use std::collections::HashMap;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use rollcall::internals::Thresholds;
use rollcall::{Decoder, Instrument, Settings};

use super::evaluate::load_model;
use super::recordings::Recording;
use super::scoring::Scores;

/// In log-odds. The grid is coarse, so that it cannot fit the accidents of a few clips.
const STEP: f32 = 0.25;
/// A move must gain this much.
const LEAST_GAIN: f64 = 0.03;

#[derive(clap::Args)]
pub struct Options {
    /// Folders of labelled recordings. Each counts the same
    #[arg(required = true)]
    sets: Vec<PathBuf>,
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    #[command(flatten, next_help_heading = "Notes")]
    settings: Settings,
}

pub fn run(options: &Options) -> Result<()> {
    let model = load_model(options.model.as_deref())?;
    let settings = options.settings;
    ensure!(settings.instrument != Instrument::Auto, "Auto has the thresholds of the instrument that it hears");
    let mut sets = Vec::new();
    for folder in &options.sets {
        let clips = Recording::load_all(folder)?;
        sets.push((clips.iter().map(|clip| clip.listen(&model, &settings)).collect::<Vec<_>>(), clips));
    }
    let score = |decoder: Decoder, thresholds: Thresholds| {
        let mut settings = settings;
        settings.decoder = decoder;
        Scores::mean(
            &sets
                .iter()
                .map(|(analysis, clips)| Recording::score_all(clips, analysis, &model, &settings, Some(thresholds)))
                .collect::<Vec<_>>(),
        )
    };
    let mut thresholds = model.parts().settings.thresholds(&settings);
    let moved = |[onset_threshold, sounding_threshold]: [f32; 2]| Thresholds {
        onset_threshold,
        sounding_threshold,
        ..thresholds
    };
    let (best, scores) =
        climb([thresholds.onset_threshold, thresholds.sounding_threshold], |at| score(Decoder::Threshold, moved(at)));
    thresholds = moved(best);
    println!("threshold{scores}\nhmm      {}", score(Decoder::Hmm, thresholds));
    if settings.decoder == Decoder::Beam {
        let biases = |[onset_bias, sounding_bias]: [f32; 2]| Thresholds { onset_bias, sounding_bias, ..thresholds };
        let (best, scores) =
            climb([thresholds.onset_bias, thresholds.sounding_bias], |at| score(Decoder::Beam, biases(at)));
        thresholds = biases(best);
        println!("beam     {scores}");
    }
    println!("{}", serde_json::to_string(&thresholds)?);
    Ok(())
}

/// Right notes count twice as much as right lengths and right frames.
fn climb(start: [f32; 2], score: impl Fn([f32; 2]) -> Scores) -> ([f32; 2], Scores) {
    let point = |steps: [i32; 2]| [0, 1].map(|axis| start[axis] + STEP * steps[axis] as f32);
    let mut seen = HashMap::new();
    let mut merit = |steps: [i32; 2]| {
        let scores = seen.entry(steps).or_insert_with(|| score(point(steps)));
        scores.note_f1 + 0.5 * (scores.offset_f1 + scores.frame_f1)
    };
    let mut best = [0, 0];
    let mut moved = true;
    while std::mem::take(&mut moved) {
        for [across, up] in [[1, 0], [-1, 0], [0, 1], [0, -1]] {
            while merit([best[0] + across, best[1] + up]) > merit(best) + LEAST_GAIN {
                best = [best[0] + across, best[1] + up];
                moved = true;
            }
        }
    }
    (point(best), seen[&best])
}
