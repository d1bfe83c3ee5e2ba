//! An X server of one's own.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result};

use crate::shell::{Background, run};

pub struct Screen {
    _server: Background,
    display: String,
}

impl Screen {
    pub fn start([width, height]: [u32; 2]) -> Result<Self> {
        let size = format!("{width}x{height}x24");
        let arguments = ["-displayfd", "1", "-noreset", "-screen", "0", &size];
        let mut server = Background::start(Command::new("Xvfb").args(arguments).stdout(Stdio::piped()))?;
        let said = BufReader::new(server.0.stdout.take().context("no pipe")?).lines().next();
        Ok(Self { _server: server, display: format!(":{}", said.context("Xvfb did not start")??) })
    }

    /// Makes a program open its windows here.
    pub fn show<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command.env("DISPLAY", &self.display).env("LIBGL_ALWAYS_SOFTWARE", "1")
    }

    pub fn photograph(&self, path: &Path) -> Result<()> {
        run(self.show(&mut Command::new("import")).args(["-window", "root"]).arg(path))
    }
}
