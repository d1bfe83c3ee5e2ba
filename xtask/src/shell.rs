//! Running other programs.

use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

pub fn cargo() -> Command {
    Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
}

fn name(command: &Command) -> String {
    command.get_program().display().to_string()
}

pub fn run(command: &mut Command) -> Result<()> {
    let status = command.status().with_context(|| format!("cannot run {}", name(command)))?;
    ensure!(status.success(), "{} failed: {status}", name(command));
    Ok(())
}

pub fn output(command: &mut Command) -> Result<String> {
    let output = command.output().with_context(|| format!("cannot run {}", name(command)))?;
    ensure!(output.status.success(), "{} failed: {}", name(command), String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

pub fn metadata(arguments: &[&str]) -> Result<serde_json::Value> {
    Ok(serde_json::from_str(&output(cargo().args(["metadata", "--format-version", "1"]).args(arguments))?)?)
}

pub fn target_folder() -> Result<PathBuf> {
    Ok(metadata(&["--no-deps"])?["target_directory"].as_str().context("Cargo names no target folder")?.into())
}

pub fn wait_until(what: &str, mut is_ready: impl FnMut() -> bool) -> Result<()> {
    let started = Instant::now();
    while !is_ready() {
        ensure!(started.elapsed() < Duration::from_secs(30), "{what} did not come up");
        std::thread::sleep(Duration::from_millis(200));
    }
    Ok(())
}

/// Tries until it succeeds, and after ten seconds gives the last error.
pub fn eventually<T>(mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
    let started = Instant::now();
    loop {
        match attempt() {
            Err(_) if started.elapsed() < Duration::from_secs(10) => std::thread::sleep(Duration::from_millis(15)),
            outcome => return outcome,
        }
    }
}

/// A program that runs until this is dropped.
pub struct Background(pub Child);

impl Background {
    pub fn start(command: &mut Command) -> Result<Self> {
        Self::with_input(command, Stdio::null())
    }

    pub fn with_input(command: &mut Command, input: Stdio) -> Result<Self> {
        Ok(Self(command.stdin(input).spawn().with_context(|| format!("cannot run {}", name(command)))?))
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        // Asking first lets servers remove their sockets, and recorders flush.
        let _ = Command::new("kill").arg(self.0.id().to_string()).stderr(Stdio::null()).status();
        let _ = wait_until("its exit", || !matches!(self.0.try_wait(), Ok(None)));
        let _ = self.0.kill();
    }
}
