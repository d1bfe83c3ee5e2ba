//! Mending notes by mouse and by keys, and putting a take on the grid.

use anyhow::{Context, Result, bail, ensure};

use super::Tally;
use super::clip::{Clip, Note};
use super::desk::{Desk, Drawn, SONG};
use super::host::Pass;
use crate::shell::eventually;

/// What is done to a note, and whether the note that it then is, is right.
type Way = (&'static str, fn(&Desk, &Drawn) -> Result<()>, fn(Note, Note) -> bool);

fn near(a: f64, b: f64) -> bool {
    (a - b).abs() < 0.03
}

fn by_keys(desk: &Desk, note: &Drawn, keys: &[&str]) -> Result<()> {
    desk.hands.click_on(&note.control)?;
    desk.hands.press(keys)
}

fn row_height(note: &Drawn) -> f64 {
    note.control.bounds[3] - note.control.bounds[1] + 0.8
}

/// In rows and beats.
fn drag(desk: &Desk, note: &Drawn, share: f64, rows: f64, beats: f64) -> Result<()> {
    let [left, _, right, _] = desk.hands.find("Bar 2")?.bounds;
    let [x, y] = note.control.at(share);
    desk.hands.drag([x, y], [x + beats * (right - left) / 4.0, y - rows * row_height(note)])
}

const WAYS: [Way; 9] = [
    ("drag it up", |desk, note| drag(desk, note, 0.4, 2.0, 0.0), |old, new| new == Note { key: old.key + 2, ..old }),
    (
        "drag it earlier",
        |desk, note| drag(desk, note, 0.4, 0.0, -0.25),
        |old, new| new.key == old.key && near(new.beat, old.beat - 0.25),
    ),
    (
        "drag its end",
        |desk, note| drag(desk, note, 0.96, 0.0, -0.2),
        |old, new| new.beat == old.beat && near(new.length_beats, old.length_beats - 0.2),
    ),
    (
        "Ctrl and drag",
        |desk, note| desk.hands.holding("ctrl", || drag(desk, note, 0.4, -3.0, 0.0)),
        |old, new| new.key == old.key && new.velocity < old.velocity,
    ),
    (
        "type its velocity",
        |desk, note| {
            desk.hands.click_on(&note.control)?;
            desk.hands.think_better(&desk.hands.find("Note velocity")?, "33")?;
            desk.hands.enter(&desk.hands.find("Note velocity")?, "11")
        },
        |old, new| new == Note { velocity: 11, ..old },
    ),
    (
        "Up, and Shift+Up",
        |desk, note| by_keys(desk, note, &["shift+Up", "Up"]),
        |old, new| new == Note { key: old.key + 13, ..old },
    ),
    (
        "Left",
        |desk, note| by_keys(desk, note, &["Left"]),
        |old, new| new.key == old.key && near(new.beat, old.beat - 0.25),
    ),
    (
        "Shift+Left",
        |desk, note| by_keys(desk, note, &["shift+Left"]),
        |old, new| near(new.length_beats, old.length_beats - 0.25),
    ),
    (
        "Ctrl+Down",
        |desk, note| by_keys(desk, note, &["ctrl+Down"]),
        |old, new| new == Note { velocity: old.velocity - 5, ..old },
    ),
];

pub fn check(tally: &mut Tally, desk: &Desk) {
    let mut original = None;
    let mut check = |name: &str, work: &dyn Fn(&Clip, &Drawn) -> Result<()>| {
        tally.check(&format!("job: remove or move a wrong note: {name}"), || {
            let before = match original.take() {
                Some(clip) => clip,
                None => desk.begin(&[SONG]).and_then(|()| desk.saved())?,
            };
            work(&before, &lone_note(desk)?)?;
            while desk.hands.map()?.controls.iter().any(|control| control.name == "Undo" && control.is_enabled) {
                desk.hands.press(&["ctrl+z"])?;
            }
            ensure!(whole(desk)? == before, "Undo did not give the take back");
            original = Some(before);
            Ok(())
        });
    };
    for (name, work, is_right) in WAYS {
        check(name, &|before, note| {
            work(desk, note)?;
            let after = whole(desk)?;
            match (&before.without(&after)[..], &after.without(before)[..]) {
                (&[old], &[new]) if old.key == note.key && is_right(old, new) => Ok(()),
                (old, new) => bail!("{old:?} became {new:?}"),
            }
        });
    }
    let changes = |before: &Clip, wanted: [usize; 2]| {
        let after = whole(desk)?;
        let found = [before.without(&after).len(), after.without(before).len()];
        (found == wanted).then_some(after).with_context(|| format!("{found:?} notes went and came, for {wanted:?}"))
    };
    check("it sounds when it is touched, and Delete removes it", &|before, note| {
        desk.await_silence()?;
        desk.hands.click_on(&note.control)?;
        desk.await_sound()?;
        desk.hands.press(&["Delete"])?;
        changes(before, [1, 0]).map(drop)
    });
    check("a box, and the Delete button", &|before, _| {
        let roll = desk.hands.find("Piano roll")?.bounds;
        let edge = desk.hands.find("Bar 2")?.at(0.55)[0];
        let inside = desk.drawn()?.iter().filter(|note| note.control.bounds[2] > edge).count();
        desk.hands.drag([roll[2] - 2.0, roll[1] + 2.0], [edge, roll[3] - 2.0])?;
        desk.hands.click("Delete")?;
        changes(before, [inside, 0]).map(drop)
    });
    for by_key in [false, true] {
        check(if by_key { "J joins two" } else { "Join" }, &|before, _| {
            let notes = desk.drawn()?;
            let next_on_key =
                |first: &Drawn| notes.iter().find(|next| next.key == first.key && next.time_s > first.time_s);
            let (first, second) =
                notes.iter().find_map(|first| Some((first, next_on_key(first)?))).context("no key comes twice")?;
            desk.hands.click_on(&first.control)?;
            desk.hands.holding("shift", || desk.hands.click_on(&second.control))?;
            if by_key { desk.hands.press(&["j"]) } else { desk.hands.click("Join") }?;
            let joined = changes(before, [2, 1])?.without(before)[0];
            ensure!(joined.length_beats > 2.0 * (second.time_s - first.time_s), "it is {joined:?}");
            Ok(())
        });
    }
    check("a double click adds one", &|before, note| {
        let [x, y] = note.control.at(0.0);
        desk.hands.double_click([x, y - 3.0 * row_height(note)], || desk.hands.shows("selected"))?;
        let added = changes(before, [0, 1])?.without(before)[0];
        ensure!(added.key == note.key + 3 && near(added.time_s, note.time_s), "it is {added:?}");
        Ok(())
    });
    check("N adds one at the cursor", &|before, _| {
        desk.hands.click_at(desk.hands.find("Bar 3")?.at(0.26), "1", 1)?;
        desk.hands.press(&["n", "shift+Up", "shift+Up"])?;
        let added = whole(desk)?.without(before);
        ensure!(added.iter().any(|note| note.beat == 9.0), "it added {added:?}");
        Ok(())
    });
    tally.check("two selected bars are a clip of two bars", || {
        desk.begin(&[SONG])?;
        let all = desk.saved()?;
        desk.select_bars(2, 4)?;
        let clip = desk.saved()?;
        let wanted: Vec<_> = all.notes.iter().filter(|note| (3.8..11.8).contains(&note.beat)).collect();
        ensure!(clip.notes.len() == wanted.len(), "it has {} notes for {}", clip.notes.len(), wanted.len());
        ensure!(
            clip.notes.iter().zip(wanted).all(|(found, wanted)| near(found.beat, (wanted.beat - 4.0).max(0.0))),
            "they have moved"
        );
        Ok(())
    });
    tally.check("job: put a free take on the grid", || on_the_grid(desk));
    tally.check("the tempo, the metre and the first beat can be overruled, and are stored", || overrule(desk));
}

/// The highest that is long enough to grab.
fn lone_note(desk: &Desk) -> Result<Drawn> {
    let is_long = |note: &Drawn| note.control.bounds[2] - note.control.bounds[0] > 22.0 && note.time_s > 1.0;
    desk.drawn()?.into_iter().filter(is_long).rev().max_by_key(|note| note.key).context("no note is long enough")
}

/// With nothing selected.
fn whole(desk: &Desk) -> Result<Clip> {
    let [left, top, ..] = desk.hands.find("Piano roll")?.bounds;
    desk.hands.click_at([left + 2.0, top + 2.0], "1", 1)?;
    desk.saved()
}

fn on_the_grid(desk: &Desk) -> Result<()> {
    let hands = desk.hands;
    desk.begin(&[Pass { from_s: 0.0, to_s: 14.0, beat: None, loops: false }])?;
    let played = desk.saved()?;
    let off_grid = |clip: &Clip| {
        clip.notes.iter().map(|note| (4.0 * note.beat - (4.0 * note.beat).round()).abs()).sum::<f64>()
            / clip.notes.len() as f64
    };
    hands.click("Find")?;
    let found = eventually(|| {
        desk.saved().and_then(|clip| (clip.bpms != played.bpms).then_some(clip).context("no tempo is found"))
    })?;
    let wanted = desk.command_line("demo.wav", &["--tempo", "auto"])?;
    let bpm = |clip: &Clip| clip.bpms[clip.bpms.len() - 1];
    ensure!((bpm(&found) / bpm(&wanted) - 1.0).abs() < 0.02, "it found {:?} for {:?}", found.bpms, wanted.bpms);
    ensure!(off_grid(&found) < 0.6 * off_grid(&played), "its notes are no nearer the grid");
    let length_s = |clip: &Clip| clip.notes[clip.notes.len() - 1].time_s - clip.notes[0].time_s;
    ensure!(near(length_s(&found), length_s(&played)), "the notes did not keep their times");

    hands.switch("Fit to song", true)?;
    let fitted = desk.saved()?;
    ensure!(
        fitted.bpms == [120.0] && fitted.notes.iter().zip(&found.notes).all(|(a, b)| near(a.beat, b.beat)),
        "it is not on the song's beats"
    );

    let before = desk.drawn()?;
    hands.choose(&hands.find("Quantise")?, "1/8")?;
    let is_on_eighths = |clip: &Clip| clip.notes.iter().all(|note| near(2.0 * note.beat, (2.0 * note.beat).round()));
    ensure!(is_on_eighths(&desk.saved()?), "Quantise left notes off the grid");
    ensure!(desk.drawn()?.iter().zip(&before).any(|(a, b)| a.time_s != b.time_s), "the roll does not show it");
    hands.think_better(&hands.find("Strength")?, "33")?;
    hands.enter(&hands.find("Strength")?, "0")?;
    ensure!(
        desk.saved()?.keys() == fitted.keys() && near(off_grid(&desk.saved()?), off_grid(&fitted)),
        "a strength of 0 moves notes"
    );
    hands.click("Reset")?;
    ensure!(desk.saved()?.bpms == played.bpms, "Reset left its tempo");
    Ok(())
}

fn overrule(desk: &Desk) -> Result<()> {
    let Desk { hands, host, .. } = desk;
    desk.begin(&[Pass { beat: None, ..SONG }])?;
    let has_tempo = |wanted: f64, tolerance: f64| {
        let bpms = desk.saved()?.bpms;
        ensure!(matches!(bpms[..], [bpm] if (bpm - wanted).abs() < tolerance), "its tempos are {bpms:?} for {wanted}");
        Ok(())
    };
    let tap = hands.find("Tap")?;
    hands.count_as_worked(&tap);
    hands.move_to(tap.middle())?;
    hands.screen.xdotool(&["click", "--repeat", "6", "--delay", "750", "1"])?;
    has_tempo(80.0, 6.0)?;
    hands.think_better(&hands.find("Tempo")?, "33")?;
    hands.enter(&hands.find("Tempo")?, "93.5")?;
    has_tempo(93.5, 0.01)?;
    for (button, bpm) in [("×2", 187.0), ("½", 93.5)] {
        hands.click(button)?;
        has_tempo(bpm, 0.01)?;
    }
    hands.choose(&hands.find("Metre")?, "3/4")?;
    let note = lone_note(desk)?;
    hands.click_on(&note.control)?;
    hands.click("First beat")?;
    let clip = whole(desk)?;
    let is_on_a_bar_line = |found: &Note| found.key == note.key && near((found.beat + 0.01) % 3.0, 0.0);
    ensure!(
        clip.beats_in_bar == [3] && clip.notes.iter().any(is_on_a_bar_line),
        "the note does not start a bar of 3/4"
    );
    host.save()?;
    host.order("new")?;
    host.load()?;
    super::in_host::reopen(hands, host)?;
    desk.saved()?.agrees_with(&clip, f64::INFINITY).and_then(|()| has_tempo(93.5, 0.01))
}
