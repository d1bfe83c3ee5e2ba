//! The built CLAP's memory, idle load, callbacks and late events.

use std::path::Path;

use anyhow::{Result, ensure};
use cpu_time::ProcessTime;
use rollcall::{Instrument, Settings, Transcriber};
use rollcall_hosts::Track;

use super::host::{BLOCK, HOST_RATE_HZ, INSTANCES, Pace, Timings, become_audio_thread, blocks, open, period_s, play};
use super::percentile;

fn resident_mb() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(status.split("VmRSS:").nth(1)?.split_whitespace().next()?.parse::<f64>().ok()? / 1_024.0)
}

/// Run this first. Later, the instances would fill memory that the process had already freed.
pub fn memory(bundles: &Path, audio: &[f32]) -> Result<()> {
    ensure!(bundles.join("Rollcall.clap").exists(), "{}: no Rollcall.clap; run `cargo xtask bench`", bundles.display());
    let before_mb = resident_mb();
    let mut tracks = open(bundles);
    play(&mut tracks, blocks(audio, BLOCK, 3.0), Pace::Live);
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
        play(tracks, blocks(&[0.0; BLOCK], BLOCK, IDLE_S), Pace::Live);
        100.0 * cpu.elapsed().as_secs_f64() / IDLE_S
    };
    let idle = (idle_percent(&mut open(bundles)) - idle_percent(&mut [])) / INSTANCES as f64;
    println!("| An idle instance, less what the host takes with none | {idle:.2}% of a core |");

    let mut tracks = open(bundles);
    let Timings { mut callbacks_s, longest_stall_s } =
        play(&mut tracks, blocks(audio, BLOCK, 60.0 * minutes), Pace::Live);
    for (name, fraction) in [("median", 0.5), ("99.9th percentile", 0.999)] {
        let seconds = percentile(&mut callbacks_s, fraction).unwrap_or(f64::NAN);
        println!(
            "| Callback, {name} | {:.1} µs, {:.2}% of the period |",
            1e6 * seconds,
            100.0 * seconds / period_s(BLOCK)
        );
    }

    let mut settings = Settings::default();
    settings.instrument = Instrument::Auto;
    let mut transcriber = Transcriber::new(HOST_RATE_HZ, 1, settings)?;
    let latency = u64::from(tracks[0].plugin.latency_samples());
    let due: Vec<_> = blocks(audio, BLOCK, 60.0 * minutes)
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
