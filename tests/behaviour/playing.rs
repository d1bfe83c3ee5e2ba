//! Ways of playing that are hard to follow, and hearing which instrument is played.

use std::f32::consts::TAU;

use rand::RngExt;
use rollcall::internals::{Analyser, Note, db_to_gain, read_mono};
use rollcall::{Instrument, Mode, Model};

use crate::support::*;
use crate::synth::*;

const TUNE: [u8; 16] = [64, 67, 69, 67, 72, 71, 69, 65, 67, 74, 72, 69, 71, 67, 65, 64];
const HARMONY: [[u8; 3]; 4] = [[48, 52, 55], [45, 52, 57], [50, 53, 57], [43, 50, 59]];

fn mixed(parts: &[(&[f32], f32)]) -> Vec<f32> {
    let mut mix = vec![0.0; parts.iter().map(|(audio, _)| audio.len()).max().unwrap()];
    for (audio, gain_db) in parts {
        mix.iter_mut().zip(*audio).for_each(|(sum, sample)| *sum += sample * db_to_gain(*gain_db));
    }
    mix
}

/// One breath, whose pitch moves to each of these notes in 15 ms.
fn slurred(notes: &[Note]) -> Vec<f32> {
    let breath = Note { offset_s: notes[notes.len() - 1].offset_s, ..notes[0] };
    let semitones = |age_s: f32| {
        let step = |pair: &[Note]| {
            let at_s = (pair[1].onset_s - breath.onset_s) as f32;
            (f32::from(pair[1].key) - f32::from(pair[0].key)) * ease(age_s, at_s - 0.0075, at_s + 0.0075)
        };
        notes.windows(2).map(step).sum()
    };
    play(&[breath], saw, semitones)
}

/// With a scoop into each note, and vibrato once it is held.
fn sung(notes: &[Note]) -> Vec<f32> {
    play(notes, voice, |age_s| ease(age_s, 0.0, 0.06) - 1.0 + 0.3 * ease(age_s, 0.1, 0.3) * (TAU * 5.5 * age_s).sin())
}

#[test]
fn each_note_of_a_slurred_run_or_a_trill_is_heard() {
    let run = [62, 64, 66, 67, 69, 71, 73, 74, 76, 74, 73, 71, 69, 67, 66, 64].repeat(2);
    let trill = [72, 74].repeat(12);
    for (keys, length_s, least) in
        [(&run, 0.12, 90.0), (&run, 0.085, 80.0), (&run, 0.065, 80.0), (&trill, 0.07, 80.0), (&trill, 0.065, 80.0)]
    {
        let truth = line(keys.iter().copied(), length_s, 0.0);
        for mode in [Mode::Balanced, Mode::Accurate] {
            let solo = settings(|settings| (settings.instrument, settings.mode) = (Instrument::Solo, mode));
            assert_f1(&truth, &notes(&slurred(&truth), RATE_HZ, solo), least, &format!("{length_s} s in {mode:?}"));
        }
    }
}

#[test]
fn solo_follows_the_singer_and_not_the_guitar_under_them() {
    let truth = line(TUNE, 0.42, 0.08);
    let strums = play(&chords(HARMONY.into_iter().flat_map(|chord| [chord; 3]), 0.64, 0.03), string, straight);
    let audio = mixed(&[(&sung(&truth), 0.0), (&strums, -9.0)]);
    assert_f1(&truth, &heard_as(Instrument::Solo, &audio), 80.0, "accompanied");
}

#[test]
fn a_bass_is_heard_under_the_guitar_setting() {
    let truth = line([28, 31, 33, 35, 36, 33, 38, 29, 34, 30, 37, 32], 0.4, 0.05);
    let thin = |number: f32, age_s: f32| string(number, age_s) * (number / 2.0).min(1.0).powi(2);
    assert_f1(&truth, &heard_as(Instrument::Guitar, &play(&truth, thin, straight)), 90.0, "bass");
}

