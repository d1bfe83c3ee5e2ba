//! What a project stores.

use midly::{MetaMessage, MidiMessage, Smf, Timing, TrackEventKind};
use rollcall::internals::stored_take_as_midi;
use serde_json::Value;

use super::*;

/// IDs and ranges are promised for ever. This is each name, and a value that is not its default.
const STORED: [(&str, &str, f64); 30] = [
    ("mode", "Mode", 1.0),
    ("instrument", "Instrument", 1.0 / 3.0),
    ("sensitivity", "Sensitivity", 0.6),
    ("gate", "Gate", 0.5),
    ("lowest_key", "Lowest key", 19.0 / 87.0),
    ("highest_key", "Highest key", 67.0 / 87.0),
    ("shortest_note", "Shortest note", 0.2),
    ("tuning", "Tuning of A", 27.0 / 51.0),
    ("velocity", "Velocity", 1.0),
    ("fixed_velocity", "Fixed velocity", 0.5),
    ("transpose", "Transpose", 0.25),
    ("channel", "MIDI channel", 0.2),
    ("dry_audio", "Dry audio", 0.0),
    ("latency_compensation", "Latency compensation", 0.0),
    ("decoder", "Decoder", 0.5),
    ("beam_width", "Beam width", 0.2),
    ("language_weight", "Language weight", 0.4),
    ("panic", "Panic", 1.0),
    ("bypass", "Bypass", 1.0),
    ("follow_tuning", "Follow tuning", 0.0),
    ("send_early", "Send early", 1.0),
    ("pitch_bend", "Pitch bend", 1.0),
    ("bend_range", "Bend range", 0.25),
    ("pedal", "Pedal", 1.0),
    ("key", "Key", 2.0 / 11.0),
    ("scale", "Scale", 1.0),
    ("listen", "Listen", 1.0),
    ("listen_level", "Listen level", 0.5),
    ("keep_takes", "Keep takes", 0.0),
    ("detect_instrument", "Detect instrument", 0.0),
];
const IN_VERSION_1: usize = 19;
const IN_VERSION_2: usize = 28;

fn assert_holds(track: &mut Track, stored: &[(&str, &str, f64)]) {
    let parameters = track.plugin.parameters();
    for (id, name, value) in stored.iter().copied() {
        let hash = id.bytes().fold(0u32, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into())) & !(1 << 31);
        assert!(
            parameters.iter().any(|found| found.0 == hash && found.1 == name && (found.2 - value).abs() < 1e-5),
            "{name}: {parameters:?}"
        );
    }
}

/// CLAP state is the JSON with its length before it.
fn framed(api: Api, json: &str) -> Vec<u8> {
    [&(json.len() as u64).to_le_bytes()[..if api == Api::Clap { 8 } else { 0 }], json.as_bytes()].concat()
}

#[test]
fn state_restores_every_setting() {
    for api in APIS {
        let mut first = track(api, RATE_HZ, 1);
        let mut second = track(api, RATE_HZ, 1);
        assert_eq!(first.plugin.parameters().len(), STORED.len());
        STORED.into_iter().for_each(|(_, name, value)| first.plugin.set(name, value));
        first.process(&mut [vec![0.0; 16]]);
        let defaults = second.plugin.parameters();
        let new = second.plugin.save();
        assert!(second.plugin.load(&first.plugin.save()));
        assert_holds(&mut second, &STORED);
        assert!(second.plugin.load(&new));
        assert_eq!(second.plugin.parameters(), defaults);
    }
}

