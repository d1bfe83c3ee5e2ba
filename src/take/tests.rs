//! Edits and clips.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::notes::{Action, Note};
use crate::rhythm::{Metre, mark_at};

fn overlaps(score: &Score) -> bool {
    let notes: Vec<_> = score.plain_notes().collect();
    let overlap = |a: &Note, b: &Note| a.key == b.key && a.onset_s < b.offset_s && b.onset_s < a.offset_s;
    notes.iter().enumerate().any(|(index, a)| notes[..index].iter().any(|b| overlap(a, b)))
}

#[test]
fn random_edits_leave_no_overlap_and_undoing_them_all_gives_the_take_back() {
    for seed in 0..20 {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut player = Player::default();
        (0..60).for_each(|_| player.bend(rng.random_range(60..65), rng.random_range(0.2..0.6), rng.random_range(0..4)));
        player.rest(31.0);
        let takes = &mut player.takes;
        let now = |takes: &Takes| takes.iter().next().map(|take| Take { revision: 0, ..take.clone() });
        let original = now(takes);
        let id = takes.newest().id;
        for _ in 0..80 {
            let share = rng.random_range(0.0..0.3);
            let selection = Selection::of_notes(takes.newest().score.plain_notes().filter(|_| rng.random_bool(share)));
            let by_s = [0.0, 0.004, rng.random_range(-3.0..3.0)][rng.random_range(0..3)];
            let onset_s = rng.random_range(0.0..20.0);
            let edits = [
                Edit::Move { by_s, semitones: rng.random_range(-2..=2) },
                Edit::Lengthen { by_s },
                Edit::Louden { by: rng.random() },
                Edit::Add(Note { onset_s, offset_s: onset_s + 1.0, key: 62, velocity: 9, channel: 1 }),
                Edit::Join,
                Edit::Delete,
            ];
            let edit = edits[rng.random_range(0..if share < 0.05 { 6 } else { 4 })];
            let changed = takes.edit(id, &selection, edit);
            let score = &takes.newest().score;
            assert!(!overlaps(score), "seed {seed}: {edit:?}");
            assert!(score.plain_notes().is_sorted_by_key(|note| note.onset_s));
            assert!(score.plain_notes().all(|note| note.offset_s > note.onset_s && (1..128).contains(&note.velocity)));
            assert_eq!(score.plain_notes().filter(|note| changed.has(note)).count(), changed.notes.len());
            assert_eq!(
                stored::from_json(stored::to_json(takes.newest())).unwrap().score.notes.len(),
                score.notes.len()
            );
        }
        let edited = now(takes);
        assert!(edited != original);
        takes.delete(id);
        while takes.undo().is_some() {}
        assert!(now(takes) == original, "seed {seed}");
        while takes.redo().is_some() {}
        assert!(now(takes).is_none() && takes.undo().is_some() && now(takes) == edited);
    }
}

#[test]
fn a_note_that_is_nudged_past_others_leaves_them_whole() {
    let mut player = Player::default();
    player.note(62, 4.0);
    player.note(64, 1.0);
    player.rest(31.0);
    let takes = &mut player.takes;
    let id = takes.newest().id;
    let notes = |takes: &Takes| -> Vec<_> {
        takes.newest().score.plain_notes().map(|note| (note.key, note.onset_s, note.offset_s)).collect()
    };
    let mut selection = Selection::of_notes(takes.newest().score.plain_notes().skip(1));
    // The first move stops at the start of the take, and the last two go through the long note.
    for (by_s, semitones) in [(-9.0, 0), (1.0, 0), (0.0, -1), (0.0, -1), (0.0, -1)] {
        selection = takes.nudge(id, &selection, by_s, semitones);
    }
    assert_eq!(notes(takes), [(62, 0.0, 2.0), (61, 1.0, 1.5)]);
    takes.undo();
    assert_eq!(notes(takes), [(62, 0.0, 2.0), (64, 4.0, 4.5)]);
    assert_eq!(takes.next_steps(), [None, Some("moving notes")]);
}

