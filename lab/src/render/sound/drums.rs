//! A drummer's beat, on a General MIDI kit and on recorded hits.

use rollcall::internals::db_to_gain;

use super::{Voice, between, knock, mix, peak};
use crate::render::instruments::Instrument;
use crate::render::music::{Note, Song};
use crate::render::samples;
use crate::rng::Rng;

struct Drum {
    /// The chance that a beat has it at all.
    chance: f32,
    keys: &'static [i32],
    level_db: f32,
    /// The chance of a stroke on each sixteenth of two beats.
    strokes: [f32; 8],
}

/// Kick, snare, hi-hat or ride, open hi-hat, toms, crash, and percussion.
const DRUMS: [Drum; 7] = [
    Drum { chance: 0.92, keys: &[35, 36], level_db: 0.0, strokes: [0.95, 0.03, 0.25, 0.15, 0.3, 0.03, 0.3, 0.05] },
    Drum {
        chance: 0.88,
        keys: &[37, 38, 38, 39, 40],
        level_db: -1.0,
        strokes: [0.03, 0.04, 0.05, 0.08, 0.95, 0.03, 0.05, 0.1],
    },
    Drum {
        chance: 0.88,
        keys: &[42, 42, 44, 51, 53],
        level_db: -9.0,
        strokes: [0.95, 0.2, 0.85, 0.2, 0.95, 0.2, 0.85, 0.2],
    },
    Drum { chance: 0.35, keys: &[46], level_db: -9.0, strokes: [0.05, 0.0, 0.2, 0.0, 0.05, 0.0, 0.35, 0.0] },
    Drum {
        chance: 0.35,
        keys: &[41, 43, 45, 47, 48, 50],
        level_db: -3.0,
        strokes: [0.03, 0.03, 0.08, 0.05, 0.08, 0.08, 0.15, 0.1],
    },
    Drum { chance: 0.4, keys: &[49, 52, 55, 57], level_db: -6.0, strokes: [0.2, 0.0, 0.0, 0.0, 0.02, 0.0, 0.02, 0.0] },
    Drum {
        chance: 0.35,
        keys: &[54, 56, 60, 62, 63, 64, 69, 70, 76],
        level_db: -9.0,
        strokes: [0.4, 0.2, 0.4, 0.2, 0.5, 0.2, 0.4, 0.2],
    },
];

pub fn play(rng: &mut Rng, kit: Option<&Instrument>, recorded: &[Vec<f32>], song: &Song, length: usize) -> Vec<f32> {
    let mut audio = vec![0.0; length];
    let borrowing = if rng.chance(0.35) { 0.6 } else { 0.0 };
    for drum in &DRUMS {
        if !rng.chance(drum.chance) {
            continue;
        }
        let stroke = match kit {
            _ if !recorded.is_empty() && rng.chance(borrowing) => from_recording(rng, recorded),
            Some(kit) => from_kit(rng, kit, drum.keys),
            None => knock(rng),
        };
        let gain = db_to_gain(drum.level_db + rng.normal(3.0)) / peak(&stroke);
        for step in song.pattern(rng, drum.strokes) {
            mix(
                &mut audio,
                samples(song.time_s(step) + rng.normal(0.003)),
                &stroke,
                gain * db_to_gain(rng.normal(2.0)),
            );
        }
    }
    audio
}

fn from_kit(rng: &mut Rng, kit: &Instrument, keys: &[i32]) -> Vec<f32> {
    let key = *rng.pick(keys);
    let zone = kit.zone(key, rng.int(60, 127));
    let tuned_key = key.clamp(*zone.keys.start(), *zone.keys.end()) + rng.int(-3, 3);
    let note = Note { key: tuned_key, onset_s: 0.0, offset_s: rng.uniform(0.3, 1.2), velocity: 100.0 };
    let mut stroke = vec![0.0; samples(1.5)];
    Voice::plain(zone, note, 1.0).play(&mut stroke);
    stroke
}

/// A hit, or the start of a loop.
fn from_recording(rng: &mut Rng, recorded: &[Vec<f32>]) -> Vec<f32> {
    let sound = rng.pick(recorded);
    let speed = f64::from(rng.log_uniform(0.8, 1.25));
    let length = samples(1.0);
    let sample = |n: usize| Some(between(sound, 1.0 + n as f64 * speed)? * (1.0 - n as f32 / length as f32));
    (0..length).map_while(sample).collect()
}
