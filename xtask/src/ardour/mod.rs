//! Runs the VST3 in Ardour 7, as Debian packages it: first without a window to record its MIDI, then in Ardour's own.

mod project;
mod window;

use anyhow::{Context, Result, ensure};
use project::Project;

use crate::compare::{Onset, RATE_HZ, compare, prepare_demo};
use crate::editor::Home;
use crate::editor::clip::Clip;
use crate::package::{bundle, programs};

pub fn check() -> Result<()> {
    let home = Home::new()?;
    let (audio, expected) = prepare_demo(home.path(), &programs()?.join("rollcall"))?;
    let project = Project::create(&home, &bundle()?, &audio)?;
    let unplayed = std::fs::read_to_string(project.file())?;
    project.run_script("mono.lua", &[]).context("on a mono track with Strict I/O")?;
    record(&project, &expected)?;
    window::check(&project, &unplayed, &expected)
}

/// It plays in real time.
fn record(project: &Project, expected: &[Onset]) -> Result<()> {
    project.run_script("record.lua", &[(project.samples + u64::from(RATE_HZ)).to_string()])?;
    let files = project.folder().join("interchange/take/midifiles").read_dir()?.flatten();
    let recording =
        files.max_by_key(|file| file.metadata().map_or(0, |about| about.len())).context("Ardour recorded nothing")?;
    let notes = Clip::read(&std::fs::read(recording.path())?)?.notes;
    let recorded: Vec<_> = notes.iter().map(|note| Onset { time_s: note.time_s, key: note.key }).collect();
    let offset_s = compare(expected, &recorded, 0.015)?;
    println!("They lie {:+.1} ms from the audio", 1e3 * offset_s);
    ensure!(offset_s.abs() < 0.025, "the latency was not compensated");
    Ok(())
}
