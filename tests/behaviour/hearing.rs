//! What counts as a note, and what does not.

use std::f32::consts::TAU;

use rand::RngExt;
use rollcall::internals::{Note, db_to_gain, key_hz};
use rollcall::{Instrument, Mode, Settings};

use crate::support::*;
use crate::synth::{RATE_HZ, signal};

fn heard(audio: &[f32]) -> Vec<Note> {
    notes(audio, RATE_HZ, Settings::default())
}

/// `phase` is in cycles.
fn hum(hz: f32, db: f32, phase: f32) -> Vec<f32> {
    let wave = |t: f32| (1..=8).map(|n| (TAU * n as f32 * (hz * t + phase)).sin() / n as f32).sum::<f32>();
    signal(4.0, |t| wave(t) * db_to_gain(db))
}

#[test]
fn noise_is_not_notes() {
    let mut rng = rng(2);
    let mut hiss = |db: f32| signal(4.0, |_| db_to_gain(db) * 3f32.sqrt() * rng.random_range(-1.0..1.0));
    let clicks = |shape: fn(f32) -> f32| signal(4.0, |t| shape((t + 0.3) % 0.5));
    let sounds = [
        ("silence", signal(4.0, |_| 0.0)),
        ("soft hiss", hiss(-50.0)),
        ("loud hiss", hiss(-26.0)),
        ("50 Hz hum", hum(50.0, -60.0, 0.0)),
        ("60 Hz hum", hum(60.0, -60.0, 0.0)),
        ("an offset", signal(4.0, |_| 0.3)),
        ("impulses", clicks(|t| if t < 3e-4 { 0.8 } else { 0.0 })),
        ("a metronome", clicks(|t| 0.5 * (TAU * 1_000.0 * t).sin() * (-t / 0.004).exp())),
    ];
    for ((name, audio), mode) in sounds.iter().flat_map(|sound| Mode::ALL.map(|mode| (sound, mode))) {
        assert_eq!(notes(audio, RATE_HZ, settings(|settings| settings.mode = mode)), [], "{name} in {mode:?}");
    }
}

#[test]
fn hum_that_is_there_from_the_start_is_no_note_but_a_bass_note_is() {
    for (hz, db, mode, instrument, early) in [
        (50.0, -57.0, Mode::Live, Instrument::Piano, false),
        (60.0, -63.0, Mode::Live, Instrument::Piano, true),
        (50.0, -45.0, Mode::Live, Instrument::Solo, false),
        (60.0, -45.0, Mode::Balanced, Instrument::Piano, true),
    ] {
        let settings = settings(|settings| {
            settings.mode = mode;
            settings.instrument = instrument;
            settings.early = early;
        });
        for phase in [0.0, 0.25, 0.5, 0.75] {
            assert_eq!(notes(&hum(hz, db, phase), RATE_HZ, settings), [], "{hz} Hz at {db} dB, phase {phase}");
        }
        let bass = signal(1.0, |t| 0.2 * (TAU * 110.0 * t).sin());
        assert!(notes(&bass, RATE_HZ, settings).iter().any(|note| note.key == 45 && note.onset_s < 0.05));
    }
}

#[test]
fn gain_and_offset_do_not_change_the_notes() {
    let audio = demo(8.0, RATE_HZ);
    let original = heard(&audio);
    for (gain_db, offset) in [(-24.0, 0.0), (18.0, 0.0), (0.0, 0.25)] {
        let changed: Vec<f32> = audio.iter().map(|sample| sample * db_to_gain(gain_db) + offset).collect();
        assert!(agreement(&original, &heard(&changed), 0.01) >= 97.0, "{gain_db} dB, {offset}");
    }
}

#[test]
fn velocities_follow_the_playing() {
    let score = demo_score(20.0);
    let found = heard(&demo(20.0, RATE_HZ));
    let partner =
        |note: &Note| found.iter().find(|other| other.key == note.key && (other.onset_s - note.onset_s).abs() < 0.05);
    let mean = |played: std::ops::Range<u8>| {
        let velocities: Vec<_> =
            score.iter().filter(|note| played.contains(&note.velocity)).filter_map(partner).collect();
        velocities.iter().map(|note| f64::from(note.velocity)).sum::<f64>() / velocities.len() as f64
    };
    assert!(mean(0..55) + 4.0 < mean(55..70) && mean(55..70) + 4.0 < mean(70..128));
}

#[test]
fn onsets_are_finer_than_a_frame() {
    let audio = demo(8.0, RATE_HZ);
    let shift = 100;
    let mut later = heard(&[&vec![0.0; shift][..], &audio].concat());
    later.iter_mut().for_each(|note| note.onset_s -= shift as f64 / f64::from(RATE_HZ));
    // Whole frames would be 6 or 10 ms off.
    assert!(agreement(&heard(&audio), &later, 0.004) >= 80.0);
}

#[test]
fn solo_holds_a_note_through_vibrato() {
    let mut phase = 0.0;
    let audio = signal(3.0, |t| {
        phase += TAU * key_hz(62.0 + 0.6 * ((t - 0.3) / 0.2).clamp(0.0, 1.0) * (TAU * 5.5 * t).sin()) / RATE_HZ as f32;
        let tone: f32 = (1..10).map(|n| (n as f32 * phase).sin() / (n * n) as f32).sum();
        0.2 * tone * ((t - 0.3) / 0.03).clamp(0.0, 1.0)
    });
    let found = heard_as(Instrument::Solo, &audio);
    assert!(matches!(found[..], [Note { key: 62, offset_s: 2.9.., .. }]), "{found:?}");
}

#[test]
fn tuning_follows_the_instrument() {
    // Taken at a lower rate, the demo is at A = 415 Hz.
    let audio = demo(5.9, RATE_HZ);
    let rate_hz = RATE_HZ * 415 / 440;
    let mut found = notes(&audio, rate_hz, settings(|settings| settings.tuning_hz = 415.0));
    found.iter_mut().for_each(|note| note.onset_s *= 415.0 / 440.0);
    assert!(agreement(&demo_score(5.9), &found, 0.03) >= 93.0);
}

#[test]
fn the_controls_filter_and_move_notes() {
    let audio = demo(6.0, RATE_HZ);
    let all = heard(&audio);
    let with = |change: fn(&mut Settings)| notes(&audio, RATE_HZ, settings(change));
    let only = |keep: fn(&Note) -> bool| all.iter().copied().filter(keep).collect::<Vec<_>>();
    assert_eq!(with(|s| (s.lowest_key, s.highest_key) = (64, 72)), only(|note| (64..=72).contains(&note.key)));
    assert_eq!(with(|s| s.shortest_note_ms = 250), only(|note| note.offset_s - note.onset_s >= 0.25));
    let moved: Vec<_> = all.iter().map(|note| Note { key: note.key - 5, velocity: 99, channel: 3, ..*note }).collect();
    assert_eq!(with(|s| (s.transpose_semitones, s.fixed_velocity, s.channel) = (-5, Some(99), 3)), moved);

    let quiet: Vec<f32> = audio.iter().map(|sample| sample * 0.01).collect();
    assert!(!heard(&quiet).is_empty() && notes(&quiet, RATE_HZ, settings(|s| s.gate_db = -35.0)).is_empty());
    let mut rng = rng(3);
    let buried: Vec<f32> = audio.iter().map(|sample| sample + rng.random_range(-0.6..0.6)).collect();
    let [low, high] =
        [0.0, 100.0].map(|percent| notes(&buried, RATE_HZ, settings(|s| s.sensitivity_percent = percent)).len());
    assert!(low < high);
}
