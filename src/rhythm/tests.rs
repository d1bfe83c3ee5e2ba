//! Finds the pulse of playing whose beats are known.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::*;
use crate::notes::Note;

fn note(onset_s: f64, length_s: f64, key: u8) -> Note {
    Note { onset_s, offset_s: onset_s + length_s, key, velocity: 70, channel: 1 }
}

/// A pickup of one beat, then bars with a bass note, chords and a tune in eighths, all a little out of time.
fn song(seed: u64, bar_beats: usize, time_s: impl Fn(f64) -> f64) -> Vec<Note> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut notes = vec![note(time_s(-1.0), 0.2, 67)];
    for eighth in 0..2 * 12 * bar_beats {
        let root = [48, 53, 55, 45][eighth / 2 / bar_beats % 4];
        let onset_s = time_s(eighth as f64 / 2.0) + rng.random_range(-0.02..0.02);
        match eighth % (2 * bar_beats) {
            0 => notes.extend([root - 12, root + 4, root + 7].map(|key| note(onset_s, 1.0, key))),
            step if step % 2 == 0 => notes.extend([root + 4, root + 7].map(|key| note(onset_s, 0.3, key))),
            _ => notes.extend(rng.random_bool(0.5).then(|| note(onset_s, 0.15, root + 24))),
        }
    }
    notes
}

#[test]
fn steady_playing_gets_one_tempo_its_metre_and_its_bar_lines() {
    for (seed, (bpm, bar_beats)) in (0..).zip([(93.0, 4), (120.0, 3), (141.0, 4), (104.0, 3), (168.0, 4)]) {
        let pulse = Pulse::find(&song(seed, bar_beats, |beat| 2.37 + beat * 60.0 / bpm), None).unwrap();
        assert!(pulse.is_steady() && (pulse.bpm() - bpm).abs() < 0.1, "{pulse:?}");
        assert!(
            usize::from(pulse.metre.numerator) == bar_beats && (pulse.time_s(0.0) - 2.37).abs() < 0.02,
            "{pulse:?}"
        );
    }
}

#[test]
fn a_tempo_that_drifts_is_followed_with_few_changes() {
    let time_s = |beat: f64| 1.0 + 0.5 * beat * (1.0 - 0.0015 * beat);
    let pulse = Pulse::find(&song(7, 4, time_s), None).unwrap();
    assert!((0..48).map(f64::from).all(|beat| (pulse.time_s(beat) - time_s(beat)).abs() < 0.05), "{pulse:?}");
    assert!(!pulse.is_steady() && pulse.marks_from(0.0, 0.5).len() < 12);
}

#[test]
fn a_singer_who_is_loosely_in_time_has_a_pulse() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    let beats = (0..8).flat_map(|bar| [0.0, 1.0, 1.5, 2.0].map(|beat| 4.0 * f64::from(bar) + beat));
    let sung = |beat: f64| note(1.0 + 0.6 * beat + rng.random_range(-0.075..0.075), 0.25 + 0.2 * (beat % 4.0), 60);
    let pulse = Pulse::find(&beats.map(sung).collect::<Vec<_>>(), None).unwrap();
    assert!(pulse.is_steady() && (pulse.bpm() - 100.0).abs() < 1.0, "{pulse:?}");
}

#[test]
fn notes_at_random_times_have_no_pulse_and_nor_have_a_few() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for count in [0, 1, 3, 20, 40, 80, 300] {
        let mut now_s = 0.0;
        let mut next = |_| {
            now_s += 0.05 - 0.4 * rng.random::<f64>().ln();
            note(now_s, 0.2, rng.random_range(50..70))
        };
        assert_eq!(Pulse::find(&(0..count).map(&mut next).collect::<Vec<_>>(), None), None, "{count}");
    }
}

#[test]
fn a_file_keeps_every_time_and_has_each_bar_line_on_a_bar_line() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    for _ in 0..2_000 {
        let metre: Metre = ["4/4", "3/4", "6/8", "7/8", "2/2"][rng.random_range(0..5)].parse().unwrap();
        let pulse = Pulse::steady(rng.random_range(50.0..200.0), metre, rng.random_range(0.0..4.0));
        let first_s = rng.random_range(0.0f64..2.0).powi(2);
        let marks = pulse.marks_from(0.0, first_s);
        assert!(marks[0].time_s == 0.0 && marks[0].beat == 0.0 && marks[0].bpm > 0.0, "{marks:?}");
        assert!(marks.array_windows().all(|[a, b]| (a.beat_at(b.time_s) - b.beat).abs() < 1e-9), "{marks:?}");
        let bar_line_s = pulse.time_s(8.0 * metre.bar_beats());
        let mark = mark_at(&marks, bar_line_s);
        let bars = (mark.beat_at(bar_line_s) - mark.bar_line_beat) / metre.bar_beats();
        assert!(mark.metre == metre && (bars - bars.round()).abs() < 1e-9, "{marks:?}");
    }
}
