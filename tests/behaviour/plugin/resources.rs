//! Threads, memory, long runs and a starved worker. These look at the whole process, so each gets one to itself.

use rollcall_hosts::{hold_up_workers, threads};

use super::*;

fn resident_mb() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    status.split("RssAnon:").nth(1).unwrap().split_whitespace().next().unwrap().parse::<f64>().unwrap() / 1_024.0
}

#[test]
fn two_hundred_busy_instances_leave_no_thread_behind() {
    if !is_alone() {
        return;
    }
    let audio = &demo(0.8, RATE_HZ)[24_000..];
    // One of each stays, as in a project, so that the library is not unloaded each time.
    let mut kept = APIS.map(|api| track(api, RATE_HZ, 1));
    kept.iter_mut().for_each(|track| drop(track.play(&[audio], || 512)));
    let threads_before = threads().len();
    let before_mb = resident_mb();
    for api in APIS.into_iter().cycle().take(20) {
        let mut tracks: Vec<_> = (0..10).map(|_| track(api, RATE_HZ, 1)).collect();
        tracks.iter_mut().for_each(|track| drop(track.play(&[audio], || 512)));
        assert!(threads().len() >= threads_before + 10);
        assert!((resident_mb() - before_mb) / 10.0 < 15.0, "{} MB for ten", resident_mb() - before_mb);
    }
    // A joined thread can stay listed for a moment.
    std::thread::sleep(Duration::from_millis(200));
    assert_eq!(threads().len(), threads_before);
}

#[test]
fn after_an_hour_the_timing_has_not_drifted_and_memory_has_grown_only_by_the_takes_audio() {
    const RATE_HZ: u32 = 44_100;
    if !is_alone() {
        return;
    }
    // Each half minute holds one phrase, and is a whole number of hops.
    let mut period = phrase(1.5, RATE_HZ);
    period.resize(30 * RATE_HZ as usize, 0.0);
    let mut track = track(Api::Clap, RATE_HZ, 1);
    let mut play = || {
        let start = track.position;
        period.chunks(8_192).for_each(|block| track.process(&mut [block.to_vec()]));
        track
            .events
            .drain(..)
            .filter(|event| event.velocity > 0)
            .map(|event| (event.key, event.sample - start))
            .collect::<Vec<_>>()
    };
    // The tuner and the network's memory have heard nothing before this one.
    play();
    let first = play();
    let before_mb = resident_mb();
    (0..22).for_each(|_| drop(play()));
    let full_mb = resident_mb();
    let last = (22..120).map(|_| play()).last().unwrap();
    assert!(first.len() > 4 && first.len() == last.len());
    assert!(first.iter().zip(last).all(|(a, b)| a.0 == b.0 && a.1.abs_diff(b.1) < 44), "{first:?}");
    assert!(
        full_mb < before_mb + 40e6 / 1_048_576.0 && resident_mb() < full_mb + 1.0,
        "{before_mb}, {full_mb}, {}",
        resident_mb()
    );
}

#[test]
fn a_starved_worker_ends_its_notes_and_catches_up_and_the_audio_is_untouched() {
    if !is_alone() {
        return;
    }
    for api in APIS {
        let audio = phrase(5.0, RATE_HZ);
        let mut track = live_track(api, RATE_HZ, 1);
        let mut pace = paced(480, RATE_HZ);
        let mut dry = track.play(&[&audio[..72_000]], &mut pace).concat();
        assert!(track.notes_down() > 0);
        hold_up_workers(Duration::from_millis(1_800));
        dry.extend(track.play(&[&audio[72_000..120_000]], &mut pace).concat());
        assert_eq!(track.notes_down(), 0);
        dry.extend(track.play(&[&audio[120_000..]], &mut pace).concat());
        assert!(track.events.iter().filter(|event| event.velocity > 0 && event.sample > 192_000).count() >= 3);
        assert!(track.notes_down() == 0 && audio.starts_with(&dry[track.plugin.latency_samples() as usize..]));
    }
}

#[test]
fn a_render_a_bounce_and_a_host_that_works_in_bursts_wait_for_a_worker_that_is_held_up() {
    if !is_alone() {
        return;
    }
    let audio = phrase(2.5, RATE_HZ);
    for (api, (is_declared, is_paced, burst)) in APIS
        .into_iter()
        .flat_map(|api| [(true, true, 4_800), (false, false, 9_600), (false, true, 38_400)].map(|host| (api, host)))
    {
        let mut track = track(api, RATE_HZ, 1);
        track.plugin.reactivate(is_declared);
        let mut pace = paced(burst, RATE_HZ);
        for (index, samples) in audio.chunks(burst).enumerate() {
            if is_paced {
                pace();
            }
            if index >= 2 {
                hold_up_workers(Duration::from_millis(if is_declared { 150 } else { 40 }));
            }
            track.play(&[samples], || 480);
        }
        let wanted = expected(&audio, RATE_HZ, defaults(), track.plugin.latency_samples());
        assert_eq!(track.events, wanted, "{api:?}, bursts of {burst}");
    }
}

/// A block that follows a pause may be the first of playback, and so cannot wait.
#[test]
fn a_bounce_that_is_interrupted_now_and_then_stays_exact() {
    const BLOCK: usize = 480;
    if !is_alone() {
        return;
    }
    let audio = phrase(8.0, RATE_HZ);
    for api in APIS {
        let mut track = live_track(api, RATE_HZ, 1);
        for (index, block) in audio.chunks(BLOCK).enumerate() {
            if index > 50 && index % 7 == 0 {
                hold_up_workers(Duration::from_millis(12));
                std::thread::sleep(Duration::from_millis(6));
            }
            track.play(&[block], || BLOCK);
        }
        let wanted = expected(&audio, RATE_HZ, defaults(), track.plugin.latency_samples());
        assert_eq!(track.events, wanted, "{api:?}");
    }
}

/// The stall is far longer than any delay that a busy machine adds, so this asserts no speed. The benchmark gives the
/// callbacks' share of the period.
#[test]
fn a_live_host_does_not_wait_out_a_stall_after_a_render_a_bounce_or_a_hiccup() {
    const STALL_MS: u64 = 3_000;
    const BLOCK: usize = 1_024;
    if !is_alone() {
        return;
    }
    let audio = demo(4.0, RATE_HZ);
    for api in APIS {
        let mut tracks: Vec<_> = (0..8).map(|_| track(api, RATE_HZ, 1)).collect();
        for track in &mut tracks {
            track.process(&mut [vec![0.0; BLOCK]]);
            track.plugin.reactivate(false);
        }
        let mut blocks = audio.chunks(BLOCK);
        let mut play = |count: usize, pause_ms: u64| {
            let mut waited = Duration::ZERO;
            for block in blocks.by_ref().take(count) {
                std::thread::sleep(Duration::from_millis(pause_ms));
                let began = Instant::now();
                tracks.iter_mut().for_each(|track| track.process(&mut [block.to_vec()]));
                waited += began.elapsed();
            }
            waited
        };
        play(100, 0);
        play(3, 21);
        hold_up_workers(Duration::from_millis(STALL_MS));
        let waited = play(5, 21) + play(1, 250) + play(10, 0);
        assert!(waited < Duration::from_millis(STALL_MS / 4), "{api:?}: {waited:?}");
    }
}
