//! Sounds other than a piano that is in tune and well recorded.

use std::f32::consts::TAU;

use rollcall::internals::{Note, db_to_gain, read_mono};
use rollcall::{Instrument, Mode, Settings};

use crate::support::*;
use crate::synth::*;

const TRIADS: [[u8; 3]; 6] = [[48, 55, 64], [53, 57, 60], [55, 62, 71], [57, 64, 72], [50, 65, 69], [60, 67, 76]];

fn with_peak(audio: &[f32], peak_db: f32) -> Vec<f32> {
    let gain = db_to_gain(peak_db) / audio.iter().fold(0f32, |peak, sample| peak.max(sample.abs()));
    audio.iter().map(|sample| sample * gain).collect()
}

fn median_velocity<'a>(notes: impl IntoIterator<Item = &'a Note>) -> f64 {
    median(notes.into_iter().map(|note| f64::from(note.velocity)))
}

#[test]
fn plain_waves_are_heard_from_e1_up_and_in_chords() {
    type Wave = fn(f32, f32) -> f32;
    let waves: [(&str, Wave); 4] = [("sine", sine), ("triangle", triangle), ("square", square), ("saw", saw)];
    for (name, wave) in waves {
        for truth in [line((28..90).step_by(3), 0.35, 0.1), chords(TRIADS, 0.6, 0.15)] {
            assert_f1(&truth, &heard_as(Instrument::Piano, &play(&truth, wave, straight)), 90.0, name);
        }
    }
}

#[test]
fn a_pianos_lowest_keys_are_heard_alone() {
    let truth = line(21..28, 1.0, 0.3);
    // A soundboard gives next to nothing of such a low fundamental.
    let bass_string = |number: f32, age_s: f32| string(number, 0.3 * age_s) * (number / 4.0).min(1.0).powi(3);
    assert_f1(&truth, &heard_as(Instrument::Piano, &play(&truth, bass_string, straight)), 90.0, "lowest keys");
}

#[test]
fn a_drum_machines_bass_is_one_note_for_each_kick() {
    let truth = line([33, 33, 36, 31, 38, 40, 29, 35], 0.5, 0.1);
    let boom =
        play(&truth, |number, age_s| sine(number, age_s) * (-2.0 * age_s).exp(), |age_s| 7.0 * (-age_s / 0.015).exp());
    assert_f1(&truth, &heard_as(Instrument::Solo, &distorted(&boom, 8.0)), 85.0, "bass");
}

#[test]
fn an_organs_tremolo_strikes_nothing_again() {
    let truth = chords(TRIADS, 1.4, 0.15);
    for tremolo_hz in [4.5, 6.7] {
        let drawbars = |number: f32, age_s: f32| {
            let level = [0.8, 0.5, 0.3, 0.2].get(number as usize - 1).unwrap_or(&0.0);
            level * (1.0 + 0.4 * (TAU * tremolo_hz * age_s).sin())
        };
        assert_f1(&truth, &heard_as(Instrument::Piano, &play(&truth, drawbars, straight)), 90.0, "organ");
    }
}

#[test]
fn notes_of_40_ms_are_heard_in_every_mode() {
    let truth = line([57, 61, 64, 69, 73, 76, 81, 74, 71, 66, 62, 59], 0.04, 0.17);
    let audio = play(&truth, square, straight);
    for mode in Mode::ALL {
        assert_f1(
            &truth,
            &notes(&audio, RATE_HZ, settings(|settings| settings.mode = mode)),
            90.0,
            &format!("{mode:?}"),
        );
    }
}

#[test]
fn without_pitch_bend_a_bent_string_moves_to_the_key_that_it_reaches() {
    let found = heard_as(Instrument::Guitar, &bent_strings());
    for note in bent_notes() {
        for (age_s, semitones) in [(0.1, 0), (0.25, 0), (0.6, 2), (1.1, 2)] {
            let sounding =
                found.iter().filter(|found| (found.onset_s..found.offset_s).contains(&(note.onset_s + age_s)));
            assert_eq!(sounding.map(|found| found.key).collect::<Vec<_>>(), [note.key + semitones], "{found:?}");
        }
    }
}

#[test]
fn distortion_adds_no_note_under_a_power_chord_and_hides_no_line() {
    let power = chords([40, 43, 45, 48, 47, 42, 49, 41].map(|root| [root, root + 7]), 0.6, 0.1);
    let lick = line([52, 55, 57, 59, 62, 64, 67, 64, 62, 59, 57, 69], 0.24, 0.01);
    for truth in [power, lick] {
        let found = heard_as(Instrument::Guitar, &distorted(&play(&truth, string, straight), 25.0));
        assert_f1(&truth, &found, 80.0, "distorted");
        let is_undertone = |note: &Note| {
            truth.iter().any(|played| played.key == note.key + 12 && (played.onset_s - note.onset_s).abs() < 0.2)
        };
        assert!(!found.iter().any(is_undertone), "{found:?}");
    }
}

