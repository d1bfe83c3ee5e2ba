//! Whatever a host or a user does in mid-chord, each note gets one note-off.

use rand::RngExt;

use super::*;
use crate::synth;

const RATE_HZ: u32 = DEMO_RATE_HZ;

type Stop = fn(&mut Track);

fn each_way_to_stop() -> impl Iterator<Item = (Api, (usize, Stop))> {
    let ways: [Stop; 5] = [
        |track| track.plugin.set("Bypass", 1.0),
        |track| track.plugin.set("Panic", 1.0),
        |track| track.plugin.set("Mode", 0.0),
        |track| track.plugin.reset(),
        |track| track.plugin.reactivate(false),
    ];
    APIS.into_iter().flat_map(move |api| ways.into_iter().enumerate().map(move |way| (api, way)))
}

#[test]
fn stopping_ends_the_notes_in_the_very_next_block() {
    let audio = demo(1.1, RATE_HZ);
    for (api, (index, stop)) in each_way_to_stop() {
        let mut track = track(api, RATE_HZ, 1);
        track.transport.beat = Some(0.0);
        track.play(&[&audio[1..]], || 256);
        assert!(track.notes_down() >= 2);
        stop(&mut track);
        track.play(&[&audio[..1]], || 1);
        assert_eq!(track.notes_down(), 0, "{api:?}, way {index}");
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
    assert_eq!((track.notes_down(), track.events.len()), (0, events(&audio, RATE_HZ, defaults()).len()));
}

#[test]
fn random_abuse_leaves_no_note_hung_or_doubled_and_no_bend_or_pedal() {
    let pieces = [pedalled().repeat(3), synth::bent_strings().repeat(4)];
    let mut sent = Vec::new();
    for (seed, api) in (0..12).zip(APIS.into_iter().cycle()) {
        let audio = &pieces[usize::from(seed >= 6)];
        let mut rng = rng(seed);
        let mut track = track(api, RATE_HZ, 1);
        track.plugin.set("Pedal", 1.0);
        track.plugin.set("Pitch bend", (seed % 3) as f64 / 2.0);
        if seed >= 6 {
            set_instrument(&mut track, seed / 2 - 2);
        }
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
        sent.extend(track.midi.iter().map(|midi| [midi.bytes[0] & 0xf0, midi.bytes[1], midi.bytes[2]]));
    }
    let notes = sent.iter().filter(|bytes| bytes[0] == 0x90).count();
    let bends = sent.iter().filter(|bytes| bytes[0] == 0xe0 && bytes[1..] != [0, 64]).count();
    let presses = sent.iter().filter(|&&bytes| bytes == [0xb0, 64, 127]).count();
    assert!(notes > 100 && bends > 40 && presses > 10, "{notes} notes, {bends} bends, {presses} of the pedal");
}

#[test]
fn stopping_lifts_the_pedal_and_centres_the_bend() {
    let piano = pedalled();
    let strings = synth::bent_strings();
    for (api, (index, stop)) in each_way_to_stop() {
        for (control, instrument, audio) in [("Pedal", 0, &piano[..40_000]), ("Pitch bend", 1, &strings[..20_000])] {
            let mut track = track(api, RATE_HZ, 1);
            set_instrument(&mut track, instrument);
            track.plugin.set(control, 1.0);
            track.play(&[audio], || 256);
            assert_ne!(track.bent_and_pedalled(), [0, 0], "{control}");
            stop(&mut track);
            track.play(&[&[0.0]], || 1);
            assert!(track.is_at_rest(), "{api:?}, {control}, way {index}");
        }
    }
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
