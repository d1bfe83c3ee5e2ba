//! The standalone, asked through the files that it keeps.

use std::process::Stdio;

use anyhow::{Context, Result};

use super::Home;
use super::hands::Hands;
use super::parameters::{Keeper, Known};
use crate::package::programs;
use crate::shell::Background;

pub struct Standalone<'a> {
    home: &'a Home,
    _program: Background,
}

impl<'a> Standalone<'a> {
    pub fn start(hands: &Hands, home: &'a Home) -> Result<Self> {
        hands.forget_window();
        let mut command = home.command(hands.screen, programs()?.join("rollcall-live"));
        let program = Background::start(command.args(["--backend", "dummy"]).stderr(Stdio::null()))?;
        hands.screen.place("^Rollcall$", [20, 20])?;
        hands.locate()?;
        Ok(Self { home, _program: program })
    }

    pub fn settings(&self) -> Result<serde_json::Value> {
        let bytes = std::fs::read(self.home.at("Rollcall/live.json")).context("it has saved no settings")?;
        Ok(serde_json::from_slice(&bytes)?)
    }
}

impl Keeper for Standalone<'_> {
    fn value(&self, parameter: &Known) -> Result<Option<f64>> {
        let [low, high] = parameter.range;
        Ok(self.settings()?["parameters"][&parameter.id].as_f64().map(|value| (value - low) / (high - low)))
    }
}
