//! Whatever a host or a user does in mid-chord, each note gets one note-off.

use rand::RngExt;

use super::*;

const RATE_HZ: u32 = DEMO_RATE_HZ;

#[test]
fn stopping_ends_the_notes_in_the_very_next_block() {
    let actions: [fn(&mut Track); 5] = [
        |track| track.plugin.set("Bypass", 1.0),
        |track| track.plugin.set("Panic", 1.0),
        |track| track.plugin.set("Mode", 0.0),
        |track| track.plugin.reset(),
        |track| track.plugin.reactivate(false),
    ];
    let audio = demo(2.0, RATE_HZ);
    for (api, (index, action)) in
        APIS.into_iter().flat_map(|api| actions.into_iter().enumerate().map(move |action| (api, action)))
    {
        let mut track = track(api, RATE_HZ, 1);
        track.transport.beat = Some(0.0);
        track.play(&[&audio[1..]], || 256);
        assert!(track.notes_down() >= 2);
        action(&mut track);
        track.play(&[&audio[..1]], || 1);
        assert_eq!(track.notes_down(), 0, "{api:?}, action {index}");
    }
}

#[test]
fn a_full_host_buffer_delays_events_and_loses_none() {
    let audio = phrase(3.0, RATE_HZ);
    let mut track = track(Api::Clap, RATE_HZ, 1);
    for (block, most) in audio.chunks(200).zip([0, 0, 1].into_iter().cycle()) {
        track.plugin.limit_events(most);
        track.play(&[block], || 200);
    }
    assert_eq!((track.notes_down(), track.events.len()), (0, events(&audio, RATE_HZ, Settings::default()).len()));
}

#[test]
fn random_abuse_leaves_no_note_hung_or_doubled_and_no_bend_or_pedal() {
    let audio = demo(20.0, RATE_HZ);
    let mut total = 0;
    for (seed, api) in (0..12).zip(APIS.into_iter().cycle()) {
        let mut rng = rng(seed);
        let mut track = track(api, RATE_HZ, 1);
        track.plugin.set("Pedal", 1.0);
        track.plugin.set("Pitch bend", (seed % 3) as f64 / 2.0);
        track.plugin.set("Instrument", (seed / 3) as f64 / 3.0);
        let names = track.plugin.parameters();
        let mut states = vec![track.plugin.save()];
        let mut cursor = 8_000;
        for _ in 0..40 {
            let length = rng.random_range(1..7_000);
            track.play(&[&audio[cursor..][..length]], || rng.random_range(1..1_500));
            cursor += length;
            match rng.random_range(0..16) {
                0 => track.transport.beat = None,
                1 => track.transport.beat = Some(rng.random_range(0.0..64.0)),
                2 => (track.transport.beat, track.transport.loops) = (Some(0.0), true),
                3 => track.plugin.reset(),
                4 => track.plugin.reactivate(rng.random()),
                5 => states.push(track.plugin.save()),
                6 => assert!(track.plugin.load(&states[rng.random_range(0..states.len())])),
                7 => track.plugin.limit_events([0, 1, 2, usize::MAX][rng.random_range(0..4)]),
                8 => track.plugin.stop_and_start_processing(),
                9 => assert!(track.plugin.latency_samples() < RATE_HZ),
                _ => track.plugin.set(&names[rng.random_range(0..names.len())].1, rng.random()),
            }
        }
        track.plugin.limit_events(usize::MAX);
        track.play(&[&[0.0; 2 * RATE_HZ as usize]], || 256);
        assert!(track.is_at_rest(), "seed {seed}");
        total += track.events.len();
    }
    assert!(total > 300, "{total}");
}

#[test]
fn a_change_of_any_parameter_in_mid_chord_hangs_nothing() {
    let audio = phrase(2.0, RATE_HZ);
    for api in APIS {
        for (_, name, value) in track(api, RATE_HZ, 1).plugin.parameters() {
            let mut track = track(api, RATE_HZ, 1);
            track.play(&[&audio[..24_000]], || 256);
            assert!(track.notes_down() >= 2);
            track.plugin.set(&name, if value > 0.5 { 0.0 } else { 1.0 });
            track.play(&[&audio[24_000..]], || 256);
            assert!(track.is_at_rest(), "{api:?} {name}");
        }
    }
}
