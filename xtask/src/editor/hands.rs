//! Works an editor's window with the X server's pointer and keyboard. It finds controls by name, in the editor's map.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use crate::screen::Screen;
use crate::shell::eventually;

pub type Point = [f64; 2];

#[derive(Deserialize)]
pub struct Map {
    pub frames: u64,
    pub frame_s: f64,
    pub size: [f64; 2],
    pointer: Option<Point>,
    is_down: bool,
    is_animating: bool,
    pub controls: Vec<Control>,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Control {
    pub name: String,
    pub role: String,
    pub parameter: Option<String>,
    pub value: Option<String>,
    pub is_on: bool,
    pub is_enabled: bool,
    is_folded: bool,
    pub bounds: [f64; 4],
}

impl Control {
    /// From 0 to 1 across it, halfway down.
    pub fn at(&self, share: f64) -> Point {
        let [left, top, right, bottom] = self.bounds;
        [left + share * (right - left), (top + bottom) / 2.0]
    }

    pub fn middle(&self) -> Point {
        self.at(0.5)
    }

    fn is_operable(&self) -> bool {
        ["Button", "CheckBox", "RadioButton", "Slider", "SpinButton", "ComboBox", "TextInput"].contains(&&self.role[..])
    }

    fn title(&self) -> String {
        format!("{} {}", self.role, self.name)
    }
}

pub struct Hands<'a> {
    pub screen: &'a Screen,
    /// Matches the title of the window that the editor is in.
    title: &'static str,
    map: PathBuf,
    corner: RefCell<Point>,
    seen: RefCell<BTreeSet<String>>,
    worked: RefCell<BTreeSet<String>>,
}

impl<'a> Hands<'a> {
    pub fn new(screen: &'a Screen, title: &'static str, map: PathBuf) -> Self {
        Self { screen, title, map, corner: RefCell::default(), seen: RefCell::default(), worked: RefCell::default() }
    }

    /// For a window that is about to open.
    pub fn forget_window(&self) {
        let _ = std::fs::remove_file(&self.map);
    }

    /// Waits for the editor, and finds where it is.
    pub fn locate(&self) -> Result<()> {
        crate::shell::wait_until("the editor", || self.map.exists())?;
        self.settle()?;
        *self.corner.borrow_mut() = self.screen.corner_of(self.title, self.map()?.size)?;
        Ok(())
    }

    pub fn map(&self) -> Result<Map> {
        Ok(serde_json::from_slice(&std::fs::read(&self.map).context("the editor has written no map")?)?)
    }

    /// Notes the controls that are in sight now as ones that must be worked.
    pub fn take_stock(&self) -> Result<()> {
        self.seen
            .borrow_mut()
            .extend(self.map()?.controls.iter().filter(|control| control.is_operable()).map(Control::title));
        Ok(())
    }

    pub fn unworked(&self) -> Vec<String> {
        self.seen.borrow().difference(&self.worked.borrow()).cloned().collect()
    }

    /// Waits until the controls have stopped moving.
    pub fn settle(&self) -> Result<()> {
        let places = |map: &Map| -> Vec<_> {
            let matters = |control: &Control| control.is_operable() || control.name.starts_with("Note ");
            map.controls
                .iter()
                .filter(|control| matters(control))
                .map(|control| control.bounds.map(f64::round))
                .collect()
        };
        eventually(|| {
            let before = self.map()?;
            std::thread::sleep(Duration::from_millis(120));
            let after = self.map()?;
            // A busy machine may have drawn nothing meanwhile.
            let has_had_time = !after.is_animating || after.frames > before.frames + 1;
            ensure!(has_had_time && places(&after) == places(&before), "the controls keep moving");
            Ok(())
        })
    }

    /// Unfolds and scrolls as far as it must to bring such a control into sight.
    pub fn reveal(&self, is_it: impl Fn(&Control) -> bool) -> Result<Control> {
        let started = Instant::now();
        let mut unfolded = BTreeSet::new();
        loop {
            let controls = self.map()?.controls;
            if controls.iter().any(&is_it) {
                return self.scroll_to(&is_it);
            }
            match controls.into_iter().find(|control| control.is_folded && !unfolded.contains(&control.name)) {
                Some(fold) => {
                    unfolded.insert(fold.name.clone());
                    self.click_on(&self.scroll_to(&|control| control.is_folded && control.name == fold.name)?)?;
                    self.settle()?;
                }
                None => {
                    ensure!(started.elapsed() < Duration::from_secs(3), "there is no such control");
                    std::thread::sleep(Duration::from_millis(20));
                }
            }
        }
    }

