//! The touch, tuning and timbre of a stringed instrument, drawn afresh for each clip.

use rollcall::internals::{db_to_gain, key_hz};

use super::noise::thump;
use super::voice::Damping;
use super::{Biquad, Label, Voice, knock, mix, peak};
use crate::render::instruments::{Family, Instrument};
use crate::render::music::{Contour, Note};
use crate::render::{RATE_HZ, samples};
use crate::rng::Rng;

/// What makes one key unlike its neighbours.
pub struct Key {
    /// Which key's sample is borrowed. Re-pitching moves the body's resonances and the string's stiffness.
    borrowed: i32,
    pub sharp_semitones: f32,
    gain_db: f32,
    partial: Biquad,
    pub release_db_per_s: f32,
}

pub struct Character<'a> {
    instrument: &'a Instrument,
    pub keys: Vec<Key>,
    db_per_decade: f32,
    layer_offset: f32,
    darkening: f32,
    extra_decay_db_per_s: f32,
    buzz_db: Option<f32>,
}

impl<'a> Character<'a> {
    pub fn draw(rng: &mut Rng, instrument: &'a Instrument, detune: f32) -> Self {
        let is_piano = instrument.family == Family::Piano;
        let shift = if rng.chance(0.6) { rng.int(-4, 4) } else { 0 };
        let scatter = rng.int(0, 2);
        let stretch = if is_piano { rng.uniform(0.1, 0.5) } else { 0.0 };
        let mistuning = rng.uniform(0.0, 0.05);
        let tilt_db_per_octave = rng.normal(1.0);
        let unevenness_db = rng.uniform(0.3, 1.5);
        let colour_db = rng.uniform(1.0, 7.0);
        let release_db_per_s = rng.log_uniform(110.0, 520.0);
        let key = |key: i32| {
            let octaves = (key - 64) as f32 / 12.0;
            // At one velocity, a piano's treble is softer than its tenor.
            let treble_db = if is_piano { -4.2 * (octaves + 0.7).max(0.0) } else { 0.0 };
            Key {
                borrowed: key + shift + rng.int(-scatter, scatter),
                sharp_semitones: detune + stretch * (octaves / 3.7).powi(3) + rng.normal(mistuning),
                gain_db: tilt_db_per_octave * octaves + treble_db + rng.normal(unevenness_db),
                partial: odd_partial(rng, key, colour_db),
                release_db_per_s: release_db_per_s * (0.2 * octaves + rng.normal(0.25)).exp2(),
            }
        };
        Self {
            instrument,
            keys: (0..128).map(key).collect(),
            db_per_decade: if is_piano { rng.uniform(42.0, 60.0) } else { rng.uniform(28.0, 46.0) },
            layer_offset: rng.normal(12.0),
            darkening: if instrument.has_layers() { rng.log_uniform(2.0, 16.0) } else { rng.log_uniform(0.8, 4.0) },
            extra_decay_db_per_s: if rng.chance(0.5) { rng.uniform(-2.5, 6.0) } else { 0.0 },
            buzz_db: rng.chance(0.5).then(|| rng.uniform(-36.0, -14.0)),
        }
    }

    pub fn level_db(&self, note: Note) -> f32 {
        self.db_per_decade * (note.velocity / 100.0).log10()
    }

    pub fn voice(&self, rng: &mut Rng, note: Note) -> Voice<'a> {
        let key = &self.keys[note.key as usize];
        let zone = self.instrument.zone(key.borrowed, (note.velocity + self.layer_offset + rng.normal(6.0)) as i32);
        let cutoff_hz = self.darkening * (300.0 + 1.2 * key_hz(note.key as f32)) * (note.velocity / 40.0).exp2();
        let mut voice = Voice::plain(zone, note, db_to_gain(self.level_db(note) + key.gain_db));
        voice.pitch = Contour::level(key.sharp_semitones);
        voice.decay_db_per_s += self.extra_decay_db_per_s;
        voice.filters = [key.partial, Biquad::low_pass(cutoff_hz / RATE_HZ, 0.55)];
        voice
    }

    /// A damper or a finger makes the string speak for an instant as it lands.
    pub fn buzz(&self, rng: &mut Rng, note: Note, audio: &mut [f32]) {
        let Some(buzz_db) = self.buzz_db else { return };
        let onset_s = note.offset_s + rng.uniform(0.0, 0.03);
        let mut voice = self.voice(rng, Note { onset_s, offset_s: onset_s, ..note });
        voice.gain *= db_to_gain(buzz_db - 6.0 * note.length_s() + rng.normal(3.0));
        voice.pitch = voice.pitch.seen_from(0.0, rng.normal(0.2));
        voice.dampings = vec![Damping::from_age(0.0, rng.log_uniform(350.0, 1200.0))];
        voice.play(audio);
    }
}

fn odd_partial(rng: &mut Rng, key: i32, colour_db: f32) -> Biquad {
    let fundamental = key_hz(key as f32) / RATE_HZ;
    // In the bass, one high partial or a longitudinal mode can ring out like a note of its own.
    if key < 48 && rng.chance(0.3) {
        return Biquad::bell(fundamental * rng.log_uniform(3.0, 20.0), 10.0, rng.uniform(4.0, 16.0));
    }
    Biquad::bell(fundamental * rng.pick(&[1.0, 1.0, 2.0, 2.0, 3.0, 4.0]), 2.5, rng.normal(colour_db).clamp(-14.0, 10.0))
}

/// Adds the noises of the action or the hand, and a few strays.
pub fn knock_about(rng: &mut Rng, labels: &[Label], audio: &mut [f32]) {
    let knocks = [knock(rng), knock(rng), knock(rng)];
    let thuds = if rng.chance(0.5) { [thump(rng), thump(rng), thump(rng)] } else { knocks.clone() };
    let strike_db = rng.uniform(-38.0, -14.0);
    let release_db = rng.uniform(-44.0, -17.0);
    for Label { note, held_s, level_db, .. } in labels.iter().filter(|label| !label.is_glide) {
        let strike_s = note.onset_s - rng.uniform(0.0, 0.02);
        let release_s = note.onset_s + held_s + rng.uniform(0.0, 0.05);
        for (at_s, db, sounds) in [(strike_s, strike_db, &knocks), (release_s, release_db, &thuds)] {
            mix(audio, samples(at_s), &sounds[rng.index(3)], db_to_gain(level_db + db + rng.normal(3.0)));
        }
    }
    let loudest = peak(audio);
    for _ in 0..rng.int(0, 6) {
        mix(audio, rng.index(audio.len()), &knock(rng), loudest * db_to_gain(rng.uniform(-45.0, -18.0)));
    }
}
