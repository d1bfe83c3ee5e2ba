//! `rollcall-lab feed-papers`: training examples for `lab/fit/papers`.

use std::path::PathBuf;

use anyhow::Result;
use rollcall::internals::{KEYS, KeySet, LOWEST_KEY};
use serde_json::json;

use super::distortion::Distortion;
use super::rolls::{self, Player, SETS};
use super::{dbn, indicator, networks, plca_system};
use crate::dice::Dice;
use crate::recipe::Recipe;
use crate::render::{Act, RATE_HZ, Sources, Studio};
use crate::teach::feed::stream;

/// The programs and ranges of PLCA's templates: Bach10's violin, clarinet, saxophone and bassoon, and a piano.
const SOURCES: [(i32, std::ops::RangeInclusive<u8>); 5] =
    [(40, 55..=88), (71, 50..=81), (66, 44..=75), (70, 34..=67), (0, 30..=100)];

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    /// 2016: spectra and rolls of the shipped model's training piano
    Piano,
    /// 2014: stretches of the Nottingham tunes
    Tunes,
    /// 2014: spectra of isolated notes
    Notes,
    /// 2013: spectra and rolls of the four sets, a third of them with noise
    Rolls,
}

#[derive(clap::Args)]
pub struct Options {
    kind: Kind,
    /// The folder of the four symbolic sets
    #[arg(long)]
    piano_rolls: PathBuf,
    /// A General MIDI SoundFont
    #[arg(long)]
    soundfont: PathBuf,
    /// The number of the first record
    #[arg(long, default_value_t = 0)]
    first: u64,
    #[command(flatten)]
    sources: Sources,
}

fn flat(roll: impl IntoIterator<Item = KeySet>) -> Vec<f32> {
    roll.into_iter().flat_map(indicator).collect()
}

/// Pieces that are too short go round again.
fn stretch(dice: &mut Dice, pieces: &[Vec<KeySet>], steps: usize) -> Vec<KeySet> {
    let piece = dice.pick(pieces);
    piece.iter().cycle().skip(dice.index(piece.len().saturating_sub(steps) + 1)).take(steps).copied().collect()
}

pub fn run(options: &Options) -> Result<()> {
    let header = |shapes: serde_json::Value| json!({ "settings": {}, "shapes": shapes });
    let dice = (options.first..).map(|index| Dice::new(options.sources.seed, index));
    match options.kind {
        Kind::Piano => {
            const FRAMES: usize = 256;
            let studio = Studio::load(&options.sources, &Recipe::load(None)?.programme)?;
            let hop = networks::CQT.hop;
            let clips = dice.map(|mut dice| studio.record_act(&mut dice, Act::Piano, FRAMES * hop - 1));
            let records = clips.map(|clip| {
                let keys = |time_s: f32| {
                    let sounding = clip
                        .labels
                        .iter()
                        .filter(move |label| (label.note.onset_s..label.note.offset_s).contains(&time_s));
                    sounding.map(|label| label.note.key as usize - usize::from(LOWEST_KEY)).collect()
                };
                vec![
                    networks::features(&clip.audio),
                    flat((0..FRAMES).map(|frame| keys((frame * hop) as f32 / RATE_HZ))),
                ]
            });
            stream(&header(json!([[FRAMES, networks::CQT.bins], [FRAMES, KEYS]])), records)
        }
        Kind::Tunes => {
            let tunes = rolls::load(&options.piano_rolls, "nottingham", "train")?;
            stream(&header(json!([[96, KEYS]])), dice.map(|mut dice| vec![flat(stretch(&mut dice, &tunes, 96))]))
        }
        Kind::Notes => {
            const FRAMES: usize = 36;
            let player = Player::load(&options.soundfont)?;
            let bins = plca_system::CQT.bins;
            let notes: Vec<_> =
                SOURCES.into_iter().flat_map(|(program, keys)| keys.map(move |key| (program, key))).collect();
            let mut header = header(json!([[1], [FRAMES, bins]]));
            header["settings"]["count"] = notes.len().into();
            let records = notes.into_iter().map(|(program, key)| {
                let audio = player.play(&[KeySet::only(usize::from(key - LOWEST_KEY)); 4], program, || 0.0);
                vec![vec![key.into()], plca_system::spectra(&audio)[6 * bins..][..FRAMES * bins].to_vec()]
            });
            stream(&header, records)
        }
        Kind::Rolls => {
            const STEPS: usize = 24;
            let sets = SETS
                .iter()
                .map(|(set, _)| rolls::load(&options.piano_rolls, set, "train"))
                .collect::<Result<Vec<_>>>()?;
            let player = Player::load(&options.soundfont)?;
            let frames = rolls::frames(&[KeySet::EMPTY; STEPS]).len();
            let records = dice.map(|mut dice| {
                let set = dice.index(SETS.len());
                let noise = *dice.pick(&Distortion::ALL);
                let steps = stretch(&mut dice, &sets[set], STEPS);
                let amounts = noise.scale().1;
                let audio = match dice.chance(1.0 / 3.0).then(|| dice.uniform(amounts[0], amounts[2])) {
                    Some(amount) => noise.render(&mut dice, amount, &player, &steps, SETS[set].1),
                    None => player.play(&steps, SETS[set].1, || 0.0),
                };
                vec![dbn::spectra(&audio), flat(rolls::frames(&steps))]
            });
            stream(&header(json!([[frames, dbn::BINS], [frames, KEYS]])), records)
        }
    }
}
