//! Plans how a line is sung, hummed, spoken or blown: its pitch, loudness, vowels and consonants.
//!
//! A note starts with its vowel. A consonant lies in the gap before it, and there the pitch moves from note to note.

use std::f32::consts::PI;
use std::ops::Range;

use rollcall::internals::db_to_gain;

use super::speaker::Speaker;
use super::throat::{self, Aim, BLOCK, BLOCK_S};
use super::{Biquad, Label, mix, noise};
use crate::render::music::{Contour, Note, ease, vibrato};
use crate::render::{RATE_HZ, samples};
use crate::rng::Rng;

/// Formants of an adult man's vowels.
const VOWELS_HZ: [[f32; 4]; 7] = [
    [730.0, 1090.0, 2440.0, 3400.0],
    [530.0, 1840.0, 2480.0, 3500.0],
    [270.0, 2290.0, 3010.0, 3600.0],
    [500.0, 840.0, 2410.0, 3300.0],
    [300.0, 870.0, 2240.0, 3300.0],
    [660.0, 1720.0, 2410.0, 3500.0],
    [500.0, 1400.0, 2400.0, 3400.0],
];
const NASAL_HZ: [f32; 4] = [250.0, 1100.0, 2300.0, 3200.0];
/// Of l, r, w and y.
const LIQUIDS_HZ: [[f32; 4]; 4] = [
    [330.0, 1250.0, 2700.0, 3400.0],
    [320.0, 1100.0, 1600.0, 3200.0],
    [290.0, 650.0, 2200.0, 3300.0],
    [260.0, 2100.0, 3000.0, 3500.0],
];

/// A listener puts a note's start this far into the opening of the mouth.
const VOWEL_HEARD_S: f32 = 0.012;

#[derive(Clone, Copy, PartialEq)]
pub enum Manner {
    Sung,
    Hummed,
    Spoken,
    Played,
}

#[derive(Clone, Copy, PartialEq)]
enum Consonant {
    Nasal,
    Liquid,
    Stop,
    Fricative,
}

/// One singer's style.
struct Style {
    manner: Manner,
    /// The chance that a note has a consonant.
    wordiness: f32,
    /// Scales every departure from a steady pitch.
    looseness: f32,
    intonation: f32,
    /// Amateurs are more often flat than sharp.
    flat_semitones: f32,
    vibrato_semitones: f32,
    /// Scales the formants.
    throat: f32,
    /// An instrument's, which never change.
    formants_hz: [f32; 4],
}

struct Syllable {
    note: Note,
    consonant: Option<(Consonant, f32)>,
    /// Half the time that the pitch takes to come from the note before, if no consonant or rest is between.
    slur_s: f32,
}

pub fn sing(rng: &mut Rng, manner: Manner, notes: &[Note], detune: f32, audio: &mut [f32]) -> Vec<Label> {
    let (aims, labels) = plan(rng, manner, notes, detune, audio);
    throat::sound(rng, manner == Manner::Played, &aims, audio);
    labels
}

pub fn sing_like(rng: &mut Rng, speaker: &Speaker, notes: &[Note], detune: f32, audio: &mut [f32]) -> Vec<Label> {
    let (aims, labels) = plan(rng, Manner::Sung, notes, detune, audio);
    speaker.sound(rng, &labels.iter().map(|label| label.note).collect::<Vec<_>>(), &aims, audio);
    labels
}

/// It adds only the breaths and the consonants' noises to `audio`.
fn plan(rng: &mut Rng, manner: Manner, notes: &[Note], detune: f32, audio: &mut [f32]) -> (Vec<Aim>, Vec<Label>) {
    let style = Style::draw(rng, manner, notes);
    let syllables = style.syllables(rng, notes);
    let mut aims =
        vec![Aim { pitch: 60.0, gain: 0.0, formants_hz: style.formants_hz, muffling: 0.0 }; audio.len() / BLOCK];
    for (index, syllable) in syllables.iter().enumerate() {
        let before = syllables[..index].last().map(|before| before.note);
        let formants_hz = before.filter(|_| syllable.consonant.is_none() && rng.chance(0.7)).and_then(|before| {
            aims.get(blocks(0.0..before.offset_s, aims.len()).end.wrapping_sub(1)).map(|aim| aim.formants_hz)
        });
        style.vowel(rng, syllable.note, detune, formants_hz, &mut aims);
        style.join(rng, before, syllable, &mut aims, audio);
    }
    let label = |Syllable { note, consonant, slur_s }: &Syllable| {
        let pitch_at = |age_s: f32| {
            aims[(((note.onset_s + age_s) / BLOCK_S) as usize).min(aims.len() - 1)].pitch - note.key as f32
        };
        let pitch = Contour::sampled(note.length_s(), |age_s| pitch_at(age_s.min(note.length_s() - BLOCK_S)));
        let late_s = if consonant.is_some() { VOWEL_HEARD_S } else { 0.0 };
        let heard = Note { onset_s: note.onset_s + late_s, ..*note };
        let label = Label::new(heard, level_db(heard), pitch.seen_from(late_s, 0.0));
        Label { is_glide: *slur_s > 0.09, is_vague: true, ..label }
    };
    let labels = syllables.iter().map(label).collect();
    (aims, labels)
}

