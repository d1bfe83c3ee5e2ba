//! Table 1 and Figure 2.

use anyhow::Result;
use indicatif::ProgressBar;
use rollcall::internals::{KeySet, RATE_HZ, Stream};
use rollcall::{Instrument, Model, Settings};

use super::birnn::Birnn;
use super::dbn::{Dbn, HOP, framewise};
use super::distortion::Distortion;
use super::player::{Player, SETS, frames};
use super::transduction::transducer;
use crate::measure::plot::{Panel, write_plot};
use crate::measure::scoring::Scores;
use crate::papers::common::sets::{Material, load_rolls};
use crate::papers::common::tables::{beside, table};
use crate::papers::common::{Transcribe, notes_of};
use crate::rng::Rng;

/// The subset: the start of each set's first test pieces.
const STEPS: usize = 48;
const TABLE_PIECES: usize = 16;
const FIGURE_PIECES: usize = 6;
/// For each set: the paper's HMM, and its input/output RNN-NADE.
const PUBLISHED: [[f64; 2]; 4] = [[59.5, 64.1], [71.4, 97.4], [35.1, 66.6], [72.0, 91.7]];

fn shipped(program: i32) -> Transcribe {
    let mut settings = Settings::default();
    settings.instrument = if program == 0 { Instrument::Piano } else { Instrument::Ensemble };
    Box::new(move |audio| {
        let score = Stream::score_of(&Model::built_in(), audio, RATE_HZ, settings).expect("the format is in range");
        score.plain_notes().collect()
    })
}

fn accuracy(transcribe: &Transcribe, pieces: &[Vec<KeySet>], audio: &[Vec<f32>]) -> f64 {
    let one =
        |(steps, audio): (&Vec<KeySet>, &Vec<f32>)| Scores::of(&notes_of(&frames(steps), HOP, 0.0), &transcribe(audio));
    Scores::mean(&pieces.iter().zip(audio).map(one).collect::<Vec<_>>()).frame_accuracy
}

pub fn run(options: &Material, bar: &ProgressBar) -> Result<String> {
    let player = Player::load(&options.soundfont)?;
    let mut systems = [
        ("DBN, threshold", framewise(Dbn::load()?, false)?),
        ("DBN, HMM", framewise(Dbn::load()?, true)?),
        ("BiRNN", framewise(Birnn::load()?, false)?),
        ("BiRNN, HMM", framewise(Birnn::load()?, true)?),
        ("I/O RNN", transducer("io-rnn")?),
        ("I/O RNN-NADE", transducer("io-rnn-nade")?),
        ("I/O RNN-RBM", transducer("io-rnn-rbm")?),
        ("Rollcall", shipped(0)),
    ];
    bar.set_length((SETS.len() + Distortion::ALL.len()) as u64);
    let mut rows = Vec::new();
    let mut pieces = Vec::new();
    for ((set, program), [hmm, nade]) in SETS.into_iter().zip(PUBLISHED) {
        systems[7].1 = shipped(program);
        pieces = load_rolls(&options.piano_rolls, set, "test")?;
        pieces.truncate(TABLE_PIECES);
        pieces.iter_mut().for_each(|piece| piece.truncate(STEPS));
        let audio: Vec<_> = pieces.iter().map(|steps| player.play(steps, program, || 0.0)).collect();
        let cells = systems.iter().zip([None, Some(hmm), None, None, None, Some(nade), None, None]);
        rows.push(
            [set.to_owned()]
                .into_iter()
                .chain(cells.map(|(system, papers)| beside(accuracy(&system.1, &pieces, &audio), papers)))
                .collect(),
        );
        bar.inc(1);
    }

    // The last set is the chorales.
    let panels = Distortion::ALL.map(|noise| {
        let (label, amounts) = noise.scale();
        let rng = &mut Rng::new(2013, 1);
        let audio = amounts.map(|amount| {
            pieces
                .iter()
                .take(FIGURE_PIECES)
                .map(|steps| noise.render(rng, amount, &player, steps, 0))
                .collect::<Vec<_>>()
        });
        let mut panel = Panel::new(label, "Frame accuracy");
        for (name, transcribe) in [2, 3, 4, 5, 7].map(|index| &systems[index]) {
            panel.line(
                name,
                amounts
                    .iter()
                    .zip(&audio)
                    .map(|(&amount, audio)| (amount.into(), accuracy(transcribe, &pieces, audio))),
            );
        }
        bar.inc(1);
        panel
    });
    write_plot(&options.out_dir.join("noise.svg"), &panels)?;
    Ok(table(
        "Table 1, frame accuracy.",
        &["Set"].into_iter().chain(systems.iter().map(|system| system.0)).collect::<Vec<_>>(),
        &rows,
    ))
}
