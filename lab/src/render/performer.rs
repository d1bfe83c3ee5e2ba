//! Who plays what: each act draws its music and its instrument, and plays it dry.

use rollcall::Instrument as Setting;
use serde::Deserialize;

use super::RATE_HZ;
use super::instruments::{Family, Instrument, Orchestra};
use super::music::{self, BentNote, Corpus, Note, keyboards, lines};
use super::sound::singer::{Manner, sing};
use super::sound::{Label, effects, piano, plucked, synth, winds};
use crate::rng::Rng;

/// A real reed or bow makes a noise for about this long before it makes the note.
const SPEAKING_S: f32 = 0.012;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Act {
    Piano,
    ElectricPiano,
    Synth,
    Guitar,
    DistortedGuitar,
    Ensemble,
    Singer,
    WindOrBow,
    PluckedLine,
    SynthLine,
    NoMusic,
}

impl Act {
    /// The setting that a user would choose.
    pub fn setting(self, rng: &mut Rng) -> Setting {
        match self {
            Self::Piano | Self::ElectricPiano => Setting::Piano,
            Self::Synth => rng.weighted(&[(0.85, Setting::Piano), (0.15, Setting::Ensemble)]),
            Self::Guitar | Self::DistortedGuitar => Setting::Guitar,
            Self::Ensemble => Setting::Ensemble,
            Self::Singer | Self::WindOrBow | Self::PluckedLine | Self::SynthLine => Setting::Solo,
            Self::NoMusic => rng.weighted(&[
                (0.55, Setting::Piano),
                (0.15, Setting::Guitar),
                (0.08, Setting::Ensemble),
                (0.22, Setting::Solo),
            ]),
        }
    }

    /// The chance that it is recorded through a cable, with no room.
    pub fn directness(self) -> f32 {
        match self {
            Self::Synth | Self::SynthLine => 0.6,
            Self::ElectricPiano | Self::DistortedGuitar | Self::PluckedLine => 0.45,
            Self::Guitar => 0.2,
            _ => 0.03,
        }
    }
}

pub struct Performer {
    pub orchestra: Orchestra,
    pub corpus: Corpus,
    /// The chance that piano music is a performance with its own dynamics and pedalling.
    pub as_played: f32,
    /// The chance that a piano's free strings ring along.
    pub sympathy: f32,
}

#[derive(Default)]
pub struct Played {
    pub labels: Vec<Label>,
    pub pedal_s: Vec<(f32, f32)>,
}

impl Performer {
    /// The instrument is `detune` semitones sharp.
    pub fn play(&self, rng: &mut Rng, act: Act, detune: f32, audio: &mut [f32]) -> Played {
        let seconds = audio.len() as f32 / RATE_HZ;
        let mut played = Played::default();
        played.labels = match act {
            Act::Piano | Act::ElectricPiano => {
                let performance = music::piano::perform(rng, &self.corpus, self.as_played, seconds);
                let instrument = self.pick(rng, if act == Act::Piano { Family::Piano } else { Family::OtherKeys });
                played.pedal_s.clone_from(&performance.pedal_s);
                piano::play(rng, instrument, &performance, detune, self.sympathy, audio)
            }
            Act::Synth => {
                let notes = keyboards::perform(rng, &self.corpus, seconds);
                synth::play(rng, &notes, detune, audio)
            }
            Act::SynthLine => {
                let lowest_key = if rng.chance(0.6) { rng.int(24, 36) } else { rng.int(40, 72) };
                let notes = keyboards::line(rng, lowest_key, seconds);
                synth::play(rng, &notes, detune, audio)
            }
            Act::Guitar | Act::DistortedGuitar => {
                let notes = music::guitar::perform(rng, &self.corpus, act == Act::DistortedGuitar, seconds);
                let instrument = self.pick(rng, Family::Guitar);
                plucked::play(rng, instrument, &notes, detune, audio)
            }
            Act::PluckedLine => self.plucked_line(rng, detune, audio),
            Act::Ensemble => self.ensemble(rng, detune, audio),
            Act::Singer => {
                let lowest_key = if rng.chance(0.4) { rng.int(41, 52) } else { rng.int(52, 65) };
                let pace_s = rng.log_uniform(0.17, 0.65);
                let notes = lines::melody(rng, (lowest_key, lowest_key + 15), pace_s, seconds);
                let manner = if rng.chance(0.13) { Manner::Hummed } else { Manner::Sung };
                sing(rng, manner, &notes, detune, audio)
            }
            Act::WindOrBow => {
                let lowest_key = rng.int(30, 66) + rng.int(0, 10);
                let pace_s = rng.log_uniform(0.08, 0.7);
                let notes = lines::melody(rng, (lowest_key, lowest_key + 21), pace_s, seconds);
                let freedom = rng.uniform(0.0, 1.0);
                self.blow(rng, &notes, detune, freedom, audio)
            }
            Act::NoMusic => Vec::new(),
        };
        if act == Act::DistortedGuitar || matches!(act, Act::PluckedLine | Act::ElectricPiano) && rng.chance(0.08) {
            effects::distort(rng, audio, &mut played.labels);
        }
        let effect_chance = match act {
            Act::Synth | Act::ElectricPiano => 0.28,
            Act::SynthLine | Act::Guitar | Act::DistortedGuitar => 0.04,
            _ => 0.0,
        };
        for effect in [effects::tremolo, effects::swirl] {
            if rng.chance(effect_chance) {
                effect(rng, audio);
            }
        }
        played
    }

