//! Uses the editor as a person would, without a window. `cargo xtask editor` uses it with one.

use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use egui::accesskit::Role;
use egui::{Key, Modifiers};
use egui_kittest::Harness;
use egui_kittest::kittest::{NodeT, Queryable};
use nice_plug::prelude::{Param, ParamSetter};

use super::*;
use crate::files::{AudioFile, transcribe};
use crate::model::Model;
use crate::notes::Score;
use crate::plugin::audio::{ActiveNotes, Block, Engine};
use crate::plugin::shared::params::Place;
use crate::plugin::shared::rings::Format;
use crate::settings::{Instrument, Mode, Settings};
use crate::take::{HostTime, Player};

const CLIP: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/audio/flac.flac");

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
        let mut player = Player::default();
        (40..100).for_each(|key| player.note(key, 1.0));
        editor.session().shared().takes = player.takes;
        editor.0.run_steps(10);
        editor
    }

    fn with_a_file() -> Self {
        let mut editor = Self::open();
        editor.drop_file(CLIP);
        editor.finish_jobs();
        editor
    }

    fn score(&self) -> Score {
        self.session().shared().takes.get(self.0.state().summary.id).unwrap().score.clone()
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
        let rank = |role| (role == Role::Button, role != Role::Label);
        self.0.get_all_by_label(label).max_by_key(|node| rank(node.accesskit_node().role())).unwrap().click();
        self.0.run_steps(8);
    }

    fn click_roll(&mut self) {
        self.drag(&[[700.0, 170.0]]);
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
        let is_busy = |jobs: &Jobs| {
            jobs.is_in_dialog || !jobs.imports.is_empty() || jobs.again.is_some() || jobs.finding.is_some()
        };
        while is_busy(&self.0.state().jobs) {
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
    assert!(editor.shows("Play something") && editor.shows("No signal"));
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
    let defaults = editor.settings();
    assert!(!editor.shows("Beam width"));
    ["Decoder", "Gate, tuning and range"].into_iter().for_each(|fold| editor.click(fold));
    for (name, text) in
        [("Beam width", "3"), ("Tuning of A", "442 Hz"), ("Lowest key", "E2"), ("Gate", "loud"), ("Transpose", "-12")]
    {
        editor.enter(name, text);
    }
    let expected = Settings { tuning_hz: 442.0, lowest_key: 40, transpose_semitones: -12, beam_width: 3, ..defaults };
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
    assert!((visible_s(&editor).end - visible_s(&editor).start - 8.0 / 1.5).abs() < 1e-6);
    editor.click_roll();
    editor.press(Modifiers::NONE, Key::Home);
    assert!(visible_s(&editor).contains(&0.0));
    editor.click("Back to live");
    assert!(visible_s(&editor).contains(&59.5));
}

#[test]
fn playing_that_begins_just_after_an_edit_takes_the_roll_unless_the_user_goes_on() {
    for goes_on in [false, true] {
        let mut editor = Editor::with_a_take();
        editor.click_roll();
        editor.press(Modifiers::NONE, Key::Home);
        let mut player = Player::default();
        player.takes = std::mem::take(&mut editor.session().shared().takes);
        player.rest(65.0);
        (60..66).for_each(|key| player.note(key, 0.3));
        editor.session().shared().takes = player.takes;
        editor.0.step();
        if goes_on {
            editor.press(Modifiers::NONE, Key::Home);
        }
        std::thread::sleep(LEFT_ALONE);
        editor.0.run_steps(2);
        assert_eq!(editor.0.state().roll.timeline.is_live(), !goes_on);
    }
}

#[test]
fn saving_from_the_keyboard_without_a_dialog_shows_the_path_and_overwrites_nothing() {
    let mut editor = Editor::with_a_take();
    let folder = tempfile::tempdir().unwrap();
    for name in ["Take 1.mid", "Take 1 (2).mid"] {
        editor.save_in(&folder.path().join("new"));
        let path = folder.path().join("new").join(name);
        assert!(editor.shows(&format!("Saved to {}", path.display())));
        assert!(midly::Smf::parse(&std::fs::read(path).unwrap()).unwrap().tracks[0].len() > 120);
    }
    editor.save_in(&folder.path().join("new/Take 1.mid"));
    assert!(editor.shows("Not saved"));
}

#[test]
fn a_saved_selection_says_so_and_has_the_takes_key_and_an_ending() {
    let mut editor = Editor::with_a_file();
    let key = |editor: &Editor| {
        let midi = editor.0.state().midi().unwrap();
        midi.array_windows().find(|[a, b, ..]: &&[u8; 5]| [*a, *b] == [0xff, 0x59]).copied().unwrap()
    };
    let whole = key(&editor);
    editor.click_roll();
    editor.press(Modifiers::NONE, Key::Home);
    for _ in 0..4 {
        editor.press(Modifiers::NONE, Key::Period);
        assert_eq!((editor.clip().len(), key(&editor)), (1, whole));
    }
    let folder = tempfile::tempdir().unwrap();
    let dialogs = &mut editor.0.state_mut().jobs.dialogs;
    dialogs.where_to_save = |suggestion| window::dialogs::Answer::Chosen(suggestion.with_file_name("tune"));
    dialogs.folder = folder.path().to_owned();
    editor.click("Save MIDI");
    editor.finish_jobs();
    assert!(editor.shows("Saved only the selection") && folder.path().join("tune.mid").exists());
    editor.click("First beat");
    assert_eq!(editor.clip().len(), editor.score().notes.len());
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
fn a_stretch_is_selected_by_keys_and_only_it_goes_out() {
    let mut editor = Editor::with_a_take();
    editor.click_roll();
    editor.press(Modifiers::NONE, Key::Home);
    (0..6).for_each(|_| editor.press(Modifiers::SHIFT, Key::ArrowRight));
    assert_eq!(editor.clip(), [(40, 0), (41, 1_920), (42, 3_840)]);
    editor.press(Modifiers::NONE, Key::Escape);
    assert_eq!(editor.clip().len(), 60);
}

#[test]
fn quantising_changes_what_goes_out_and_not_the_take() {
    let mut editor = Editor::with_a_take();
    editor.click_roll();
    editor.press(Modifiers::NONE, Key::Home);
    [Key::Period; 2].into_iter().for_each(|key| editor.press(Modifiers::NONE, key));
    (0..10).for_each(|_| editor.press(Modifiers::COMMAND, Key::ArrowRight));
    for (grid, tick) in [("1/4", 1_920), ("Off", 2_112)] {
        editor.click("Quantise");
        editor.click(grid);
        assert_eq!(editor.clip(), [(41, tick)]);
    }
}

#[test]
fn the_roll_keeps_the_keys_through_the_rows_around_it() {
    let mut editor = Editor::with_a_take();
    editor.click_roll();
    editor.press(Modifiers::NONE, Key::Home);
    for (labels, notes) in [(&["Loop"][..], 59), (&["Quantise", "1/4"], 58), (&["Send as MIDI"], 57)] {
        editor.press(Modifiers::NONE, Key::Period);
        labels.iter().for_each(|label| editor.click(label));
        editor.press(Modifiers::NONE, Key::Delete);
        assert_eq!(editor.score().notes.len(), notes, "{labels:?}");
    }
}

#[test]
fn each_dropped_file_becomes_a_take_and_one_that_is_not_audio_is_named() {
    let mut editor = Editor::with_a_take();
    assert!(editor.0.state_mut().offer_files(&["Cargo.toml", CLIP, CLIP].map(PathBuf::from), true));
    editor.finish_jobs();
    assert!(editor.shows("Cargo.toml: it is not audio") && (4..20).contains(&editor.clip().len()));
    assert_eq!(editor.session().shared().takes.iter().count(), 3);
}

#[test]
fn a_cancelled_file_adds_no_take() {
    let mut editor = Editor::with_a_take();
    editor.drop_file("assets/demo.ogg");
    editor.0.state_mut().jobs.imports.clear();
    editor.finish_jobs();
    assert!(editor.clip().len() == 60 && !editor.shows("Transcribing"));
}

#[test]
fn a_control_transcribes_the_take_again_and_automation_does_not() {
    let mut editor = Editor::with_a_file();
    let before = editor.score();
    // SAFETY: the view keeps its parameters alive.
    unsafe { editor.0.state().params.transpose.as_ptr()._internal_set_normalized_value(0.75) };
    editor.click("Listen");
    editor.finish_jobs();
    assert!(editor.score() == before && editor.shows("Transcribe again"));

    editor.click("Accurate");
    editor.finish_jobs();
    let mut file = AudioFile::open(CLIP.as_ref()).unwrap();
    let wanted = transcribe(&mut file, &Model::built_in(), editor.settings(), |_| true).unwrap();
    assert!(Some(editor.score()) == wanted && editor.score() != before);
    editor.click("Undo");
    assert!(editor.score() == before);
}

#[test]
fn a_stored_take_is_not_offered_for_transcribing_again_but_follows_a_control() {
    let mut editor = Editor::with_a_file();
    let stored = crate::take::stored::to_json(editor.session().shared().takes.newest());
    editor = Editor::open();
    editor.session().shared().takes.restore(vec![crate::take::stored::from_json(stored).unwrap()]);
    editor.0.run_steps(4);
    let first_key = editor.score().notes[0].note.key;
    assert!(!editor.shows("Transcribe again"));
    editor.enter("Transpose", "2");
    editor.finish_jobs();
    assert_eq!(editor.score().notes[0].note.key, first_key + 2);
}

#[test]
fn a_take_with_edits_asks_before_it_is_transcribed_again() {
    let mut editor = Editor::with_a_file();
    let notes = editor.score().notes.len();
    editor.click_roll();
    [Key::Home, Key::Period, Key::Delete].into_iter().for_each(|key| editor.press(Modifiers::NONE, key));
    for (transpose, answer, notes) in [("2", "Keep my edits", notes - 1), ("3", "Replace them", notes)] {
        editor.enter("Transpose", transpose);
        editor.click(answer);
        editor.finish_jobs();
        assert_eq!(editor.score().notes.len(), notes);
    }
}

#[test]
fn a_take_whose_file_has_gone_says_so_and_stays_as_it_is() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("gone.flac");
    std::fs::copy(CLIP, &path).unwrap();
    let mut editor = Editor::open();
    editor.drop_file(path.to_str().unwrap());
    editor.finish_jobs();
    let before = editor.score();
    std::fs::remove_file(path).unwrap();
    editor.click("Guitar");
    editor.finish_jobs();
    assert!(editor.shows("its audio cannot be read") && editor.score() == before);
}

#[test]
fn a_take_with_no_pulse_says_so_and_keeps_its_grid() {
    let mut editor = Editor::open();
    let mut player = Player::default();
    [0.31, 1.7, 0.83, 0.47, 2.3].into_iter().for_each(|seconds| player.note(60, seconds));
    editor.session().shared().takes = player.takes;
    editor.0.run_steps(4);
    let before = editor.clip();
    editor.click("Find");
    editor.finish_jobs();
    assert!(editor.shows("no clear pulse") && editor.clip() == before);
    editor.enter("Tempo", "90");
    assert!(!editor.shows("no clear pulse") && editor.clip() != before);
}

#[test]
fn play_gives_the_audio_or_the_notes_by_the_balance() {
    let mut editor = Editor::with_a_file();
    let (file, rate_hz) = crate::files::read_mono(CLIP.as_ref()).unwrap();
    let controls = editor.0.state().params.controls();
    let format = Format { rate_hz, channels: 1, longest_block: 100 };
    let mut engine = Engine::new(format, &controls, editor.0.state().session.clone()).unwrap();
    // Blocks in which the feeder was late are silent, or end in silence, and are left out.
    let mut hear = |editor: &Editor, until_s: f64| {
        let mut heard = Vec::new();
        while editor.0.state().playhead_s().is_some_and(|playhead_s| playhead_s < until_s) {
            let mut block = [0.0; 16];
            let before = editor.0.state().session.playback.playhead_s().to_bits();
            let told = Block { time: HostTime::STOPPED, is_render: false };
            engine.process(&mut [&mut block], &controls, told, &mut ActiveNotes::default(), &mut |_| true);
            heard.extend(
                block.into_iter().filter(|_| editor.0.state().session.playback.playhead_s().to_bits() != before),
            );
        }
        heard
    };
    let mut heard = Vec::new();
    for balance in [0.0, 1.0] {
        editor.session().playback.balance.store(balance, Relaxed);
        editor.0.state_mut().roll.cursor_s = Some(0.0);
        editor.0.state_mut().play_or_stop();
        heard.push(hear(&editor, 1.0));
        editor.0.state_mut().play_or_stop();
    }
    let energy = |samples: &[f32]| samples.iter().map(|sample| sample * sample).sum::<f32>();
    let product = |a: &[f32], b: &[f32]| {
        a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>() / (energy(a) * energy(&b[..a.len()])).sqrt()
    };
    assert!(product(&heard[0], &file) > 0.95 && product(&heard[1], &file).abs() < 0.7);
    let again = crate::pipeline::Stream::score_of(&Model::built_in(), &heard[1], rate_hz, Settings::default()).unwrap();
    assert!(again.plain_notes().any(|note| note.key == editor.score().notes[0].note.key));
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