#[test]
fn mains_hum_and_talk_are_not_music() {
    let buzz = |hz: f32| signal(5.0, |t| (1..12).map(|n| (TAU * hz * n as f32 * t).sin() / n as f32).sum());
    // Spoken by the Piper synthesiser, in a voice made from the public-domain LJ Speech recordings.
    let talk = read_mono(&path("tests/fixtures/talk.ogg")).unwrap().0;
    let found = [
        heard_as(Instrument::Solo, &with_peak(&buzz(50.0), -45.0)),
        heard_as(Instrument::Solo, &with_peak(&buzz(60.0), -45.0)),
        heard_as(Instrument::Piano, &talk),
    ];
    assert!(found.concat().len() <= 2, "{found:?}");
}

#[test]
fn a_piano_40_cents_out_of_tune_is_followed() {
    let audio = demo(11.9, RATE_HZ);
    let truth = demo_score(11.9);
    let in_tune = agreement(&truth, &heard_as(Instrument::Piano, &audio), 0.05);
    for cents in [-40.0, -20.0, 20.0, 40.0] {
        let speed = f64::exp2(cents / 1_200.0);
        let mut found = notes(&audio, (f64::from(RATE_HZ) * speed) as u32, Settings::default());
        found.iter_mut().for_each(|note| note.onset_s *= speed);
        assert_f1(&truth, &found, in_tune - 4.0, &format!("{cents} cents"));
    }
}

#[test]
fn the_next_piece_may_have_another_tuning() {
    let truth = demo_score(7.9);
    for (cents, rest_s) in [([30.0, -28.0], 5.0), ([-35.0, 25.0], 1.5), ([28.0, -28.0], 0.0)] {
        let speeds = cents.map(|cents| f64::exp2(cents / 1_200.0));
        let [first, second] = speeds.map(|speed| demo(7.9, (f64::from(RATE_HZ) / speed) as u32));
        let before = [first, signal(rest_s, |_| 0.0)].concat();
        let start_s = before.len() as f64 / f64::from(RATE_HZ);
        let mut found = heard_as(Instrument::Piano, &[before, second].concat());
        found.retain(|note| note.onset_s > start_s);
        found.iter_mut().for_each(|note| note.onset_s = (note.onset_s - start_s) * speeds[1]);
        assert_f1(&truth, &found, 85.0, &format!("{cents:?} cents"));
    }
}

#[test]
fn a_knock_does_not_change_the_velocities_after_it() {
    let knock = signal(0.3, |t| 0.5 * ((TAU * 93.0 * t).sin() + (TAU * 241.0 * t).sin()) * (-t / 0.012).exp());
    for (peak_db, rest_s) in [(-32.0, 1.5), (-24.0, 0.6), (-40.0, 1.0)] {
        let soft = [signal(rest_s, |_| 0.0), with_peak(&demo(6.0, RATE_HZ), peak_db)].concat();
        let alone = median_velocity(&heard_as(Instrument::Piano, &soft));
        let after = median_velocity(&heard_as(Instrument::Piano, &[&knock[..], &soft].concat()));
        assert!((alone - after).abs() <= 8.0, "{after} for {alone} at {peak_db} dB");
    }
}

#[test]
fn a_faint_recording_keeps_its_notes_and_its_velocities() {
    let audio = demo(11.9, RATE_HZ);
    let truth = demo_score(11.9);
    let [clean, quiet, faint] =
        [-6.0, -50.0, -60.0].map(|peak_db| heard_as(Instrument::Piano, &with_peak(&audio, peak_db)));
    assert_f1(&truth, &faint, agreement(&truth, &clean, 0.05) - 4.0, "-60 dBFS");
    assert!((median_velocity(&clean) - median_velocity(&quiet)).abs() <= 25.0);
}

#[test]
fn a_soft_passage_after_a_loud_one_stays_soft() {
    let bars = demo(6.3, RATE_HZ);
    for peak_db in [-6.0, -36.0] {
        let audio = [with_peak(&bars, peak_db), with_peak(&bars, peak_db - 18.0).repeat(4)].concat();
        let found = heard_as(Instrument::Piano, &audio);
        let loud = median_velocity(found.iter().filter(|note| note.onset_s < 6.3));
        let last = median_velocity(found.iter().filter(|note| note.onset_s > 4.0 * 6.3));
        assert!(last < 0.7 * loud, "{last} after {loud}");
    }
}
