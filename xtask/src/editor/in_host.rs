//! What the editor owes its host: keys, a size, word of what there is to save, and quiet.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::Tally;
use super::clip::Clip;
use super::hands::Hands;
use super::host::{Host, Pass};
use crate::shell::eventually;

const A_FEW_BARS: Pass = Pass { from_s: 0.0, to_s: 4.0, beat: None, loops: false };

pub fn check(tally: &mut Tally, hands: &Hands, host: &Host) {
    tally.check("the host gets Space and Ctrl+S after a click in the editor", || keys_reach_the_host(hands, host));
    tally.check("Drag MIDI gives a track the notes", || drag_reaches_a_track(hands, host));
    tally.check("a new take is something to save, with the editor open", || dirties(host));
    tally.check("a new take is something to save, with the editor closed", || {
        host.order("close")?;
        let outcome = dirties(host);
        reopen(hands, host).and(outcome)
    });
    tally.check("a signal that has ended gets no advice", || {
        host.play(&[A_FEW_BARS])?;
        hands.await_words("Good level")?;
        for _ in 0..200 {
            ensure!(!hands.shows("Too quiet")?, "it says Too quiet");
            std::thread::sleep(Duration::from_millis(20));
        }
        hands.await_words("No signal")
    });
    tally.check("nothing is drawn while nothing moves", || {
        eventually(|| {
            let before = hands.map()?.frames;
            std::thread::sleep(Duration::from_millis(1_500));
            let frames = hands.map()?.frames - before;
            ensure!(frames == 0, "it drew {frames} frames in a second and a half");
            Ok(())
        })
    });
    tally.check("the host's automation shows with the pointer still", || {
        host.set("Sensitivity", 0.37)?;
        hands.await_words("37 %")?;
        host.set("Sensitivity", 0.5)
    });
    tally.check("the corner resizes both ways, and the size is saved", || {
        for by in [-120.0, 120.0] {
            let size = resize(hands, by)?;
            let stored: [f64; 2] =
                serde_json::from_str(host.save()?["fields"]["editor_size"].as_str().unwrap_or_default())?;
            ensure!(stored == size, "{stored:?} is saved for {size:?}");
        }
        Ok(())
    });
}

pub fn reopen(hands: &Hands, host: &Host) -> Result<()> {
    hands.forget_window();
    host.order("open")?;
    hands.locate()
}

pub fn keys_reach_the_host(hands: &Hands, host: &Host) -> Result<()> {
    hands.click_at(hands.find("Piano roll")?.middle(), "1", 1)?;
    host.report()?;
    hands.press(&["space", "ctrl+s", "Home"])?;
    let mut keys = Vec::new();
    eventually(|| {
        keys.extend(host.report()?.keys.into_iter().filter(|key| !key.contains("Control")));
        ensure!(keys == ["Space", "Ctrl+KeyS"], "the host got {keys:?}");
        Ok(())
    })
}

pub fn drag_reaches_a_track(hands: &Hands, host: &Host) -> Result<()> {
    host.play(&[A_FEW_BARS])?;
    let clip = drag_out(hands, host)?;
    ensure!(clip.notes.len() > 10, "the clip has {} notes", clip.notes.len());
    Ok(())
}

/// From Drag MIDI to the host's other window.
pub fn drag_out(hands: &Hands, host: &Host) -> Result<Clip> {
    let handle = hands.find("Drag MIDI")?;
    hands.count_as_worked(&handle);
    let [x, y] = handle.middle();
    hands.move_to([x, y])?;
    hands.button("1", true)?;
    // The system may take the pointer for the drag before the editor has drawn it there.
    hands.move_on_screen(hands.on_screen([x, y - 9.0]))?;
    std::thread::sleep(Duration::from_secs(1));
    let [left, top] = hands.screen.corner_of("^Track$", [0.0; 2])?;
    let from = hands.on_screen([x, y - 14.0]);
    let to = [left + 100.0, top + 100.0];
    for share in [0.0, 0.01, 0.02, 0.5, 0.98, 0.99, 1.0] {
        hands.move_on_screen([0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis])))?;
        std::thread::sleep(Duration::from_millis(80));
    }
    hands.screen.xdotool(&["mouseup", "1"])?;
    let bytes = eventually(|| {
        serde_json::from_value::<Vec<u8>>(host.ask(json!({ "do": "dropped" }))?).context("the track got no file")
    });
    Clip::read(&bytes?)
}

fn dirties(host: &Host) -> Result<()> {
    std::thread::sleep(Duration::from_secs(2));
    host.save()?;
    ensure!(!host.report()?.is_dirty, "it is dirty with nothing new");
    host.play(&[A_FEW_BARS])?;
    eventually(|| host.report()?.is_dirty.then_some(()).context("the host is not told"))
}

/// Returns the new size.
pub fn resize(hands: &Hands, by: f64) -> Result<[f64; 2]> {
    let before = hands.map()?.size;
    let corner = before.map(|side| side - 6.0);
    hands.drag(corner, corner.map(|side| side + by))?;
    let size = eventually(|| {
        let size = hands.map()?.size;
        ensure!((0..2).all(|axis| (size[axis] - before[axis] - by).abs() < 4.0), "it went from {before:?} to {size:?}");
        Ok(size)
    });
    hands.locate().and(size)
}
