//! Who plays what: each act draws its music and its instrument, and plays it with no room.

use rollcall::Instrument as Setting;

use super::instruments::{Family, Instrument, Orchestra};
use super::library::Library;
use super::music::{self, BentNote, Corpus, Note, Performance, keyboards, lines};
use super::sound::singer::{Manner, sing, sing_like};
use super::sound::speaker::Speaker;
use super::sound::{effects, piano, plucked, synth, winds};
use super::takes::Takes;
use super::{Act, RATE_HZ, Stem};
use crate::rng::Rng;

/// A real reed or bow makes a noise for about this long before it makes the note.
const SPEAKING_S: f32 = 0.012;
/// So does a real pick, once an amplifier has made its scrape as loud as the string.
const SCRAPING_S: f32 = 0.012;

/// The instruments, music and recordings that there are to play with.
pub struct Material {
    pub orchestra: Orchestra,
    pub corpus: Corpus,
    pub library: Library,
    pub guitar_takes: Takes,
    pub sung_takes: Takes,
    /// The chance that piano music is a performance with its own dynamics and pedalling.
    pub as_played: f32,
    /// The chance that a piano's free strings ring along.
    pub sympathy: f32,
}

/// Plays one clip.
pub struct Performer<'a> {
    pub material: &'a Material,
    /// How sharp the instruments are, in semitones.
    pub detune: f32,
    pub length: usize,
}