    fn scroll_to(&self, is_it: &dyn Fn(&Control) -> bool) -> Result<Control> {
        eventually(|| {
            let controls = self.map()?.controls;
            let control = controls.iter().find(|control| is_it(control)).context("it has gone")?;
            let [x, y] = control.middle();
            let is_around =
                |other: &&Control| other.role == "ScrollView" && (other.bounds[0]..other.bounds[2]).contains(&x);
            let is_in_view = |view: &&Control| (view.bounds[1] + 6.0..view.bounds[3] - 6.0).contains(&y);
            let is_inside = control.parameter.is_some() || control.is_folded;
            let Some(view) = controls.iter().find(is_around).filter(|view| is_inside && !is_in_view(view)) else {
                return Ok(control.clone());
            };
            self.move_to(view.at(0.02))?;
            self.screen.xdotool(&[
                "click",
                "--repeat",
                "3",
                "--delay",
                "5",
                if y < view.middle()[1] { "4" } else { "5" },
            ])?;
            self.settle()?;
            anyhow::bail!("{} is out of sight", control.name)
        })
    }

    /// A control that is in sight and can be used, or soon will be.
    pub fn find(&self, name: &str) -> Result<Control> {
        eventually(|| {
            let mut named =
                self.map()?.controls.into_iter().filter(|control| control.name == name && control.is_enabled);
            let first = named.next().with_context(|| format!("there is no {name} that can be used"))?;
            Ok(named.find(Control::is_operable).filter(|_| !first.is_operable()).unwrap_or(first))
        })
    }

    pub fn shows(&self, words: &str) -> Result<bool> {
        let has_them = |control: &Control| {
            [Some(&control.name), control.value.as_ref()].iter().flatten().any(|text| text.contains(words))
        };
        Ok(self.map()?.controls.iter().any(has_them))
    }

    pub fn await_words(&self, words: &str) -> Result<()> {
        eventually(|| self.shows(words)?.then_some(()).with_context(|| format!("it never says \"{words}\"")))
    }

    pub fn move_on_screen(&self, [x, y]: Point) -> Result<()> {
        self.screen.xdotool(&["mousemove", "--", &format!("{x:.0}"), &format!("{y:.0}")]).map(drop)
    }

    pub fn on_screen(&self, [x, y]: Point) -> Point {
        let [left, top] = *self.corner.borrow();
        [left + x.round(), top + y.round()]
    }

    pub fn move_to(&self, [x, y]: Point) -> Result<()> {
        let mut nudge = 0.0;
        eventually(|| {
            // A pointer that is there already would give no event.
            nudge = 1.0 - nudge;
            self.move_on_screen(self.on_screen([x, y + 1.0 - nudge]))?;
            for _ in 0..50 {
                if self.map()?.pointer.is_some_and(|at| (at[0] - x).abs() < 1.0 && (at[1] - y).abs() < 2.0) {
                    return Ok(());
                }
                std::thread::sleep(Duration::from_millis(8));
            }
            anyhow::bail!("the editor does not see the pointer at {x}, {y}")
        })
    }

    pub fn button(&self, number: &str, is_down: bool) -> Result<()> {
        self.screen.xdotool(&[if is_down { "mousedown" } else { "mouseup" }, number])?;
        eventually(|| (self.map()?.is_down == is_down).then_some(()).context("the editor does not see the button"))
    }

    pub fn count_as_worked(&self, control: &Control) {
        self.worked.borrow_mut().insert(control.title());
    }

    pub fn click_at(&self, at: Point, button: &str, times: usize) -> Result<()> {
        self.move_to(at)?;
        self.and_await_a_frame(&["click", "--repeat", &times.to_string(), "--delay", "1", button])
    }

