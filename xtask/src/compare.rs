//! The demo as a host would play it, and the command line's notes to hold a recording against.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::shell::{output, run};

pub const RATE_HZ: u32 = 48_000;

#[derive(Clone, Copy)]
pub struct Onset {
    pub time_s: f64,
    pub key: u8,
}

/// Writes the demo as 16-bit stereo. Returns its path and the command line's onsets.
pub fn prepare_demo(folder: &Path, rollcall: &Path) -> Result<(PathBuf, Vec<Onset>)> {
    let audio = folder.join("in.wav");
    run(Command::new("sox")
        .args(["-D", "assets/demo.ogg", "-b", "16", "-c", "2", "-r", &RATE_HZ.to_string()])
        .arg(&audio))?;
    let onsets = onsets_of(&mut Command::new(rollcall), &audio)?;
    Ok((audio, onsets))
}

pub fn onsets_of(rollcall: &mut Command, audio: &Path) -> Result<Vec<Onset>> {
    let table = output(rollcall.arg("transcribe").arg(audio).args(["--instrument", "auto", "--tsv", "-o", "-"]))?;
    let onset = |line: &str| {
        let fields: Vec<_> = line.split('\t').collect();
        anyhow::Ok(Onset { time_s: fields[0].parse()?, key: fields[2].parse()? })
    };
    table.lines().skip(1).map(onset).collect()
}

/// A host starts the analysis at another sample than a file does, which tips doubtful notes: shifting the demo
/// within a hop changes up to 5% of them. The rest must agree, but for a constant offset. Returns that offset.
pub fn compare(expected: &[Onset], recorded: &[Onset], tolerance_s: f64) -> Result<f64> {
    ensure!(!recorded.is_empty(), "no notes were recorded");
    let errors_s = |offset_s: f64| {
        let error_s = |note: &Onset| {
            let same_key = recorded.iter().filter(|other| other.key == note.key);
            same_key.map(|other| other.time_s - offset_s - note.time_s).find(|error_s| error_s.abs() < tolerance_s)
        };
        expected.iter().filter_map(error_s).collect::<Vec<_>>()
    };
    let guesses_s = recorded.iter().take(4).zip(expected).map(|(a, b)| a.time_s - b.time_s);
    let guess_s = guesses_s.max_by_key(|&guess_s| errors_s(guess_s).len()).unwrap_or(0.0);
    let errors_s = errors_s(guess_s);
    let agreed = errors_s.len();
    let total = expected.len().max(recorded.len());
    println!(
        "{} notes recorded, {} from the command line, {agreed} the same within {} ms",
        recorded.len(),
        expected.len(),
        1e3 * tolerance_s
    );
    ensure!(agreed * 100 >= total * 93, "the recording differs from the command line's notes");
    Ok(guess_s + errors_s.iter().sum::<f64>() / agreed as f64)
}
