//! An X server of one's own.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use crate::shell::{Background, output, wait_until};

/// As `xwininfo` writes it.
const EDITOR_SIZE: &str = " 1040x640+";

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
        self.photograph_window("root", path)
    }

    fn photograph_window(&self, window: &str, path: &Path) -> Result<()> {
        output(self.show(&mut Command::new("import")).args(["-window", window]).arg(path)).map(drop)
    }

    /// Those of the editor's size. Wine draws a child's OpenGL in a window of its own, and under Xvfb never copies it
    /// to the screen.
    fn editor_windows(&self) -> Result<Vec<String>> {
        let tree = output(self.show(&mut Command::new("xwininfo")).args(["-root", "-tree"]))?;
        let lines = tree.lines().filter(|line| line.contains(EDITOR_SIZE));
        Ok(lines.filter_map(|line| line.split_whitespace().next()).map(str::to_owned).collect())
    }

    /// Runs a program until its editor has been drawn.
    pub fn photograph_editor(&self, program: &mut Command, path: &Path) -> Result<()> {
        let shows_it = |window: &String| self.photograph_window(window, path).and_then(|()| is_whole_editor(path));
        let is_drawn = || {
            let windows = self.editor_windows().unwrap_or_default();
            windows.iter().any(|window| shows_it(window).unwrap_or(false))
        };
        // Without this, a missing tool would look like an editor that never opens.
        self.editor_windows()?;
        wait_until("an empty screen", || !is_drawn())?;
        let _program = Background::start(self.show(program))?;
        wait_until("the editor", is_drawn)?;
        std::thread::sleep(Duration::from_secs(1));
        ensure!(is_drawn(), "the editor did not stay open");
        println!("The editor: {}", path.display());
        Ok(())
    }
}

/// Text has many shades, and an empty window has few. Only what has not been drawn is pure black.
fn is_whole_editor(picture: &Path) -> Result<bool> {
    let measure = |steps: &[&str]| output(Command::new("convert").arg(picture).args(steps).arg("info:"));
    let shades: u32 = measure(&["-format", "%k"])?.parse()?;
    let drawn_share: f32 = measure(&["-fill", "white", "+opaque", "black", "-format", "%[fx:mean]"])?.parse()?;
    Ok(shades > 200 && drawn_share > 0.98)
}
