//! Keeping takes, hearing them again, and finding one's way in them.

use anyhow::{Context, Result, ensure};

use super::Tally;
use super::desk::{Desk, SONG};
use super::host::Pass;
use super::in_host::{drag_out, reopen};
use crate::shell::eventually;

pub fn check(tally: &mut Tally, desk: &Desk) {
    tally.check("job: mend a wrong Instrument and Sensitivity afterwards", || mend_settings(desk));
    tally.check("job: hear the notes against the audio", || hear_again(desk));
    tally.check("job: find a moment in ten minutes", || find_a_moment(desk));
    tally.check("job: keep the second of three loop passes", || keep_a_pass(desk));
    tally.check("a song that is played twice is one take", || {
        desk.begin(&[SONG])?;
        desk.host.play(&[SONG])?;
        eventually(|| (desk.host.saved_takes()?.len() == 1).then_some(()).context("there are two"))?;
        desk.saved()?.agrees_with(&desk.command_line("demo.wav", &[])?, 7.5)
    });
    tally.check("a file's take reads its file again after the project is reopened", || reopen_a_file(desk));
    tally.check("the spectrum keeps its history, for a file too", || backdrops(desk));
    tally.check("the key that was found can be used for Scale", || {
        desk.open_demo()?;
        let key = desk.hands.find("Use the key")?.value.context("it names no key")?;
        desk.hands.click("Use the key")?;
        let wanted = desk.command_line("demo.wav", &["--scale", &key])?;
        eventually(|| desk.saved()?.agrees_with(&wanted, 14.0))?;
        ensure!(desk.host.report()?.parameters["Scale"].value > 0.0, "Scale is off");
        Ok(())
    });
}

fn mend_settings(desk: &Desk) -> Result<()> {
    let Desk { hands, host, .. } = desk;
    desk.begin(&[SONG])?;
    let before = desk.saved()?;
    host.set("Sensitivity", 0.9)?;
    hands.find("Transcribe again")?;
    ensure!(desk.saved()? == before, "automation changed the take");
    hands.click("Transcribe again")?;
    hands.click("Guitar")?;
    let wanted = desk.command_line("demo.wav", &["--instrument", "guitar", "--sensitivity", "90"])?;
    ensure!(before.agrees_with(&wanted, 7.5).is_err(), "these settings change nothing");
    eventually(|| desk.saved()?.agrees_with(&wanted, 7.5))?;

    hands.click_on(&desk.drawn()?[2].control)?;
    hands.press(&["Delete"])?;
    let edited = desk.saved()?;
    hands.click("Live")?;
    hands.take_stock()?;
    hands.click("Keep my edits")?;
    ensure!(desk.saved()? == edited, "the edit was lost");
    hands.click("Balanced")?;
    hands.click("Accurate")?;
    hands.click("Replace them")?;
    let wanted =
        desk.command_line("demo.wav", &["--instrument", "guitar", "--sensitivity", "90", "--mode", "accurate"])?;
    eventually(|| desk.saved()?.agrees_with(&wanted, 7.5))?;
    hands.click("Undo")?;
    ensure!(desk.saved()? == edited, "Undo did not bring the edited take back");
    hands.click("Redo")?;
    desk.saved()?.agrees_with(&wanted, 7.5)
}

fn hear_again(desk: &Desk) -> Result<()> {
    let Desk { hands, host, .. } = desk;
    desk.begin(&[SONG])?;
    let balance = hands.find("Balance")?;
    hands.count_as_worked(&balance);
    hands.drag(balance.middle(), balance.at(-0.1))?;
    desk.await_silence()?;
    hands.click("Play")?;
    desk.await_sound().context("the audio")?;
    hands.drag(balance.at(0.1), balance.at(1.1))?;
    host.set("Listen level", 1.0)?;
    std::thread::sleep(std::time::Duration::from_millis(200));
    host.report()?;
    desk.await_sound().context("the notes")?;
    hands.click("Stop")?;
    desk.await_silence()?;

    desk.select_bars(2, 3)?;
    let mut bar = desk.saved()?.keys();
    hands.switch("Loop", true)?;
    hands.switch("Send as MIDI", true)?;
    host.report()?;
    hands.click("Play")?;
    let (sent, peak) = desk.listen_for(2 * bar.len())?;
    hands.click("Stop")?;
    ensure!(peak < 1e-3, "the audio is heard with the balance on the notes");
    bar.extend(bar.clone());
    ensure!(sent.starts_with(&bar), "the loop sent {sent:?} for {bar:?}");

    hands.switch("Loop", false)?;
    hands.click_at(hands.find("Bar 3")?.at(0.05), "1", 1)?;
    let from_cursor: Vec<_> = desk.saved()?.notes.iter().filter(|note| note.beat > 7.8).map(|note| note.key).collect();
    host.report()?;
    hands.press(&["Return"])?;
    let (sent, _) = desk.listen_for(4)?;
    ensure!(sent[..4] == from_cursor[..4], "from the cursor it sent {sent:?} for {from_cursor:?}");
    hands.press(&["Return"])
}

