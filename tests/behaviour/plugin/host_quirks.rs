//! What real hosts do that a well-behaved one would not.

use rollcall_hosts::Midi;

use super::*;

const BLOCK: usize = 480;

/// Plays a phrase, and lets `host` act before each block. The events and the dry audio must be the usual ones.
fn assert_usual_despite(what: &str, apis: &[Api], host: impl Fn(&mut Track, usize)) {
    let audio = phrase(3.0, RATE_HZ);
    for &api in apis {
        let mut track = track(api, RATE_HZ, 1);
        let mut dry = Vec::new();
        for (index, block) in audio.chunks(BLOCK).enumerate() {
            host(&mut track, index);
            dry.extend(track.play(&[block], || BLOCK).concat());
        }
        let latency = track.plugin.latency_samples();
        assert_eq!(track.events, expected(&audio, RATE_HZ, defaults(), latency), "{api:?}: {what}");
        assert!(audio.starts_with(&dry[latency as usize..]), "{api:?}: {what}");
    }
}

#[test]
fn a_player_loses_and_gains_nothing_by_the_transport() {
    assert_usual_despite("start, seek and stop", &APIS, |track, block| match block {
        63 | 190 => track.transport.beat = Some(8.0),
        120 => track.transport.beat = Some(40.0),
        160 | 250 => track.transport.beat = None,
        _ => {}
    });
}

/// The VST3 host cannot do either without deactivating the plugin.
#[test]
fn a_reset_or_a_restart_around_every_block_changes_nothing() {
    assert_usual_despite("reset", &[Api::Clap], |track, _| track.plugin.reset());
    assert_usual_despite("restart", &[Api::Clap], |track, _| track.plugin.stop_and_start_processing());
}

#[test]
fn stale_song_positions_and_other_speeds_are_no_seeks() {
    const BLOCK_BEATS: f64 = 2.0 * BLOCK as f64 / RATE_HZ as f64;
    assert_usual_despite("split", &APIS, |track, block| {
        track.transport.beat = Some((block / 8 * 8) as f64 * BLOCK_BEATS)
    });
    for speed in [0.5, 2.0] {
        assert_usual_despite("speed", &APIS, |track, block| {
            track.transport.beat = Some(speed * block as f64 * BLOCK_BEATS)
        });
    }
}

#[test]
fn dragging_shortest_note_stops_nothing_and_changes_the_latency_once_it_rests() {
    let audio = phrase(3.0, RATE_HZ);
    for &api in APIS_THAT_TELL_OF_LATENCY {
        let mut track = track(api, RATE_HZ, 1);
        let latency = track.plugin.latency_samples();
        let mut dry = Vec::new();
        for (index, block) in audio[..144_000].chunks(BLOCK).enumerate() {
            track.plugin.set("Shortest note", (index / 5) as f64 / 100.0);
            dry.extend(track.play(&[block], || BLOCK).concat());
            assert!(!track.plugin.serve());
        }
        let usual = expected(&audio, RATE_HZ, defaults(), latency);
        assert!(track.events.len() > 10 && usual.starts_with(&track.events), "{api:?}");
        assert!(audio.starts_with(&dry[latency as usize..]));
        let changes = audio[144_000..].chunks(BLOCK).filter(|block| {
            track.play(&[block], || BLOCK);
            track.plugin.serve()
        });
        assert!(changes.count() == 1 && track.plugin.latency_samples() > latency, "{api:?}");
    }
}

/// The host itself checks when it is told.
#[test]
fn a_clap_changes_its_latency_only_as_it_is_activated() {
    let mut track = track(Api::Clap, RATE_HZ, 1);
    let before = track.plugin.latency_samples();
    track.plugin.set("Mode", 1.0);
    track.process(&mut [vec![0.0; 64]]);
    track.plugin.reactivate(false);
    assert!(track.plugin.latency_samples() > before);
}

#[test]
fn midi_passes_through_in_step_with_the_dry_audio() {
    let sent = [[0x92, 60, 99], [0xb2, 1, 77], [0xe2, 3, 80], [0x82, 60, 0]];
    for api in APIS {
        let mut track = track(api, RATE_HZ, 1);
        let latency = u64::from(track.plugin.latency_samples());
        let mut wanted = Vec::new();
        for bytes in sent.into_iter().filter(|bytes| api == Api::Clap || bytes[0] < 0xa0) {
            track.plugin.send(bytes);
            wanted.push(Midi { sample: track.position + latency, bytes });
            track.play(&[&[0.0; 9_000]], || BLOCK);
        }
        assert_eq!(track.midi, wanted, "{api:?}");
    }
}

#[test]
fn panic_ends_notes_whose_note_offs_the_host_has_lost() {
    for api in APIS {
        let mut track = track(api, RATE_HZ, 1);
        track.play(&[&phrase(2.0, RATE_HZ)], || BLOCK);
        let played = std::mem::take(&mut track.events);
        track.plugin.set("Panic", 1.0);
        track.process(&mut [vec![0.0; 16]]);
        let is_ended = |note: &Event| track.events.iter().any(|off| off.key == note.key && off.velocity == 0);
        assert!(played.len() > 10 && played.iter().all(is_ended));
        assert_eq!(track.midi.last().unwrap().bytes, [0xb0, 123, 0]);
    }
}

/// As in a scan, or when a project's only instance is removed. No other test may keep the library loaded meanwhile.
#[test]
fn the_library_can_be_loaded_and_unloaded_again_and_again() {
    if !is_alone() {
        return;
    }
    let audio = phrase(1.0, RATE_HZ);
    for api in APIS {
        for _ in 0..100 {
            track(api, RATE_HZ, 1).play(&[&audio[..BLOCK]], || BLOCK);
        }
        let mut track = track(api, RATE_HZ, 1);
        track.play(&[&audio], || BLOCK);
        assert_eq!(track.events, expected(&audio, RATE_HZ, defaults(), track.plugin.latency_samples()));
    }
}
