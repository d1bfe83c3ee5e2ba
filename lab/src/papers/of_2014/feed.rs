//! Training records: tunes for the language models, and isolated notes for PLCA's templates.

use std::collections::BTreeSet;

use anyhow::{Context, Result};
use ndarray::s;
use rollcall::internals::{KEYS, KeySet, LOWEST_KEY, key_hz};
use serde_json::json;

use super::system;
use crate::papers::common::records::{Supplies, flat, header, stretch, values};
use crate::papers::common::sets::load_rolls;
use crate::papers::of_2013::player::Player;
use crate::render::instruments::{Family, Orchestra, Zone};
use crate::render::sound::between;
use crate::render::{RATE_HZ, samples};
use crate::rng::Rng;
use crate::teach::feed::stream;

/// The programs and ranges of PLCA's templates: Bach10's violin, clarinet, saxophone and bassoon, and a piano.
const SOURCES: [(i32, std::ops::RangeInclusive<u8>); 5] =
    [(40, 55..=88), (71, 50..=81), (66, 44..=75), (70, 34..=67), (0, 30..=100)];

/// In eighth notes, or else at the frame rate of PLCA.
pub fn tunes(supplies: &Supplies, in_eighths: bool) -> Result<()> {
    const LENGTH: usize = 96;
    let tunes = load_rolls(&supplies.piano_rolls, "nottingham", "train")?;
    let record = |mut rng: Rng| {
        if in_eighths {
            return vec![flat(stretch(&mut rng, &tunes, LENGTH))];
        }
        // A second tune over the first makes chords that folk music lacks.
        let mut roll = [KeySet::EMPTY; LENGTH];
        for _ in 0..rng.int(1, 2) {
            let steps = stretch(&mut rng, &tunes, LENGTH);
            let step_frames = rng.uniform(0.15, 0.5) * RATE_HZ / system::CQT.hop as f32;
            let semitones = rng.int(-12, 12) as isize;
            for (frame, keys) in roll.iter_mut().enumerate() {
                let moved =
                    steps[(frame as f32 / step_frames) as usize].iter().map(|key| key.wrapping_add_signed(semitones));
                *keys = *keys | moved.filter(|&key| key < KEYS).collect();
            }
        }
        vec![flat(roll)]
    };
    stream(&header(json!([[LENGTH, KEYS]])), supplies.rng().map(record))
}

/// For each key and its audio, the spectra of its first second, without the attack.
fn templates(notes: Vec<(u8, Vec<f32>)>) -> Result<()> {
    let frames = [0.12, 0.84].map(|time_s| samples(time_s) / system::CQT.hop);
    let mut header = header(json!([[1], [frames[1] - frames[0], system::CQT.bins]]));
    header["settings"]["count"] = notes.len().into();
    let record = |(key, audio): (u8, Vec<f32>)| {
        vec![vec![key.into()], values(system::spectra(&audio).slice(s![frames[0]..frames[1], ..]))]
    };
    stream(&header, notes.into_iter().map(record))
}

/// The paper has three of each instrument. Ours are one from each SoundFont among the instruments.
pub fn notes(supplies: &Supplies) -> Result<()> {
    let fonts = supplies.sources.instruments.iter().filter(|path| path.extension().is_some_and(|found| found == "sf2"));
    let mut notes = Vec::new();
    for font in BTreeSet::from_iter(fonts.chain([&supplies.soundfont])) {
        let player = Player::load(font)?;
        for (program, keys) in SOURCES {
            let play = |key: u8| player.play(&[KeySet::only(usize::from(key - LOWEST_KEY)); 4], program, || 0.0);
            notes.extend(keys.map(|key| (key, play(key))));
        }
    }
    templates(notes)
}

pub fn piano_notes(supplies: &Supplies) -> Result<()> {
    const PIANOS: usize = 3;
    let orchestra = Orchestra::load(&supplies.sources.instruments, supplies.sources.seed)?;
    let mut rng = Rng::new(supplies.sources.seed, 0);
    let mut notes = Vec::new();
    for _ in 0..PIANOS {
        let piano = orchestra.pick(&mut rng, Family::Piano, None).context("there is no piano")?;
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
