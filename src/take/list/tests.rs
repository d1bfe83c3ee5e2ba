use super::*;
use crate::notes::Action;
use crate::settings::Settings;
use crate::take::{Bars, Edit, Player, Selection};

/// For each take, the beat of its first note and how many it has.
fn passes(player: &Player) -> Vec<(f64, usize)> {
    let pass = |take: &Take| (Bars::of(take).beat_at(take.first_note_s()).round(), take.score.notes.len());
    player.takes.iter().map(pass).collect()
}

fn numbers(player: &Player) -> Vec<u32> {
    player.takes.iter().map(|take| take.number).collect()
}

#[test]
fn a_song_that_is_played_again_or_in_part_is_kept_once() {
    let mut player = Player::default();
    for beats in [0..20, 0..36, 0..36, 8..16] {
        player.pass(beats);
        player.stop();
    }
    assert_eq!((passes(&player), numbers(&player)), (vec![(0.0, 36)], vec![1]));
    assert!(player.takes.notice.unwrap().text.contains("the same notes as Take 1"));
}

#[test]
fn a_named_take_that_has_lost_its_audio_gets_it_back_from_a_whole_pass() {
    let mut yesterday = Player::default();
    yesterday.rest(7.0);
    yesterday.pass(0..20);
    yesterday.stop();
    let named = Take { name: Some("Keep".to_owned()), ..yesterday.takes.newest().clone() };
    let mut player = Player::with_audio();
    player.takes.restore(vec![named.clone()]);
    player.pass(0..8);
    player.stop();
    assert!(player.takes.waveform(named.id).is_none());
    assert!(player.takes.notice.take().unwrap().text.contains("Play all of that take"));
    player.pass(0..20);
    player.stop();
    assert_eq!(numbers(&player), [1]);
    assert!((player.takes.waveform(named.id).unwrap().start_s - 7.0).abs() < 0.1);
}

#[test]
fn each_pass_of_a_loop_that_differs_is_a_take_of_its_bars() {
    let mut player = Player::default();
    for key in [60, 62, 64] {
        player.transport(Some(16.0));
        // The first is a little early, and so is played before the loop comes round.
        player.act(-0.02, Action::Start { key: 40, velocity: 80, semitones: 0.0 });
        player.act(0.2, Action::End { key: 40 });
        (0..8).for_each(|_| player.note(key, 0.5));
    }
    player.stop();
    assert_eq!(passes(&player), [(16.0, 9); 3]);
    assert!(player.takes.iter().all(|take| Bars::of(take).bar_of_note(take.first_note_s()).number == 5));
}

#[test]
fn a_song_that_goes_on_from_its_stop_goes_on_in_its_take_and_keeps_its_beats() {
    let mut player = Player::with_audio();
    for beats in [0..4, 4..9, 8..12] {
        player.pass(beats);
        player.stop();
    }
    let take = player.takes.newest();
    let bars = Bars::of(take);
    assert_eq!(passes(&player), [(0.0, 12)]);
    assert!(take.score.plain_notes().all(|note| (bars.beat_at(note.onset_s) - f64::from(note.key - 30)).abs() < 1e-6));
    assert!((player.takes.waveform(take.id).unwrap().last_above_s(0.0).unwrap() - 6.0).abs() < 0.05);
}

#[test]
fn half_a_minute_without_a_note_ends_a_take_and_a_held_note_does_not() {
    let mut player = Player::default();
    player.note(60, 1.0);
    player.rest(29.0);
    player.act(0.0, Action::Start { key: 62, velocity: 80, semitones: 0.0 });
    player.rest(50.0);
    player.act(0.0, Action::End { key: 62 });
    player.rest(31.0);
    player.note(64, 1.0);
    assert_eq!(passes(&player), [(0.0, 2), (0.0, 1)]);
}

#[test]
fn with_keep_takes_off_the_roll_runs_and_nothing_is_added() {
    let mut player = Player::default();
    player.note(60, 1.0);
    player.takes.follow(Settings::default(), false);
    let stored = player.takes.stored_revision;
    (0..3_000).for_each(|_| player.note(62, 0.1));
    assert!((1_000..3_000).contains(&player.takes.newest().score.notes.len()));
    player.rest(60.0);
    assert_eq!((passes(&player), player.takes.stored_revision), (vec![(0.0, 1)], stored));
}

