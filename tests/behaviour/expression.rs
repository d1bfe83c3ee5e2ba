//! Send early, pitch bend and the pedal, from audio to gestures.

use std::f32::consts::TAU;

use rollcall::internals::{BentNote, Note, Score};
use rollcall::{Bend, Instrument, Message, Mode, Settings, Transcriber};

use crate::support::*;
use crate::synth::*;

/// Each note-on, with the time by which it had been returned as its offset.
fn arrivals(audio: &[f32], settings: Settings) -> Vec<Note> {
    const BLOCK: usize = 32;
    let mut transcriber = Transcriber::new(RATE_HZ, 1, settings).unwrap();
    let mut arrivals = Vec::new();
    for (index, block) in audio.chunks(BLOCK).enumerate() {
        for event in transcriber.push(block).into_iter().filter(|event| event.is_on()) {
            let onset_s = event.sample as f64 / f64::from(RATE_HZ);
            let offset_s = ((index + 1) * BLOCK) as f64 / f64::from(RATE_HZ);
            arrivals.push(Note { onset_s, offset_s, key: event.key, velocity: event.velocity, channel: 1 });
        }
    }
    arrivals
}

fn partner(note: &Note, others: &[Note]) -> Option<Note> {
    others.iter().copied().find(|other| other.key == note.key && (other.onset_s - note.onset_s).abs() < 0.05)
}

fn bent(audio: &[f32], instrument: Instrument, bend: Bend) -> Score {
    score(audio, RATE_HZ, settings(|settings| (settings.instrument, settings.bend) = (instrument, bend)))
}

/// Checks that the notes are the true ones, and that nine in ten of their moments are within a quarter tone.
#[track_caller]
fn assert_follows(found: &Score, truth: &[Note], bend: impl Fn(f32) -> f32) {
    assert_eq!(found.notes.len(), truth.len(), "{:?}", found.plain_notes().collect::<Vec<_>>());
    for (BentNote { note, contour }, played) in found.notes.iter().zip(truth) {
        let is_right = |percent: &u8| {
            let age_s = (played.offset_s - played.onset_s) * f64::from(*percent) / 100.0;
            let time_s = played.onset_s + age_s;
            let point = contour.iter().rfind(|point| note.onset_s + f64::from(point.0) <= time_s);
            let sent = f32::from(note.key) + point.map_or(0.0, |point| point.1);
            (note.onset_s..note.offset_s).contains(&time_s)
                && (sent - f32::from(played.key) - bend(age_s as f32)).abs() < 0.5
        };
        let right_percent = (0..100).filter(is_right).count();
        assert!(right_percent >= 90, "{right_percent}% of {note:?}");
        assert!(contour.len() as f64 <= 100.0 * (note.offset_s - note.onset_s));
    }
}

#[test]
fn send_early_is_quick_keeps_the_true_times_and_is_never_later_than_the_mode() {
    let audio = demo(12.0, RATE_HZ);
    let truth = demo_score(11.9);
    for mode in Mode::ALL {
        let [usual, early] =
            [false, true].map(|early| arrivals(&audio, settings(|s| (s.mode, s.early) = (mode, early))));
        assert!(agreement(&truth, &early, 0.025) >= 95.0, "{mode:?}");
        let delay_s = median(truth.iter().filter_map(|note| Some(partner(note, &early)?.offset_s - note.onset_s)));
        assert!(delay_s < 0.035, "{delay_s} in {mode:?}");
        for note in &usual {
            assert!(partner(note, &early).is_some_and(|early| early.offset_s <= note.offset_s), "{note:?} in {mode:?}");
        }
    }
}

#[test]
fn a_bent_string_is_one_note_that_follows_the_pitch() {
    for bend in [Bend::Channel, Bend::Mpe] {
        assert_follows(&bent(&bent_strings(), Instrument::Guitar, bend), &bent_notes(), whole_tone_bend);
    }
}

#[test]
fn a_scoop_with_vibrato_and_a_slide_are_one_note_each() {
    let truth = line([57, 62, 65, 52], 1.2, 0.25);
    let scoop = |age_s: f32| ease(age_s, 0.0, 0.12) - 1.0 + 0.5 * ease(age_s, 0.3, 0.6) * (TAU * 5.5 * age_s).sin();
    let slide = |age_s: f32| 3.0 * ease(age_s, 0.4, 0.7);
    for bend in [scoop, slide] {
        assert_follows(&bent(&play(&truth, voice, bend), Instrument::Solo, Bend::Channel), &truth, bend);
    }
}

#[test]
fn a_piano_is_not_bent_even_when_it_is_out_of_tune() {
    let audio = demo(12.0, RATE_HZ);
    for cents in [-35.0, 0.0, 25.0] {
        let rate_hz = (f64::from(RATE_HZ) * f64::exp2(cents / 1_200.0)) as u32;
        let found = score(&audio, rate_hz, settings(|settings| settings.bend = Bend::Mpe));
        assert!(found.notes.len() > 50 && found.notes.iter().all(|bent| bent.contour.is_empty()), "{cents} cents");
    }
}

#[test]
fn the_pedal_holds_what_the_keys_have_let_go() {
    let audio = pedalled();
    let [plain, pedalled] =
        [false, true].map(|pedal| score(&audio, RATE_HZ, settings(|settings| settings.pedal = pedal)));
    let down_s: f64 = pedalled.pedal.iter().map(|(span_s, _)| span_s.end - span_s.start).sum();
    assert!(plain.pedal.is_empty() && down_s > 0.7 * audio.len() as f64 / f64::from(RATE_HZ), "{down_s} s");
    let length_s = |score: &Score| median(score.plain_notes().map(|note| note.offset_s - note.onset_s));
    assert!(length_s(&pedalled) < 0.7 * length_s(&plain));
    assert_eq!(plain.notes.len(), pedalled.notes.len());
}

#[test]
fn detached_playing_and_other_instruments_get_no_pedal() {
    let detached = play(&line([60, 64, 67, 72, 55, 59, 62, 65], 0.2, 0.2), string, straight);
    for (instrument, audio) in [(Instrument::Piano, detached), (Instrument::Guitar, pedalled())] {
        let sent =
            midi(&audio, RATE_HZ, settings(|settings| (settings.instrument, settings.pedal) = (instrument, true)));
        assert!(sent.len() >= 16 && sent.iter().all(|event| !matches!(event.message, Message::Controller { .. })));
    }
}
