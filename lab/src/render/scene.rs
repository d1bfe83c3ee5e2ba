//! Draws whole clips: an act, where it is played, and how loudly it is recorded.

use anyhow::{Result, ensure};
use rollcall::Instrument;
use rollcall::internals::{Sound, db_to_gain};

use super::performer::{Material, Performer};
use super::sound::{damage, mix, noise, peak, room};
use super::{Act, Programme, RATE_HZ, Sources, Stem, samples};
use crate::rng::Rng;

/// The share of Auto's clips in which one act gives way to another.
const CHANGING_SHARE: f32 = 0.14;

pub struct Clip {
    pub stem: Stem,
    /// From when each kind of sound is heard, in order. `None` is no music.
    pub sounds: Vec<(f32, Option<Sound>)>,
    /// How sharp the instrument is, in semitones.
    pub detune: f32,
    /// The setting that the network is told.
    pub setting: Instrument,
}

pub struct Renderer {
    pub(super) material: Material,
    acts: Vec<(f32, Act)>,
    recorded_rooms: f32,
}

impl Renderer {
    pub fn load(sources: &Sources, programme: &Programme) -> Result<Self> {
        ensure!(programme.acts.values().sum::<f32>() > 0.0, "the recipe has no acts");
        Ok(Self {
            material: sources.load(programme)?,
            acts: programme.acts.iter().map(|(&act, &share)| (share, act)).collect(),
            recorded_rooms: programme.recorded_rooms,
        })
    }

    pub fn record(&self, rng: &mut Rng, length: usize) -> Clip {
        let act = rng.weighted(&self.acts);
        let setting = act.setting(rng);
        if setting != Instrument::Auto || !rng.chance(CHANGING_SHARE) {
            return self.record_act(rng, act, setting, length);
        }
        let detune = rng.normal(0.04);
        let first_length = (rng.uniform(0.25, 0.65) * length as f32) as usize;
        let mut stem = self.record_stem(rng, act, setting, detune, first_length);
        let evened: Vec<_> = self.acts.iter().map(|&(share, act)| (share.sqrt(), act)).collect();
        let next_act = rng.weighted(&evened);
        let mut next = self.record_stem(rng, next_act, setting, detune, length - first_length);
        if ![act, next_act].contains(&Act::NoMusic) {
            next.scale((peak(&stem.audio) * db_to_gain(rng.normal(5.0))).min(1.0) / peak(&next.audio));
        }
        stem.append(next);
        let sounds = vec![(0.0, act.sound(setting)), (first_length as f32 / RATE_HZ, next_act.sound(setting))];
        Clip { stem, sounds, detune, setting }
    }

    pub fn record_act(&self, rng: &mut Rng, act: Act, setting: Instrument, length: usize) -> Clip {
        let detune = match act {
            Act::Singer | Act::SungTake | Act::Accompanied => rng.normal(0.04),
            _ if rng.chance(0.25) => rng.uniform(-0.47, 0.47),
            _ => rng.normal(0.06),
        };
        let stem = self.record_stem(rng, act, setting, detune, length);
        Clip { stem, sounds: vec![(0.0, act.sound(setting))], detune, setting }
    }

    fn record_stem(&self, rng: &mut Rng, act: Act, setting: Instrument, detune: f32, length: usize) -> Stem {
        let mut stem = match act {
            Act::NoMusic => Stem::unlabelled(self.no_music(rng, setting, length)),
            _ => self.record_music(rng, act, setting, detune, length),
        };
        if rng.chance(0.6) {
            // The floor of 16 bits.
            let step = 2f32.powi(-15);
            stem.audio.iter_mut().for_each(|sample| *sample = (*sample / step).round() * step);
        }
        stem
    }

