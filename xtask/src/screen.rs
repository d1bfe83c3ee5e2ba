//! An X server of one's own, with a window manager, a pointer and a keyboard.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result};

use crate::shell::{Background, eventually, output};

pub struct Screen {
    _manager: Background,
    _server: Background,
    display: String,
}

impl Screen {
    pub fn start([width, height]: [u32; 2]) -> Result<Self> {
        let size = format!("{width}x{height}x24");
        // Without -r, a key that is held while the machine is busy would repeat.
        let arguments = ["-displayfd", "1", "-noreset", "-r", "-screen", "0", &size];
        let mut server = Background::start(Command::new("Xvfb").args(arguments).stdout(Stdio::piped()))?;
        let said = BufReader::new(server.0.stdout.take().context("no pipe")?).lines().next();
        let display = format!(":{}", said.context("Xvfb did not start")??);
        let manager = Background::start(
            Command::new("openbox").env("DISPLAY", &display).stdout(Stdio::null()).stderr(Stdio::null()),
        )?;
        let screen = Self { _manager: manager, _server: server, display };
        eventually(|| screen.xdotool(&["get_desktop"])).context("the window manager did not come up")?;
        Ok(screen)
    }

    /// Makes a program open its windows here.
    pub fn show<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command.env("DISPLAY", &self.display).env("LIBGL_ALWAYS_SOFTWARE", "1")
    }

    pub fn xdotool(&self, arguments: &[&str]) -> Result<String> {
        Ok(output(self.show(&mut Command::new("xdotool")).args(arguments))?.trim().to_owned())
    }

    /// The window whose title matches a pattern.
    pub fn window(&self, title: &str) -> Result<String> {
        let found = eventually(|| self.xdotool(&["search", "--onlyvisible", "--limit", "1", "--name", title]));
        found.with_context(|| format!("there is no window like {title}"))
    }

    pub fn place(&self, title: &str, [x, y]: [u32; 2]) -> Result<()> {
        self.xdotool(&["windowmove", &self.window(title)?, &x.to_string(), &y.to_string()]).map(drop)
    }

    /// The top left corner of a window of this size, in or under the one that has the title.
    pub fn corner_of(&self, title: &str, [width, height]: [f64; 2]) -> Result<[f64; 2]> {
        let about =
            output(self.show(&mut Command::new("xwininfo")).args(["-id", &self.window(title)?, "-tree", "-stats"]))?;
        let inner =
            about.lines().find(|line| line.contains(&format!(" {width}x{height}+")) && line.trim().starts_with("0x"));
        let numbers: Vec<&str> = match inner {
            Some(line) => line.rsplit(' ').next().unwrap_or_default().split('+').skip(1).collect(),
            None => about
                .lines()
                .filter(|line| line.contains("Absolute"))
                .filter_map(|line| line.rsplit(' ').next())
                .collect(),
        };
        let [x, y] = numbers[..] else { anyhow::bail!("xwininfo gives no place") };
        Ok([x.parse()?, y.parse()?])
    }

    /// What share of the pixels in an area meet a condition, which is in the words of ImageMagick's `-fx`.
    pub fn share_where(&self, [x, y, width, height]: [f64; 4], condition: &str) -> Result<f64> {
        let area = format!("{width:.0}x{height:.0}+{x:.0}+{y:.0}");
        let arguments =
            ["x:root", "-crop", &area, "-sample", "50%", "-fx", condition, "-format", "%[fx:mean]", "info:"];
        Ok(output(self.show(&mut Command::new("convert")).args(arguments))?.trim().parse()?)
    }

    pub fn photograph(&self, path: &Path) -> Result<()> {
        output(self.show(&mut Command::new("import")).args(["-window", "root"]).arg(path)).map(drop)
    }
}
