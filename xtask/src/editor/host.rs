//! The test host of `tests/hosts`, as another program with the CLAP's editor in its window.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{ChildStdout, Command, Stdio};

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::shell::Background;

#[derive(Clone, Deserialize)]
pub struct Parameter {
    /// From 0 to 1.
    pub value: f64,
    /// 1 for a switch, and for a parameter with no steps.
    pub steps: f64,
    /// How it shows a quarter of its range.
    pub quarter: String,
}

/// All but the first two are what has happened since the last report.
#[derive(Deserialize)]
pub struct Report {
    pub parameters: BTreeMap<String, Parameter>,
    pub is_dirty: bool,
    /// A `v` for each value from the editor, and brackets around each gesture.
    pub edits: String,
    /// With their times in seconds.
    pub midi: Vec<(f64, [u8; 3])>,
    pub peak: f32,
    pub keys: Vec<String>,
}

/// A stretch of the demo, from a beat of the song or with the transport stopped.
#[derive(Clone, Copy, Default, serde::Serialize)]
pub struct Pass {
    pub from_s: f64,
    pub to_s: f64,
    pub beat: Option<f64>,
    pub loops: bool,
}

pub struct Host {
    program: RefCell<(Background, BufReader<ChildStdout>)>,
    folder: PathBuf,
    /// Those of the reports that have not been checked yet.
    pub edits: RefCell<String>,
}

impl Host {
    /// `folder` has `demo.f32`.
    pub fn start(command: &mut Command, folder: &Path) -> Result<Self> {
        let mut program = Background::with_input(command.stdout(Stdio::piped()), Stdio::piped())?;
        let answers = BufReader::new(program.0.stdout.take().context("no pipe")?);
        Ok(Self { program: (program, answers).into(), folder: folder.to_owned(), edits: RefCell::default() })
    }

    pub fn process_id(&self) -> u32 {
        self.program.borrow().0.0.id()
    }

    pub fn ask(&self, command: Value) -> Result<Value> {
        let (program, answers) = &mut *self.program.borrow_mut();
        writeln!(program.0.stdin.as_mut().context("no pipe")?, "{command}").context("the host has ended")?;
        Ok(serde_json::from_str(&answers.lines().next().context("the host has ended")??)?)
    }

    /// `open` or `close` the editor, or make a `new` instance with its editor closed.
    pub fn order(&self, what: &str) -> Result<()> {
        self.ask(json!({ "do": what })).map(drop)
    }

    pub fn report(&self) -> Result<Report> {
        Ok(serde_json::from_value(self.ask(json!({ "do": "report" }))?)?)
    }

    pub fn set(&self, name: &str, value: f64) -> Result<()> {
        self.ask(json!({ "do": "set", "name": name, "value": value })).map(drop)
    }

    /// One after another, with no stop between.
    pub fn play(&self, passes: &[Pass]) -> Result<()> {
        let mut passes = serde_json::to_value(passes)?;
        passes.as_array_mut().into_iter().flatten().for_each(|pass| pass["path"] = json!(self.folder.join("demo.f32")));
        self.ask(json!({ "do": "play", "passes": passes })).map(drop)
    }

    /// CLAP puts the length before the JSON.
    pub fn save(&self) -> Result<Value> {
        let path = self.folder.join("state");
        self.ask(json!({ "do": "save", "path": path }))?;
        Ok(serde_json::from_slice(std::fs::read(path)?.get(8..).context("the state is empty")?)?)
    }

    pub fn saved_takes(&self) -> Result<Vec<Value>> {
        Ok(serde_json::from_str(self.save()?["fields"]["takes"].as_str().context("it has no takes")?)?)
    }

    /// What was last saved.
    pub fn load(&self) -> Result<()> {
        self.ask(json!({ "do": "load", "path": self.folder.join("state") })).map(drop)
    }
}