    fn pick(&self, rng: &mut Rng, family: Family) -> &Instrument {
        let found = self.orchestra.pick(rng, family, None).or_else(|| self.orchestra.pick(rng, Family::Piano, None));
        found.expect("there are modelled pianos")
    }

    fn plucked_line(&self, rng: &mut Rng, detune: f32, audio: &mut [f32]) -> Vec<Label> {
        let seconds = audio.len() as f32 / RATE_HZ;
        let (family, notes) = if rng.chance(0.65) {
            let pace_s = rng.log_uniform(0.13, 0.6);
            let lowest_key = rng.int(24, 34);
            let notes = lines::melody(rng, (lowest_key, lowest_key + 22), pace_s, seconds);
            (Family::Bass, notes.into_iter().map(BentNote::from).collect())
        } else {
            (Family::Guitar, lines::with_bends(rng, (45, 82), seconds))
        };
        let instrument = self.pick(rng, family);
        plucked::play(rng, instrument, &notes, detune, audio)
    }

    fn ensemble(&self, rng: &mut Rng, detune: f32, audio: &mut [f32]) -> Vec<Label> {
        let is_thin = rng.chance(0.2);
        let sung = if rng.chance(0.1) { 0.9 } else { 0.02 };
        let mut labels = Vec::new();
        for mut part in lines::four_parts(rng, &self.corpus, audio.len() as f32 / RATE_HZ) {
            if is_thin && rng.chance(0.4) {
                continue;
            }
            let balance = rng.normal(0.17).exp();
            part.iter_mut().for_each(|note| note.velocity *= balance);
            labels.extend(if (42..76).contains(&centre_key(&part)) && rng.chance(sung) {
                sing(rng, Manner::Sung, &part, detune, audio)
            } else {
                self.blow(rng, &part, detune, 0.1, audio)
            });
        }
        labels
    }

    fn blow(&self, rng: &mut Rng, notes: &[Note], detune: f32, freedom: f32, audio: &mut [f32]) -> Vec<Label> {
        let sampled = self.orchestra.pick(rng, Family::Sustained, Some(centre_key(notes)));
        let mut labels = match sampled.filter(|_| rng.chance(0.8)) {
            Some(instrument) => winds::play(rng, instrument, notes, detune, freedom, audio),
            None => sing(rng, Manner::Played, notes, detune, audio),
        };
        for Label { note, held_s, pitch, .. } in &mut labels {
            let late_s = SPEAKING_S.min(0.5 * note.length_s());
            note.onset_s += late_s;
            *held_s -= late_s;
            *pitch = pitch.seen_from(late_s, 0.0);
        }
        labels
    }
}

fn centre_key(notes: &[Note]) -> i32 {
    notes.iter().map(|note| note.key).sum::<i32>() / notes.len().max(1) as i32
}