    /// The editor times clicks by its frames, so on a busy machine two may be too far apart, and need doing again.
    pub fn double_click(&self, at: Point, has_worked: impl Fn() -> Result<bool>) -> Result<()> {
        for _ in 0..3 {
            self.click_at(at, "1", 2)?;
            for _ in 0..100 {
                if has_worked()? {
                    return Ok(());
                }
                std::thread::sleep(Duration::from_millis(20));
            }
        }
        anyhow::bail!("a double click does nothing")
    }

    pub fn click_on(&self, control: &Control) -> Result<()> {
        self.count_as_worked(control);
        self.click_at(control.middle(), "1", 1)
    }

    pub fn click(&self, name: &str) -> Result<()> {
        self.click_on(&self.find(name)?)
    }

    /// Sets a switch.
    pub fn switch(&self, name: &str, is_on: bool) -> Result<()> {
        let switch = self.reveal(|control| control.name == name && control.role == "CheckBox")?;
        if switch.is_on == is_on { Ok(()) } else { self.click_on(&switch) }
    }

    /// Does something with a key such as `ctrl` held down.
    pub fn holding(&self, key: &str, work: impl FnOnce() -> Result<()>) -> Result<()> {
        self.screen.xdotool(&["keydown", key])?;
        let outcome = work();
        self.screen.xdotool(&["keyup", key]).and(outcome)
    }

    /// Opens a menu, and clicks the item that begins so.
    pub fn choose(&self, menu: &Control, item: &str) -> Result<()> {
        self.click_on(menu)?;
        self.click_item(item)
    }

    pub fn click_item(&self, start: &str) -> Result<()> {
        self.settle()?;
        let is_it = |control: &Control| control.role == "Button" && control.name.starts_with(start);
        let found = eventually(|| {
            self.map()?
                .controls
                .into_iter()
                .filter(is_it)
                .rev()
                .min_by_key(|item| item.name.len())
                .with_context(|| format!("no menu has {start}"))
        });
        self.click_on(&found?)
    }

    pub fn drag(&self, from: Point, to: Point) -> Result<()> {
        self.move_to(from)?;
        self.button("1", true)?;
        for share in [0.4, 0.7, 1.0] {
            self.move_to([0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis])))?;
        }
        self.button("1", false)
    }

    /// Each as `xdotool` names it, such as `ctrl+z`.
    pub fn press(&self, keys: &[&str]) -> Result<()> {
        keys.iter().try_for_each(|key| self.and_await_a_frame(&["key", key]))
    }

    pub fn enter(&self, field: &Control, text: &str) -> Result<()> {
        self.click_on(field)?;
        self.type_text(text)
    }

    /// Types into a field, presses Escape, and makes sure that the field reads as it did.
    pub fn think_better(&self, field: &Control, text: &str) -> Result<()> {
        self.click_on(field)?;
        self.and_await_a_frame(&["type", "--delay", "2", "--", text])?;
        let is_it = |control: &Control| control.role == field.role && control.name == field.name;
        let value = || Ok::<_, anyhow::Error>(self.reveal(is_it)?.value);
        eventually(|| (value()?.as_deref() == Some(text)).then_some(()).context("it does not take the text"))?;
        self.press(&["Escape"])?;
        // A field that takes the text may wait for more frames to do so.
        self.move_to(field.at(0.3))?;
        self.move_to(field.at(0.7))?;
        self.settle()?;
        ensure!(value()? == field.value, "{} went from {:?} to {:?}", field.name, field.value, value()?);
        Ok(())
    }

    /// And then Enter.
    pub fn type_text(&self, text: &str) -> Result<()> {
        self.and_await_a_frame(&["type", "--delay", "2", "--", text])?;
        self.press(&["Return"])
    }

    /// The frame in hand may be too old to have the input, and a click takes two more.
    fn and_await_a_frame(&self, input: &[&str]) -> Result<()> {
        self.screen.xdotool(input)?;
        let frames = self.map()?.frames;
        let started = Instant::now();
        while self.map()?.frames < frames + 3 && started.elapsed() < Duration::from_millis(250) {
            std::thread::sleep(Duration::from_millis(8));
        }
        Ok(())
    }
}