#[test]
fn the_partials_of_a_bar_are_not_notes() {
    let truth = line(TUNE.map(|key| key - 7), 0.45, 0.0);
    for (name, ratios, decay_per_s) in [("marimba", [1f32, 3.95, 9.6], 7.0), ("glockenspiel", [1.0, 2.76, 5.4], 3.0)] {
        let partials = ratios.map(|ratio| {
            play(
                &truth,
                |number, age_s| sine(number, age_s) * (-decay_per_s * ratio.sqrt() * age_s).exp(),
                |_| 12.0 * ratio.log2(),
            )
        });
        let audio = mixed(&[(&partials[0], 0.0), (&partials[1], -6.0), (&partials[2], -14.0)]);
        assert_f1(&truth, &heard_as(Instrument::Piano, &audio), 90.0, name);
    }
}

#[test]
fn an_amplified_note_starts_when_the_string_does_and_not_when_the_pick_touches_it() {
    let truth = line(TUNE.map(|key| key - 12), 0.3, 0.08);
    let mut rng = rng(5);
    let touches = signal(7.0, |t| {
        let is_touching = truth.iter().any(|note| (0.02..0.07).contains(&(note.onset_s as f32 - t)));
        f32::from(is_touching) * rng.random_range(-1.0..1.0)
    });
    let audio = distorted(&mixed(&[(&play(&truth, string, straight), 0.0), (&touches, -38.0)]), 40.0);
    assert_f1(&truth, &heard_as(Instrument::Guitar, &audio), 90.0, "picked");
}

#[test]
fn a_band_gives_its_notes_and_none_for_its_drums() {
    let bass = line(HARMONY.into_iter().flat_map(|chord| [chord[0] - 12; 4]), 0.4, 0.1);
    let pad = chords(HARMONY, 1.9, 0.1);
    let tune = line(TUNE, 0.42, 0.08);
    let mut rng = rng(6);
    let drums = signal(8.3, |t| {
        let [kick_s, snare_s, hat_s] = [(t + 0.7) % 1.0, (t + 0.2) % 1.0, (t + 0.2) % 0.25];
        let kick = (TAU * (48.0 * kick_s - 2.0 * (-kick_s / 0.02).exp())).sin() * (-kick_s / 0.05).exp();
        kick + rng.random_range(-1.0..1.0) * (0.7 * (-snare_s / 0.05).exp() + 0.2 * (-hat_s / 0.015).exp())
    });
    let parts = [play(&bass, string, straight), play(&pad, triangle, straight), play(&tune, square, straight)];
    let audio = mixed(&[(&parts[0], 0.0), (&parts[1], -4.0), (&parts[2], -2.0), (&drums, -9.0)]);
    assert_f1(&[bass, pad, tune].concat(), &heard_as(Instrument::Ensemble, &audio), 83.0, "band");
}

#[test]
fn auto_follows_a_change_of_instrument_within_three_seconds() {
    let piano = (demo(6.0, RATE_HZ), Instrument::Piano);
    let singer = (sung(&line(TUNE, 0.42, 0.08)), Instrument::Solo);
    let auto = settings(|settings| settings.instrument = Instrument::Auto);
    let mut analyser = Analyser::new(&Model::built_in(), &auto);
    for (audio, instrument) in [&piano, &singer, &piano] {
        let heard: Vec<_> = audio.as_chunks().0.iter().map(|hop| analyser.push(hop, &auto).instrument).collect();
        let three_seconds_in = heard.len() * 3 * RATE_HZ as usize / audio.len();
        assert!(heard[three_seconds_in..].iter().all(|heard| heard == instrument), "{instrument:?}: {heard:?}");
    }
}

#[test]
fn auto_does_as_well_as_the_right_setting_and_gives_no_notes_for_talk() {
    let tune = line(TUNE, 0.42, 0.08);
    for (audio, truth, instrument) in
        [(demo(11.9, RATE_HZ), demo_score(11.9), Instrument::Piano), (sung(&tune), tune.clone(), Instrument::Solo)]
    {
        let rightly_set = agreement(&truth, &heard_as(instrument, &audio), 0.05);
        assert_f1(&truth, &heard_as(Instrument::Auto, &audio), rightly_set.max(90.0) - 3.0, &format!("{instrument:?}"));
    }
    assert_eq!(heard_as(Instrument::Auto, &read_mono(&path("tests/fixtures/talk.ogg")).unwrap().0), []);
}
