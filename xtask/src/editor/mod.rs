//! `cargo xtask editor`: works the real window with real pointer and key events, in a host and by itself.

pub mod bench;
pub mod clip;
pub mod desk;
mod editing;
pub mod hands;
pub mod host;
pub mod in_host;
mod parameters;
mod standalone;
mod takes;

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use desk::Desk;
use hands::Hands;
use host::Host;
use standalone::Standalone;

use crate::package::{bundle, programs};
use crate::screen::Screen;
use crate::shell::{cargo, output, run, target_folder};

/// Prints a line for each check, and counts them.
pub struct Tally<'a> {
    /// Only the checks with this in their names are made.
    only: &'a str,
    screen: &'a Screen,
    place: &'static str,
    passed: usize,
    failed: usize,
}

impl<'a> Tally<'a> {
    pub fn new(screen: &'a Screen, place: &'static str, only: &'a str) -> Self {
        Self { only, screen, place, passed: 0, failed: 0 }
    }

    /// A check that fails leaves a picture of the screen in the target folder.
    pub fn check(&mut self, name: &str, work: impl FnOnce() -> Result<()>) {
        let name = format!("{}: {name}", self.place);
        if !name.contains(self.only) {
            return;
        }
        let Err(error) = work() else {
            self.passed += 1;
            return println!("ok    {name}");
        };
        self.failed += 1;
        println!("FAIL  {name}: {error:#}");
        let _ = target_folder()
            .and_then(|folder| self.screen.photograph(&folder.join(format!("failure-{}.png", self.failed))));
        let _ = self.screen.xdotool(&["mouseup", "1", "key", "Escape"]);
    }

    pub fn finish(self) -> Result<()> {
        println!("{} passed, {} failed", self.passed, self.failed);
        ensure!(self.failed == 0, Reported);
        ensure!(self.passed > 0, "no check has that in its name");
        Ok(())
    }
}

/// A failure that has had its last word.
#[derive(Debug)]
pub struct Reported;

impl std::fmt::Display for Reported {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("some checks failed")
    }
}

/// A home folder for the programs under test, with the demo and a file dialog that always chooses it.
pub struct Home(tempfile::TempDir);

impl Home {
    pub fn new() -> Result<Self> {
        let home = Self(tempfile::tempdir()?);
        for name in ["demo.f32", "demo.wav"] {
            output(
                Command::new("sox")
                    .args(["assets/demo.ogg", "-r", "48000", "-e", "float", "-b", "32"])
                    .arg(home.at(name))
                    .args(["trim", "0", "14"]),
            )?;
        }
        let script =
            "#!/bin/sh\ncase \"$*\" in *--save*) echo \"$HOME/saved.mid\";; *) echo \"$HOME/demo.wav\";; esac\n";
        std::fs::write(home.at("zenity"), script)?;
        run(Command::new("chmod").arg("+x").arg(home.at("zenity")))?;
        Ok(home)
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn at(&self, name: &str) -> PathBuf {
        self.path().join(name)
    }

    pub fn command(&self, screen: &Screen, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        let search = format!("{}:{}", self.path().display(), std::env::var("PATH").unwrap_or_default());
        screen.show(&mut command).env("HOME", self.path()).env("XDG_CONFIG_HOME", self.path()).env("PATH", search);
        // With no bus there is no portal, so the dialogs are zenity's.
        command.env("DBUS_SESSION_BUS_ADDRESS", "disabled:").env("ROLLCALL_CONTROL_MAP", self.at("map.json"));
        command
    }
}

pub const SCREEN_SIZE: [u32; 2] = [1_600, 1_000];

pub fn open_host<'a>(screen: &'a Screen, home: &Home, command: &mut Command) -> Result<(Hands<'a>, Host)> {
    let host = Host::start(command, home.path())?;
    let hands = Hands::new(screen, "^Host$", home.at("map.json"));
    screen.place("^Track$", [1_380, 40])?;
    screen.place("^Host$", [20, 20])?;
    hands.locate()?;
    Ok((hands, host))
}

fn test_host(screen: &Screen, home: &Home) -> Result<Command> {
    let clap = bundle()?.join("Rollcall.clap");
    run(cargo().args(["build", "--package", "rollcall-hosts", "--features", "window"]))?;
    let mut command = home.command(screen, target_folder()?.join("debug/embed"));
    command.arg(clap);
    Ok(command)
}

/// A button that no check has used could be broken.
fn check_all_were_worked(tally: &mut Tally, hands: &Hands) {
    if tally.only.is_empty() {
        let unworked = hands.unworked();
        tally.check("every control has been worked", || {
            unworked.is_empty().then_some(()).with_context(|| unworked.join(", "))
        });
    }
}

pub fn check(only: &str) -> Result<()> {
    programs()?;
    let screen = Screen::start(SCREEN_SIZE)?;
    let home = Home::new()?;
    let mut tally = Tally::new(&screen, "CLAP", only);

    let (hands, host) = open_host(&screen, &home, &mut test_host(&screen, &home)?)?;
    let known = parameters::learn(&host)?;
    parameters::check(&mut tally, &hands, &host, &known);
    in_host::check(&mut tally, &hands, &host);
    let desk = Desk { hands: &hands, host: &host, home: &home };
    takes::check(&mut tally, &desk);
    editing::check(&mut tally, &desk);
    check_all_were_worked(&mut tally, &hands);
    drop(host);

    tally.place = "Standalone";
    let hands = Hands::new(&screen, "^Rollcall$", home.at("map.json"));
    let standalone = Standalone::start(&hands, &home)?;
    parameters::check(&mut tally, &hands, &standalone, &known);
    drop(standalone);
    standalone::check(&mut tally, &hands, &home);
    tally.finish()
}
