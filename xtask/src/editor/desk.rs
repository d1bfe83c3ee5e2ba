//! The steps that the checks of takes have in common.

use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::Home;
use super::clip::Clip;
use super::hands::{Control, Hands};
use super::host::{Host, Pass};
use super::in_host::reopen;
use crate::shell::{eventually, output, target_folder};

/// The demo's first seconds, from the start of the song.
pub const SONG: Pass = Pass { from_s: 0.0, to_s: 8.0, beat: Some(0.0), loops: false };

pub struct Desk<'a> {
    pub hands: &'a Hands<'a>,
    pub host: &'a Host,
    pub home: &'a Home,
}

/// A note on the roll.
pub struct Drawn {
    pub key: u8,
    pub time_s: f64,
    pub control: Control,
}

impl Desk<'_> {
    /// A new instance that has heard these, and has come to rest.
    pub fn begin(&self, passes: &[Pass]) -> Result<()> {
        self.host.order("new")?;
        reopen(self.hands, self.host)?;
        self.host.play(passes)?;
        std::thread::sleep(Duration::from_millis(if passes.is_empty() { 0 } else { 1_200 }));
        self.hands.settle()?;
        self.hands.take_stock()
    }

    pub fn open_demo(&self) -> Result<()> {
        self.begin(&[])?;
        self.hands.click("Open audio…")?;
        self.hands.await_words("demo, 0:14")?;
        self.hands.settle()
    }

    pub fn saved(&self) -> Result<Clip> {
        save(self.hands, self.home)
    }

    /// What the command line makes of a file in the home folder, with the defaults of the plugin.
    pub fn command_line(&self, file: &str, flags: &[&str]) -> Result<Clip> {
        let path = self.home.at("wanted.mid");
        let _ = std::fs::remove_file(&path);
        output(
            Command::new(target_folder()?.join("release/rollcall"))
                .arg("transcribe")
                .arg(self.home.at(file))
                .arg("-o")
                .arg(&path)
                .args(flags)
                .args(if flags.contains(&"--instrument") { &[][..] } else { &["--instrument", "auto"] }),
        )?;
        Clip::read(&std::fs::read(path)?)
    }

    /// Those that lie wholly on the roll, in order of time.
    pub fn drawn(&self) -> Result<Vec<Drawn>> {
        self.hands.settle()?;
        let roll = self.hands.find("Piano roll")?.bounds;
        let read = |control: Control| {
            let ["Note", key, "at", time_s, "s"] = control.name.split(' ').collect::<Vec<_>>()[..] else { return None };
            let is_inside = control.bounds[0] > roll[0] && control.bounds[2] < roll[2];
            Some(Drawn { key: key.parse().ok()?, time_s: time_s.parse().ok()?, control }).filter(|_| is_inside)
        };
        let mut notes: Vec<_> = self.hands.map()?.controls.into_iter().filter_map(read).collect();
        notes.sort_by(|a, b| a.time_s.total_cmp(&b.time_s).then(a.key.cmp(&b.key)));
        Ok(notes)
    }

    /// From the start of one bar to the start of another, and a little off both.
    pub fn select_bars(&self, from: u32, to: u32) -> Result<()> {
        let [from, to] = [from, to].map(|bar| self.hands.find(&format!("Bar {bar}")));
        self.hands.drag(from?.at(0.06), to?.at(-0.05))
    }

    /// The keys that the host is sent, and the output's peak, until there are this many.
    pub fn listen_for(&self, count: usize) -> Result<(Vec<u8>, f32)> {
        let mut keys = Vec::new();
        let mut peak = 0f32;
        eventually(|| {
            let report = self.host.report()?;
            keys.extend(report.midi.iter().filter(|(_, bytes)| bytes[0] >> 4 == 9).map(|(_, bytes)| bytes[1]));
            peak = peak.max(report.peak);
            ensure!(keys.len() >= count, "only {} notes were sent", keys.len());
            Ok(())
        })?;
        Ok((keys, peak))
    }

    pub fn await_sound(&self) -> Result<()> {
        eventually(|| (self.host.report()?.peak > 0.005).then_some(()).context("nothing is heard"))
    }

    pub fn await_silence(&self) -> Result<()> {
        eventually(|| {
            self.host.report()?;
            std::thread::sleep(Duration::from_millis(300));
            (self.host.report()?.peak < 1e-4).then_some(()).context("it is not silent")
        })
    }
}

/// What Save MIDI writes.
pub fn save(hands: &Hands, home: &Home) -> Result<Clip> {
    let path = home.at("saved.mid");
    let _ = std::fs::remove_file(&path);
    hands.click("Save MIDI")?;
    hands.click("OK")?;
    Clip::read(&std::fs::read(path).context("nothing was saved")?)
}