fn find_a_moment(desk: &Desk) -> Result<()> {
    let Desk { hands, host, .. } = desk;
    desk.begin(&[])?;
    host.play(&[Pass { from_s: 0.0, to_s: 14.0, beat: None, loops: false }; 43])?;
    std::thread::sleep(std::time::Duration::from_secs(3));
    let middle_s =
        || desk.drawn().and_then(|notes| Ok(notes.get(notes.len() / 2).context("no note is in view")?.time_s));
    let overview = hands.find("Overview")?;
    hands.click_at(overview.at(0.25), "1", 1)?;
    ensure!((middle_s()? - 151.0).abs() < 5.0, "a quarter of the way in, it shows {} s", middle_s()?);
    hands.drag(overview.at(0.25), overview.at(0.75))?;
    ensure!((middle_s()? - 453.0).abs() < 6.0, "dragged to three quarters, it shows {} s", middle_s()?);

    let held = desk.drawn()?.swap_remove(4).control;
    hands.holding("ctrl", || hands.click_at(held.at(0.0), "4", 3))?;
    hands.settle()?;
    let zoomed = hands.find(&held.name)?;
    let width = |bounds: [f64; 4]| bounds[2] - bounds[0];
    ensure!(width(zoomed.bounds) > 1.2 * width(held.bounds), "the wheel does not zoom");
    ensure!((zoomed.bounds[0] - held.bounds[0]).abs() < 3.0, "the note under the pointer moved");
    for (button, is_wider) in [("−", false), ("+", true)] {
        let before = width(hands.find("Bar 228").or_else(|_| hands.find("Bar 227"))?.bounds);
        hands.click(button)?;
        let after = width(hands.find("Bar 228").or_else(|_| hands.find("Bar 227"))?.bounds);
        ensure!((after > before) == is_wider, "{button} took a bar from {before} to {after} points");
    }
    let before_s = middle_s()?;
    hands.click_at(held.at(0.0), "4", 8)?;
    ensure!(middle_s()? < before_s, "the wheel does not scroll");
    hands.click("Back to live")?;
    ensure!(middle_s()? > 590.0, "Back to live shows {} s", middle_s()?);
    Ok(())
}

fn keep_a_pass(desk: &Desk) -> Result<()> {
    let Desk { hands, host, .. } = desk;
    desk.begin(&[0.0, 4.0, 8.0].map(|from_s| Pass { from_s, to_s: from_s + 4.0, beat: Some(16.0), loops: true }))?;
    let takes = hands.find("Takes")?;
    for unwanted in ["Take 3, bars 5–6", "Take 1, bars 5–6"] {
        hands.choose(&takes, unwanted)?;
        hands.click("Delete take")?;
    }
    hands.click("Undo")?;
    ensure!(host.saved_takes()?.len() == 2, "Undo did not bring a take back");
    hands.press(&["ctrl+shift+z"])?;
    hands.click("Rename")?;
    hands.type_text("The good one")?;
    host.save()?;
    host.order("new")?;
    host.load()?;
    reopen(hands, host)?;
    hands.await_words("The good one, bars 5–6")?;
    hands.await_words("no longer has its audio")?;
    ensure!(host.saved_takes()?.len() == 1, "there are other takes");

    let clip = drag_out(hands, host)?;
    let mut wanted = desk.command_line("demo.wav", &[])?;
    wanted.notes.retain(|note| (3.94..7.94).contains(&note.time_s));
    wanted.notes.iter_mut().for_each(|note| note.time_s += 4.0);
    clip.agrees_with(&wanted, f64::INFINITY)
}

fn reopen_a_file(desk: &Desk) -> Result<()> {
    let Desk { hands, host, .. } = desk;
    desk.open_demo()?;
    desk.saved()?.agrees_with(&desk.command_line("demo.wav", &[])?, f64::INFINITY)?;
    host.save()?;
    host.order("new")?;
    host.load()?;
    reopen(hands, host)?;
    hands.click("Voice or solo")?;
    let wanted = desk.command_line("demo.wav", &["--instrument", "solo"])?;
    eventually(|| desk.saved()?.agrees_with(&wanted, f64::INFINITY))
}

fn backdrops(desk: &Desk) -> Result<()> {
    let hands = desk.hands;
    // Only a backdrop is violet.
    let violet_share = || {
        let [left, top, right, bottom] = hands.find("Piano roll")?.bounds;
        let [x, y] = hands.on_screen([left, top]);
        hands.screen.share_where([x, y, (right - left) / 2.0, bottom - top], "b>0.3 && r>g+0.04 && b>r")
    };
    for begin in [&|| desk.begin(&[SONG]), &|| desk.open_demo()] as [&dyn Fn() -> Result<()>; 2] {
        begin()?;
        for (name, is_drawn) in [("Spectrum", true), ("Notes", false), ("Probabilities", true), ("Spectrum", true)] {
            hands.choose(&hands.find("Show")?, name)?;
            eventually(|| {
                let share = violet_share()?;
                ensure!((share > 0.003) == is_drawn, "under {name}, {share} of the earlier half is violet");
                Ok(())
            })?;
        }
    }
    Ok(())
}
