//! Works each parameter's control in every way that the manual gives, and asks the host or the stored settings.

use anyhow::{Context, Result, bail, ensure};

use super::Tally;
use super::hands::{Control, Hands};
use super::host::Host;
use crate::shell::eventually;

/// The host draws this one's control.
const WITHOUT_A_CONTROL: &str = "Bypass";

/// What the CLAP has told of a parameter.
pub struct Known {
    pub name: String,
    pub id: String,
    /// As it is stored.
    pub range: [f64; 2],
    steps: f64,
    quarter: String,
}

/// Whoever keeps the parameters.
pub trait Keeper {
    /// From 0 to 1. `None` if it does not keep this one.
    fn value(&self, parameter: &Known) -> Result<Option<f64>>;
    /// Whether the editor's changes since the last call were this many whole gestures, if it can tell.
    fn check_gestures(&self, _count: usize) -> Result<()> {
        Ok(())
    }
}

/// Finds each one's ID and range, by what changes in the saved state.
pub fn learn(host: &Host) -> Result<Vec<Known>> {
    let mut known = Vec::new();
    for (name, parameter) in host.report()?.parameters.into_iter().filter(|(name, _)| name != WITHOUT_A_CONTROL) {
        let stored_at = |value: f64| host.set(&name, value).and_then(|()| Ok(host.save()?["params"].take()));
        let [low, high] = [stored_at(0.0)?, stored_at(1.0)?];
        host.set(&name, parameter.value)?;
        let mut ids = low.as_object().into_iter().flat_map(|params| params.keys());
        let id = ids.find(|&id| low[id] != high[id]).with_context(|| format!("{name} is not stored"))?.clone();
        let number = |state: &serde_json::Value| state[&id].as_object()?.values().next()?.as_f64();
        let range = number(&low).zip(number(&high)).map_or([0.0, parameter.steps], Into::into);
        known.push(Known { name, id, range, steps: parameter.steps, quarter: parameter.quarter });
    }
    Ok(known)
}

pub fn check(tally: &mut Tally, hands: &Hands, keeper: &dyn Keeper, parameters: &[Known]) {
    for parameter in parameters {
        let name = &parameter.name;
        let Ok(Some(default)) = eventually(|| keeper.value(parameter)) else { continue };
        let trial = Trial { hands, keeper, parameter, default };
        let roles = match trial.roles() {
            Ok(roles) => roles,
            Err(error) => {
                tally.check(&format!("{name} has a control"), || Err(error));
                continue;
            }
        };
        for role in roles {
            let ways: &[(&str, Way)] = match &role[..] {
                "Slider" => &[
                    ("drag", drag),
                    ("click the rail", click_rail),
                    ("arrow keys", arrows),
                    ("reset from the menu", reset),
                ],
                "SpinButton" => &[("Escape", escape), ("type", type_in), ("drag the value", drag_value)],
                "RadioButton" if parameter.steps > 1.0 || trial.controls("RadioButton").len() > 1 => {
                    &[("each button", each_button)]
                }
                "RadioButton" => &[("click", choose_alone)],
                "ComboBox" => &[("choose", choose)],
                "CheckBox" => &[("click", toggle), ("keys", toggle_by_key)],
                "Button" => &[("click", toggle)],
                "Label" => &[("double-click the name", reset_by_name)],
                _ => &[("a way to work it", |_, role| bail!("a {role} is a kind of control that is not known"))],
            };
            for (way, work) in ways {
                tally.check(&format!("{name}: {way}"), || {
                    keeper.check_gestures(usize::MAX).and_then(|()| work(&trial, &role))
                });
            }
        }
    }
}

type Way = fn(&Trial, &str) -> Result<()>;

struct Trial<'a> {
    hands: &'a Hands<'a>,
    keeper: &'a dyn Keeper,
    parameter: &'a Known,
    default: f64,
}

impl Trial<'_> {
    fn is_own(&self, control: &Control) -> bool {
        control.parameter.as_ref() == Some(&self.parameter.name)
    }

    /// The name is last, since it resets what the others have changed.
    fn roles(&self) -> Result<Vec<String>> {
        self.hands.reveal(|control| self.is_own(control))?;
        self.hands.take_stock()?;
        let own = self.hands.map()?.controls.into_iter().filter(|control| self.is_own(control));
        let mut roles: Vec<String> = own.map(|control| control.role).collect();
        roles.sort_by_key(|role| (role == "Label", role.clone()));
        roles.dedup();
        Ok(roles)
    }

    /// In the order that they are read in.
    fn controls(&self, role: &str) -> Vec<Control> {
        let mut controls = self.hands.map().map_or(Vec::new(), |map| map.controls);
        controls.retain(|control| self.is_own(control) && control.role == role);
        controls.sort_by_key(|control| (control.bounds[1] as i32 / 8, control.bounds[0] as i32));
        controls
    }

    fn control(&self, role: &str) -> Result<Control> {
        let control = self.hands.reveal(|control| self.is_own(control) && control.role == role)?;
        self.hands.count_as_worked(&control);
        Ok(control)
    }

    fn value(&self) -> Result<f64> {
        self.keeper.value(self.parameter)?.context("it is not kept")
    }

    fn comes_to(&self, is_right: impl Fn(f64) -> bool) -> Result<f64> {
        eventually(|| {
            let value = self.value()?;
            ensure!(is_right(value), "it is at {value:.3} of its range");
            Ok(value)
        })
    }

    fn is_at(&self, wanted: f64, tolerance: f64) -> Result<()> {
        self.comes_to(|value| (value - wanted).abs() <= tolerance)
            .map(drop)
            .with_context(|| format!("not at {wanted:.3}"))
    }

    fn half_step(&self) -> f64 {
        if self.parameter.steps > 1.0 { 0.51 / self.parameter.steps } else { 0.015 }
    }
}

