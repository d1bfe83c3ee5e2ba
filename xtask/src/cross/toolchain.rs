//! A compiler for another system: rustup's if it has the target, or else Debian's, which builds the standard library.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::shell::{cargo, output, run, target_folder};

const DEBIAN_RUSTC: &str = "/usr/bin/rustc";
const DEBIAN_SOURCES: &str = "/usr/lib/rustlib/src/rust/library";

pub struct Toolchain {
    target: &'static str,
    is_rustups: bool,
    /// Apart from the usual target folder, since another compiler would make everything there stale.
    pub folder: PathBuf,
}

impl Toolchain {
    pub fn find(target: &'static str) -> Result<Self> {
        let installed = output(Command::new("rustup").args(["target", "list", "--installed"])).unwrap_or_default();
        let is_rustups = installed.lines().any(|line| line == target);
        ensure!(
            is_rustups || Path::new(DEBIAN_SOURCES).exists(),
            "run `rustup target add {target}`, or install Debian's Rust as docs/install.md says"
        );
        let folder = target_folder()?.join("cross");
        std::fs::create_dir_all(&folder)?;
        Ok(Self { target, is_rustups, folder })
    }

    /// For the package `rollcall`.
    pub fn cargo(&self, subcommand: &str) -> Command {
        let mut command = if self.is_rustups { cargo() } else { debians("/usr/bin/cargo") };
        command.args([subcommand, "--locked", "--package", "rollcall", "--target", self.target]);
        command
            .env("CARGO_TARGET_DIR", &self.folder)
            .args((!self.is_rustups).then_some("-Zbuild-std=std,panic_unwind"));
        command
    }

    /// The variable that sets one of Cargo's keys for the target.
    pub fn variable(&self, key: &str) -> String {
        format!("CARGO_TARGET_{}_{key}", self.target.to_uppercase().replace('-', "_"))
    }

    pub fn program(&self, name: &str) -> PathBuf {
        self.folder.join(self.target).join("debug").join(name)
    }

    /// MinGW's linker wants two objects that only rustup ships. Returns the folder that they are in, if it is not rustup's.
    pub fn startup_objects(&self) -> Result<Option<PathBuf>> {
        if self.is_rustups {
            return Ok(None);
        }
        let folder = self.folder.join("startup");
        std::fs::create_dir_all(&folder)?;
        for name in ["rsbegin", "rsend"] {
            run(debians(DEBIAN_RUSTC)
                .args(["--target", self.target, "--emit=obj", "-O", "--crate-type=rlib", "--cap-lints=allow"])
                .arg(format!("{DEBIAN_SOURCES}/rtstartup/{name}.rs"))
                .arg("-o")
                .arg(folder.join(format!("{name}.o"))))?;
        }
        Ok(Some(folder))
    }
}

fn debians(program: &str) -> Command {
    let mut command = Command::new(program);
    // Cargo would look for clippy in rustup's folder first, unless that is on the path.
    let path = format!("/usr/bin:{}", std::env::var("PATH").unwrap_or_default());
    command.env("PATH", path).env("RUSTC", DEBIAN_RUSTC).env("RUSTC_BOOTSTRAP", "1").env("CARGO", "/usr/bin/cargo");
    command.env_remove("LD_LIBRARY_PATH");
    command
}
