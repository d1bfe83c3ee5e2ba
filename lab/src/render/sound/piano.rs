//! Plays a performance on a keyboard with dampers and a sustain pedal.

use rollcall::internals::{db_to_gain, gain_to_db, key_hz};

use super::character::{Character, knock_about};
use super::sympathy::resonate;
use super::voice::{Damping, INAUDIBLE_DB, Voice};
use super::{Biquad, Label, knock, mix, peak};
use crate::render::instruments::{Family, Instrument};
use crate::render::music::{Note, Performance};
use crate::render::{RATE_HZ, samples};
use crate::rng::Rng;

/// A piano has no dampers from about here up.
const FIRST_UNDAMPED_KEY: i32 = 90;
/// How long a hammer or a damper takes to land.
const BLOW_S: f32 = 0.006;

/// A stretch in which the pedal is up.
struct Lift {
    from_s: f32,
    until_s: f32,
    /// Under 1 where the dampers only brush the strings.
    firmness: f32,
}

/// `sympathy` is the chance that a piano's free strings ring along.
pub fn play(
    rng: &mut Rng,
    instrument: &Instrument,
    performance: &Performance,
    detune: f32,
    sympathy: f32,
    audio: &mut [f32],
) -> Vec<Label> {
    let is_piano = instrument.family == Family::Piano;
    let character = Character::draw(rng, instrument, detune);
    let lifts = lifts(rng, &performance.pedal_s);
    let damper_lag_s = rng.uniform(-0.01, 0.025);
    let unison_semitones = (is_piano && rng.chance(0.1)).then(|| rng.uniform(0.02, 0.12));
    let jolt_db = rng.chance(0.6).then(|| rng.uniform(-20.0, -4.0));
    let first_well_damped_key = if rng.chance(0.1) { rng.int(36, 66) } else { 0 };
    let mut labels = Vec::new();
    for (index, sounding) in performance.sustained().into_iter().enumerate() {
        let key = &character.keys[sounding.key as usize];
        let strikes: Vec<_> =
            performance.notes[index..].iter().filter(|note| note.key == sounding.key).copied().collect();
        let has_damper = !is_piano || sounding.key < FIRST_UNDAMPED_KEY;
        let damper_db_per_s = match has_damper {
            true if sounding.key >= first_well_damped_key => key.release_db_per_s,
            true => key.release_db_per_s * rng.log_uniform(0.04, 0.3),
            false => 15.0,
        };
        let mut voice = character.voice(rng, sounding);
        voice.dampings = dampings(rng, &strikes, &lifts, damper_db_per_s, damper_lag_s);
        let is_damped = strikes.get(1).is_none_or(|next| next.onset_s > sounding.offset_s + 0.02);
        if let Some(jolt_db) = jolt_db.filter(|_| has_damper && is_damped) {
            land_damper(rng, &mut voice, sounding.key, jolt_db, audio);
        }
        if let Some(semitones) = unison_semitones {
            let mut second_string = voice.clone();
            second_string.gain *= 0.35;
            second_string.pitch = voice.pitch.seen_from(0.0, -semitones);
            second_string.play(audio);
            voice.gain *= 0.7;
        }
        voice.play(audio);
        if is_damped {
            character.buzz(rng, sounding, audio);
        }
        labels.push(Label {
            held_s: strikes[0].length_s(),
            ..Label::new(sounding, character.level_db(sounding), voice.pitch)
        });
    }
    if rng.chance(0.7) {
        knock_about(rng, &labels, audio);
    }
    if is_piano && rng.chance(0.6) {
        tread(rng, &performance.pedal_s, audio);
    }
    if is_piano && rng.chance(sympathy) {
        resonate(rng, performance, &character, audio);
    }
    labels
}

/// The dampers do not meet the strings just as the pedal passes its midpoint.
fn lifts(rng: &mut Rng, pedal_s: &[(f32, f32)]) -> Vec<Lift> {
    let lag_s = rng.uniform(-0.01, 0.04);
    let mut lifts = vec![Lift { from_s: f32::NEG_INFINITY, until_s: f32::INFINITY, firmness: 1.0 }];
    for &(down_s, up_s) in pedal_s {
        let last = lifts.last_mut().expect("it starts with one");
        last.until_s = down_s + rng.normal(0.015);
        if down_s - last.from_s < 0.25 && rng.chance(0.15) {
            last.firmness = rng.uniform(0.3, 0.7);
        }
        lifts.push(Lift { from_s: up_s + lag_s + rng.normal(0.012), until_s: f32::INFINITY, firmness: 1.0 });
    }
    lifts
}

