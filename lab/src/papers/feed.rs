//! `rollcall-lab feed-papers`: training examples for `lab/fit/papers`.

use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::{Context, Result};
use ndarray::{ArrayView2, s};
use rollcall::internals::{KEYS, KeySet, LOWEST_KEY, key_hz};
use serde_json::json;

use super::common::indicator;
use super::common::sets::load_rolls;
use super::of_2013::dbn::{self, Dbn};
use super::of_2013::distortion::Distortion;
use super::of_2013::player::{self, Player, SETS};
use super::of_2014::system as plca_system;
use super::of_2016::networks;
use crate::dice::Dice;
use crate::recipe::Recipe;
use crate::render::instruments::{Family, Orchestra, Zone};
use crate::render::sound::between;
use crate::render::{Act, RATE_HZ, Sources, Studio, samples};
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
    /// 2014: the same tunes in any key and tempo, at the frame rate of PLCA
    Frames,
    /// 2014: spectra of isolated notes
    Notes,
    /// 2016: the same, of sampled pianos
    PianoNotes,
    /// 2013: spectra and rolls of the four sets, a third of them with noise
    Rolls,
    /// 2013: the same, with the fitted DBN's features for the spectra
    Features,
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

fn values(matrix: ArrayView2<f32>) -> Vec<f32> {
    matrix.iter().copied().collect()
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
    match options.kind {
        Kind::Piano => piano(options),
        Kind::Tunes | Kind::Frames => tunes(options),
        Kind::Notes => notes(options),
        Kind::PianoNotes => piano_notes(options),
        Kind::Rolls | Kind::Features => rolls(options),
    }
}

fn header(shapes: serde_json::Value) -> serde_json::Value {
    json!({ "settings": {}, "shapes": shapes })
}

/// One for each record.
fn dice(options: &Options) -> impl Iterator<Item = Dice> {
    (options.first..).map(|index| Dice::new(options.sources.seed, index))
}

fn piano(options: &Options) -> Result<()> {
    const FRAMES: usize = 256;
    const HOP_S: f32 = networks::CQT.hop as f32 / RATE_HZ;
    let studio = Studio::load(&options.sources, &Recipe::load(None)?.programme)?;
    let record = |mut dice: Dice| {
        let mut clip = studio.record_act(&mut dice, Act::Piano, FRAMES * networks::CQT.hop - 1);
        let mut roll = [KeySet::EMPTY; FRAMES];
        clip.labels.sort_by(|a, b| a.note.onset_s.total_cmp(&b.note.onset_s));
        for note in clip.labels.iter().map(|label| label.note) {
            let key = KeySet::only(note.key as usize - usize::from(LOWEST_KEY));
            let [first, end] =
                [note.onset_s, note.offset_s].map(|time_s| ((time_s / HOP_S).ceil() as usize).min(FRAMES));
            roll[first..end.max(first)].iter_mut().for_each(|keys| *keys = *keys | key);
            // A roll can show that a key is struck again only by a gap.
            if (1..FRAMES).contains(&first) {
                roll[first - 1] = roll[first - 1] - key;
            }
        }
        vec![values(networks::features(&clip.audio).view()), flat(roll)]
    };
    stream(&header(json!([[FRAMES, networks::CQT.bins], [FRAMES, KEYS]])), dice(options).map(record))
}

fn tunes(options: &Options) -> Result<()> {
    const LENGTH: usize = 96;
    let tunes = load_rolls(&options.piano_rolls, "nottingham", "train")?;
    let record = |mut dice: Dice| {
        if matches!(options.kind, Kind::Tunes) {
            return vec![flat(stretch(&mut dice, &tunes, LENGTH))];
        }
        // A second tune over the first makes chords that folk music lacks.
        let mut roll = [KeySet::EMPTY; LENGTH];
        for _ in 0..dice.int(1, 2) {
            let steps = stretch(&mut dice, &tunes, LENGTH);
            let step_frames = dice.uniform(0.15, 0.5) * RATE_HZ / plca_system::CQT.hop as f32;
            let semitones = dice.int(-12, 12) as isize;
            for (frame, keys) in roll.iter_mut().enumerate() {
                let moved =
                    steps[(frame as f32 / step_frames) as usize].iter().map(|key| key.wrapping_add_signed(semitones));
                *keys = *keys | moved.filter(|&key| key < KEYS).collect();
            }
        }
        vec![flat(roll)]
    };
    stream(&header(json!([[LENGTH, KEYS]])), dice(options).map(record))
}

