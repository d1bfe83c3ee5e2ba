//! The built bundles, in real hosts. They are debug builds, in which any allocation on the audio thread aborts.

mod expression;
mod host_quirks;
mod hung_notes;
#[cfg(target_os = "linux")]
mod resources;
mod state;
mod timing;

use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use rollcall::{Instrument, Mode, Settings};
use rollcall_hosts::{Api, Event, Track};

use crate::support::*;

const APIS: [Api; 2] = [Api::Clap, Api::Vst3];
/// On macOS a VST3 tells of a new latency through the main thread's run loop, which no test can turn.
const APIS_THAT_TELL_OF_LATENCY: &[Api] = if cfg!(target_os = "macos") { &[Api::Clap] } else { &APIS };
const RATE_HZ: u32 = 48_000;

/// Set for a test that has a process to itself. It names the bundles that its parent made.
const BUNDLES_VARIABLE: &str = "ROLLCALL_TEST_BUNDLES";

/// The library that Cargo built for these tests, bundled as `cargo xtask bundle` does it.
static BUNDLES: LazyLock<PathBuf> = LazyLock::new(|| {
    use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
    if let Some(bundles) = std::env::var_os(BUNDLES_VARIABLE) {
        return bundles.into();
    }
    let name = format!("{DLL_PREFIX}rollcall{DLL_SUFFIX}");
    let target = PathBuf::from(env!("CARGO_TARGET_TMPDIR"));
    std::fs::create_dir_all(target.join("debug")).unwrap();
    std::fs::copy(std::env::current_exe().unwrap().with_file_name(&name), target.join("debug").join(name)).unwrap();
    nice_plug_xtask::bundle(&target, "rollcall", &[], false).unwrap();
    target.join("bundled")
});

/// Runs the calling test again in a new process. Returns true there, and false once that has passed.
fn is_alone() -> bool {
    if std::env::var_os(BUNDLES_VARIABLE).is_some() {
        return true;
    }
    let test = std::thread::current().name().unwrap().to_owned();
    let output = Command::new(std::env::current_exe().unwrap())
        .args(["--exact", &test])
        .env(BUNDLES_VARIABLE, &*BUNDLES)
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(report.contains("1 passed"), "{report}{}", String::from_utf8_lossy(&output.stderr));
    false
}

/// In a declared render, where the plugin waits for its worker however busy the machine is.
fn track(api: Api, rate_hz: u32, channels: usize) -> Track {
    let mut track = live_track(api, rate_hz, channels);
    track.plugin.reactivate(true);
    track
}

/// For tests whose subject is timing.
fn live_track(api: Api, rate_hz: u32, channels: usize) -> Track {
    Track::new(&BUNDLES, api, rate_hz, channels)
}

/// Music, and then enough silence for every note to end.
fn phrase(seconds: f64, rate_hz: u32) -> Vec<f32> {
    [demo(seconds, rate_hz), vec![0.0; rate_hz as usize * 3 / 2]].concat()
}

/// Those of a new instance.
fn defaults() -> Settings {
    settings(|settings| settings.instrument = Instrument::Auto)
}

fn defaults_in(mode: Mode) -> Settings {
    let mut settings = defaults();
    settings.mode = mode;
    settings
}

/// `index` counts from Piano.
fn set_instrument(track: &mut Track, index: u64) {
    track.plugin.set("Detect instrument", 0.0);
    track.plugin.set("Instrument", index as f64 / 3.0);
}

/// What the plugin must send for this audio.
fn expected(audio: &[f32], rate_hz: u32, settings: Settings, latency_samples: u32) -> Vec<Event> {
    let delayed = |event: rollcall::NoteEvent| Event {
        sample: event.sample + u64::from(latency_samples),
        key: event.key,
        velocity: event.velocity,
        channel: event.channel,
    };
    events(audio, rate_hz, settings).into_iter().map(delayed).collect()
}

/// Gives blocks no sooner than a sound card would.
fn paced(block: usize, rate_hz: u32) -> impl FnMut() -> usize {
    let mut due = Instant::now();
    move || {
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
        due = due.max(Instant::now() - Duration::from_millis(2))
            + Duration::from_secs_f64(block as f64 / f64::from(rate_hz));
        block
    }
}
