//! Plays notes on a guitar or a bass.

use std::f32::consts::PI;

use rollcall::internals::db_to_gain;

use super::character::{Character, knock_about};
use super::voice::Damping;
use super::{Biquad, Label, mix, noise, rms};
use crate::render::instruments::{Family, Instrument};
use crate::render::music::guitar::OPEN_STRINGS;
use crate::render::music::{BentNote, Contour, Note, vibrato};
use crate::render::{RATE_HZ, samples};
use crate::rng::Rng;

pub fn play(rng: &mut Rng, instrument: &Instrument, notes: &[BentNote], detune: f32, audio: &mut [f32]) -> Vec<Label> {
    let character = Character::draw(rng, instrument, detune);
    let slurring = rng.uniform(0.0, 0.6);
    let palm_db_per_s = if rng.chance(0.12) { rng.log_uniform(15.0, 90.0) } else { 0.0 };
    // A hand may stop a string much sooner than a damper does.
    let firmness = rng.log_uniform(1.0, 3.5);
    let mut labels = Vec::new();
    for (index, BentNote { note, bend }) in notes.iter().enumerate() {
        let key = &character.keys[note.key as usize];
        let mut voice = character.voice(rng, *note);
        let depth = if bend.0.is_empty() && rng.chance(0.1) { rng.uniform(0.05, 0.3) } else { 0.0 };
        let rate_hz = rng.uniform(4.0, 6.5);
        // A hard pluck stretches the string.
        let stretched = rng.uniform(0.0, 0.12);
        voice.pitch = Contour::sampled(note.length_s(), |age_s| {
            key.sharp_semitones
                + bend.at(age_s)
                + depth * vibrato(age_s, 0.05, rate_hz)
                + stretched * (1.0 - age_s / 0.1).max(0.0)
        });
        let is_struck_again = notes[index + 1..]
            .iter()
            .any(|next| next.note.key == note.key && next.note.onset_s <= note.offset_s + 0.02);
        let release_db_per_s =
            if is_struck_again { rng.log_uniform(150.0, 1_500.0) } else { firmness * key.release_db_per_s };
        voice.dampings = vec![Damping::from_age(note.length_s(), release_db_per_s)];
        if note.length_s() < 0.4 {
            voice.decay_db_per_s += palm_db_per_s;
        }
        // A hammer-on or a pull-off has no pluck.
        let leads_here = |before: &BentNote| {
            (1..=4).contains(&(before.note.key - note.key).abs()) && (before.note.offset_s - note.onset_s).abs() < 0.025
        };
        if notes[..index].last().is_some_and(leads_here) && rng.chance(slurring) {
            voice.skip_s = rng.uniform(0.03, 0.12);
            voice.attack_s = rng.uniform(0.004, 0.015);
        }
        let played = voice.play(audio);
        if !is_struck_again && bend.at(note.length_s()).abs() < 0.7 {
            character.buzz(rng, *note, audio);
        }
        labels.extend(Label::new(played, character.level_db(*note), voice.pitch).split_at_glides(detune));
    }
    if rng.chance(0.4) {
        scratch(rng, &character, notes, audio);
    }
    if rng.chance(0.6) {
        touch(rng, &character, &labels, audio);
    }
    if rng.chance(0.75) {
        drag_pick(rng, &character, &labels, audio);
    }
    if instrument.family == Family::Guitar && rng.chance(0.3) {
        stray_strings(rng, &character, &labels, audio);
    }
    if rng.chance(0.6) {
        knock_about(rng, &labels, audio);
    }
    if rng.chance(0.4) {
        hollow_body(rng, &labels, audio);
    }
    labels
}

/// The air and the top of an acoustic guitar, as a close microphone hears them. Each pluck thumps them too.
fn hollow_body(rng: &mut Rng, labels: &[Label], audio: &mut [f32]) {
    let thump: Vec<f32> = (0..samples(0.006)).map(|n| (PI * n as f32 / RATE_HZ / 0.006).sin()).collect();
    let thump_db = rng.uniform(-30.0, -6.0);
    for Label { note, level_db, .. } in labels.iter().filter(|label| !label.is_glide) {
        for at_s in [note.onset_s, note.offset_s] {
            mix(audio, samples(at_s), &thump, db_to_gain(level_db + thump_db + rng.normal(5.0)));
        }
    }
    let before = rms(audio);
    for (lowest_hz, highest_hz) in [(90.0, 115.0), (175.0, 240.0), (240.0, 450.0), (350.0, 700.0)] {
        let hz = rng.uniform(lowest_hz, highest_hz);
        Biquad::bell(hz / RATE_HZ, rng.log_uniform(3.0, 14.0), rng.uniform(3.0, 17.0)).process(audio);
    }
    Biquad::bell(rng.log_uniform(700.0, 2_500.0) / RATE_HZ, 0.35, rng.uniform(-14.0, 0.0)).process(audio);
    let gain = before / rms(audio);
    audio.iter_mut().for_each(|sample| *sample *= gain);
}