fn level_db(note: Note) -> f32 {
    35.0 * (note.velocity / 100.0).log10()
}

fn blocks(span_s: Range<f32>, count: usize) -> Range<usize> {
    let [start, end] = [span_s.start, span_s.end].map(|time_s| ((time_s / BLOCK_S) as usize).min(count));
    start.min(end)..end
}

/// Each aim in a span, with how far through the span it is.
fn through(aims: &mut [Aim], span_s: Range<f32>) -> impl Iterator<Item = (f32, &mut Aim)> {
    let span = blocks(span_s, aims.len());
    let count = span.len() as f32;
    aims[span].iter_mut().enumerate().map(move |(index, aim)| ((index as f32 + 0.5) / count, aim))
}

fn blend(from_hz: [f32; 4], to_hz: [f32; 4], share: f32) -> [f32; 4] {
    std::array::from_fn(|formant| from_hz[formant] + share * (to_hz[formant] - from_hz[formant]))
}

impl Style {
    fn draw(rng: &mut Rng, manner: Manner, notes: &[Note]) -> Self {
        let is_high = notes.iter().map(|note| note.key).sum::<i32>() > 57 * notes.len() as i32;
        let is_played = manner == Manner::Played;
        let ranges_hz = [(250.0, 900.0), (900.0, 1800.0), (1800.0, 2900.0), (2900.0, 4500.0)];
        Self {
            manner,
            wordiness: match manner {
                Manner::Sung => rng.weighted(&[(5.0, 0.97), (4.0, 0.7), (1.0, 0.1)]),
                Manner::Spoken => 0.9,
                Manner::Hummed | Manner::Played => 0.0,
            },
            looseness: if is_played { rng.uniform(0.1, 0.4) } else { rng.uniform(0.55, 1.35) },
            intonation: if is_played { rng.uniform(0.03, 0.12) } else { rng.uniform(0.1, 0.35) },
            flat_semitones: if is_played { 0.0 } else { rng.uniform(0.0, 0.26) },
            vibrato_semitones: match rng.chance(0.35) {
                true if is_played => rng.uniform(0.08, 0.45),
                true => rng.log_uniform(0.15, 1.0),
                false => rng.uniform(0.0, 0.1),
            },
            throat: if is_high { rng.uniform(1.05, 1.35) } else { rng.uniform(0.9, 1.15) },
            formants_hz: if is_played { ranges_hz.map(|(low, high)| rng.uniform(low, high)) } else { NASAL_HZ },
        }
    }

    /// Shortens notes to make room for the consonants.
    fn syllables(&self, rng: &mut Rng, notes: &[Note]) -> Vec<Syllable> {
        let mut syllables = Vec::<Syllable>::new();
        for &note in notes {
            let kind = rng.weighted(&[
                (2.0, Consonant::Nasal),
                (3.0, Consonant::Liquid),
                (2.5, Consonant::Stop),
                (2.5, Consonant::Fricative),
            ]);
            let longest_s = if kind == Consonant::Fricative { 0.18 } else { 0.13 };
            let mut consonant = rng.chance(self.wordiness).then(|| (kind, rng.uniform(0.04, longest_s)));
            let mut slur_s = 0.0;
            if let Some(Syllable { note: before, .. }) = syllables.last_mut() {
                before.offset_s = before.offset_s.min(note.onset_s);
                if let Some((_, length_s)) = &mut consonant {
                    *length_s = length_s.min(0.45 * (note.onset_s - before.onset_s));
                    before.offset_s = before.offset_s.min(note.onset_s - *length_s);
                } else if note.onset_s - before.offset_s < 0.015 {
                    before.offset_s = note.onset_s;
                    slur_s = match self.manner {
                        Manner::Played => rng.log_uniform(0.008, 0.04),
                        _ if rng.chance(0.15) => rng.uniform(0.1, 0.22),
                        _ => rng.uniform(0.03, 0.075),
                    };
                    slur_s = slur_s.min(0.4 * before.length_s().min(note.length_s()));
                }
            }
            syllables.push(Syllable { note, consonant, slur_s });
        }
        syllables
    }

