//! Draws whole clips: who plays what, where, and what else is heard.

use std::path::PathBuf;

use anyhow::Result;
use rollcall::Instrument;
use rollcall::internals::{db_to_gain, gain_to_db};

use super::instruments::{Family, Orchestra};
use super::music::{Corpus, Note, guitar, lines, piano};
use super::sound::singer::{Manner, sing};
use super::sound::{Label, damage, knock, mix, noise, peak, rms, room, sampler};
use super::{RATE_HZ, samples};
use crate::dice::Dice;

/// Where the training material is.
#[derive(clap::Args)]
pub struct Sources {
    /// SFZ or SF2 files, or folders of them
    #[arg(long, required = true, num_args = 1..)]
    pub instruments: Vec<PathBuf>,
    /// A folder of MIDI files, and of chorales as JSON
    #[arg(long)]
    pub music: PathBuf,
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
}

pub struct Clip {
    pub audio: Vec<f32>,
    pub labels: Vec<Label>,
    /// The setting that the network is told.
    pub setting: Instrument,
}

pub struct Studio {
    orchestra: Orchestra,
    corpus: Corpus,
}

impl Studio {
    pub fn load(sources: &Sources) -> Result<Self> {
        Ok(Self {
            orchestra: Orchestra::load(&sources.instruments, sources.seed)?,
            corpus: Corpus::load(&sources.music)?,
        })
    }

    pub fn record(&self, dice: &mut Dice, length: usize) -> Clip {
        use Instrument::*;
        let kind = dice.weighted(&[(0.66, Piano), (0.09, Guitar), (0.13, Ensemble), (0.12, Solo)]);
        // Users leave the setting on Piano, and an ensemble may have any instrument in it.
        let setting = if kind != Piano && dice.chance(0.06) {
            Piano
        } else if dice.chance(0.015) {
            Ensemble
        } else {
            kind
        };
        if dice.chance(0.04) {
            let setting = if dice.chance(0.5) { setting } else { *dice.pick(&Instrument::ALL) };
            return Clip { audio: self.no_music(dice, setting, length), labels: Vec::new(), setting };
        }

        // Most clips start in a quiet room. Some are cut from the middle of the music.
        let cut = if dice.chance(0.12) { samples(1.0) } else { 0 };
        let lead = if cut > 0 { 0 } else { samples(dice.log_uniform(0.02, 1.0)) };
        let mut audio = vec![0.0; cut + length];
        let mut labels = self.perform(dice, kind, &mut audio[lead..]);
        if lead > 0 && dice.chance(0.4) {
            // The pedal, the stool or a breath, while the peak follower has heard nothing louder.
            let gain = peak(&audio) * db_to_gain(dice.uniform(-45.0, -20.0));
            mix(&mut audio, dice.index(lead), &knock(dice), gain);
        }
        room::convolve(&mut audio, &room::random_response(dice));
        audio.drain(..cut);
        self.add_background(dice, setting, &mut audio);
        damage::roughen(dice, &mut audio);

        let gain = db_to_gain(dice.uniform(-50.0, 0.0)) / peak(&audio);
        audio.iter_mut().for_each(|sample| *sample *= gain);
        let shift_s = (lead as f32 - cut as f32) / RATE_HZ;
        for Label { note, level_db } in &mut labels {
            note.onset_s += shift_s;
            note.offset_s += shift_s;
            *level_db += gain_to_db(gain);
        }
        Clip { audio, labels, setting }
    }

    fn perform(&self, dice: &mut Dice, kind: Instrument, audio: &mut [f32]) -> Vec<Label> {
        let seconds = audio.len() as f32 / RATE_HZ;
        let detune = if dice.chance(0.2) { dice.uniform(-0.34, 0.34) } else { dice.normal(0.06) };
        match kind {
            Instrument::Guitar => {
                let notes = guitar::perform(dice, seconds);
                self.strings(dice, Family::Guitar, &notes, detune, audio)
            }
            Instrument::Ensemble => {
                let parts = lines::four_parts(dice, &self.corpus, seconds);
                let mut labels = Vec::new();
                let thin = dice.chance(0.2);
                for mut part in parts {
                    if !(thin && dice.chance(0.4)) {
                        let balance = dice.normal(0.17).exp();
                        part.iter_mut().for_each(|note| note.velocity *= balance);
                        labels.extend(self.line(dice, &part, 0.06, detune, audio));
                    }
                }
                labels
            }
            Instrument::Solo => {
                let (family, low) = match dice.uniform(0.0, 1.0) {
                    ..0.1 => (Family::Bass, 28),
                    ..0.14 => (Family::Guitar, 45),
                    _ => (Family::Sustained, dice.int(34, 68) + dice.int(0, 8)),
                };
                let notes = lines::melody(dice, (low, low + 19), seconds);
                match family {
                    Family::Sustained => self.line(dice, &notes, 0.65, 0.5 * detune, audio),
                    _ => self.strings(dice, family, &notes, detune, audio),
                }
            }
            _ => {
                let notes = piano::perform(dice, &self.corpus, seconds);
                let family = if dice.chance(0.04) { Family::OtherKeys } else { Family::Piano };
                self.strings(dice, family, &notes, detune, audio)
            }
        }
    }

