//! The same events at the same samples, and a latency that is true.

use rand::RngExt;
use rollcall::internals::Note;

use super::*;

#[test]
fn both_bundles_give_the_command_lines_notes() {
    let desk = Desk::new();
    let audio = phrase(8.0, RATE_HZ);
    write_wav(&desk.at("in.wav"), &audio, RATE_HZ, 1);
    let wanted = desk.transcribe(&["in.wav", "--instrument", "auto"]).0;
    for api in APIS {
        let mut track = track(api, RATE_HZ, 2);
        track.play(&[&audio, &audio], || 512);
        let latency = u64::from(track.plugin.latency_samples());
        let seconds = |event: &Event| (event.sample - latency) as f64 / f64::from(RATE_HZ);
        let starts: Vec<_> = track.events.iter().filter(|event| event.velocity > 0).collect();
        let is_same = |(event, note): (&&Event, &Note)| {
            (event.key, event.velocity) == (note.key, note.velocity) && (seconds(event) - note.onset_s).abs() < 1e-4
        };
        assert!(
            wanted.len() > 30 && starts.len() == wanted.len() && starts.iter().zip(&wanted).all(is_same),
            "{api:?}"
        );
        assert_eq!(track.notes_down(), 0);
    }
}

#[test]
fn block_size_and_layout_change_nothing() {
    let audio = phrase(1.5, RATE_HZ);
    let mut rng = rng(5);
    for api in APIS {
        for (blocks, channels) in
            [(1..=1, 1), (37..=37, 2), (600..=601, 1), (8_192..=8_192, 2), (1..=8_192, 1), (1..=700, 2)]
        {
            let mut track = track(api, RATE_HZ, channels);
            track.play(&vec![&audio[..]; channels], || rng.random_range(blocks.clone()));
            assert_eq!(
                track.events,
                expected(&audio, RATE_HZ, defaults(), track.plugin.latency_samples()),
                "{api:?} {blocks:?}"
            );
        }
    }
}

/// A busy machine may make events late, so their exact samples are left to the benchmark.
#[test]
fn a_paced_host_gets_the_same_events_in_order_and_never_early() {
    let audio = phrase(2.0, RATE_HZ);
    for api in APIS {
        let mut track = live_track(api, RATE_HZ, 1);
        track.play(&[&audio], paced(256, RATE_HZ));
        let wanted = expected(&audio, RATE_HZ, defaults(), track.plugin.latency_samples());
        assert_eq!((track.events.len(), track.notes_down()), (wanted.len(), 0));
        assert!(track.events.iter().zip(wanted).all(
            |(found, wanted)| found.sample >= wanted.sample && wanted == Event { sample: wanted.sample, ..*found }
        ));
    }
}

#[test]
fn each_playback_from_one_place_gives_the_same_events() {
    let audio = phrase(2.0, RATE_HZ);
    for api in APIS {
        let mut track = track(api, RATE_HZ, 1);
        track.play(&[&audio[..50_001]], || 480);
        track.transport.beat = Some(0.0);
        track.play(&[&audio], || 480);
        let wanted = expected(&audio, RATE_HZ, defaults(), track.plugin.latency_samples() + 50_001);
        assert!(track.events.ends_with(&wanted) && track.notes_down() == 0, "{api:?}");
    }
}

#[test]
fn the_latency_is_true_for_each_mode_and_rate_after_a_change_and_after_a_load() {
    for (api, rate_hz) in APIS_THAT_TELL_OF_LATENCY
        .iter()
        .copied()
        .cycle()
        .zip([22_050, 22_050, 44_100, 44_100, 48_000, 48_000, 96_000, 96_000, 192_000, 192_000])
    {
        let audio = phrase(1.0, rate_hz);
        let mut changed = track(api, rate_hz, 1);
        for (mode, most_ms) in Mode::ALL.into_iter().zip([70, 128, 256]) {
            changed.plugin.set("Mode", mode as usize as f64 / 2.0);
            let start = changed.position as u32;
            let dry = changed.play(&[&audio], || 1_000);
            let latency = changed.plugin.latency_samples();
            assert!(latency * 1_000 <= most_ms * rate_hz, "{mode:?} at {rate_hz} Hz: {latency}");
            assert!(audio.starts_with(&dry[0][latency as usize..]));
            let wanted = expected(&audio, rate_hz, defaults_in(mode), start + latency);
            assert!(!wanted.is_empty() && changed.events.ends_with(&wanted), "{api:?} {mode:?} at {rate_hz} Hz");

            let mut loaded = track(api, rate_hz, 1);
            assert!(loaded.plugin.load(&changed.plugin.save()));
            loaded.plugin.reactivate(false);
            assert_eq!(loaded.plugin.latency_samples(), latency);
        }
    }
}

#[test]
fn dry_audio_is_bit_exact_and_can_be_undelayed_or_muted() {
    let left = phrase(1.0, RATE_HZ);
    let mut rng = rng(6);
    let right: Vec<f32> = left.iter().map(|_| f32::from_bits(rng.random())).collect();
    let bits = |samples: &[f32]| samples.iter().map(|sample| sample.to_bits()).collect::<Vec<_>>();
    for &api in APIS_THAT_TELL_OF_LATENCY {
        let mut track = track(api, RATE_HZ, 2);
        for compensation in [1.0, 0.0] {
            track.plugin.set("Latency compensation", compensation);
            let dry = track.play(&[&left, &right], || rng.random_range(1..2_000));
            let latency = track.plugin.latency_samples() as usize;
            assert_eq!(latency == 0, compensation == 0.0);
            assert!(
                bits(&left).starts_with(&bits(&dry[0][latency..]))
                    && bits(&right).starts_with(&bits(&dry[1][latency..]))
            );
        }
        track.plugin.set("Dry audio", 0.0);
        track.plugin.reset();
        let before = track.events.len();
        assert!(track.play(&[&left, &left], || 512).concat().iter().all(|&sample| sample == 0.0));
        assert!(track.events.len() > before + 6);
    }
}

#[test]
fn poison_does_no_lasting_harm_and_odd_stereo_is_heard() {
    let audio = phrase(3.0, RATE_HZ);
    let mut rng = rng(7);
    let poison: Vec<f32> =
        (0..RATE_HZ).map(|_| [f32::NAN, f32::INFINITY, f32::MIN, 1e-41, 1.0, -1.0][rng.random_range(0..6)]).collect();
    let inverted = audio.iter().map(|sample| -sample).collect::<Vec<_>>();
    let silence = vec![0.0; audio.len()];
    for (api, right) in APIS.into_iter().flat_map(|api| [&audio, &inverted, &silence].map(|right| (api, right))) {
        let mut track = track(api, RATE_HZ, 2);
        if right == &audio {
            track.play(&[&poison, &poison], || 512);
            track.play(&[&silence, &silence], || 512);
        }
        let start = track.position + u64::from(track.plugin.latency_samples());
        track.play(&[&audio, right], || 512);
        let note = |event: &Event| Note {
            onset_s: (event.sample - start) as f64 / 48e3,
            offset_s: 0.0,
            key: event.key,
            velocity: 1,
            channel: 1,
        };
        let found: Vec<_> =
            track.events.iter().filter(|event| event.velocity > 0 && event.sample > start).map(note).collect();
        assert!(agreement(&demo_score(2.98), &found, 0.03) >= 93.0 && track.notes_down() == 0, "{api:?}: {found:?}");
    }
}
