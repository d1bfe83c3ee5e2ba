//! `cargo xtask cross`: what a Linux machine can find out about the other systems' builds.

mod arm;
mod toolchain;
mod windows;

use std::path::Path;

use anyhow::{Result, ensure};
use toolchain::Toolchain;

use crate::shell::run;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum System {
    Windows,
    Arm,
    Macos,
}

/// With no systems named, it checks them all.
pub fn check(systems: &[System], screenshot: Option<&Path>) -> Result<()> {
    ensure!(cfg!(target_os = "linux"), "it runs on Linux; elsewhere, run `cargo test --workspace`");
    let is_wanted = |system| systems.is_empty() || systems.contains(&system);
    if is_wanted(System::Macos) {
        lint_for_macos()?;
    }
    if is_wanted(System::Arm) {
        arm::check()?;
    }
    if is_wanted(System::Windows) {
        windows::check(screenshot)?;
    }
    Ok(())
}

/// Nothing links without Apple's SDK.
fn lint_for_macos() -> Result<()> {
    for target in ["aarch64-apple-darwin", "x86_64-apple-darwin"] {
        let arguments = ["--features", "live", "--lib", "--bins", "--", "-D", "warnings"];
        run(Toolchain::find(target)?.cargo("clippy").args(arguments))?;
        println!("{target}: clippy finds nothing");
    }
    Ok(())
}