#[test]
fn state_of_version_1_opens_whole() {
    for api in APIS {
        let mut track = track(api, RATE_HZ, 1);
        let defaults = track.plugin.parameters();
        let last = STORED.len() - 1;
        STORED[..last].iter().for_each(|&(_, name, value)| track.plugin.set(name, value));
        track.process(&mut [vec![0.0; 16]]);
        assert!(track.plugin.load(&framed(api, include_str!("../../fixtures/state-v1.json"))));
        assert_holds(&mut track, &STORED[..IN_VERSION_1]);
        assert_eq!(track.plugin.parameters()[IN_VERSION_1..last], defaults[IN_VERSION_1..last]);
        assert_holds(&mut track, &STORED[last..]);
        let saved = String::from_utf8_lossy(&track.plugin.save()).into_owned();
        assert!(
            saved.contains(r#""editor_size":"[900.0,700.0]""#) && saved.contains(r#""state_version":"3""#),
            "{saved}"
        );
    }
}

fn field(state: &[u8], name: &str) -> Value {
    let state: Value =
        serde_json::from_slice(&state[state.windows(2).position(|pair| pair == b"{\"" || pair == b"{\n").unwrap()..])
            .unwrap();
    serde_json::from_str(state["fields"][name].as_str().unwrap()).unwrap()
}

fn takes_of(track: &mut Track) -> Vec<Value> {
    let saved = track.plugin.save();
    let end = saved.windows(3).rposition(|end| end == b"\"}}").unwrap() + 3;
    serde_json::from_value(field(&saved[..end], "takes")).unwrap()
}

#[test]
fn state_of_version_2_opens_whole_and_a_damaged_take_spares_the_settings() {
    let json = include_str!("../../fixtures/state-v2.json");
    let take = field(json.as_bytes(), "take");
    let text = take.as_str().unwrap();
    for api in APIS {
        let mut track = track(api, RATE_HZ, 1);
        assert!((0..2).all(|_| track.plugin.load(&framed(api, json))));
        assert_holds(&mut track, &STORED[..IN_VERSION_2]);
        assert_holds(&mut track, &[("keep_takes", "Keep takes", 1.0), ("detect_instrument", "Detect instrument", 0.0)]);
        assert_eq!(takes_of(&mut track).iter().map(|take| &take["notes"]).collect::<Vec<_>>(), [&take]);

        let mut damaged = super::track(api, RATE_HZ, 1);
        assert!(damaged.plugin.load(&framed(api, &json.replace(text, &text[..text.len() - 12]))));
        assert_holds(&mut damaged, &STORED[..IN_VERSION_2]);
        assert!(takes_of(&mut damaged).is_empty());
    }
}

#[test]
fn state_of_version_3_opens_whole_and_a_damaged_take_spares_the_others() {
    let json = include_str!("../../fixtures/state-v3.json");
    for api in APIS {
        let mut track = track(api, RATE_HZ, 1);
        assert!(track.plugin.load(&framed(api, &json.replace("6/8", "6/7"))));
        assert_eq!(takes_of(&mut track).len(), 2);
        assert!(track.plugin.load(&framed(api, json)));
        assert_holds(&mut track, &STORED);
        assert_eq!(Value::from(takes_of(&mut track)), field(json.as_bytes(), "takes"));
    }
}

#[test]
fn takes_are_stored_with_the_project_unless_keep_takes_is_off() {
    for (api, count) in APIS.into_iter().flat_map(|api| [(api, 0), (api, 1)]) {
        let mut first = track(api, RATE_HZ, 1);
        first.plugin.set("Keep takes", count as f64);
        first.play(&[&phrase(3.0, RATE_HZ)], || 512);
        first.plugin.reactivate(false);
        let mut second = track(api, RATE_HZ, 1);
        assert!(second.plugin.load(&first.plugin.save()));
        assert!(takes_of(&mut first).len() == count && takes_of(&mut first) == takes_of(&mut second));
    }
}

#[test]
fn a_song_that_is_played_twice_is_one_take() {
    let mut track = track(Api::Clap, RATE_HZ, 1);
    for (beat, seconds) in [(0.0, 4.0), (0.0, 5.0), (0.0, 3.0), (64.0, 2.0)] {
        track.transport.beat = Some(beat);
        track.play(&[&demo(seconds, RATE_HZ)], || 512);
        track.transport.beat = None;
        track.play(&[&[0.0; 30_000]], || 512);
    }
    track.plugin.reactivate(false);
    let length_s = |take: &Value| (take["span_s"][1].as_f64().unwrap() - take["span_s"][0].as_f64().unwrap()).round();
    assert_eq!(takes_of(&mut track).iter().map(length_s).collect::<Vec<_>>(), [5.0, 2.0]);
}

#[test]
fn after_a_pickup_bar_the_stored_take_keeps_its_beats_in_the_song() {
    let mut track = track(Api::Clap, RATE_HZ, 1);
    track.transport.pickup_beats = 1.0;
    track.transport.beat = Some(9.5);
    track.play(&[&phrase(1.0, RATE_HZ)], || 512);
    let bytes = stored_take_as_midi(takes_of(&mut track).remove(0)).unwrap();
    let file = Smf::parse(&bytes).unwrap();
    let Timing::Metrical(ticks_in_beat) = file.header.timing else { panic!("it has no beats") };
    let mut metres = Vec::new();
    let mut onset_beats = Vec::new();
    for events in &file.tracks {
        let mut beat = 0.0;
        for event in events {
            beat += f64::from(event.delta.as_int()) / f64::from(ticks_in_beat.as_int());
            match event.kind {
                TrackEventKind::Meta(MetaMessage::TimeSignature(count, ..)) => metres.push((beat.round(), count)),
                TrackEventKind::Midi { message: MidiMessage::NoteOn { .. }, .. } => onset_beats.push(beat),
                _ => {}
            }
        }
    }
    assert_eq!(metres, [(0.0, 1), (1.0, 4)]);
    assert!((onset_beats[0] - (9.5 + 2.0 * demo_score(1.0)[0].onset_s)).abs() < 0.05, "{onset_beats:?}");
}

#[test]
fn damaged_state_leaves_the_plugin_usable() {
    let absurd = r#"{"version":"9","fields":{"editor_size":"[-1,1e30]","state_version":"x"},"params":{"mode":{"i32":77},
        "instrument":{"string":"tuba"},"tuning":{"f32":1e38},"channel":{"i32":-3},
        "gate":{"bool":true},"what":{"i32":1}}}"#;
    let audio = phrase(1.5, RATE_HZ);
    for api in APIS {
        let mut track = track(api, RATE_HZ, 1);
        let good = track.plugin.save();
        for state in [&[][..], &[0xff; 64], &good[..good.len() / 2], &framed(api, "[]"), &framed(api, absurd)] {
            track.plugin.load(state);
        }
        track.play(&[&audio], || 512);
        assert_eq!(track.events, expected(&audio, RATE_HZ, Settings::default(), track.plugin.latency_samples()));
    }
}
