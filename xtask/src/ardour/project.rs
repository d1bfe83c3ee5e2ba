//! An Ardour project with the demo on a track, Rollcall on that, and a MIDI track that listens to it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::Result;

use crate::compare::RATE_HZ;
use crate::editor::Home;
use crate::package::copy_all;
use crate::shell::output;

const LIBRARIES: &str = "/usr/lib/ardour7";
/// Ardour counts time in these.
const TICKS_PER_SECOND: u64 = 282_240_000;

pub struct Project<'a> {
    pub home: &'a Home,
    /// The length of its audio.
    pub samples: u64,
}

impl<'a> Project<'a> {
    pub fn create(home: &'a Home, bundles: &Path, audio: &Path) -> Result<Self> {
        let mut project = Self { home, samples: 0 };
        let installed = home.at(".vst3/Rollcall.vst3");
        copy_all(&bundles.join("Rollcall.vst3"), &installed)?;
        // Ardour ignores a scan that is not newer than the bundle.
        std::thread::sleep(Duration::from_secs(2));
        output(project.command(&format!("{LIBRARIES}/ardour-vst3-scanner")).arg("-f").arg(&installed))?;
        project.run_script("create.lua", &[])?;
        project.samples = add_audio(&project.folder(), audio)?;
        project.run_script("insert.lua", &[])?;
        Ok(project)
    }

    pub fn folder(&self) -> PathBuf {
        self.home.at("take")
    }

    pub fn file(&self) -> PathBuf {
        self.folder().join("take.ardour")
    }

    pub fn run_script(&self, name: &str, arguments: &[String]) -> Result<()> {
        output(self.command("ardour7-lua").arg(format!("xtask/ardour/{name}")).arg(self.folder()).args(arguments))
            .map(drop)
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new("timeout");
        command.args(["180", program]).env("HOME", self.home.path()).env("XDG_CONFIG_HOME", self.home.path());
        command.env("LD_LIBRARY_PATH", LIBRARIES);
        command
    }
}

/// Ardour's Lua front end cannot import, so this writes the file into the project. Returns its length in samples.
fn add_audio(project: &Path, audio: &Path) -> Result<u64> {
    let samples = (fs::copy(audio, project.join("interchange/take/audiofiles/in.wav"))? - 44) / 4;
    let source = |channel: u32| {
        format!(
            r#"<Source name="in.wav" type="audio" flags="" id="900{}" channel="{channel}" origin="" gain="1"/>"#,
            channel + 1
        )
    };
    let region = format!(
        r#"<Region name="in" id="9003" type="audio" whole-file="1" start="a0" length="a{}@a0" channels="2"
            source-0="9001" source-1="9002" master-source-0="9001" master-source-1="9002"/>"#,
        samples * TICKS_PER_SECOND / u64::from(RATE_HZ)
    );
    let path = project.join("take.ardour");
    let text =
        fs::read_to_string(&path)?.replace("<Sources/>", &format!("<Sources>{}{}</Sources>", source(0), source(1)));
    fs::write(path, text.replace("<Regions/>", &format!("<Regions>{region}</Regions>")))?;
    Ok(samples)
}
