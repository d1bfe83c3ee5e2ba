//! From file to notes in each mode, beside Basic Pitch.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use rollcall::internals::{AudioFile, transcribe};
use rollcall::{Mode, Model, Settings};

use super::timed;

/// A shared machine slows down for seconds at a time. So the systems take turns, and each file's quickest round counts.
const ROUNDS: usize = 5;

/// Returns the seconds of audio.
fn transcribe_file(path: &Path, settings: Settings) -> Result<f64> {
    let mut audio = AudioFile::open(path)?;
    transcribe(&mut audio, &Model::built_in(), settings, |_| true)?;
    Ok(audio.seconds())
}

/// The CPU seconds of each file.
fn time_peer(python: &Path, files: &[PathBuf]) -> Result<Vec<f64>> {
    let output = Command::new(python)
        .args(["-c", include_str!("../../../peer.py")])
        .args(files)
        .stderr(Stdio::inherit())
        .output();
    let output = output.with_context(|| python.display().to_string())?;
    let printed = String::from_utf8_lossy(&output.stdout);
    let words = printed.lines().last().unwrap_or("").split(' ');
    let times_s: Vec<f64> = words.filter_map(|word| word.parse().ok()).collect();
    ensure!(output.status.success() && times_s.len() == files.len(), "Basic Pitch did not run");
    Ok(times_s)
}

pub fn run(files: &[PathBuf], peer: Option<&Path>) -> Result<()> {
    let mut lengths_s = vec![0.0; files.len()];
    let mut ours_s = Mode::ALL.map(|_| vec![f64::INFINITY; files.len()]);
    let mut peers_s = vec![f64::INFINITY; files.len()];
    for _ in 0..ROUNDS {
        for (mode, least_s) in Mode::ALL.into_iter().zip(&mut ours_s) {
            let mut settings = Settings::default();
            settings.mode = mode;
            for (index, path) in files.iter().enumerate() {
                let (length_s, cpu_s) = timed(|| transcribe_file(path, settings));
                lengths_s[index] = length_s?;
                least_s[index] = cpu_s.min(least_s[index]);
            }
        }
        if let Some(python) = peer {
            peers_s
                .iter_mut()
                .zip(time_peer(python, files)?)
                .for_each(|(least_s, cpu_s)| *least_s = cpu_s.min(*least_s));
        }
    }
    let row = |name: &str, times_s: &[f64]| {
        let cpu_s: f64 = times_s.iter().sum();
        println!("| {name} | {cpu_s:.1} | {:.2} |", 100.0 * cpu_s / lengths_s.iter().sum::<f64>());
    };
    println!("| File to notes | CPU seconds | % of a core |\n|---|---|---|");
    for (mode, times_s) in Mode::ALL.into_iter().zip(&ours_s) {
        row(&format!("Rollcall, {mode:?}"), times_s);
    }
    if peer.is_some() {
        row("Basic Pitch", &peers_s);
    }
    Ok(())
}