/// A strum also catches strings that are muted, which give a click with hardly any pitch.
fn scratch(rng: &mut Rng, character: &Character, notes: &[BentNote], audio: &mut [f32]) {
    let often = rng.uniform(0.05, 0.3);
    for BentNote { note, .. } in notes {
        if rng.chance(often) {
            let onset_s = if rng.chance(0.5) { note.onset_s } else { note.offset_s } + rng.uniform(0.0, 0.04);
            let key = rng.int(40, 66);
            let mut voice = character.voice(rng, Note { key, onset_s, offset_s: onset_s, ..*note });
            voice.gain *= db_to_gain(rng.uniform(-16.0, -2.0));
            voice.dampings = vec![Damping::from_age(0.0, rng.log_uniform(900.0, 3_000.0))];
            voice.play(audio);
        }
    }
}

/// Before a pluck the finger lands on its fret, and the pick on the string. An amplifier makes that as loud as the note.
fn touch(rng: &mut Rng, character: &Character, labels: &[Label], audio: &mut [f32]) {
    let often = rng.uniform(0.3, 1.0);
    let fretted = rng.uniform(0.0, 0.6);
    let usual_db = rng.uniform(-42.0, -18.0);
    let scrape_hz = rng.log_uniform(500.0, 4_000.0);
    let mut last_s = f32::NEG_INFINITY;
    for Label { note, level_db, .. } in labels.iter().filter(|label| !label.is_glide) {
        let since_s = note.onset_s - std::mem::replace(&mut last_s, note.onset_s);
        if since_s < 0.06 || !rng.chance(often) {
            continue;
        }
        let lead_s = rng.log_uniform(0.025, 0.11).min(0.5 * since_s).min(note.onset_s);
        let onset_s = note.onset_s - lead_s;
        let db = usual_db + rng.normal(3.0);
        if rng.chance(fretted) {
            let mut voice = character.voice(rng, Note { onset_s, offset_s: note.onset_s, ..*note });
            voice.gain *= db_to_gain(db);
            voice.skip_s = rng.uniform(0.0, 0.1);
            voice.dampings = vec![Damping::from_age(rng.uniform(0.3, 1.0) * lead_s, rng.log_uniform(300.0, 2_000.0))];
            voice.play(audio);
        }
        let decay_s = rng.log_uniform(0.004, 0.08);
        let mut scrape = noise::white(rng, samples(lead_s));
        scrape.iter_mut().enumerate().for_each(|(n, sample)| *sample *= (-(n as f32) / RATE_HZ / decay_s).exp());
        Biquad::band_pass(scrape_hz * rng.log_uniform(0.5, 2.0) / RATE_HZ, rng.log_uniform(0.4, 6.0))
            .process(&mut scrape);
        mix(audio, samples(onset_s), &scrape, db_to_gain(level_db + db));
        if rng.chance(0.4) {
            mix(audio, samples(onset_s), &noise::knock(rng), db_to_gain(level_db + db));
        }
    }
}

/// The pick drags the string before it lets go, so the pitch is faintly there a little before its note.
fn drag_pick(rng: &mut Rng, character: &Character, labels: &[Label], audio: &mut [f32]) {
    let usual_s = rng.uniform(0.012, 0.04);
    let usual_db = rng.uniform(-36.0, -18.0);
    for Label { note, .. } in labels.iter().filter(|label| !label.is_glide) {
        let lead_s = (usual_s * rng.log_uniform(0.5, 1.6)).min(note.onset_s);
        let mut voice = character.voice(rng, Note { onset_s: note.onset_s - lead_s, offset_s: note.onset_s, ..*note });
        voice.gain *= db_to_gain(usual_db + rng.normal(3.0));
        voice.skip_s = rng.uniform(0.0, 0.05);
        voice.attack_s = rng.uniform(0.002, 0.02);
        voice.dampings = vec![Damping::from_age(lead_s, 2_000.0)];
        voice.play(audio);
    }
}

/// A finger that leaves its string may set an open one ringing faintly.
fn stray_strings(rng: &mut Rng, character: &Character, labels: &[Label], audio: &mut [f32]) {
    let usual_db = rng.uniform(-46.0, -27.0);
    for Label { note, .. } in labels {
        if rng.chance(0.15) {
            let offset_s = note.offset_s + rng.log_uniform(0.05, 0.6);
            let key = *rng.pick(&OPEN_STRINGS);
            let mut voice = character.voice(rng, Note { key, onset_s: note.offset_s, offset_s, ..*note });
            voice.gain *= db_to_gain(usual_db + rng.normal(3.0));
            voice.skip_s = rng.uniform(0.05, 0.3);
            voice.attack_s = 0.015;
            voice.play(audio);
        }
    }
}