fn drag(trial: &Trial, role: &str) -> Result<()> {
    for (to, end) in [(1.02, 1.0), (-0.02, 0.0)] {
        let rail = trial.control(role)?;
        trial.hands.drag(rail.at(0.5), rail.at(to))?;
        trial.is_at(end, 1e-4)?;
        trial.keeper.check_gestures(1)?;
    }
    Ok(())
}

fn click_rail(trial: &Trial, role: &str) -> Result<()> {
    trial.hands.click_on(&trial.control(role)?)?;
    trial.is_at(0.5, 0.02 + trial.half_step())?;
    trial.keeper.check_gestures(1)
}

/// The click has given it the keys.
fn arrows(trial: &Trial, _: &str) -> Result<()> {
    let before = trial.value()?;
    trial.hands.press(&["Right"])?;
    trial.comes_to(|value| value > before && value < before + 0.1)?;
    trial.hands.press(&["Left"])?;
    trial.is_at(before, 1e-4)?;
    trial.keeper.check_gestures(2)
}

fn reset(trial: &Trial, role: &str) -> Result<()> {
    let rail = trial.control(role)?;
    trial.hands.click_at(rail.at(0.7), "1", 1)?;
    trial.comes_to(|value| value > 0.6 && value < 0.8)?;
    trial.hands.click_at(rail.at(0.3), "3", 1)?;
    trial.hands.click_item("Reset to")?;
    trial.is_at(trial.default, 1e-4)
}

fn escape(trial: &Trial, role: &str) -> Result<()> {
    trial.hands.think_better(&trial.control(role)?, &trial.parameter.quarter)?;
    trial.is_at(trial.default, 1e-4)
}

fn type_in(trial: &Trial, role: &str) -> Result<()> {
    trial.hands.enter(&trial.control(role)?, &trial.parameter.quarter)?;
    trial.is_at(0.25, trial.half_step())?;
    trial.keeper.check_gestures(1)
}

fn drag_value(trial: &Trial, role: &str) -> Result<()> {
    let before = trial.value()?;
    let [x, y] = trial.control(role)?.middle();
    trial.hands.drag([x, y], [x + 40.0, y])?;
    trial.comes_to(|value| value > before)?;
    trial.keeper.check_gestures(1)
}

/// It leaves the one that is furthest from the default.
fn each_button(trial: &Trial, role: &str) -> Result<()> {
    trial.control(role)?;
    let steps = trial.parameter.steps as usize;
    ensure!(trial.controls(role).len() == steps + 1, "it has not a button for each value");
    for step in (0..=steps).chain([if trial.default > 0.5 { 0 } else { steps }]) {
        let name = trial.controls(role)[step].name.clone();
        trial.hands.click_on(&trial.hands.reveal(|control| trial.is_own(control) && control.name == name)?)?;
        trial.is_at(step as f64 / steps as f64, 1e-4)?;
    }
    Ok(())
}

/// A switch that is shown as one button in another parameter's row. Its neighbour turns it off.
fn choose_alone(trial: &Trial, role: &str) -> Result<()> {
    let button = trial.control(role)?;
    trial.hands.click_at(button.at(1.5), "1", 1)?;
    trial.is_at(0.0, 0.0)?;
    trial.hands.click_on(&button)?;
    trial.is_at(1.0, 0.0)
}

fn choose(trial: &Trial, role: &str) -> Result<()> {
    trial.hands.choose(&trial.control(role)?, &trial.parameter.quarter)?;
    trial.is_at(0.25, trial.half_step())?;
    trial.keeper.check_gestures(1)
}

fn toggle(trial: &Trial, role: &str) -> Result<()> {
    for wanted in [1.0 - trial.default, trial.default] {
        trial.hands.click_on(&trial.control(role)?)?;
        trial.is_at(wanted, 0.0)?;
    }
    trial.keeper.check_gestures(2)
}

fn toggle_by_key(trial: &Trial, role: &str) -> Result<()> {
    trial.hands.press(&["Return"])?;
    trial.is_at(1.0 - trial.default, 0.0)?;
    trial.hands.click_at(trial.control(role)?.middle(), "3", 1)?;
    trial.hands.click_item("Reset to")?;
    trial.is_at(trial.default, 0.0)
}

fn reset_by_name(trial: &Trial, role: &str) -> Result<()> {
    ensure!((trial.value()? - trial.default).abs() > 1e-4, "nothing has moved it from its default");
    trial.hands.double_click(trial.control(role)?.middle(), || Ok((trial.value()? - trial.default).abs() < 1e-4))
}

impl Keeper for Host {
    fn value(&self, parameter: &Known) -> Result<Option<f64>> {
        let report = self.report()?;
        self.edits.borrow_mut().push_str(&report.edits);
        Ok(report.parameters.get(&parameter.name).map(|found| found.value))
    }

    /// `usize::MAX` only forgets them.
    fn check_gestures(&self, count: usize) -> Result<()> {
        eventually(|| {
            let mut edits = self.edits.borrow_mut();
            edits.push_str(&self.report()?.edits);
            let is_right = count == usize::MAX
                || edits.replace('v', "") == "()".repeat(count) && !edits.contains(")v") && edits.starts_with('(');
            ensure!(is_right, "the host got {edits}, where v is a value and brackets are a gesture");
            edits.clear();
            Ok(())
        })
    }
}
