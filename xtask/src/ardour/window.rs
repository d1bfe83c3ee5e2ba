//! Works the VST3's editor inside Ardour's own window.

use std::fs;
use std::process::Stdio;

use anyhow::{Context, Result, ensure};

use super::Project;
use crate::compare::Onset;
use crate::editor::desk::save;
use crate::editor::hands::Hands;
use crate::editor::in_host::resize;
use crate::editor::{SCREEN_SIZE, Tally};
use crate::screen::Screen;
use crate::shell::{Background, eventually, wait_until};

const AUTOMATED: &str = "Listen level";

/// `unplayed` is the project's file before it has a take.
pub fn check(project: &Project, unplayed: &str, expected: &[Onset]) -> Result<()> {
    let home = project.home;
    fs::write(project.file(), with_editor_open(&with_touch_automation(unplayed, AUTOMATED)?)?)?;
    fs::copy("xtask/ardour/config.xml", home.at("ardour7/config"))?;
    fs::write(home.at("ardour7/.a7"), "")?;
    fs::write(home.at("ardour7/instant.xml"), "<instant><no-memory-warning/></instant>")?;
    let screen = Screen::start(SCREEN_SIZE)?;
    let hands = Hands::new(&screen, "^Piano: Rollcall", home.at("map.json"));
    let start = || {
        hands.forget_window();
        let mut command = home.command(&screen, "ardour");
        command
            .args(["--no-announcements", "--no-splash"])
            .arg(project.folder())
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        let ardour = Background::start(&mut command)?;
        wait_until("Ardour", || screen.xdotool(&["search", "--onlyvisible", "--name", "take - Ardour"]).is_ok())?;
        screen.xdotool(&["windowactivate", "--sync", &screen.window("^Piano: Rollcall")?])?;
        hands.locate().map(|()| ardour)
    };
    let click_roll = || hands.click_at(hands.find("Piano roll")?.at(0.01), "1", 1);
    let save_project = || {
        click_roll()?;
        hands.press(&["ctrl+s"])?;
        screen.window("^take - Ardour").context("Ctrl+S did not save the project")
    };
    let mut tally = Tally::new(&screen, "Ardour", "");
    let mut ardour = Some(start()?);

    tally.check("a slider stays where it is dragged, and Ctrl+S saves", || {
        let rail = hands.reveal(|control| control.role == "Slider" && control.name == "Beam width")?;
        hands.drag(rail.at(0.5), rail.at(1.05))?;
        hands.await_words("16 paths")?;
        save_project().map(drop)
    });
    tally.check("Space plays and stops the song, and the take is something to save", || {
        for bar in ["Bar 3", "Bar 5"] {
            hands.press(&["space"])?;
            hands.await_words("Good level")?;
            hands.find(bar)?;
            hands.press(&["space"])?;
            hands.await_words("No signal")?;
        }
        hands.await_words("Take 1, bars 1–").context("the take did not go on from the stop")?;
        screen.window("^.take - Ardour").map(drop).context("Ardour does not know of it")
    });
    tally.check("the take lies where its audio does in the song", || {
        let notes = save(&hands, home)?.notes;
        let is_in_place = |onset: &&Onset| {
            notes.iter().any(|note| note.key == onset.key && (note.time_s - onset.time_s).abs() < 0.02)
        };
        let played = expected.iter().filter(|onset| onset.time_s < 7.5);
        let in_place = played.clone().filter(is_in_place).count();
        ensure!(
            10 * in_place >= 9 * played.count(),
            "{in_place} notes are in place, and the first is {:?}",
            notes.first()
        );
        Ok(())
    });
    tally.check("every click gives the editor the keyboard", || {
        hands.move_to(hands.find("Input")?.middle())?;
        // The window manager hands it to Ardour at each click, and either may come first.
        (1..=50).try_for_each(|click| {
            hands.button("1", true)?;
            hands.button("1", false)?;
            hands.settle()?;
            let holder = screen.xdotool(&["getwindowfocus", "-f", "getwindowname"]).unwrap_or_default();
            ensure!(holder == "Rollcall", "Ardour has it after click {click}");
            Ok(())
        })
    });
    tally.check("Escape leaves a field as it was", || {
        hands.choose(&hands.find("Quantise")?, "1/16")?;
        hands.think_better(&hands.find("Strength")?, "33")?;
        hands.choose(&hands.find("Quantise")?, "Off")
    });
    tally.check("a field gets the keyboard back when Ardour takes it just after the click", || {
        let ardours = screen.window("^Piano: Rollcall")?;
        hands.choose(&hands.find("Quantise")?, "1/16")?;
        hands.move_to(hands.find("Strength")?.middle())?;
        screen.xdotool(&["click", "1", "sleep", "0.3", "windowfocus", &ardours])?;
        eventually(|| {
            let holder = screen.xdotool(&["getwindowfocus", "-f", "getwindowname"])?;
            (holder == "Rollcall").then_some(()).context("Ardour keeps it")
        })?;
        hands.press(&["Escape"])?;
        hands.choose(&hands.find("Quantise")?, "Off")
    });
    tally.check("the corner resizes both ways", || {
        [100.0, -200.0].into_iter().try_for_each(|by| resize(&hands, by).map(drop))
    });
    tally.check("the reopened project has the take, the slider and the size", || {
        let clip = save(&hands, home)?;
        let size = hands.map()?.size;
        save_project()?;
        ardour = None;
        ardour = Some(start()?);
        save(&hands, home)?.agrees_with(&clip, f64::INFINITY)?;
        hands.reveal(|control| control.value.as_deref() == Some("16 paths"))?;
        eventually(|| (hands.map()?.size == size).then_some(()).context("it has another size"))
    });
    tally.check("a slider that is dragged while the song plays writes its automation", || {
        let rail = hands.reveal(|control| control.role == "Slider" && control.name == AUTOMATED)?;
        hands.press(&["Home", "space"])?;
        hands.await_words("Good level")?;
        hands.drag(rail.at(0.5), rail.at(-0.05))?;
        hands.press(&["space"])?;
        hands.await_words("No signal")?;
        save_project()?;
        eventually(|| {
            let saved = fs::read_to_string(project.file())?;
            let lane = saved.split(r#"state="Touch">"#).nth(1).and_then(|rest| rest.split("</events>").next());
            let mut values = lane.context("the lane is empty")?.split_whitespace();
            values.any(|value| value == "-40").then_some(()).context("it never reaches -40 dB")
        })
    });
    drop(ardour);
    tally.finish()
}

/// Ardour then records the parameter for as long as its control is held.
fn with_touch_automation(project: &str, parameter: &str) -> Result<String> {
    let control = project.split(&format!(r#"<Controllable name="{parameter}""#)).nth(1);
    let number = control.and_then(|control| control.split(r#"parameter=""#).nth(1)?.split('"').next());
    let lane = number.and_then(|number| project.find(&format!(r#"automation-id="parameter-{number}""#)));
    let (before, after) = project.split_at(lane.context("it has no lane")?);
    Ok(format!("{before}{}", after.replacen(r#"state="Off""#, r#"state="Touch""#, 1)))
}

/// Ardour names a plugin's window by its track and itself.
fn with_editor_open(project: &str) -> Result<String> {
    let id_in = |element: &str| Some(element.split(r#"id=""#).nth(1)?.split('"').next()?.to_owned());
    let holding_rollcall =
        |tag: &str| project.split(tag).skip(1).find(|element| element.contains(r#"name="Rollcall""#)).and_then(id_in);
    let (track, plugin) =
        holding_rollcall("<Route ").zip(holding_rollcall("<Processor ")).context("it is on no track")?;
    let window = format!(
        r#"<Window name="P-{track}-{plugin}" visible="1" x-off="20" y-off="40" x-size="-1" y-size="-1" custom-ui="1"/>"#
    );
    ensure!(!project.contains("<UI>"), "the project already has windows");
    Ok(project.replace("</Session>", &format!("<Extra><UI>{window}</UI></Extra></Session>")))
}