#[test]
fn a_bend_moves_with_its_note_and_survives_a_join() {
    let mut player = Player::default();
    player.bend(60, 1.0, 2);
    player.bend(62, 1.0, 1);
    let takes = &mut player.takes;
    let id = takes.live().id;
    let first = Selection::of_notes(takes.live().score.plain_notes().take(1));
    takes.edit(id, &first, Edit::Move { by_s: 0.25, semitones: 2 });
    takes.edit(id, &Selection::of_notes(takes.newest().score.plain_notes()), Edit::Join);
    let [joined] = &Vec::from(takes.newest().score.notes.clone())[..] else { panic!("there is not one note") };
    assert_eq!((joined.note.key, joined.note.onset_s, joined.note.offset_s), (62, 0.25, 1.5));
    assert_eq!(joined.contour, [(0.016, 0.05), (0.032, 0.1), (0.75, 0.0), (0.766, 0.05)]);
}

/// The beat of each note in the file, and the file's tempos.
fn clip(take: &Take, selection: &Selection, song_bpm: f64) -> (Vec<f64>, Vec<f64>) {
    let (score, marks) = take.clip(selection, Quantising::default(), song_bpm).unwrap();
    let beat = |note: Note| (100.0 * mark_at(&marks, note.onset_s).beat_at(note.onset_s)).round() / 100.0;
    (score.plain_notes().map(beat).collect(), marks.iter().map(|mark| mark.bpm.round()).collect())
}

#[test]
fn two_selected_bars_whose_chords_are_early_are_two_bars() {
    let mut player = Player::default();
    player.transport(Some(0.0));
    player.rest(1.95);
    (0..4).for_each(|_| player.note(60, 2.0));
    player.stop();
    let take = player.takes.newest();
    let bars = Bars::of(take);
    let selection = Selection::of_span(&take.score, &bars, bars.snap_s(3.9, 0)..bars.snap_s(8.1, 0));
    assert_eq!(clip(take, &selection, 120.0).0, [-0.1, 3.9]);
}

#[test]
fn a_note_a_little_before_the_song_does_not_push_the_clip_a_bar_on() {
    let mut player = Player::default();
    player.rest(1.0);
    player.transport(Some(0.0));
    player.act(-0.01, Action::Start { key: 60, velocity: 80, semitones: 0.0 });
    player.rest(1.0);
    player.stop();
    assert_eq!(clip(player.takes.newest(), &Selection::default(), 120.0).0, [-0.02]);
}

#[test]
fn a_take_leaves_with_its_own_tempo_or_on_the_songs_beats() {
    let mut player = Player::default();
    player.rest(5.0);
    (0..4).for_each(|_| player.note(60, 0.75));
    let mut take = player.takes.live().clone();
    take.pulse = Some(Pulse::steady(80.0, Metre::COMMON, 5.75));
    assert_eq!(clip(&take, &Selection::default(), 140.0), (vec![3.0, 4.0, 5.0, 6.0], vec![80.0]));
    take.fits_song = true;
    assert_eq!(clip(&take, &Selection::default(), 140.0), (vec![3.0, 4.0, 5.0, 6.0], vec![140.0]));
}

#[test]
fn a_take_of_the_song_keeps_its_place_with_a_tempo_of_its_own() {
    let mut player = Player::default();
    player.rest(3.0);
    player.pass(9..17);
    let mut take = player.takes.live().clone();
    take.pulse = Some(Pulse::steady(80.0, Metre::COMMON, take.first_note_s()));
    let (score, marks) = take.clip(&Selection::default(), Quantising::default(), 120.0).unwrap();
    assert!(marks[0].beat == 0.0 && (score.notes[0].note.onset_s - marks[0].time_s - 4.5).abs() < 1e-6, "{marks:?}");
}
