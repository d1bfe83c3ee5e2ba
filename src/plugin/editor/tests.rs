//! Uses the editor as a person would.

use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use egui::accesskit::Role;
use egui_kittest::Harness;
use egui_kittest::kittest::{NodeT, Queryable};

use std::time::Duration;

use super::*;
use crate::plugin::shared::params::Place;
use crate::settings::{Instrument, Mode, Settings};
use crate::take::tests::play;

struct Editor(Harness<'static, View>);

impl Editor {
    fn open() -> Self {
        let session = Arc::<Session>::default();
        let view = View::new(Arc::new(RollcallParams::new(Place::Host, session.clone())), session, None);
        let harness =
            Harness::builder().with_size([1040.0, 1100.0]).with_step_dt(0.05).with_os(egui::os::OperatingSystem::Nix);
        let frame = |ui: &mut Ui, view: &mut View| {
            view.poll();
            view.ui(ui, &ParamSetter::new(&NoHost));
        };
        let mut harness = harness.build_ui_state(frame, view);
        theme::apply(&harness.ctx);
        harness.run_steps(2);
        Self(harness)
    }

    /// A note a second, for a minute.
    fn with_a_take() -> Self {
        let mut editor = Self::open();
        for second in 0..60 {
            play(&mut editor.session().shared().takes, second.into(), 40 + second, 0);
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
        let controls = self.0.get_all_by_label(label).filter(|node| node.accesskit_node().role() != Role::Label);
        controls.last().unwrap().click();
        self.0.run_steps(8);
    }

    fn click_roll(&mut self) {
        self.drag(&[[700.0, 300.0]]);
    }

    fn drag(&mut self, points: &[[f32; 2]]) {
        let button = |at: [f32; 2], pressed| egui::Event::PointerButton {
            pos: at.into(),
            button: egui::PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        };
        self.0.hover_at(points[0].into());
        self.0.event(button(points[0], true));
        points.iter().for_each(|&at| self.0.hover_at(at.into()));
        self.0.event(button(points[points.len() - 1], false));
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
        let dialogs = &mut self.0.state_mut().jobs.dialogs;
        dialogs.where_to_save = |_| window::dialogs::Answer::NoDialog;
        dialogs.folder = folder.to_owned();
        self.0.get_by_label("Save MIDI").focus();
        self.press(Modifiers::NONE, Key::Enter);
        self.finish_jobs();
    }

    fn drop_file(&mut self, name: &str) {
        assert!(self.0.state_mut().offer_files(&[Path::new(env!("CARGO_MANIFEST_DIR")).join(name)], true));
    }

    fn finish_jobs(&mut self) {
        while self.0.state().jobs.is_in_dialog || self.0.state().jobs.import.is_some() {
            std::thread::sleep(Duration::from_millis(5));
            self.0.step();
        }
        self.0.run_steps(8);
    }

    /// The key and the tick of each note in the file that a drag or a save would give.
    fn clip(&self) -> Vec<(u8, u32)> {
        let bytes = self.0.state().midi().unwrap();
        let mut tick = 0;
        let note = |event: &midly::TrackEvent| {
            tick += event.delta.as_int();
            match event.kind {
                midly::TrackEventKind::Midi { message: midly::MidiMessage::NoteOn { key, .. }, .. } => {
                    Some((key.as_int(), tick))
                }
                _ => None,
            }
        };
        midly::Smf::parse(&bytes).unwrap().tracks[0].iter().filter_map(note).collect()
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
    ["Accurate", "Guitar", "Velocity and channel", "Fixed", "Dry audio", "Panic"]
        .into_iter()
        .for_each(|label| editor.click(label));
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
    ["Decoder", "Gate, tuning and range"].into_iter().for_each(|fold| editor.click(fold));
    for (name, text) in
        [("Beam width", "3"), ("Tuning of A", "442 Hz"), ("Lowest key", "E2"), ("Gate", "loud"), ("Transpose", "-12")]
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
fn a_slider_stays_where_it_is_dragged() {
    let mut editor = Editor::open();
    let rail = editor.0.get_by_role_and_label(Role::Slider, "Sensitivity").rect();
    editor.drag(&[rail.center().into(), rail.lerp_inside([0.7, 0.5]).into(), rail.right_center().into()]);
    assert_eq!(editor.settings().sensitivity_percent, 100.0);
}

#[test]
fn a_control_that_adds_delay_says_so() {
    let mut editor = Editor::open();
    editor.click("Gate, tuning and range");
    editor.enter("Shortest note", "80");
    assert!(editor.settings().shortest_note_ms == 80 && editor.shows("adds its length to the delay"));
}

#[test]
fn the_status_line_names_each_trouble() {
    let mut editor = Editor::open();
    assert!(editor.shows("No signal") && !editor.shows(" 0 ms"));
    for (peak, words) in [(5e-5, "Under the gate"), (1e-3, "Too quiet"), (0.3, "Good level"), (1.0, "Clipping")] {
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
    editor.click_roll();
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
    assert!(editor.0.state().midi().is_none());
    editor.click("Bring back");
    assert!(editor.shows("60 notes"));
}

#[test]
fn a_closed_editor_asks_nothing_of_the_worker() {
    let mut editor = Editor::open();
    editor.click("Spectrum");
    let session = editor.0.state().session.clone();
    assert!(session.backdrop_for_hop() == Backdrop::Spectrum);
    drop(editor);
    assert!((0..100).any(|_| session.backdrop_for_hop() == Backdrop::Plain));
}

#[test]
fn send_early_says_when_it_cannot_act_and_then_shows_the_delay() {
    let mut editor = Editor::open();
    editor.click("Send early");
    assert!(editor.shows("acts when Latency compensation is off") && !editor.settings().early);
    [0.02, 0.09, 0.031].into_iter().for_each(|delay_s| editor.session().report_note(delay_s, false));
    editor.session().report_block(0.3, 0.125);
    editor.click("Latency compensation");
    assert!(editor.settings().early && editor.shows("Delay 31 ms"));
}

#[test]
fn a_stretch_is_selected_by_mouse_or_keys_and_only_it_goes_out() {
    let mut editor = Editor::with_a_take();
    editor.drag(&[[500.0, 300.0], [600.0, 300.0], [800.0, 300.0]]);
    let span_s = editor.0.state().roll.selection.span_s().unwrap();
    let keys: Vec<u8> = (0..60).filter(|&second| span_s.contains(&second.into())).map(|second| 40 + second).collect();
    assert!(keys.len() > 1 && editor.clip().iter().map(|note| note.0).eq(keys));

    editor.press(Modifiers::NONE, Key::Escape);
    assert_eq!(editor.clip().len(), 60);
    editor.press(Modifiers::NONE, Key::Home);
    (0..6).for_each(|_| editor.press(Modifiers::SHIFT, Key::ArrowRight));
    assert_eq!(editor.clip(), [(40, 0), (41, 1_920), (42, 3_840)]);
}

#[test]
fn quantising_changes_what_goes_out_and_not_the_take() {
    let mut editor = Editor::with_a_take();
    play(&mut editor.session().shared().takes, 60.1, 30, 0);
    for (grid, tick) in [("1/4", 115_200), ("Off", 115_392)] {
        editor.click("Quantise");
        editor.click(grid);
        assert_eq!(editor.clip().last(), Some(&(30, tick)));
    }
}

#[test]
fn a_dropped_file_becomes_the_take_and_the_old_one_can_be_brought_back() {
    let mut editor = Editor::with_a_take();
    editor.drop_file("Cargo.toml");
    editor.finish_jobs();
    assert!(editor.shows("Cargo.toml: it is not audio") && editor.clip().len() == 60);
    editor.drop_file("tests/fixtures/audio/flac.flac");
    editor.finish_jobs();
    assert!((4..20).contains(&editor.clip().len()));
    editor.click("Bring back");
    assert_eq!(editor.clip().len(), 60);
}

#[test]
fn a_cancelled_file_leaves_the_take_as_it_was() {
    let mut editor = Editor::with_a_take();
    editor.drop_file("assets/demo.ogg");
    editor.0.state_mut().jobs.import = None;
    editor.finish_jobs();
    assert!(editor.clip().len() == 60 && !editor.shows("Transcribing"));
}

#[test]
fn the_host_keeps_the_keys_that_the_editor_does_not_use() {
    let mut editor = Editor::with_a_take();
    let wants = |editor: &Editor, modifiers, key| editor.0.state().wants_key(&editor.0.ctx, modifiers, Some(key));
    assert!(!wants(&editor, Modifiers::NONE, Key::Home));
    editor.click_roll();
    assert!(wants(&editor, Modifiers::NONE, Key::Home) && wants(&editor, Modifiers::SHIFT, Key::ArrowLeft));
    for (modifiers, key) in [(Modifiers::COMMAND, Key::S), (Modifiers::NONE, Key::Space), (Modifiers::NONE, Key::R)] {
        assert!(!wants(&editor, modifiers, key), "{key:?}");
    }
}
