//! Several instruments at once: a band with drums, and a line with its accompaniment.

use rollcall::internals::db_to_gain;

use super::Stem;
use super::instruments::Family;
use super::music::{self, Note, Performance, Song, lines, one_string_per_key};
use super::performer::{Performer, centre_key};
use super::sound::{drums, effects, room, winds};
use crate::rng::Rng;

#[derive(Clone, Copy)]
enum Player {
    Struck(Family),
    Plucked(Family),
    Amplified,
    Synth,
    /// Strings, brass or a pad, which can play chords.
    Section,
    Wind,
}

/// The chance that a song has it, its notes, and who may play them.
type Part = (f32, fn(&Song, &mut Rng) -> Vec<Note>, &'static [(f32, Player)]);

const PIANO: Player = Player::Struck(Family::Piano);
const OTHER_KEYS: Player = Player::Struck(Family::OtherKeys);
const MALLETS: Player = Player::Struck(Family::Mallets);
const GUITAR: Player = Player::Plucked(Family::Guitar);

const ON_BASS: [(f32, Player); 2] = [(8.0, Player::Plucked(Family::Bass)), (2.0, Player::Synth)];
const ON_CHORDS: [(f32, Player); 6] = [
    (3.5, PIANO),
    (2.0, OTHER_KEYS),
    (3.0, GUITAR),
    (0.8, Player::Amplified),
    (1.0, Player::Synth),
    (0.6, Player::Section),
];
const ON_PADS: [(f32, Player); 2] = [(6.5, Player::Section), (3.5, Player::Synth)];
const ON_ARPEGGIOS: [(f32, Player); 5] =
    [(3.0, PIANO), (1.5, OTHER_KEYS), (3.5, GUITAR), (0.7, MALLETS), (1.0, Player::Synth)];
const ON_TUNES: [(f32, Player); 7] = [
    (4.5, Player::Wind),
    (1.0, Player::Section),
    (1.2, PIANO),
    (1.0, GUITAR),
    (0.6, Player::Amplified),
    (1.2, Player::Synth),
    (0.6, MALLETS),
];

impl Performer<'_> {
    pub fn band(&self, rng: &mut Rng) -> Stem {
        let parts: [Part; 8] = [
            (0.9, Song::bass, &ON_BASS),
            (0.85, Song::chords, &ON_CHORDS),
            (0.2, Song::chords, &ON_CHORDS),
            (0.25, Song::power_chords, &[(4.0, Player::Amplified), (1.0, GUITAR)]),
            (0.5, Song::pad, &ON_PADS),
            (0.4, Song::arpeggios, &ON_ARPEGGIOS),
            (0.65, Song::lead, &ON_TUNES),
            (0.12, Song::lead, &ON_TUNES),
        ];
        let song = Song::compose(rng, self.seconds());
        let unevenness_db = rng.uniform(1.0, 4.5);
        let mut whole = Stem::unlabelled(vec![0.0; self.length]);
        for (chance, part, players) in parts {
            if rng.chance(chance) {
                let notes = part(&song, rng);
                let player = rng.weighted(players);
                whole.add(at_loudness(self.part(rng, player, notes), rng.normal(unevenness_db)));
            }
        }
        if rng.chance(0.12) {
            let singer = self.singer(rng, |rng, range| song.tune(rng, range, 0.17));
            whole.add(at_loudness(singer, rng.uniform(0.0, 5.0)));
        }
        if rng.chance(0.88) {
            whole.add(at_loudness(self.drums(rng, &song), rng.uniform(-6.0, 4.0)));
        }
        whole
    }

    /// Under Solo the line is the louder, and only it is wanted.
    pub fn accompanied(&self, rng: &mut Rng, is_solo: bool) -> Stem {
        let song = Song::compose(rng, self.seconds());
        let is_free = rng.chance(0.5);
        let seconds = self.seconds();
        let line = if rng.chance(if is_solo { 0.65 } else { 0.3 }) {
            self.singer(rng, |rng, range| match is_free {
                true => lines::for_voice(rng, range, seconds),
                false => song.tune(rng, range, 0.17),
            })
        } else {
            self.wind_over(rng, (!is_free).then_some(&song))
        };
        let mut backing = if is_free { self.performance(rng) } else { self.backing(rng, &song) };
        if is_solo {
            backing = Stem::unlabelled(backing.audio);
        }
        let mut whole = at_loudness(line, 0.0);
        whole.add(at_loudness(backing, if is_solo { rng.uniform(-18.0, -2.0) } else { rng.uniform(-8.0, 4.0) }));
        if !is_solo && rng.chance(0.4) {
            whole.add(at_loudness(self.wind_over(rng, (!is_free).then_some(&song)), rng.normal(3.0)));
        }
        whole
    }

    fn wind_over(&self, rng: &mut Rng, song: Option<&Song>) -> Stem {
        let lowest_key = rng.int(38, 70);
        let range = (lowest_key, lowest_key + 19);
        let notes = match song {
            Some(song) => song.tune(rng, range, 0.1),
            None => lines::for_wind(rng, range, self.seconds()),
        };
        self.blow(rng, &notes, 0.3)
    }

    /// Real playing, which takes no notice of the line.
    fn performance(&self, rng: &mut Rng) -> Stem {
        if rng.chance(0.55) {
            let performance = music::piano::perform(rng, &self.material.corpus, 1.0, self.seconds());
            return self.strike(rng, Family::Piano, performance);
        }
        let notes = music::guitar::perform(rng, &self.material.corpus, false, self.seconds());
        self.pluck(rng, Family::Guitar, &notes)
    }

    fn backing(&self, rng: &mut Rng, song: &Song) -> Stem {
        let notes = if rng.chance(0.6) { song.chords(rng) } else { song.arpeggios(rng) };
        let player = rng.weighted(&[(5.0, GUITAR), (4.0, PIANO), (1.0, OTHER_KEYS)]);
        let mut backing = at_loudness(self.part(rng, player, notes), 0.0);
        if rng.chance(0.25) {
            let notes = song.bass(rng);
            backing.add(at_loudness(self.part(rng, Player::Plucked(Family::Bass), notes), rng.normal(3.0)));
            backing.add(at_loudness(self.drums(rng, song), rng.normal(3.0)));
        }
        backing
    }

    pub fn drums(&self, rng: &mut Rng, song: &Song) -> Stem {
        let kit = self.material.orchestra.pick(rng, Family::Drums, None);
        Stem::unlabelled(drums::play(rng, kit, &self.material.library.drums, song, self.length))
    }

    fn part(&self, rng: &mut Rng, player: Player, mut notes: Vec<Note>) -> Stem {
        one_string_per_key(
            &mut notes,
            0.06,
            if matches!(player, Player::Section | Player::Wind) { 0.04 } else { 0.01 },
        );
        let is_bass = centre_key(&notes) < 45;
        let mut stem = match player {
            Player::Struck(family) => self.strike(rng, family, Performance::without_pedal(notes)),
            Player::Plucked(family) => self.pluck(rng, family, &music::unbent(notes)),
            Player::Amplified => {
                let mut stem = self.pluck(rng, Family::Guitar, &music::unbent(notes));
                self.amplify(rng, &mut stem);
                stem
            }
            Player::Synth => self.synthesise(rng, &music::unbent(notes)),
            Player::Section => self.section(rng, notes),
            Player::Wind => self.blow(rng, &notes, 0.2),
        };
        // In a studio each part has effects of its own. A held chord that wavers seems to be struck by each drum.
        if rng.chance(if is_bass { 0.04 } else { 0.22 }) {
            effects::swirl(rng, &mut stem.audio);
        }
        if !is_bass && rng.chance(0.3) {
            let decay_s = rng.uniform(0.7, 2.2);
            let direct_db = rng.uniform(0.0, 14.0);
            room::convolve(&mut stem.audio, &room::reverb(rng, decay_s, direct_db));
        }
        stem
    }

    fn section(&self, rng: &mut Rng, notes: Vec<Note>) -> Stem {
        let family = if rng.chance(0.65) { Family::Section } else { Family::Sustained };
        match self.material.orchestra.pick(rng, family, Some(centre_key(&notes))) {
            Some(instrument) => {
                Stem::played(self.length, |audio| winds::play(rng, instrument, &notes, self.detune, 0.0, audio))
            }
            None => self.synthesise(rng, &music::unbent(notes)),
        }
    }
}

/// A stem with nothing in it stays as it is.
fn at_loudness(mut stem: Stem, db: f32) -> Stem {
    let loudness = stem.loudness();
    if loudness > 1e-6 {
        stem.scale(0.1 * db_to_gain(db) / loudness);
    }
    stem
}