/// For each key and its audio, the spectra of its first second, without the attack.
fn templates(notes: Vec<(u8, Vec<f32>)>) -> Result<()> {
    let frames = [0.12, 0.84].map(|time_s| samples(time_s) / plca_system::CQT.hop);
    let mut header = header(json!([[1], [frames[1] - frames[0], plca_system::CQT.bins]]));
    header["settings"]["count"] = notes.len().into();
    let record = |(key, audio): (u8, Vec<f32>)| {
        vec![vec![key.into()], values(plca_system::spectra(&audio).slice(s![frames[0]..frames[1], ..]))]
    };
    stream(&header, notes.into_iter().map(record))
}

/// The paper has three of each instrument. Ours are one from each SoundFont among the instruments.
fn notes(options: &Options) -> Result<()> {
    let fonts = options.sources.instruments.iter().filter(|path| path.extension().is_some_and(|found| found == "sf2"));
    let mut notes = Vec::new();
    for font in BTreeSet::from_iter(fonts.chain([&options.soundfont])) {
        let player = Player::load(font)?;
        for (program, keys) in SOURCES {
            let play = |key: u8| player.play(&[KeySet::only(usize::from(key - LOWEST_KEY)); 4], program, || 0.0);
            notes.extend(keys.map(|key| (key, play(key))));
        }
    }
    templates(notes)
}

fn piano_notes(options: &Options) -> Result<()> {
    const PIANOS: usize = 3;
    let orchestra = Orchestra::load(&options.sources.instruments, options.sources.seed)?;
    let mut dice = Dice::new(options.sources.seed, 0);
    let mut notes = Vec::new();
    for _ in 0..PIANOS {
        let piano = orchestra.pick(&mut dice, Family::Piano, None).context("there is no piano")?;
        for key in LOWEST_KEY..LOWEST_KEY + KEYS as u8 {
            let Zone { root_key, sample, .. } = piano.zone(key.into(), 75);
            let speed = f64::from(key_hz(key.into()) / key_hz(*root_key) * sample.rate_hz / RATE_HZ);
            notes.push((
                key,
                (0..samples(1.0)).map(|n| between(&sample.audio, n as f64 * speed).unwrap_or(0.0)).collect(),
            ));
        }
    }
    templates(notes)
}

fn rolls(options: &Options) -> Result<()> {
    const STEPS: usize = 24;
    let sets =
        SETS.iter().map(|(set, _)| load_rolls(&options.piano_rolls, set, "train")).collect::<Result<Vec<_>>>()?;
    let player = Player::load(&options.soundfont)?;
    let dbn = matches!(options.kind, Kind::Features).then(Dbn::load).transpose()?;
    let width = if dbn.is_some() { dbn::FEATURES } else { dbn::BINS };
    let frames = player::frames(&[KeySet::EMPTY; STEPS]).len();
    let record = |mut dice: Dice| {
        let set = dice.index(SETS.len());
        let noise = *dice.pick(&Distortion::ALL);
        let steps = stretch(&mut dice, &sets[set], STEPS);
        let amounts = noise.scale().1;
        let audio = match dice.chance(1.0 / 3.0).then(|| dice.uniform(amounts[0], amounts[2])) {
            Some(amount) => noise.render(&mut dice, amount, &player, &steps, SETS[set].1),
            None => player.play(&steps, SETS[set].1, || 0.0),
        };
        let heard = dbn.as_ref().map_or_else(|| dbn::spectra(&audio), |dbn| dbn.features(&audio));
        vec![values(heard.view()), flat(player::frames(&steps))]
    };
    stream(&header(json!([[frames, width], [frames, KEYS]])), dice(options).map(record))
}