    fn record_music(&self, rng: &mut Rng, act: Act, setting: Instrument, detune: f32, length: usize) -> Stem {
        // Most clips start in a quiet room. Some are cut from the middle of the music.
        let cut = if rng.chance(0.15) { samples(1.5) } else { 0 };
        let lead = if cut > 0 { 0 } else { samples(rng.log_uniform(0.02, 1.3)).min(length / 2) };
        let performer = Performer { material: &self.material, detune, length: cut + length - lead };
        let mut stem = performer.play(rng, act, setting, lead);
        if !rng.chance(act.directness()) {
            self.put_in_a_room(rng, act, lead, &mut stem.audio);
        }
        stem.drop_start(cut);
        stem.labels.retain(|label| (21..=108).contains(&label.note.key));
        if !rng.chance(0.8 * act.directness()) {
            self.add_background(rng, setting, &mut stem.audio);
        }
        damage::roughen(rng, &mut stem.audio);
        // What is faint and there from the first sample is hum, so music that is cut into is seldom faint.
        let peak_db = match act {
            Act::Synth | Act::SynthLine => rng.uniform(-34.0, 0.0),
            _ if cut > 0 && rng.chance(0.9) => rng.uniform(-28.0, 0.0),
            _ if rng.chance(0.15) => rng.uniform(-64.0, -38.0),
            _ => rng.uniform(-38.0, 0.0),
        };
        stem.scale(db_to_gain(peak_db) / peak(&stem.audio));
        if rng.chance(0.09) {
            let hum = noise::hum(rng, length);
            let hum_db = rng.uniform(-58.0, -34.0).min(peak_db - 22.0);
            mix(&mut stem.audio, 0, &hum, db_to_gain(hum_db) / peak(&hum));
        }
        if lead > samples(0.2) && rng.chance(0.45) {
            // Hum is hardest to tell from a note as listening begins, and a clip begins only once.
            let mut hum = noise::hum(rng, lead);
            let gain = db_to_gain(rng.uniform(-62.0, -34.0)) / peak(&hum);
            hum.iter_mut()
                .rev()
                .zip(0..samples(0.05))
                .for_each(|(sample, n)| *sample *= n as f32 / samples(0.05) as f32);
            mix(&mut stem.audio, 0, &hum, gain);
        }
        if rng.chance(0.07) {
            // A knock on the stand, which may be far louder than the music.
            let at = rng.index(if lead > samples(0.2) { lead - samples(0.15) } else { length });
            mix(&mut stem.audio, at, &noise::thump(rng), db_to_gain((peak_db + rng.uniform(0.0, 30.0)).min(-1.0)));
        }
        stem
    }

    fn put_in_a_room(&self, rng: &mut Rng, act: Act, lead: usize, audio: &mut [f32]) {
        if lead > 0 && rng.chance(0.6) {
            // The pedal, the stool or a breath, while the peak follower has heard nothing louder.
            let gain = peak(audio) * db_to_gain(rng.uniform(-50.0, -20.0));
            mix(audio, rng.index(lead), &noise::thump(rng), gain);
        }
        let halls = match act {
            Act::Piano => 0.4,
            Act::Ensemble | Act::WindOrBow | Act::Mallets => 0.2,
            _ => 0.07,
        };
        // Most singers are close to the microphone, and so is each player in a studio.
        let nearer_db = match act {
            Act::Singer | Act::SungTake => rng.uniform(0.0, 22.0),
            Act::Band | Act::Accompanied | Act::DistortedGuitar | Act::GuitarTake => rng.uniform(0.0, 12.0),
            _ => 0.0,
        };
        room::convolve(audio, &self.room(rng, halls, nearer_db));
    }

    pub(super) fn room(&self, rng: &mut Rng, halls: f32, nearer_db: f32) -> Vec<f32> {
        let rooms = &self.material.library.rooms;
        let recorded = (!rooms.is_empty() && rng.chance(self.recorded_rooms)).then(|| &rng.pick(rooms)[..]);
        room::random_response(rng, halls, nearer_db, recorded)
    }
}