    fn vowel(&self, rng: &mut Rng, note: Note, detune: f32, same_hz: Option<[f32; 4]>, aims: &mut [Aim]) {
        let mut draw = || rng.pick(&VOWELS_HZ).map(|hz| hz * self.throat * rng.uniform(0.88, 1.12));
        let [first_hz, second_hz] = match self.manner {
            Manner::Sung | Manner::Spoken => [same_hz.unwrap_or_else(&mut draw), draw()],
            Manner::Hummed | Manner::Played => [self.formants_hz; 2],
        };
        let diphthong = if rng.chance(0.35) { rng.uniform(0.3, 1.0) } else { 0.0 };
        let swell_db = rng.normal(4.0) - 1.5;
        let fade_db = rng.uniform(0.0, 9.0);
        let rise_s = rng.log_uniform(0.01, 0.1);
        let muffling = rng.normal(0.12) + if self.manner == Manner::Hummed { 0.5 } else { 0.0 };
        let pitches = self.pitches(rng, note, detune, blocks(note.onset_s..note.offset_s, aims.len()).len());
        let mut unsteady_db = 0.0;
        for ((progress, aim), pitch) in through(aims, note.onset_s..note.offset_s).zip(pitches) {
            let age_s = progress * note.length_s();
            unsteady_db = 0.96 * unsteady_db + rng.normal(0.3 * self.looseness);
            let ends_db = -5.0 * (1.0 - ease(age_s / rise_s)) - fade_db * ease(1.0 - (note.length_s() - age_s) / 0.1);
            let db = swell_db * (progress - 0.3) + ends_db + unsteady_db;
            let formants_hz = blend(first_hz, second_hz, diphthong * ease(1.6 * progress - 0.4));
            *aim = Aim { pitch, gain: db_to_gain(level_db(note) + db), formants_hz, muffling: muffling - 0.03 * db };
        }
    }

    /// One for each block. Their median is within about half a semitone of the key, as a listener would label them.
    fn pitches(&self, rng: &mut Rng, note: Note, detune: f32, count: usize) -> Vec<f32> {
        let scoop = self.looseness * if rng.chance(0.2) { -rng.uniform(0.5, 2.2) } else { rng.normal(0.5) + 0.1 };
        let scoop_s = rng.log_uniform(0.025, 0.16).min(0.3 * note.length_s());
        // An amateur may sag just after the start, or later on, and stay there a while before finding the note.
        let sags = self.manner != Manner::Played && rng.chance(0.24);
        let sag =
            if sags { self.looseness * rng.weighted(&[(4.0, -1.0), (1.0, 0.7)]) * rng.uniform(0.5, 1.7) } else { 0.0 };
        let sag_s = rng.uniform(0.14, 0.42).min(0.8 * note.length_s());
        let sag_from_s =
            if rng.chance(0.7) { -rng.uniform(0.0, 0.45) * sag_s } else { rng.uniform(0.0, 1.0) * note.length_s() };
        let fall = self.looseness * if rng.chance(0.15) { -rng.uniform(0.8, 2.5) } else { rng.normal(0.45) };
        let fall_s = rng.uniform(0.03, 0.1);
        let slide =
            if self.manner == Manner::Spoken { rng.normal(3.5) - 1.0 } else { rng.normal(0.25 * self.looseness) };
        let rate_hz = rng.uniform(4.6, 6.8);
        let delay_s = rng.uniform(0.0, 0.35);
        let mut wander = rng.normal(0.1 * self.looseness);
        let mut smoothed = wander;
        let pitch = |block: usize| {
            let age_s = block as f32 * BLOCK_S;
            wander = 0.96 * wander + rng.normal(0.042 * self.looseness);
            smoothed += 0.2 * (wander - smoothed);
            let ends =
                scoop * (-age_s / scoop_s).exp() + fall * (1.0 - (note.length_s() - age_s) / fall_s).max(0.0).powi(2);
            smoothed
                + ends
                + sag * (PI * ((age_s - sag_from_s) / sag_s).clamp(0.0, 1.0)).sin().powi(2)
                + slide * age_s / note.length_s()
                + self.vibrato_semitones * vibrato(age_s, delay_s, rate_hz)
        };
        let pitches: Vec<f32> = (0..count).map(pitch).collect();
        let mut sorted = pitches.clone();
        sorted.sort_by(f32::total_cmp);
        let mut errors = std::iter::repeat_with(|| rng.normal(self.intonation) - self.flat_semitones);
        let error = errors.find(|error| (-0.55..0.45).contains(error));
        let centre = note.key as f32 + detune + error.unwrap_or(0.0);
        pitches.iter().map(|pitch| centre + pitch - sorted[count / 2]).collect()
    }

