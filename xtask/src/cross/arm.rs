//! The NEON kernels and the demo, under QEMU.

use std::process::Command;

use anyhow::Result;

use super::Toolchain;
use crate::compare::{compare, onsets_of};
use crate::package::programs;
use crate::shell::run;

const QEMU: [&str; 3] = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"];

pub fn check() -> Result<()> {
    let toolchain = Toolchain::find("aarch64-unknown-linux-gnu")?;
    let cargo = |subcommand| {
        let mut command = toolchain.cargo(subcommand);
        command.env(toolchain.variable("LINKER"), "aarch64-linux-gnu-gcc");
        command.env(toolchain.variable("RUNNER"), QEMU.join(" ")).arg("--no-default-features");
        command
    };
    run(cargo("test").args(["--lib", "model::"]))?;
    run(&mut cargo("build"))?;

    let demo = "assets/demo.ogg".as_ref();
    let native = onsets_of(&mut Command::new(programs()?.join("rollcall")), demo)?;
    let emulated = onsets_of(Command::new(QEMU[0]).args(&QEMU[1..]).arg(toolchain.program("rollcall")), demo)?;
    compare(&native, &emulated, 0.002).map(drop)
}
