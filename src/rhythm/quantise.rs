//! Moves notes toward a grid of the bar, on their way into a file.

use std::str::FromStr;

use super::{TempoMark, mark_at};
use crate::error::Error;
use crate::notes::Score;

/// The pedal moves with a note that starts this near it, so that it catches the same notes.
const PEDAL_REACH_S: f64 = 0.15;
/// No note is cut shorter than this by the next.
const SHORTEST_S: f64 = 0.01;

/// A note value, such as `1/16`, or `1/8T` for triplets.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Grid {
    pub in_whole_note: u8,
    pub is_triplet: bool,
}

impl Grid {
    pub fn beats(self) -> f64 {
        4.0 / f64::from(self.in_whole_note.max(1)) * if self.is_triplet { 2.0 / 3.0 } else { 1.0 }
    }
}

impl FromStr for Grid {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let value = text.trim().trim_end_matches(['t', 'T']);
        match value.strip_prefix("1/").unwrap_or(value).parse() {
            Ok(in_whole_note @ 1..=128) => Ok(Self { in_whole_note, is_triplet: value != text.trim() }),
            _ => Err(Error::new("give a note value such as 1/16, or 1/8T for triplets")),
        }
    }
}

impl std::fmt::Display for Grid {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "1/{}{}", self.in_whole_note, if self.is_triplet { "T" } else { "" })
    }
}

/// Each note starts `strength`, from 0 to 1, of the way to the nearest line. It keeps its length and its bends, unless
/// it would then run into a note that it did not before.
pub fn quantise(score: &Score, marks: &[TempoMark], grid: Grid, strength: f64) -> Score {
    let shifts_s: Vec<f64> = score.plain_notes().map(|note| strength * to_line_s(note.onset_s, marks, grid)).collect();
    let mut moved = Score { sounds: score.sounds, ..Score::default() };
    let mut next_strike_s = [f64::INFINITY; 128];
    for (index, bent) in score.notes.iter().enumerate().rev() {
        let onset_s = bent.note.onset_s + shifts_s[index];
        let follower = score.notes.partition_point(|other| other.note.onset_s < bent.note.offset_s).max(index + 1);
        let follower_s =
            score.notes.get(follower).map_or(f64::INFINITY, |other| other.note.onset_s + shifts_s[follower]);
        let same_key_s = &mut next_strike_s[usize::from(bent.note.key & 127)];
        // Two strikes of a key on one line are one note.
        if *same_key_s > onset_s + SHORTEST_S {
            let mut bent = bent.clone();
            bent.note.onset_s = onset_s;
            bent.note.offset_s += shifts_s[index];
            moved.notes.push_front(bent.ended_by(if follower_s > onset_s + SHORTEST_S {
                follower_s.min(*same_key_s)
            } else {
                *same_key_s
            }));
            *same_key_s = onset_s;
        }
    }
    moved.notes.make_contiguous().sort_by(|a, b| a.note.onset_s.total_cmp(&b.note.onset_s));
    let with_nearest_note = |time_s: f64| {
        let next = score.notes.partition_point(|bent| bent.note.onset_s < time_s);
        let distance_s = |index: &usize| (score.notes[*index].note.onset_s - time_s).abs();
        let near =
            (next.saturating_sub(1)..shifts_s.len().min(next + 1)).filter(|index| distance_s(index) < PEDAL_REACH_S);
        time_s + near.min_by(|a, b| distance_s(a).total_cmp(&distance_s(b))).map_or(0.0, |index| shifts_s[index])
    };
    for (span_s, channel) in &score.pedal {
        let after_s = moved.pedal.back().map_or(f64::NEG_INFINITY, |(last_s, _)| last_s.end);
        let span_s = with_nearest_note(span_s.start).max(after_s)..with_nearest_note(span_s.end);
        moved.pedal.extend((!span_s.is_empty()).then_some((span_s, *channel)));
    }
    moved
}

/// How far a time is from the nearest line. The grid starts again at each bar line.
pub fn to_line_s(time_s: f64, marks: &[TempoMark], grid: Grid) -> f64 {
    let mark = mark_at(marks, time_s);
    let bar_beats = mark.metre.bar_beats();
    let in_bar = (mark.beat_at(time_s) - mark.bar_line_beat).rem_euclid(bar_beats);
    let below = (in_bar / grid.beats()).floor() * grid.beats();
    let above = (below + grid.beats()).min(bar_beats);
    let line = if in_bar - below <= above - in_bar { below } else { above };
    (line - in_bar) * 60.0 / mark.bpm
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::notes::{BentNote, Note};
    use crate::rhythm::Metre;

    fn quantised(notes: &[(f64, f64, u8)], metre: &str, grid: &str, strength: f64) -> Vec<(f64, f64, u8)> {
        let bent = |&(onset_s, offset_s, key)| BentNote {
            note: Note { onset_s, offset_s, key, velocity: 64, channel: 1 },
            contour: Vec::new(),
        };
        let score = Score { notes: notes.iter().map(bent).collect(), ..Score::default() };
        let marks = [TempoMark::steady(60.0, metre.parse::<Metre>().unwrap())];
        let round = |time_s: f64| (time_s * 1e3).round() / 1e3;
        let moved = quantise(&score, &marks, grid.parse().unwrap(), strength);
        moved.plain_notes().map(|note| (round(note.onset_s), round(note.offset_s), note.key)).collect()
    }

    #[test]
    fn notes_move_by_the_strength_and_keep_their_lengths() {
        assert_eq!(quantised(&[(1.1, 1.5, 60)], "4/4", "1/16", 1.0), [(1.0, 1.4, 60)]);
        assert_eq!(quantised(&[(1.1, 1.5, 60)], "4/4", "1/16", 0.5), [(1.05, 1.45, 60)]);
        assert_eq!(quantised(&[(1.3, 1.5, 60)], "4/4", "1/8T", 1.0), [(1.333, 1.533, 60)]);
    }

    #[test]
    fn the_grid_starts_again_in_each_bar() {
        assert_eq!(quantised(&[(3.4, 3.6, 60), (4.6, 4.8, 62)], "7/8", "1/4", 1.0), [(3.5, 3.7, 60), (4.5, 4.7, 62)]);
    }

    #[test]
    fn a_line_stays_one_line_and_no_key_is_doubled() {
        assert_eq!(quantised(&[(0.9, 2.1, 60), (2.1, 3.0, 62)], "4/4", "1/4", 1.0), [(1.0, 2.0, 60), (2.0, 2.9, 62)]);
        assert_eq!(quantised(&[(0.9, 1.0, 60), (1.1, 1.6, 60)], "4/4", "1/4", 1.0), [(1.0, 1.5, 60)]);
    }
}
