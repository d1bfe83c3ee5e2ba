//! An X server of one's own.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use crate::shell::{Background, output, run, wait_until};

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
        // Wine draws a child window's OpenGL off the screen, and under Xvfb never copies it back. Descending finds it.
        run(self.show(&mut Command::new("import")).args(["-descend", "-window", "root"]).arg(path))
    }

    /// Runs a program until its editor has been drawn.
    pub fn photograph_editor(&self, program: &mut Command, path: &Path) -> Result<()> {
        // Text has many shades, and an empty window has few.
        let is_drawn = || {
            let shades =
                self.photograph(path).and_then(|()| output(Command::new("identify").args(["-format", "%k"]).arg(path)));
            shades.is_ok_and(|shades| shades.parse().is_ok_and(|count: u32| count > 200))
        };
        wait_until("an empty screen", || !is_drawn())?;
        let _program = Background::start(self.show(program))?;
        wait_until("the editor", is_drawn)?;
        std::thread::sleep(Duration::from_secs(1));
        ensure!(is_drawn(), "the editor did not stay open");
        println!("The editor: {}", path.display());
        Ok(())
    }
}
