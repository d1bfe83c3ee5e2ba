//! Records the VST3's MIDI on a track in headless Ardour 7, as Debian packages it. It plays in real time.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use midly::{MidiMessage, Smf, Timing, TrackEventKind};

use crate::compare::{Onset, RATE_HZ, compare, prepare_demo};
use crate::package::{bundle, copy_all};
use crate::shell::{output, target_folder};

const LIBRARIES: &str = "/usr/lib/ardour7";
/// Ardour counts time in these.
const TICKS_PER_SECOND: u64 = 282_240_000;
const BEATS_PER_SECOND: f64 = 2.0;

pub fn check() -> Result<()> {
    let bundles = bundle()?;
    let home = tempfile::tempdir()?;
    let (audio, expected) = prepare_demo(home.path(), &target_folder()?.join("release/rollcall"))?;
    let ardour = |program: &str| {
        let mut command = Command::new("timeout");
        command.args(["180", program]).env("HOME", home.path()).env("LD_LIBRARY_PATH", LIBRARIES);
        command
    };
    let installed = home.path().join(".vst3/Rollcall.vst3");
    let project = home.path().join("take");
    copy_all(&bundles.join("Rollcall.vst3"), &installed)?;
    // Ardour ignores a scan that is not newer than the bundle.
    std::thread::sleep(Duration::from_secs(2));
    output(ardour(&format!("{LIBRARIES}/ardour-vst3-scanner")).arg("-f").arg(&installed))?;
    output(ardour("ardour7-lua").arg("xtask/ardour/create.lua").arg(&project))?;
    let samples = add_audio(&project, &audio)?;
    output(
        ardour("ardour7-lua")
            .arg("xtask/ardour/record.lua")
            .arg(&project)
            .arg((samples + u64::from(RATE_HZ)).to_string()),
    )?;

    let files = project.join("interchange/take/midifiles").read_dir()?.flatten();
    let recording =
        files.max_by_key(|file| file.metadata().map_or(0, |about| about.len())).context("Ardour recorded nothing")?;
    let (recorded, note_offs) = read_onsets(&fs::read(recording.path())?)?;
    let offset_s = compare(&expected, &recorded, note_offs, 0.015)?;
    println!("They lie {:+.1} ms from the audio", 1e3 * offset_s);
    ensure!(offset_s.abs() < 0.025, "the latency was not compensated");
    Ok(())
}

/// Ardour's Lua front end cannot import, so this writes the file into the project. Returns its length in samples.
fn add_audio(project: &Path, audio: &Path) -> Result<u64> {
    let samples = (fs::copy(audio, project.join("interchange/take/audiofiles/in.wav"))? - 44) / 4;
    let source = |channel: u32| {
        format!(
            r#"<Source name="in.wav" type="audio" flags="" id="900{}" channel="{channel}" origin="" gain="1"/>"#,
            channel + 1
        )
    };
    let region = format!(
        r#"<Region name="in" id="9003" type="audio" whole-file="1" start="a0" length="a{}@a0" channels="2"
            source-0="9001" source-1="9002" master-source-0="9001" master-source-1="9002"/>"#,
        samples * TICKS_PER_SECOND / u64::from(RATE_HZ)
    );
    let path = project.join("take.ardour");
    let text =
        fs::read_to_string(&path)?.replace("<Sources/>", &format!("<Sources>{}{}</Sources>", source(0), source(1)));
    fs::write(path, text.replace("<Regions/>", &format!("<Regions>{region}</Regions>")))?;
    Ok(samples)
}

/// The note-ons, and how many note-offs there are.
fn read_onsets(bytes: &[u8]) -> Result<(Vec<Onset>, usize)> {
    let file = Smf::parse(bytes)?;
    let Timing::Metrical(ticks_per_beat) = file.header.timing else { bail!("the recording is in timecode") };
    let mut time_s = 0.0;
    let mut onsets = Vec::new();
    let mut note_offs = 0;
    for event in file.tracks.iter().flatten() {
        time_s += f64::from(event.delta.as_int()) / f64::from(ticks_per_beat.as_int()) / BEATS_PER_SECOND;
        match event.kind {
            TrackEventKind::Midi { message: MidiMessage::NoteOn { key, .. }, .. } => {
                onsets.push(Onset { time_s, key: key.into() })
            }
            TrackEventKind::Midi { message: MidiMessage::NoteOff { .. }, .. } => note_offs += 1,
            _ => {}
        }
    }
    Ok((onsets, note_offs))
}
