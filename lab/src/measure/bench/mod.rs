//! `rollcall-lab bench`, which `cargo xtask bench` runs. It prints the tables of `docs/performance.md`.

mod beat;
mod delay;
mod host;
mod hosted;
mod stages;
#[cfg(target_os = "linux")]
mod stalled;
mod storing;
mod whole;

use std::path::PathBuf;

use anyhow::Result;
use cpu_time::ThreadTime;
use rollcall::internals::read_mono;

use crate::folders::files_with_extensions;

#[derive(clap::Args)]
pub struct Options {
    /// The folder with Rollcall.clap
    #[arg(long, default_value = "target/bundled")]
    bundles: PathBuf,
    /// An audio file, or a folder of them
    #[arg(long, default_value = "assets/demo.ogg")]
    audio: PathBuf,
    /// A Python that has Basic Pitch, to time it on the same files
    #[arg(long, value_name = "PYTHON")]
    peer: Option<PathBuf>,
    /// How long eight instances play in real time. 0 leaves out the plugin
    #[arg(long, default_value_t = 10.0)]
    paced_minutes: f64,
    /// Folders of labelled recordings, to play in real time for the delay of Send early
    #[arg(long, value_name = "SET", num_args = 1..)]
    delay: Vec<PathBuf>,
}

pub fn run(options: &Options) -> Result<()> {
    let files = files_with_extensions(&options.audio, &["flac", "wav", "ogg"])?;
    anyhow::ensure!(!files.is_empty(), "{}: no FLAC, WAV or Ogg", options.audio.display());
    // A minute of audio at a usual rate, for the stages and the plugin.
    let (first, rate_hz) = read_mono(&files[0])?;
    let audio: Vec<f32> =
        host::to_host_rate(&first, rate_hz).into_iter().cycle().take(60 * host::HOST_RATE_HZ as usize).collect();
    if options.paced_minutes > 0.0 {
        hosted::memory(&options.bundles, &audio)?;
        [1, 500].into_iter().try_for_each(|takes| storing::run(&options.bundles, takes))?;
    }
    whole::run(&files, options.peer.as_deref())?;
    stages::run(&audio);
    beat::run(&audio)?;
    if options.paced_minutes > 0.0 {
        hosted::run(&options.bundles, &audio, options.paced_minutes)?;
        #[cfg(target_os = "linux")]
        stalled::run(&options.bundles, &audio);
    }
    if !options.delay.is_empty() {
        host::become_audio_thread();
        delay::run(&options.bundles, &options.delay)?;
    }
    Ok(())
}

/// The result, and the CPU time that this thread spent on it.
fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = ThreadTime::now();
    (std::hint::black_box(work()), start.elapsed().as_secs_f64())
}

fn percentile(values: &mut [f64], fraction: f64) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get((fraction * values.len() as f64) as usize).copied()
}
