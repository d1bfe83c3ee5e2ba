//! What is heard that is not music: behind it, or alone.

use rollcall::Instrument;
use rollcall::internals::db_to_gain;

use super::library::stretch_of;
use super::music::{Song, lines};
use super::performer::Performer;
use super::sound::singer::{Manner, sing};
use super::sound::{Biquad, mix, noise, peak, rms, room};
use super::{RATE_HZ, Renderer, samples};
use crate::rng::Rng;

impl Renderer {
    pub(super) fn add_background(&self, rng: &mut Rng, setting: Instrument, audio: &mut [f32]) {
        let music = rms(audio);
        let length = audio.len();
        let mut add =
            |noise: Vec<f32>, under_db: f32| mix(audio, 0, &noise, music / rms(&noise) * db_to_gain(-under_db));
        let under_db = if rng.chance(0.12) { rng.uniform(8.0, 25.0) } else { rng.uniform(25.0, 62.0) };
        add(noise::coloured(rng, length), under_db);
        if rng.chance(0.09) {
            add(noise::hum(rng, length), rng.uniform(20.0, 50.0));
        }
        if rng.chance(0.09) {
            add(self.intrusion(rng, setting, length), rng.uniform(8.0, 32.0));
        }
    }

    pub(super) fn no_music(&self, rng: &mut Rng, setting: Instrument, length: usize) -> Vec<f32> {
        // A steady low tone that is loud is a synth.
        let (mut audio, quietest_db, loudest_db) = match rng.uniform(0.0, 1.0) {
            ..0.05 => (noise::coloured(rng, length), -48.0, -6.0),
            ..0.22 => (noise::hum(rng, length), -62.0, -30.0),
            ..0.38 => {
                let mut fidgets = noise::fidgets(rng, length);
                room::convolve(&mut fidgets, &self.room(rng, 0.1, 0.0));
                (fidgets, -62.0, -8.0)
            }
            _ => (self.intrusion(rng, setting, length), -43.0, -1.0),
        };
        if rng.chance(0.5) {
            let hiss = noise::coloured(rng, length);
            let gain = rms(&audio) / rms(&hiss) * db_to_gain(rng.uniform(-50.0, -5.0));
            mix(&mut audio, 0, &hiss, gain);
        }
        // It stops and starts, since the starts are what gets mistaken for notes.
        for _ in 0..rng.int(0, 4) {
            let start = rng.index(length);
            audio[start..].iter_mut().take(samples(rng.uniform(0.4, 1.5))).for_each(|sample| *sample = 0.0);
        }
        let gain = db_to_gain(rng.uniform(quietest_db, loudest_db)) / peak(&audio);
        audio.into_iter().map(|sample| sample * gain).collect()
    }

    /// Talk, recorded noise, drums or clicks. Talk is only noise to a setting that is not made for voices.
    fn intrusion(&self, rng: &mut Rng, setting: Instrument, length: usize) -> Vec<f32> {
        let sound = match rng.uniform(0.0, 1.0) {
            ..0.62 if !matches!(setting, Instrument::Solo | Instrument::Ensemble) => Some(self.talk(rng, length)),
            ..0.76 => stretch_of(rng, &self.material.library.noises, length),
            ..0.88 => {
                let performer = Performer { material: &self.material, detune: 0.0, length };
                let song = Song::compose(rng, performer.seconds());
                Some(performer.drums(rng, &song).audio)
            }
            _ => None,
        };
        let mut audio = sound.unwrap_or_else(|| noise::clicks(rng, length));
        if rng.chance(0.5) {
            room::convolve(&mut audio, &self.room(rng, 0.1, 0.0));
        }
        audio
    }

    fn talk(&self, rng: &mut Rng, length: usize) -> Vec<f32> {
        let mut talk =
            stretch_of(rng, &self.material.library.talk, length).filter(|_| rng.chance(0.8)).unwrap_or_else(|| {
                let mut talk = vec![0.0; length];
                let lowest_key = rng.int(41, 58);
                let mut syllables = lines::melody(rng, (lowest_key, lowest_key + 6), 0.13, length as f32 / RATE_HZ);
                syllables.iter_mut().for_each(|note| note.offset_s = note.offset_s.min(note.onset_s + 0.25));
                sing(rng, Manner::Spoken, &syllables, 0.0, &mut talk);
                talk
            });
        // Readers of English must stand for every language.
        if rng.chance(0.12) {
            talk.reverse();
        }
        for _ in 0..rng.int(0, 4) {
            let hz = rng.log_uniform(90.0, 5_000.0);
            Biquad::bell(hz / RATE_HZ, rng.log_uniform(0.3, 2.0), rng.normal(9.0)).process(&mut talk);
        }
        talk
    }
}
