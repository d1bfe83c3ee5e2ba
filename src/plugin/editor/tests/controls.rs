//! The controls, the status line, and which keys the editor takes.

use super::*;
use crate::plugin::shared::session::lock;
use crate::rhythm::Grid;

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
fn a_click_on_a_knob_only_gives_it_the_arrow_keys() {
    let mut editor = Editor::open();
    let rail = editor.0.get_by_role_and_label(Role::Slider, "Sensitivity").rect();
    editor.drag(&[[rail.center().x + 4.0, rail.center().y]]);
    assert_eq!(editor.settings().sensitivity_percent, 50.0);
    for key in [Key::ArrowUp, Key::ArrowRight, Key::ArrowUp, Key::ArrowDown] {
        editor.press(Modifiers::NONE, key);
    }
    assert_eq!(editor.settings().sensitivity_percent, 52.0);
}

#[test]
fn escape_leaves_every_field_as_it_was() {
    let mut editor = Editor::with_a_take();
    let params = editor.0.state().params.clone();
    lock(&params.quantising).grid = Some(Grid { in_whole_note: 16, is_triplet: false });
    editor.click_roll();
    editor.press(Modifiers::NONE, Key::Period);
    let all = |editor: &Editor| {
        let bpm = editor.0.state().summary.pulse.bpm();
        (editor.settings(), editor.score().notes, bpm, lock(&params.quantising).strength_percent)
    };
    for name in ["Note velocity", "Tempo", "Strength", "Sensitivity"] {
        let before = all(&editor);
        editor.type_in(name, "33", Key::Escape);
        assert!(all(&editor) == before, "{name}");
        editor.type_in(name, "33", Key::Enter);
        assert!(all(&editor) != before, "{name}");
    }
}

#[test]
fn a_fold_with_a_changed_setting_is_open_in_the_next_window() {
    let mut editor = Editor::open();
    editor.click("Gate, tuning and range");
    editor.enter("Lowest key", "E2");
    let View { params, session, .. } = editor.0.state();
    let next = Editor::showing(params.clone(), session.clone());
    assert_eq!(["Lowest key", "Fixed velocity", "Beam width"].map(|name| next.shows(name)), [true, false, false]);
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

#[test]
fn auto_names_a_sound_only_while_it_gives_notes() {
    let mut editor = Editor::open();
    let mut player = Player::default();
    editor.session().shared().heard = Some(Sound::Voice);
    for (notes, rest_s, words) in
        [(0, 1.0, "no notes"), (3, 1.0, "a singer"), (0, 3.0, "no notes"), (1, 0.0, "a singer")]
    {
        (0..notes).for_each(|_| player.note(60, 0.5));
        player.rest(rest_s);
        std::mem::swap(&mut editor.session().shared().takes, &mut player.takes);
        editor.0.run_steps(3);
        assert!(editor.shows(&format!("Hears {words}")), "{notes} notes, then {rest_s} s");
        std::mem::swap(&mut editor.session().shared().takes, &mut player.takes);
    }
}