impl Performer<'_> {
    pub fn seconds(&self) -> f32 {
        self.length as f32 / RATE_HZ
    }

    /// `lead` samples of silence come first, which an amplifier fills with its noise.
    pub fn play(&self, rng: &mut Rng, act: Act, setting: Setting, lead: usize) -> Stem {
        let mut stem = self.play_dry(rng, act, setting);
        stem.delay(lead);
        let (amplified, wavering) = match act {
            Act::DistortedGuitar => (1.0, 0.04),
            Act::GuitarTake => (0.75, 0.03),
            Act::PluckedLine => (0.06, 0.0),
            Act::ElectricPiano => (0.08, 0.28),
            Act::Synth => (0.0, 0.28),
            Act::SynthLine | Act::Guitar | Act::Mallets => (0.0, 0.04),
            _ => (0.0, 0.0),
        };
        if rng.chance(amplified) {
            self.amplify(rng, &mut stem);
        }
        for effect in [effects::tremolo, effects::swirl] {
            if rng.chance(wavering) {
                effect(rng, &mut stem.audio);
            }
        }
        stem
    }

    fn play_dry(&self, rng: &mut Rng, act: Act, setting: Setting) -> Stem {
        let Material { corpus, guitar_takes, sung_takes, as_played, .. } = self.material;
        let seconds = self.seconds();
        match act {
            Act::Piano | Act::ElectricPiano => {
                let performance = music::piano::perform(rng, corpus, *as_played, seconds);
                self.strike(rng, if act == Act::Piano { Family::Piano } else { Family::OtherKeys }, performance)
            }
            Act::Mallets => {
                let notes = keyboards::for_mallets(rng, corpus, seconds);
                self.strike(rng, Family::Mallets, Performance::without_pedal(notes))
            }
            Act::Synth => {
                let notes = keyboards::perform(rng, corpus, seconds);
                self.synthesise(rng, &notes)
            }
            Act::SynthLine => {
                let lowest_key = if rng.chance(0.6) { rng.int(24, 36) } else { rng.int(40, 72) };
                let notes = keyboards::line(rng, lowest_key, seconds);
                self.synthesise(rng, &notes)
            }
            Act::GuitarTake if !guitar_takes.is_empty() => guitar_takes.play(rng, self.detune, self.length),
            Act::Guitar | Act::DistortedGuitar | Act::GuitarTake => {
                let notes = music::guitar::perform(rng, corpus, act != Act::Guitar, seconds);
                self.pluck(rng, Family::Guitar, &notes)
            }
            Act::PluckedLine => self.plucked_line(rng),
            Act::Ensemble => self.ensemble(rng),
            Act::Band => self.band(rng),
            Act::Accompanied => self.accompanied(rng, setting == Setting::Solo),
            Act::SungTake if !sung_takes.is_empty() => sung_takes.play(rng, self.detune, self.length),
            Act::Singer | Act::SungTake => self.singer(rng, |rng, range| lines::for_voice(rng, range, seconds)),
            Act::WindOrBow => {
                let lowest_key = rng.int(30, 66) + rng.int(0, 10);
                let notes = lines::for_wind(rng, (lowest_key, lowest_key + 21), seconds);
                let freedom = rng.uniform(0.0, 1.0);
                self.blow(rng, &notes, freedom)
            }
            Act::NoMusic => Stem::unlabelled(vec![0.0; self.length]),
        }
    }

    pub fn amplify(&self, rng: &mut Rng, stem: &mut Stem) {
        effects::amplify(rng, &self.material.library.amplifiers, &mut stem.audio, &mut stem.labels);
        stem.labels.iter_mut().for_each(|label| label.begin_later(SCRAPING_S));
    }

    fn pick(&self, rng: &mut Rng, family: Family) -> &Instrument {
        let orchestra = &self.material.orchestra;
        let found = orchestra.pick(rng, family, None).or_else(|| orchestra.pick(rng, Family::Piano, None));
        found.expect("there are modelled pianos")
    }

    pub fn strike(&self, rng: &mut Rng, family: Family, mut performance: Performance) -> Stem {
        let instrument = self.pick(rng, family);
        if family == Family::Mallets {
            music::fold_into(&mut performance.notes, instrument.range);
        }
        let sympathy = self.material.sympathy;
        let stem =
            Stem::played(self.length, |audio| piano::play(rng, instrument, &performance, self.detune, sympathy, audio));
        Stem { pedal_s: performance.pedal_s, ..stem }
    }

    pub fn pluck(&self, rng: &mut Rng, family: Family, notes: &[BentNote]) -> Stem {
        let instrument = self.pick(rng, family);
        Stem::played(self.length, |audio| plucked::play(rng, instrument, notes, self.detune, audio))
    }

    pub fn synthesise(&self, rng: &mut Rng, notes: &[BentNote]) -> Stem {
        Stem::played(self.length, |audio| synth::play(rng, notes, self.detune, audio))
    }

    /// `compose` is given the singer's range.
    pub fn singer(&self, rng: &mut Rng, compose: impl FnOnce(&mut Rng, (i32, i32)) -> Vec<Note>) -> Stem {
        let talk = &self.material.library.talk;
        let speaker = (!talk.is_empty() && rng.chance(0.4)).then(|| Speaker::of(&rng.pick(talk)[..])).flatten();
        let lowest_key = match &speaker {
            Some(speaker) => speaker.usual_key() + rng.int(-3, 4),
            None if rng.chance(0.4) => rng.int(41, 52),
            None => rng.int(52, 65),
        };
        let notes = compose(rng, (lowest_key, lowest_key + 15));
        let manner = if rng.chance(0.13) { Manner::Hummed } else { Manner::Sung };
        Stem::played(self.length, |audio| match speaker {
            Some(speaker) => sing_like(rng, &speaker, &notes, self.detune, audio),
            None => sing(rng, manner, &notes, self.detune, audio),
        })
    }

    /// One line. `freedom` is as for [`winds::play`].
    pub fn blow(&self, rng: &mut Rng, notes: &[Note], freedom: f32) -> Stem {
        let sampled = self.material.orchestra.pick(rng, Family::Sustained, Some(centre_key(notes)));
        let mut stem = Stem::played(self.length, |audio| match sampled.filter(|_| rng.chance(0.8)) {
            Some(instrument) => winds::play(rng, instrument, notes, self.detune, freedom, audio),
            None => sing(rng, Manner::Played, notes, self.detune, audio),
        });
        stem.labels.iter_mut().for_each(|label| label.begin_later(SPEAKING_S));
        stem
    }

    fn plucked_line(&self, rng: &mut Rng) -> Stem {
        if rng.chance(0.3) {
            let notes = lines::with_bends(rng, (45, 82), self.seconds());
            return self.pluck(rng, Family::Guitar, &notes);
        }
        let pace_s = rng.log_uniform(0.11, 0.6);
        let lowest_key = rng.int(23, 34);
        let notes = lines::melody(rng, (lowest_key, lowest_key + 22), pace_s, self.seconds());
        self.pluck(rng, Family::Bass, &music::unbent(notes))
    }

    fn ensemble(&self, rng: &mut Rng) -> Stem {
        let is_thin = rng.chance(0.2);
        let sung = if rng.chance(0.1) { 0.9 } else { 0.02 };
        let mut whole = Stem::unlabelled(vec![0.0; self.length]);
        for (voice, mut part) in lines::four_parts(rng, &self.material.corpus, self.seconds()).into_iter().enumerate() {
            // Two are left at least, since one alone is a line.
            if is_thin && voice % 3 > 0 && rng.chance(0.7) {
                continue;
            }
            let balance = rng.normal(0.17).exp();
            part.iter_mut().for_each(|note| note.velocity *= balance);
            whole.add(if (42..76).contains(&centre_key(&part)) && rng.chance(sung) {
                Stem::played(self.length, |audio| sing(rng, Manner::Sung, &part, self.detune, audio))
            } else {
                self.blow(rng, &part, 0.1)
            });
        }
        whole
    }
}

pub fn centre_key(notes: &[Note]) -> i32 {
    notes.iter().map(|note| note.key).sum::<i32>() / notes.len().max(1) as i32
}