/// All that befalls the sound of the first of one key's strikes. The damper works only while both the key and the
/// pedal are up, so a quick change of pedal leaves some of the sound. A later hammer takes only part of what is left.
fn dampings(rng: &mut Rng, strikes: &[Note], lifts: &[Lift], damper_db_per_s: f32, lag_s: f32) -> Vec<Damping> {
    let onset_s = strikes[0].onset_s;
    let mut dampings = Vec::new();
    for (index, strike) in strikes.iter().enumerate() {
        let next_s = strikes.get(index + 1).map_or(f32::INFINITY, |next| next.onset_s);
        for lift in lifts {
            let from_s = lift.from_s.max(strike.offset_s + lag_s);
            let length_s = lift.until_s.min(next_s - 0.015) - from_s;
            if length_s > 0.0 {
                dampings.push(Damping { age_s: from_s - onset_s, length_s, db_per_s: lift.firmness * damper_db_per_s });
            }
        }
        let damped_db: f32 = dampings.iter().map(|damping| damping.length_s * damping.db_per_s).sum();
        if damped_db > INAUDIBLE_DB || next_s.is_infinite() {
            break;
        }
        dampings.push(Damping { age_s: next_s - onset_s, length_s: BLOW_S, db_per_s: rng.uniform(1.0, 14.0) / BLOW_S });
        dampings.push(Damping { age_s: next_s - onset_s, length_s: 0.3, db_per_s: rng.log_uniform(15.0, 150.0) });
    }
    dampings
}

/// A damper takes some of the sound at once and jolts the rest, which is easily mistaken for a soft hammer.
fn land_damper(rng: &mut Rng, voice: &mut Voice, key: i32, jolt_db: f32, audio: &mut [f32]) {
    let Some(&Damping { age_s, db_per_s, .. }) = voice.dampings.first() else { return };
    let jolt_db = (jolt_db + rng.normal(3.0)).min(-3.0);
    let mut jolt = voice.jolt(age_s, jolt_db, rng.log_uniform(0.5, 1.0) * db_per_s.max(120.0));
    // Energy moves between the partials, so a weak one may even rise.
    let partial_hz = key_hz(key as f32) * rng.pick(&[1.0, 1.0, 2.0, 3.0, 4.0]);
    jolt.filters[0] = Biquad::bell(partial_hz / RATE_HZ, 2.0, rng.uniform(0.0, 14.0));
    jolt.play(audio);
    let taken_db = -gain_to_db(1.0 - db_to_gain(jolt_db));
    voice.dampings.push(Damping { age_s, length_s: BLOW_S, db_per_s: taken_db / BLOW_S });
}

/// The pedal's own thumps.
fn tread(rng: &mut Rng, pedal_s: &[(f32, f32)], audio: &mut [f32]) {
    let thumps = [knock(rng), knock(rng)];
    let gain = peak(audio) * db_to_gain(rng.uniform(-56.0, -32.0));
    for &(down_s, up_s) in pedal_s {
        for (at_s, thump) in [down_s, up_s].into_iter().zip(&thumps).filter(|(at_s, _)| *at_s > 0.0) {
            mix(audio, samples(at_s + rng.uniform(-0.01, 0.06)), thump, gain * db_to_gain(rng.normal(5.0)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quick_change_of_pedal_damps_only_while_it_lasts() {
        let lift = |from_s, until_s| Lift { from_s, until_s, firmness: 1.0 };
        let lifts = [lift(f32::NEG_INFINITY, 0.0), lift(2.0, 2.125), lift(3.0, f32::INFINITY)];
        let note = Note { key: 40, onset_s: 1.0, offset_s: 1.5, velocity: 64.0 };
        let dampings = dampings(&mut Rng::new(1, 1), &[note], &lifts, 100.0, 0.0);
        let spans: Vec<_> = dampings.iter().map(|damping| (damping.age_s, damping.length_s)).collect();
        assert_eq!(spans, [(1.0, 0.125), (2.0, f32::INFINITY)]);
    }
}