    /// Fills the time from the note before to this one's vowel.
    fn join(&self, rng: &mut Rng, before: Option<Note>, syllable: &Syllable, aims: &mut [Aim], audio: &mut [f32]) {
        let onset_s = syllable.note.onset_s;
        let last_s = before.map_or(0.0, |before| before.offset_s);
        let aim_at = |aims: &[Aim], time_s: f32| aims[((time_s / BLOCK_S) as usize).min(aims.len() - 1)];
        let vowel = aim_at(aims, onset_s + syllable.slur_s);
        let left = aim_at(aims, last_s - syllable.slur_s - BLOCK_S);
        if syllable.slur_s > 0.0 {
            for (progress, aim) in through(aims, onset_s - syllable.slur_s..onset_s + syllable.slur_s) {
                aim.pitch = left.pitch + ease(progress) * (vowel.pitch - left.pitch);
                aim.gain = aim.gain.max(0.7 * left.gain.min(vowel.gain));
            }
            return;
        }
        // The last note dies away at its own pitch.
        through(aims, last_s..onset_s).for_each(|(_, aim)| *aim = Aim { gain: 0.0, ..left });
        let level = db_to_gain(level_db(syllable.note));
        if self.manner != Manner::Played && onset_s - last_s > 0.4 && rng.chance(0.6) {
            let gain = level * db_to_gain(rng.uniform(-42.0, -22.0));
            hiss(rng, last_s + 0.1..(onset_s - 0.1).min(last_s + 0.6), 1_800.0, gain, audio);
        }
        let Some((kind, length_s)) = syllable.consonant else { return };
        let span_s = onset_s - length_s..onset_s;
        let is_joined = before.is_some() && span_s.start - last_s < 0.03;
        let from_pitch = if is_joined { left.pitch } else { vowel.pitch - rng.uniform(0.0, 2.5) * self.looseness };
        let (voicing_db, formants_hz, muffling) = match kind {
            Consonant::Nasal => (rng.uniform(-11.0, -1.0), NASAL_HZ, rng.uniform(0.3, 1.0)),
            Consonant::Liquid => (rng.uniform(-11.0, -1.0), *rng.pick(&LIQUIDS_HZ), rng.uniform(0.1, 0.6)),
            _ if is_joined && rng.chance(0.35) => (rng.uniform(-24.0, -10.0), NASAL_HZ, 1.5),
            _ => (f32::NEG_INFINITY, vowel.formants_hz, 0.5),
        };
        let formants_hz = formants_hz.map(|hz| hz * self.throat);
        let dip = rng.log_uniform(0.15, 2.2) * self.looseness;
        let start_s = if is_joined { last_s } else { span_s.start };
        for (progress, aim) in through(aims, start_s..onset_s) {
            let pitch =
                from_pitch + ease(progress) * (vowel.pitch - from_pitch) - 4.0 * dip * progress * (1.0 - progress);
            let gain = vowel.gain.max(0.6 * level)
                * db_to_gain(voicing_db)
                * if is_joined { 1.0 } else { ease(1.5 * progress) };
            if gain > 0.0 {
                *aim = Aim { pitch, gain, formants_hz, muffling };
            }
        }
        // The mouth takes a moment to open.
        let opening_s = if kind == Consonant::Liquid { rng.uniform(0.02, 0.07) } else { rng.uniform(0.01, 0.035) };
        for (progress, aim) in through(aims, onset_s..(onset_s + opening_s).min(syllable.note.offset_s)) {
            aim.formants_hz = blend(formants_hz, aim.formants_hz, 0.4 + 0.6 * progress);
        }
        let noise_gain = level * db_to_gain(rng.uniform(-32.0, -10.0));
        let noise_hz = rng.log_uniform(1_500.0, 7_000.0);
        match kind {
            Consonant::Fricative => hiss(rng, span_s, noise_hz, noise_gain, audio),
            Consonant::Stop => {
                let burst_s = onset_s - rng.log_uniform(0.01, 0.06).min(length_s);
                mix(audio, samples(burst_s), &noise::white(rng, samples(0.004)), noise_gain);
                hiss(rng, burst_s..onset_s, noise_hz, 0.6 * noise_gain, audio);
            }
            Consonant::Nasal | Consonant::Liquid => {}
        }
    }
}

fn hiss(rng: &mut Rng, span_s: Range<f32>, centre_hz: f32, gain: f32, audio: &mut [f32]) {
    let mut sound = noise::white(rng, samples(span_s.end - span_s.start));
    Biquad::band_pass(centre_hz / RATE_HZ, rng.log_uniform(0.5, 2.0)).process(&mut sound);
    let length = sound.len() as f32;
    for (index, sample) in sound.iter_mut().enumerate() {
        *sample *= ease(3.0 * index as f32 / length) * ease(6.0 * (1.0 - index as f32 / length));
    }
    mix(audio, samples(span_s.start), &sound, gain);
}
