//! The command line, both bundles and the editor, under Wine.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use super::Toolchain;
use crate::editor::hands::Hands;
use crate::editor::{Home, SCREEN_SIZE, Tally, in_host, open_host};
use crate::screen::Screen;
use crate::shell::{Background, run};

/// Rust's standard library needs this, and Wine 8 lacks it.
const RANDOM_LIBRARY: &str = "
#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID, ULONG);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T bytes) { return SystemFunction036(data, bytes); }
";
const WINDOWED_SUBSYSTEM: u8 = 2;

struct Wine {
    screen: Screen,
    prefix: PathBuf,
}

impl Wine {
    fn start(prefix: PathBuf) -> Result<Self> {
        let wine = Self { screen: Screen::start(SCREEN_SIZE)?, prefix };
        run(wine.set_up(&mut Command::new("wineboot")))?;
        let library = wine.prefix.join("drive_c/windows/system32/bcryptprimitives.dll");
        if !library.exists() {
            let source = wine.prefix.join("random.c");
            std::fs::write(&source, RANDOM_LIBRARY)?;
            run(Command::new("x86_64-w64-mingw32-gcc")
                .arg("-shared")
                .arg(source)
                .arg("-ladvapi32")
                .arg("-o")
                .arg(library))?;
        }
        Ok(wine)
    }

    fn set_up<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        self.screen.show(command).env("WINEPREFIX", &self.prefix).env("WINEDEBUG", "-all");
        // The first stops Wine's offers to download things, and the second lets it name files outside ASCII.
        command.env("WINEDLLOVERRIDES", "mscoree=;mshtml=").env("LC_ALL", "C.UTF-8")
    }
}

impl Drop for Wine {
    fn drop(&mut self) {
        let _ = self.set_up(&mut Command::new("wineserver")).arg("--kill").status();
    }
}

pub fn check(screenshot: Option<&Path>) -> Result<()> {
    let toolchain = Toolchain::find("x86_64-pc-windows-gnu")?;
    let wine = Wine::start(toolchain.folder.join("wine"))?;
    let startup = toolchain.startup_objects()?;
    let cargo = |subcommand| {
        let mut command = toolchain.cargo(subcommand);
        command.envs(startup.iter().map(|folder| (toolchain.variable("RUSTFLAGS"), format!("-L{}", folder.display()))));
        wine.set_up(&mut command).env(toolchain.variable("RUNNER"), "wine").args(["--features", "rollcall/live"]);
        command
    };
    run(cargo("build").args([
        "--lib",
        "--bins",
        "--package",
        "rollcall-hosts",
        "--features",
        "rollcall-hosts/window",
    ]))?;

    let live = toolchain.program("rollcall-live.exe");
    ensure!(subsystem(&std::fs::read(&live)?) == Some(WINDOWED_SUBSYSTEM), "rollcall-live would open a console");
    work_the_windows(&wine, &toolchain, screenshot.unwrap_or(&toolchain.folder.join("windows.png")))?;
    run(cargo("test").args(["--test", "behaviour"]))
}

fn work_the_windows(wine: &Wine, toolchain: &Toolchain, screenshot: &Path) -> Result<()> {
    let home = Home::new()?;
    let command = |programs: &[&str]| {
        let mut command = Command::new("wine");
        wine.set_up(&mut command).env("ROLLCALL_CONTROL_MAP", home.at("map.json"));
        command.args(programs.iter().map(|name| toolchain.program(name)));
        command
    };
    let mut tally = Tally::new(&wine.screen, "Wine", "");
    let (hands, host) = open_host(&wine.screen, &home, &mut command(&["embed.exe", "rollcall.dll"]))?;
    in_host::check(&mut tally, &hands, &host);
    drop(host);

    hands.forget_window();
    let _live = Background::start(command(&["rollcall-live.exe"]).args(["--backend", "dummy"]))?;
    let hands = Hands::new(&wine.screen, "^Rollcall$", home.at("map.json"));
    tally.check("a slider of the standalone stays where it is dragged", || {
        hands.locate()?;
        let rail = hands.reveal(|control| control.role == "Slider" && control.name == "Sensitivity")?;
        hands.drag(rail.at(0.5), rail.at(1.02))?;
        hands.await_words("100 %")?;
        wine.screen.photograph(screenshot)
    });
    tally.finish()
}

/// From a program's PE header.
fn subsystem(program: &[u8]) -> Option<u8> {
    let header = u32::from_le_bytes(*program.get(0x3c..)?.first_chunk()?);
    program.get(header as usize + 0x5c).copied()
}