    /// Plays struck or plucked notes, with the noises of the action or the hand.
    fn strings(&self, dice: &mut Dice, family: Family, notes: &[Note], detune: f32, audio: &mut [f32]) -> Vec<Label> {
        let instrument =
            self.orchestra.pick(dice, family, None).or_else(|| self.orchestra.pick(dice, Family::Piano, None));
        let labels = sampler::strike(dice, instrument.expect("there are modelled pianos"), notes, detune, audio);
        if dice.chance(0.7) {
            let knocks = [knock(dice), knock(dice), knock(dice)];
            let strike_db = dice.uniform(-36.0, -12.0);
            let release_db = dice.uniform(-42.0, -20.0);
            for Label { note, level_db } in &labels {
                for (at_s, db) in [
                    (note.onset_s - dice.uniform(0.0, 0.02), strike_db),
                    (note.offset_s + dice.uniform(0.0, 0.05), release_db),
                ] {
                    mix(audio, samples(at_s), &knocks[dice.index(3)], db_to_gain(level_db + db + dice.normal(3.0)));
                }
            }
            let loudest = peak(audio);
            for _ in 0..dice.int(0, 5) {
                mix(audio, dice.index(audio.len()), &knock(dice), loudest * db_to_gain(dice.uniform(-40.0, -15.0)));
            }
        }
        labels
    }

    /// Plays one line, sung with the chance `sung` if it lies where voices do.
    fn line(&self, dice: &mut Dice, notes: &[Note], sung: f32, detune: f32, audio: &mut [f32]) -> Vec<Label> {
        let centre = notes.iter().map(|note| note.key).sum::<i32>() / notes.len().max(1) as i32;
        if (42..76).contains(&centre) && dice.chance(sung) {
            return sing(dice, Manner::Sung, notes, detune, audio);
        }
        match self.orchestra.pick(dice, Family::Sustained, Some(centre)).filter(|_| dice.chance(0.75)) {
            Some(instrument) => sampler::blow(dice, instrument, notes, detune, audio),
            None => sing(dice, Manner::Played, notes, detune, audio),
        }
    }

    fn add_background(&self, dice: &mut Dice, setting: Instrument, audio: &mut [f32]) {
        let music = rms(audio);
        let length = audio.len();
        let mut add =
            |noise: Vec<f32>, under_db: f32| mix(audio, 0, &noise, music / rms(&noise) * db_to_gain(-under_db));
        if dice.chance(0.92) {
            let under_db = if dice.chance(0.2) { dice.uniform(6.0, 25.0) } else { dice.uniform(22.0, 60.0) };
            add(noise::coloured(dice, length), under_db);
        }
        if dice.chance(0.15) {
            add(noise::hum(dice, length), dice.uniform(18.0, 50.0));
        }
        if dice.chance(0.05) {
            add(self.intrusion(dice, setting, length), dice.uniform(6.0, 28.0));
        }
    }

    fn no_music(&self, dice: &mut Dice, setting: Instrument, length: usize) -> Vec<f32> {
        let mut audio = match dice.uniform(0.0, 1.0) {
            ..0.2 => noise::coloured(dice, length),
            ..0.55 => noise::hum(dice, length),
            _ => self.intrusion(dice, setting, length),
        };
        if dice.chance(0.4) {
            let hiss = noise::coloured(dice, length);
            let level = rms(&audio);
            mix(&mut audio, 0, &hiss, level / rms(&hiss) * db_to_gain(dice.uniform(-50.0, -5.0)));
        }
        // It stops and starts, since the starts are what gets mistaken for notes.
        for _ in 0..dice.int(0, 3) {
            let start = dice.index(length);
            audio[start..].iter_mut().take(samples(dice.uniform(0.4, 1.2))).for_each(|sample| *sample = 0.0);
        }
        let gain = db_to_gain(dice.uniform(-66.0, -6.0)) / peak(&audio);
        audio.into_iter().map(|sample| sample * gain).collect()
    }

    /// Clicks, drums or talk. Talk is only noise to a setting that does not listen for voices.
    fn intrusion(&self, dice: &mut Dice, setting: Instrument, length: usize) -> Vec<f32> {
        let kit = self.orchestra.pick(dice, Family::Drums, None);
        let mut audio = match (dice.uniform(0.0, 1.0), kit) {
            (..0.2, _) if matches!(setting, Instrument::Piano | Instrument::Guitar) => {
                let mut talk = vec![0.0; length];
                let low = dice.int(42, 57);
                let mut syllables = lines::melody(dice, (low, low + 6), length as f32 / RATE_HZ);
                syllables.iter_mut().for_each(|note| note.offset_s = note.offset_s.min(note.onset_s + 0.25));
                sing(dice, Manner::Spoken, &syllables, 0.0, &mut talk);
                talk
            }
            (..0.5, Some(kit)) => noise::drums(dice, kit, length),
            _ => noise::clicks(dice, length),
        };
        if dice.chance(0.35) {
            room::convolve(&mut audio, &room::random_response(dice));
        }
        audio
    }
}
