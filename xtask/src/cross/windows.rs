//! The command line, both bundles and the editor, under Wine.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::Toolchain;
use crate::screen::Screen;
use crate::shell::{Background, output, run, wait_until};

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
        let wine = Self { screen: Screen::start([1_080, 700])?, prefix };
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
    let mut tests = toolchain.cargo("test");
    if let Some(folder) = toolchain.startup_objects()? {
        tests.env(toolchain.variable("RUSTFLAGS"), format!("-L{}", folder.display()));
    }
    run(wine.set_up(&mut tests).env(toolchain.variable("RUNNER"), "wine").args([
        "--features",
        "live",
        "--test",
        "behaviour",
    ]))?;

    let live = toolchain.program("rollcall-live.exe");
    ensure!(subsystem(&std::fs::read(&live)?) == Some(WINDOWED_SUBSYSTEM), "rollcall-live would open a console");
    let _live = Background::start(wine.set_up(&mut Command::new("wine")).arg(live))?;
    let screenshot = screenshot.map_or(toolchain.folder.join("windows.png"), Path::to_owned);
    let colours = || {
        wine.screen.photograph(&screenshot)?;
        output(Command::new("identify").args(["-format", "%k"]).arg(&screenshot))?.parse::<u32>().context("no count")
    };
    // Text has many shades, and an empty window has few.
    wait_until("the editor", || colours().is_ok_and(|count| count > 200))?;
    std::thread::sleep(Duration::from_secs(1));
    colours()?;
    println!("The editor under Wine: {}", screenshot.display());
    Ok(())
}

/// From a program's PE header.
fn subsystem(program: &[u8]) -> Option<u8> {
    let header = u32::from_le_bytes(*program.get(0x3c..)?.first_chunk()?);
    program.get(header as usize + 0x5c).copied()
}
