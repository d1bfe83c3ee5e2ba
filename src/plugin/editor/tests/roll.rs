//! Moving about a take, and selecting in it.

use super::*;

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
fn the_live_roll_does_not_keep_the_zoom_that_fitted_a_long_take() {
    let mut editor = Editor::with_a_take();
    let timeline = &mut editor.0.state_mut().roll.timeline;
    let usual_s = timeline.span_s;
    timeline.fit(0.0..60.0, &(0.0..60.0));
    editor.0.run_steps(2);
    editor.click("Back to live");
    assert_eq!(editor.0.state().roll.timeline.span_s, usual_s);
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
