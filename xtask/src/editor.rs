//! Checks that the CLAP's editor draws inside a host's window.

use std::process::Command;

use anyhow::Result;

use crate::package::bundle;
use crate::screen::Screen;
use crate::shell::{cargo, run, target_folder};

pub fn check() -> Result<()> {
    let clap = bundle()?.join("Rollcall.clap");
    run(cargo().args(["build", "--workspace", "--examples"]))?;
    let target = target_folder()?;
    let mut host = Command::new(target.join("debug/examples/embed"));
    Screen::start([1_040, 640])?.photograph_editor(host.arg(clap), &target.join("editor.png"))
}
