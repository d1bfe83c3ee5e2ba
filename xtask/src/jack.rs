//! Runs `rollcall-live` from end to end, on an X server and a JACK server of its own.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Result, ensure};

use crate::compare::{Onset, RATE_HZ, compare, prepare_demo};
use crate::package::programs;
use crate::screen::Screen;
use crate::shell::{Background, output, wait_until};

pub fn check(screenshot: Option<&Path>) -> Result<()> {
    let programs = programs()?;
    let folder = tempfile::tempdir()?;
    let (audio, expected) = prepare_demo(folder.path(), &programs.join("rollcall"))?;

    // With Send early, each note would have its own delay.
    std::fs::create_dir(folder.path().join("Rollcall"))?;
    std::fs::write(folder.path().join("Rollcall/live.json"), r#"{"version": 1, "parameters": {"send_early": 0}}"#)?;
    let screen = Screen::start([1_100, 720])?;
    let server = format!("rollcall-{}", std::process::id());
    let command = |program: &dyn AsRef<Path>| {
        let mut command = Command::new(program.as_ref());
        command
            .env("JACK_DEFAULT_SERVER", &server)
            .env("JACK_NO_START_SERVER", "1")
            .env("JACK_NO_AUDIO_RESERVATION", "1");
        screen.show(&mut command).env("XDG_CONFIG_HOME", folder.path());
        command
    };
    let await_port =
        |name: &str| wait_until(name, || output(&mut command(&"jack_lsp")).is_ok_and(|ports| ports.contains(name)));

    // In its synchronous mode, JACK drops no audio when a busy machine makes a client late.
    let _jack = Background::start(
        command(&"jackd")
            .args(["--sync", "-d", "dummy", "-p", "512", "-r", &RATE_HZ.to_string()])
            .stdout(Stdio::null())
            .stderr(Stdio::null()),
    )?;
    await_port("system:playback_1")?;
    let log = folder.path().join("midi.txt");
    let recorder = Background::start(command(&"jack_midi_dump").arg("-a").stdout(std::fs::File::create(&log)?))?;
    await_port("midi-monitor:input")?;
    let options = ["--backend", "jack", "--connect-jack-midi-output", "midi-monitor:input"];
    let _live = Background::start(command(&programs.join("rollcall-live")).args(options))?;
    await_port("rollcall:midi_output")?;
    std::thread::sleep(Duration::from_secs(2));

    let mut player = Background::start(
        command(&"sndfile-jackplay").arg("--autoconnect=rollcall:input_%d").arg(audio).stderr(Stdio::null()),
    )?;
    if let Some(path) = screenshot {
        std::thread::sleep(Duration::from_millis(13_400));
        screen.photograph(path)?;
    }
    player.0.wait()?;
    std::thread::sleep(Duration::from_secs(2));
    drop(recorder);

    let mut recorded = Vec::new();
    let mut note_offs = 0;
    for line in std::fs::read_to_string(log)?.lines() {
        match line.replace(':', " ").split_whitespace().collect::<Vec<_>>()[..] {
            [sample, "90", key, ..] => recorded
                .push(Onset { time_s: sample.parse::<f64>()? / f64::from(RATE_HZ), key: u8::from_str_radix(key, 16)? }),
            [_, "80", ..] => note_offs += 1,
            _ => {}
        }
    }
    ensure!(note_offs == recorded.len(), "{} note-ons but {note_offs} note-offs", recorded.len());
    compare(&expected, &recorded, 0.05).map(drop)
}
