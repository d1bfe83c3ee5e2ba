//! The built CLAP in a host that is paced like a sound card.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use cpu_time::ProcessTime;
use rollcall::{Settings, Transcriber};
use rollcall_hosts::{Api, Track};
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler};
use thread_priority::{ThreadPriority, set_current_thread_priority};

pub const HOST_RATE_HZ: u32 = 48_000;
pub const BLOCK: usize = 128;
const PERIOD_S: f64 = BLOCK as f64 / HOST_RATE_HZ as f64;
const INSTANCES: usize = 8;

/// It adds no delay.
pub fn to_host_rate(audio: &[f32], rate_hz: u32) -> Vec<f32> {
    let mut resampler = Fft::<f32>::new(rate_hz as usize, HOST_RATE_HZ as usize, 1_024, 1, FixedSync::Both)
        .expect("the rates are in range");
    let input = InterleavedSlice::new(audio, 1, audio.len()).expect("it has one channel");
    resampler.process_all(&input, audio.len(), None).expect("the resampler made the buffers").take_data()
}

/// What a host's audio thread runs at, if the system allows it.
pub fn become_audio_thread() -> bool {
    #[cfg(unix)]
    {
        use thread_priority::{
            RealtimeThreadSchedulePolicy::Fifo, ThreadSchedulePolicy::Realtime, set_thread_priority_and_policy,
            thread_native_id,
        };
        if set_thread_priority_and_policy(thread_native_id(), ThreadPriority::Max, Realtime(Fifo)).is_ok() {
            return true;
        }
    }
    let _ = set_current_thread_priority(ThreadPriority::Max);
    false
}

/// Plays the audio round and round. Returns each callback's seconds, and the longest that a block began late.
pub fn play(tracks: &mut [Track], audio: &[f32], seconds: f64) -> (Vec<f64>, f64) {
    let blocks = (seconds / PERIOD_S) as usize;
    let mut callbacks_s = Vec::with_capacity(blocks * tracks.len());
    let mut buffers = [vec![0.0; BLOCK], vec![0.0; BLOCK]];
    let start = Instant::now();
    let mut longest_stall_s = 0f64;
    for (index, block) in audio.chunks_exact(BLOCK).cycle().take(blocks).enumerate() {
        let due = start + Duration::from_secs_f64(index as f64 * PERIOD_S);
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
        longest_stall_s = longest_stall_s.max(due.elapsed().as_secs_f64());
        for track in tracks.iter_mut() {
            buffers.iter_mut().for_each(|buffer| buffer.copy_from_slice(block));
            let began = Instant::now();
            track.process(&mut buffers);
            callbacks_s.push(began.elapsed().as_secs_f64());
        }
    }
    (callbacks_s, longest_stall_s)
}

fn resident_mb() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(status.split("VmRSS:").nth(1)?.split_whitespace().next()?.parse::<f64>().ok()? / 1_024.0)
}

pub fn open(bundles: &Path) -> Vec<Track> {
    (0..INSTANCES).map(|_| Track::new(bundles, Api::Clap, HOST_RATE_HZ, 2)).collect()
}

/// Run this first. Later, the instances would fill memory that the process had already freed.
pub fn memory(bundles: &Path, audio: &[f32]) -> Result<()> {
    ensure!(bundles.join("Rollcall.clap").exists(), "{}: no Rollcall.clap; run `cargo xtask bench`", bundles.display());
    let before_mb = resident_mb();
    let mut tracks = open(bundles);
    play(&mut tracks, audio, 3.0);
    if let (Some(before_mb), Some(after_mb)) = (before_mb, resident_mb()) {
        println!(
            "Memory for an instance, with its share of the library: {:.1} MB\n",
            (after_mb - before_mb) / INSTANCES as f64
        );
    }
    Ok(())
}

pub fn run(bundles: &Path, audio: &[f32], minutes: f64) -> Result<()> {
    const IDLE_S: f64 = 10.0;
    println!("\n| {INSTANCES} instances, stereo, {BLOCK} samples at 48 kHz | |\n|---|---|");
    println!("| Real-time priority | {} |", if become_audio_thread() { "yes" } else { "not allowed" });
    let idle_percent = |tracks: &mut [Track]| {
        let cpu = ProcessTime::now();
        play(tracks, &[0.0; BLOCK], IDLE_S);
        100.0 * cpu.elapsed().as_secs_f64() / IDLE_S
    };
    let idle = (idle_percent(&mut open(bundles)) - idle_percent(&mut [])) / INSTANCES as f64;
    println!("| An idle instance, less what the host takes with none | {idle:.2}% of a core |");

    let mut tracks = open(bundles);
    let (mut callbacks_s, longest_stall_s) = play(&mut tracks, audio, 60.0 * minutes);
    callbacks_s.sort_by(f64::total_cmp);
    for (name, fraction) in [("median", 0.5), ("99.9th percentile", 0.999)] {
        let seconds = callbacks_s[(fraction * callbacks_s.len() as f64) as usize];
        println!("| Callback, {name} | {:.1} µs, {:.2}% of the period |", 1e6 * seconds, 100.0 * seconds / PERIOD_S);
    }

    let mut transcriber = Transcriber::new(HOST_RATE_HZ, 1, Settings::default())?;
    let latency = u64::from(tracks[0].plugin.latency_samples());
    let blocks = audio.chunks_exact(BLOCK).cycle().take(tracks[0].position as usize / BLOCK);
    let due: Vec<_> = blocks
        .flat_map(|block| transcriber.push(block))
        .filter(|event| event.sample + latency < tracks[0].position)
        .collect();
    let pairs = tracks.iter().flat_map(|track| track.events.iter().zip(&due));
    let exact = pairs
        .filter(|(sent, due)| (sent.sample, sent.key, sent.velocity) == (due.sample + latency, due.key, due.velocity))
        .count();
    println!(
        "| Events late or wrong in {minutes} minutes | {} of {} |",
        INSTANCES * due.len() - exact,
        INSTANCES * due.len()
    );
    println!("| Longest that the machine held up the host itself | {:.1} ms |", 1e3 * longest_stall_s);
    Ok(())
}
