//! Opening, hearing, transcribing again and saving takes.

use super::*;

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
