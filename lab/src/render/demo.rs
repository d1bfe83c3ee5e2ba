//! `rollcall-lab demo`: renders the opening of Bach's Prelude in C, BWV 846, which `assets/demo.ogg` holds.

use std::path::PathBuf;

use anyhow::{Context, Result};
use rollcall::internals::db_to_gain;

use crate::render::instruments::load_sfz;
use crate::render::music::{Note, one_string_per_key};
use crate::render::samples;
use crate::render::sound::{Voice, peak, room};
use crate::render::validation::write_labelled;
use crate::rng::Rng;

const BARS: [[i32; 5]; 8] = [
    [60, 64, 67, 72, 76],
    [60, 62, 69, 74, 77],
    [59, 62, 67, 74, 77],
    [60, 64, 67, 72, 76],
    [60, 64, 69, 76, 81],
    [60, 62, 66, 69, 74],
    [59, 62, 67, 74, 79],
    [59, 60, 64, 67, 72],
];
const LAST_CHORD: [i32; 5] = [36, 48, 64, 67, 72];
const SIXTEENTH_S: f32 = 0.19;
const START_S: f32 = 0.3;

#[derive(clap::Args)]
pub struct Options {
    /// An SFZ piano
    #[arg(long)]
    instrument: PathBuf,
    /// The WAV file to write. The notes go beside it, as TSV
    #[arg(short, long)]
    output: PathBuf,
    /// Hold the sustain pedal through each bar, as in `tests/fixtures/pedalled.ogg`
    #[arg(long)]
    pedalled: bool,
}

fn score(rng: &mut Rng, is_pedalled: bool) -> Vec<Note> {
    let mut notes = Vec::new();
    for step in 0..16 * BARS.len() {
        let voice = [0, 1, 2, 3, 4, 2, 3, 4][step % 8];
        let onset_s = START_S + step as f32 * SIXTEENTH_S;
        // The left hand holds its two notes.
        let held_sixteenths = if voice < 2 { 7.7 - voice as f32 } else { 1.15 };
        let sixteenths = if is_pedalled { (16 - step % 16) as f32 } else { held_sixteenths };
        let velocity = (48.0 + 34.0 * (step as f32 / 44.0).sin() + rng.normal(3.0)).round();
        notes.push(Note {
            key: BARS[step / 16][voice],
            onset_s,
            offset_s: onset_s + sixteenths * SIXTEENTH_S,
            velocity,
        });
    }
    let onset_s = START_S + (16 * BARS.len()) as f32 * SIXTEENTH_S + 0.1;
    notes.extend(LAST_CHORD.map(|key| Note { key, onset_s, offset_s: onset_s + 2.2, velocity: 62.0 }));
    one_string_per_key(&mut notes, 0.05, 0.0);
    notes
}

pub fn run(options: &Options) -> Result<()> {
    let piano = load_sfz(&options.instrument).with_context(|| options.instrument.display().to_string())?;
    let rng = &mut Rng::new(846, 0);
    let notes = score(rng, options.pedalled);
    let mut audio = vec![0.0; samples(notes[notes.len() - 1].offset_s + 1.0)];
    for &note in &notes {
        let gain = db_to_gain(36.0 * (note.velocity / 100.0).log10());
        Voice::plain(piano.zone(note.key, note.velocity as i32), note, gain).play(&mut audio);
    }
    room::convolve(&mut audio, &room::reverb(rng, 0.9, 9.0));

    let gain = 0.7 / peak(&audio);
    audio.iter_mut().for_each(|sample| *sample *= gain);
    write_labelled(&options.output, &audio, notes)
}
