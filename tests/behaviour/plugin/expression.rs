//! Bends and the pedal reach the host as the library gives them, and Send early reaches it sooner.

use rollcall::Bend;

use super::*;
use crate::synth::{self, RATE_HZ};

/// With its controls set before any audio. The result is the sample at which the audio will begin.
fn set_up(api: Api, controls: &[(&str, f64)]) -> (Track, u64) {
    let mut track = track(api, RATE_HZ, 1);
    controls.iter().for_each(|&(name, value)| track.plugin.set(name, value));
    track.play(&[&[0.0; 256]], || 256);
    track.plugin.reactivate(true);
    let start = track.position;
    (track, start)
}

/// Leaves out each bend that its channel has already, as the plugin does.
fn changes(messages: impl Iterator<Item = (u64, [u8; 3])>) -> Vec<(u64, [u8; 3])> {
    let mut bends = [[0, 64]; 16];
    let is_news = |&(_, [status, low, high]): &(u64, [u8; 3])| {
        status & 0xf0 != 0xe0 || std::mem::replace(&mut bends[usize::from(status & 15)], [low, high]) != [low, high]
    };
    messages.filter(is_news).collect()
}

#[test]
fn bends_and_the_pedal_reach_both_hosts() {
    let guitar = |bend| settings(|settings| (settings.instrument, settings.bend) = (Instrument::Guitar, bend));
    let cases = [
        (vec![("Pedal", 1.0)], settings(|settings| settings.pedal = true), pedalled()),
        (vec![("Instrument", 1.0 / 3.0), ("Pitch bend", 0.5)], guitar(Bend::Channel), synth::bent_strings()),
        (vec![("Instrument", 1.0 / 3.0), ("Pitch bend", 1.0)], guitar(Bend::Mpe), synth::bent_strings()),
    ];
    for (controls, settings, mut audio) in cases {
        audio.resize(audio.len() + 2 * RATE_HZ as usize, 0.0);
        let wanted = midi(&audio, RATE_HZ, settings);
        assert!(wanted.iter().any(|event| event.bytes()[0] & 0xf0 == 0xe0 || event.bytes() == [0xb0, 64, 127]));
        for api in APIS {
            let (mut track, start) = set_up(api, &[&controls[..], &[("Detect instrument", 0.0)]].concat());
            track.play(&[&audio], || 256);
            let delay = start + u64::from(track.plugin.latency_samples());
            let sent = changes(track.midi.iter().map(|midi| (midi.sample, midi.bytes)));
            let wanted = changes(wanted.iter().map(|event| (event.sample + delay, event.bytes())));
            assert_eq!(sent, wanted, "{api:?} with {controls:?}");
        }
    }
}

#[test]
fn send_early_acts_only_without_latency_compensation() {
    let audio = phrase(4.0, RATE_HZ);
    let played = events(&audio, RATE_HZ, defaults_in(Mode::Live));
    for api in APIS {
        let [early_ms, compensated_ms] = [0.0, 1.0].map(|compensation| {
            let controls = [("Mode", 0.0), ("Send early", 1.0), ("Latency compensation", compensation)];
            let (mut track, start) = set_up(api, &controls);
            track.play(&[&audio], || 64);
            assert!(track.is_at_rest());
            let delay_ms = |note: &rollcall::NoteEvent| {
                let is_it =
                    |sent: &&Event| sent.key == note.key && sent.velocity > 0 && sent.sample >= start + note.sample;
                let sent = track.events.iter().find(is_it)?;
                Some(1e3 * (sent.sample - start - note.sample) as f64 / f64::from(RATE_HZ))
            };
            median(played.iter().filter(|note| note.is_on()).filter_map(delay_ms))
        });
        assert!(early_ms < 45.0 && compensated_ms > 65.0, "{api:?}: {early_ms} and {compensated_ms} ms");
    }
}
