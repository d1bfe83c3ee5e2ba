//! Uses the editor as a person would.

use std::path::Path;

use egui::accesskit::Role;
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use nice_plug::prelude::{GuiContextInner, ParamPtr, PluginApi, PluginState};

use super::*;
use crate::notes::NoteEvent;
use crate::plugin::take::Entry;
use crate::settings::{Instrument, Mode, Settings};

/// A host that does as it is told.
struct Host;

impl GuiContextInner for Host {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Standalone
    }
    unsafe fn raw_begin_set_parameter(&self, _: ParamPtr) {}
    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, normalized: f32) {
        // SAFETY: the view keeps its parameters alive.
        unsafe { param._internal_set_normalized_value(normalized) };
    }
    unsafe fn raw_end_set_parameter(&self, _: ParamPtr) {}
    fn get_state(&self) -> PluginState {
        unreachable!("the editor does not store state")
    }
    fn set_state(&self, _: PluginState) {}
    fn request_restart(&self) {}
}

struct Editor(Harness<'static, View>);

impl Editor {
    fn open() -> Self {
        let view = View::new(Arc::new(RollcallParams::new(true)), Arc::default());
        let harness =
            Harness::builder().with_size([1040.0, 800.0]).with_step_dt(0.05).with_os(egui::os::OperatingSystem::Nix);
        let mut harness = harness.build_ui_state(|ui, view: &mut View| view.ui(ui, &ParamSetter::new(&Host)), view);
        theme::apply(&harness.ctx);
        harness.run_steps(2);
        Self(harness)
    }

    /// A note a second, for a minute.
    fn with_a_take() -> Self {
        let mut editor = Self::open();
        for second in 0..60 {
            for (after_s, velocity) in [(0.0, 80), (0.5, 0)] {
                let event = NoteEvent { sample: 0, key: 40 + second, velocity, channel: 1 };
                editor.session().take().add(Entry::Event(f64::from(second) + after_s, event));
            }
        }
        editor.0.run_steps(10);
        editor
    }

    fn session(&self) -> &Session {
        &self.0.state().session
    }

    fn settings(&self) -> Settings {
        self.0.state().params.controls().settings
    }

    fn shows(&self, text: &str) -> bool {
        self.0.query_all_by_label_contains(text).next().is_some()
    }

    fn click(&mut self, label: &str) {
        self.0.get_by_label(label).click();
        self.0.run_steps(8);
    }

    fn press(&mut self, modifiers: Modifiers, key: Key) {
        self.0.key_press_modifiers(modifiers, key);
        self.0.run_steps(3);
    }

    fn enter(&mut self, name: &str, text: &str) {
        self.0.get_by_role_and_label(Role::SpinButton, name).click();
        self.0.run_steps(3);
        self.0.event(egui::Event::Text(text.to_owned()));
        self.press(Modifiers::NONE, Key::Enter);
    }

    fn save_in(&mut self, folder: &Path) {
        self.0.state_mut().saver = save::Saver::new(|_| save::Answer::NoDialog, folder.to_owned());
        self.press(Modifiers::COMMAND, Key::S);
        while self.shows("Saving") {
            std::thread::sleep(Duration::from_millis(5));
            self.0.step();
        }
    }
}

#[test]
fn an_empty_roll_says_what_to_do() {
    let editor = Editor::open();
    assert!(editor.shows("Play something") && editor.shows("docs/routing.md") && editor.shows("No signal"));
    assert!(!Editor::with_a_take().shows("Play something"));
}

#[test]
fn buttons_set_their_parameters() {
    let mut editor = Editor::open();
    ["Accurate", "Guitar", "Fixed", "Dry audio", "Panic"].into_iter().for_each(|label| editor.click(label));
    let settings = editor.settings();
    let controls = editor.0.state().params.controls();
    assert_eq!(
        (settings.mode, settings.instrument, settings.fixed_velocity),
        (Mode::Accurate, Instrument::Guitar, Some(100))
    );
    assert!(!controls.dry_audio && controls.panic);
}

#[test]
fn values_can_be_typed_and_reset() {
    let mut editor = Editor::open();
    assert!(!editor.shows("Beam width"));
    editor.click("Advanced");
    for (name, text) in
        [("Tuning of A", "442 Hz"), ("Lowest key", "E2"), ("Transpose", "-12"), ("Gate", "loud"), ("Beam width", "3")]
    {
        editor.enter(name, text);
    }
    let expected =
        Settings { tuning_hz: 442.0, lowest_key: 40, transpose_semitones: -12, beam_width: 3, ..Settings::default() };
    assert_eq!(editor.settings(), expected);
    editor.0.get_by_role_and_label(Role::Slider, "Transpose").click_secondary();
    editor.0.run_steps(3);
    editor.click("Reset to 0 st");
    assert_eq!(editor.settings(), Settings { transpose_semitones: 0, ..expected });
}

#[test]
fn a_control_that_adds_delay_says_so() {
    let mut editor = Editor::open();
    editor.enter("Shortest note", "80");
    assert!(editor.settings().shortest_note_ms == 80 && editor.shows("adds its length to the delay"));
}

#[test]
fn the_status_line_names_each_trouble() {
    let mut editor = Editor::open();
    for (peak, words) in [(1e-4, "Under the gate"), (2e-3, "Too quiet"), (0.3, "Good level"), (1.0, "Clipping")] {
        editor.session().report_block(peak, 0.125);
        editor.0.run_steps(2);
        assert!(editor.shows(words) && editor.shows("Latency 125 ms"), "{words}");
    }
    editor.session().skips.store(2, Relaxed);
    editor.session().set_fault(Some("It broke.".to_owned()));
    editor.0.run_steps(2);
    assert!(editor.shows("skipped ahead 2") && editor.shows("It broke."));
}

#[test]
fn the_roll_zooms_scrolls_back_and_returns_to_live() {
    let mut editor = Editor::with_a_take();
    let visible_s = |editor: &Editor| editor.0.state().roll.timeline.visible_s();
    editor.click("+");
    assert!(visible_s(&editor).start > 53.0 && !editor.shows("Back to live"));
    editor.press(Modifiers::NONE, Key::Home);
    assert!(visible_s(&editor).contains(&0.0));
    editor.click("Back to live");
    assert_eq!(visible_s(&editor).end, 59.5);
}

#[test]
fn saving_from_the_keyboard_without_a_dialog_shows_the_path_and_overwrites_nothing() {
    let mut editor = Editor::with_a_take();
    let folder = tempfile::tempdir().unwrap();
    for name in ["Take 1.mid", "Take 2.mid"] {
        editor.save_in(&folder.path().join("new"));
        let path = folder.path().join("new").join(name);
        assert!(editor.shows(&format!("Saved to {}", path.display())));
        assert!(midly::Smf::parse(&std::fs::read(path).unwrap()).unwrap().tracks[0].len() > 120);
    }
    editor.save_in(&folder.path().join("new/Take 1.mid"));
    assert!(editor.shows("Not saved"));
}

#[test]
fn clear_starts_a_new_take_and_can_be_undone() {
    let mut editor = Editor::with_a_take();
    editor.click("Clear");
    assert!(editor.session().take().midi().is_none());
    editor.click("Undo clear");
    assert!(editor.shows("60 notes"));
}

#[test]
fn a_closed_editor_asks_nothing_of_the_worker() {
    let mut editor = Editor::open();
    editor.click("Spectrum");
    let session = editor.0.state().session.clone();
    assert_eq!(session.backdrop.load(Relaxed), Backdrop::Spectrum as u8);
    drop(editor);
    assert_eq!(session.backdrop.load(Relaxed), Backdrop::Plain as u8);
}
