//! From file to notes in each mode, beside Basic Pitch.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use rollcall::internals::{AudioFile, transcribe};
use rollcall::{Mode, Model, Settings};

use super::timed;

/// Returns the seconds of audio.
fn transcribe_file(path: &Path, settings: Settings) -> Result<f64> {
    let mut audio = AudioFile::open(path)?;
    transcribe(&mut audio, &Model::built_in(), settings, |_| true)?;
    Ok(audio.seconds())
}

pub fn run(files: &[PathBuf], peer: Option<&Path>) -> Result<()> {
    println!("| File to notes | CPU seconds | % of a core |\n|---|---|---|");
    let mut audio_s = 0.0;
    for mode in Mode::ALL {
        let mut settings = Settings::default();
        settings.mode = mode;
        let (length_s, cpu_s) = timed(|| files.iter().map(|path| transcribe_file(path, settings)).sum::<Result<f64>>());
        audio_s = length_s?;
        println!("| Rollcall, {mode:?} | {cpu_s:.1} | {:.2} |", 100.0 * cpu_s / audio_s);
    }
    if let Some(python) = peer {
        let output = Command::new(python)
            .args(["-c", include_str!("../../../peer.py")])
            .args(files)
            .stderr(Stdio::inherit())
            .output();
        let output = output.with_context(|| python.display().to_string())?;
        ensure!(output.status.success(), "Basic Pitch did not run");
        let cpu_s: f64 = String::from_utf8_lossy(&output.stdout).lines().last().unwrap_or("").parse()?;
        println!("| Basic Pitch | {cpu_s:.1} | {:.2} |", 100.0 * cpu_s / audio_s);
    }
    Ok(())
}
