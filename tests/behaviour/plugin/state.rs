//! What a project stores.

use super::*;

/// IDs and ranges are promised for ever. This is each name, and a value that is not its default.
const STORED: [(&str, &str, f64); 19] = [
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
];

fn assert_holds_stored_values(track: &mut Track) {
    let parameters = track.plugin.parameters();
    for (id, name, value) in STORED {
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
        assert!(second.plugin.load(&first.plugin.save()));
        assert_holds_stored_values(&mut second);
    }
}

#[test]
fn state_of_version_1_opens_whole() {
    for api in APIS {
        let mut track = track(api, RATE_HZ, 1);
        assert!(track.plugin.load(&framed(api, include_str!("../../fixtures/state-v1.json"))));
        assert_holds_stored_values(&mut track);
        let saved = String::from_utf8_lossy(&track.plugin.save()).into_owned();
        assert!(
            saved.contains(r#""editor_size":"[900.0,700.0]""#) && saved.contains(r#""state_version":"1""#),
            "{saved}"
        );
    }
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