#[test]
fn a_full_list_drops_the_oldest_take_that_is_neither_named_nor_edited_and_says_so() {
    let mut player = Player::default();
    let play_take = |player: &mut Player, notes: usize| {
        (0..notes).for_each(|index| player.note(21 + (index % 88) as u8, 0.1));
        player.rest(31.0);
        player.takes.newest().id
    };
    let [named, edited, ..] = [(); 4].map(|()| play_take(&mut player, MOST_NOTES / 4 - 10));
    player.takes.rename(named, "Keep");
    let first = player.takes.get(edited).unwrap().score.notes[0].note;
    player.takes.edit(edited, &Selection::of_notes([first]), Edit::Delete);
    assert!(player.takes.notice.is_none());
    play_take(&mut player, 100);
    assert_eq!(numbers(&player), [1, 2, 4, 5]);
    assert!(player.takes.notice.take().unwrap().text.contains("Take 3 has gone"));
}

#[test]
fn a_list_that_is_full_of_named_takes_keeps_them_all_and_says_that_it_keeps_no_more() {
    let mut player = Player::default();
    for _ in 0..MOST_TAKES + 3 {
        player.takes.follow(Settings::default(), true);
        player.note(60, 1.0);
        player.rest(31.0);
        player.takes.rename(player.takes.newest().id, "Keep");
    }
    assert_eq!(numbers(&player), (1..=MOST_TAKES as u32).collect::<Vec<_>>());
    assert!(player.takes.notice.take().unwrap().text.contains("Delete some"));
}

#[test]
fn the_last_ten_minutes_of_audio_are_kept_in_under_40_mb_and_little_before_a_note() {
    let mut player = Player::with_audio();
    let bytes = |takes: &Takes| {
        let tapes = takes.tapes.iter().map(|tape| &tape.1).chain([&takes.recorder.tape]);
        tapes.map(|tape| tape.chunks() * 65_536 + 4 * tape.waveform.peaks.len()).sum::<usize>()
    };
    player.rest(100.0);
    assert!(bytes(&player.takes) < 1_400_000);
    for minutes in [3, 5, 6] {
        (0..60 * minutes).for_each(|_| player.note(60, 1.0));
        player.takes.finish_if_live(player.takes.live().id);
        player.rest(25.0);
        assert!(bytes(&player.takes) < 40_000_000);
    }
    let seconds =
        |take: &Take| player.takes.waveform(take.id).map(|audio| audio.last_above_s(0.0).unwrap() - audio.start_s);
    let [None, Some(second_s), Some(third_s)] = player.takes.iter().map(seconds).collect::<Vec<_>>()[..] else {
        panic!()
    };
    assert!(third_s > 360.0 && second_s + third_s >= 599.9, "{second_s} and {third_s}");
}

#[test]
fn a_deleted_take_comes_back_in_its_place_with_its_audio() {
    let mut player = Player::with_audio();
    for beats in [0..4, 20..24] {
        player.pass(beats);
        player.stop();
    }
    let first = player.takes.iter().next().unwrap().id;
    player.takes.delete(first);
    player.note(60, 1.0);
    assert_eq!(numbers(&player), [2, 3]);
    assert_eq!(player.takes.undo(), Some(first));
    assert!(numbers(&player) == [1, 2, 3] && player.takes.source(first).is_some());
    player.takes.redo();
    assert_eq!(numbers(&player), [2, 3]);
}

#[test]
fn loading_takes_loses_none_of_those_that_are_here() {
    let [mut here, mut there] = [Player::default(), Player::default()];
    for player in [&mut here, &mut there] {
        player.pass(0..4);
        player.stop();
    }
    let own = here.takes.newest().clone();
    here.takes.edit(own.id, &Selection::of_notes(own.score.plain_notes().take(1)), Edit::Delete);
    here.takes.restore(vec![own, there.takes.newest().clone()]);
    assert_eq!((passes(&here), numbers(&here)), (vec![(0.0, 4); 2], vec![1, 2]));
    here.takes.undo();
    assert_eq!(passes(&here), [(1.0, 3), (0.0, 4)]);
}
