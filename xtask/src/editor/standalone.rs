//! The standalone, asked through the files that it keeps.

use std::process::Stdio;

use anyhow::{Context, Result, ensure};

use super::desk::save;
use super::hands::Hands;
use super::parameters::{Keeper, Known};
use super::{Home, Tally};
use crate::shell::{Background, eventually, target_folder};

pub struct Standalone<'a> {
    home: &'a Home,
    program: Background,
}

impl<'a> Standalone<'a> {
    pub fn start(hands: &Hands, home: &'a Home) -> Result<Self> {
        Self::start_with(hands, home, &[])
    }

    fn start_with(hands: &Hands, home: &'a Home, options: &[&str]) -> Result<Self> {
        hands.forget_window();
        let mut command = home.command(hands.screen, target_folder()?.join("release/rollcall-live"));
        let program = Background::start(command.args(["--backend", "dummy"]).args(options).stderr(Stdio::null()))?;
        hands.screen.place("^Rollcall$", [20, 20])?;
        hands.locate()?;
        Ok(Self { home, program })
    }

    fn settings(&self) -> Result<serde_json::Value> {
        let bytes = std::fs::read(self.home.at("Rollcall/live.json")).context("it has saved no settings")?;
        Ok(serde_json::from_slice(&bytes)?)
    }
}

pub fn check(tally: &mut Tally, hands: &Hands, home: &Home) {
    let stored_takes = || std::fs::read_dir(home.at("Rollcall/takes")).map_or(0, Iterator::count);
    tally.check("a take outlives a kill, and follows a typed tempo", || {
        let _ = std::fs::remove_dir_all(home.at("Rollcall"));
        let mut standalone = Standalone::start(hands, home)?;
        hands.take_stock()?;
        hands.click("Open audio…")?;
        hands.await_words("demo, 0:14")?;
        hands.enter(&hands.find("Tempo")?, "77")?;
        let clip = save(hands, home)?;
        ensure!(clip.bpms.iter().all(|bpm| (bpm - 77.0).abs() < 0.01), "its tempos are {:?}", clip.bpms);
        std::thread::sleep(std::time::Duration::from_secs(6));
        standalone.program.0.kill()?;
        let _again = Standalone::start(hands, home)?;
        save(hands, home)?.agrees_with(&clip, f64::INFINITY)
    });
    tally.check("Ctrl+O, Ctrl+S and Ctrl+Q open, save and quit, and no take is lost", || {
        let mut standalone = Standalone::start(hands, home)?;
        let before = stored_takes();
        hands.click_at(hands.find("Piano roll")?.at(0.01), "1", 1)?;
        hands.press(&["ctrl+o"])?;
        eventually(|| hands.shows("Transcribing")?.then_some(()).context("nothing is opened"))?;
        eventually(|| (!hands.shows("Transcribing")?).then_some(()).context("it does not end"))?;
        let _ = std::fs::remove_file(home.at("saved.mid"));
        hands.press(&["ctrl+s"])?;
        hands.await_words("Saved to")?;
        hands.screen.xdotool(&["key", "ctrl+q"])?;
        let status = eventually(|| standalone.program.0.try_wait()?.context("it does not quit"))?;
        ensure!(
            status.success() && stored_takes() == before + 1 && home.at("saved.mid").exists(),
            "it kept {} takes",
            stored_takes()
        );
        Ok(())
    });
    tally.check("the devices that are chosen are remembered", || {
        let standalone = Standalone::start(hands, home)?;
        for (menu, item, field, stored) in [
            ("MIDI port", "None", "midi", "none"),
            ("Channels", "2", "channel", "2"),
            ("Output", "System default", "output", "null"),
            ("Input", "System default", "input", "system_default"),
        ] {
            hands.choose(&hands.reveal(|control| control.name == menu && control.role == "ComboBox")?, item)?;
            eventually(|| {
                let found = standalone.settings()?["devices"][field].to_string();
                ensure!(found.trim_matches('"') == stored, "{menu} is stored as {found}");
                Ok(())
            })?;
        }
        Ok(())
    });
    tally.check("--dpi-scale enlarges the window with its controls", || {
        let widths = |options| -> Result<[f64; 2]> {
            let _standalone = Standalone::start_with(hands, home, options)?;
            let [left, _, right, _] = hands.find("Piano roll")?.bounds;
            Ok([hands.map()?.size[0], right - left])
        };
        let usual = widths(&[])?;
        let scaled = widths(&["--dpi-scale", "1.25"])?;
        let is_in_scale = usual.iter().zip(scaled).all(|(usual, scaled)| (1.25 * usual - scaled).abs() < 3.0);
        ensure!(is_in_scale, "the window and the roll went from {usual:?} to {scaled:?} wide");
        Ok(())
    });
}

impl Keeper for Standalone<'_> {
    fn value(&self, parameter: &Known) -> Result<Option<f64>> {
        let [low, high] = parameter.range;
        Ok(self.settings()?["parameters"][&parameter.id].as_f64().map(|value| (value - low) / (high - low)))
    }
}
