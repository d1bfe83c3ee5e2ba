//! A host that is paced like a sound card.

use std::path::Path;
use std::time::{Duration, Instant};

use rollcall_hosts::{Api, Track};
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler};
use thread_priority::{ThreadPriority, set_current_thread_priority};

pub const HOST_RATE_HZ: u32 = 48_000;
pub const BLOCK: usize = 128;
pub const INSTANCES: usize = 8;

#[derive(Clone, Copy)]
pub enum Pace {
    Live,
    Bounce,
}

#[derive(Default)]
pub struct Timings {
    /// For each block, for each track.
    pub callbacks_s: Vec<f64>,
    /// The longest that a block began late.
    pub longest_stall_s: f64,
}

pub fn open(bundles: &Path) -> Vec<Track> {
    (0..INSTANCES).map(|_| Track::new(bundles, Api::Clap, HOST_RATE_HZ, 2)).collect()
}

pub fn period_s(block: usize) -> f64 {
    block as f64 / f64::from(HOST_RATE_HZ)
}

/// The audio, round and round for `seconds`.
pub fn blocks(audio: &[f32], block: usize, seconds: f64) -> impl Iterator<Item = &[f32]> {
    audio.chunks_exact(block).cycle().take((seconds / period_s(block)).ceil() as usize)
}

pub fn play<'a>(tracks: &mut [Track], blocks: impl Iterator<Item = &'a [f32]>, pace: Pace) -> Timings {
    let mut timings = Timings::default();
    let mut buffers = [Vec::new(), Vec::new()];
    let mut due = Instant::now();
    for block in blocks {
        if let Pace::Live = pace {
            due += Duration::from_secs_f64(period_s(block.len()));
            std::thread::sleep(due.saturating_duration_since(Instant::now()));
            timings.longest_stall_s = timings.longest_stall_s.max(due.elapsed().as_secs_f64());
        }
        for track in tracks.iter_mut() {
            buffers.iter_mut().for_each(|buffer| block.clone_into(buffer));
            let began = Instant::now();
            track.process(&mut buffers);
            timings.callbacks_s.push(began.elapsed().as_secs_f64());
        }
    }
    timings
}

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
