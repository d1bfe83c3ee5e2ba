//! Choosing notes, and changing them. No edit leaves two notes overlapping on one key.

use std::collections::HashSet;
use std::ops::Range;

use super::{Bars, EARLY_BEATS, Take};
use crate::notes::{BentNote, Note, Score};

/// No note is made shorter than this.
const SHORTEST_S: f64 = 0.01;

/// A note's key and onset. They tell it from the others while a take grows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NoteId(u8, u64);

impl From<&Note> for NoteId {
    fn from(note: &Note) -> Self {
        Self(note.key, note.onset_s.to_bits())
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Selection {
    pub notes: HashSet<NoteId>,
    /// If it was made as a stretch of time.
    pub span_s: Option<Range<f64>>,
}

impl Selection {
    pub fn of_notes(notes: impl IntoIterator<Item = Note>) -> Self {
        Self { notes: notes.into_iter().map(|note| NoteId::from(&note)).collect(), span_s: None }
    }

    /// A note that is a little early for the start is in it, and one that is a little early for the end is not.
    pub fn of_span(score: &Score, bars: &Bars, span_s: Range<f64>) -> Self {
        let [from_s, to_s] = [span_s.start, span_s.end].map(|time_s| bars.time_s(bars.beat_at(time_s) - EARLY_BEATS));
        let notes = score.plain_notes().filter(|note| (from_s..to_s).contains(&note.onset_s));
        Self { span_s: Some(span_s).filter(|span_s| !span_s.is_empty()), ..Self::of_notes(notes) }
    }

    pub fn is_empty(&self) -> bool {
        self.notes.is_empty() && self.span_s.is_none()
    }

    pub fn has(&self, note: &Note) -> bool {
        !self.notes.is_empty() && self.notes.contains(&note.into())
    }

    /// Its stretch, or that of its notes.
    pub fn extent_s(&self, score: &Score) -> Option<Range<f64>> {
        let spans_s = score.plain_notes().filter(|note| self.has(note)).map(|note| note.onset_s..note.offset_s);
        self.span_s.clone().or_else(|| spans_s.reduce(|all_s, one_s| all_s.start..all_s.end.max(one_s.end)))
    }

    /// Its notes and their pedal, or all if it is empty.
    pub fn of(&self, mut score: Score) -> Score {
        let Some(extent_s) = self.extent_s(&score) else { return score };
        score.notes.retain(|bent| self.has(&bent.note));
        score.within(
            &(score.notes.front().map_or(extent_s.start, |first| first.note.onset_s.min(extent_s.start))..extent_s.end),
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Edit {
    Delete,
    Move {
        by_s: f64,
        semitones: i8,
    },
    Lengthen {
        by_s: f64,
    },
    Louden {
        by: i8,
    },
    /// All become the first, which then lasts to the end of the last. If they are on several keys that each have more
    /// than one, that is done for each key.
    Join,
    Add(Note),
}

impl Edit {
    /// To follow "Undo".
    pub fn name(self) -> &'static str {
        match self {
            Self::Delete => "deleting notes",
            Self::Move { .. } => "moving notes",
            Self::Lengthen { .. } => "the change of length",
            Self::Louden { .. } => "the change of velocity",
            Self::Join => "joining notes",
            Self::Add(_) => "adding a note",
        }
    }

    /// What a selected note becomes, before it meets the others.
    pub fn changed(self, mut note: Note) -> Note {
        match self {
            Self::Move { by_s, semitones } => {
                note.onset_s += by_s;
                note.offset_s += by_s;
                note.key = note.key.saturating_add_signed(semitones).min(127);
            }
            Self::Lengthen { by_s } => note.offset_s = (note.offset_s + by_s).max(note.onset_s + 2.0 * SHORTEST_S),
            Self::Louden { by } => note.velocity = note.velocity.saturating_add_signed(by).clamp(1, 127),
            Self::Delete | Self::Join | Self::Add(_) => {}
        }
        note
    }
}

impl Take {
    /// How much earlier the selected notes may move.
    pub(super) fn room_before_s(&self, selection: &Selection) -> f64 {
        let first = self.score.plain_notes().find(|note| selection.has(note));
        first.map_or(0.0, |first| (first.onset_s - self.span_s.start).max(0.0))
    }

    /// Returns the notes that were changed or made. All of the take's notes must have ended.
    pub(super) fn edit(&mut self, selection: &Selection, mut edit: Edit) -> Selection {
        let room_s = self.room_before_s(selection);
        let (mut chosen, mut others): (Vec<_>, Vec<_>) =
            self.score.notes.drain(..).partition(|bent| selection.has(&bent.note));
        match &mut edit {
            Edit::Delete => chosen.clear(),
            Edit::Join => chosen = joined(chosen),
            Edit::Add(note) => {
                others.append(&mut chosen);
                chosen.push(BentNote { note: *note, contour: Vec::new() });
            }
            Edit::Move { by_s, .. } => *by_s = by_s.max(-room_s),
            Edit::Lengthen { .. } | Edit::Louden { .. } => {}
        }
        let changed = chosen.into_iter().map(|BentNote { note, contour }| {
            let note = edit.changed(note);
            let bent = BentNote { note, contour };
            (if matches!(edit, Edit::Lengthen { .. }) { bent.ended_by(note.offset_s) } else { bent }, true)
        });
        let notes = without_overlaps(others.into_iter().map(|bent| (bent, false)).chain(changed).collect());
        let selection =
            Selection::of_notes(notes.iter().filter(|(_, is_chosen)| *is_chosen).map(|(bent, _)| bent.note));
        self.score.notes = notes.into_iter().map(|(bent, _)| bent).collect();
        self.span_s.end = self.span_s.end.max(self.last_note_s());
        selection
    }
}

fn joined(mut notes: Vec<BentNote>) -> Vec<BentNote> {
    let mut counts = [0; 128];
    notes.iter().for_each(|bent| counts[usize::from(bent.note.key)] += 1);
    let is_for_each_key = !counts.contains(&1);
    if is_for_each_key {
        notes.sort_by_key(|bent| bent.note.key);
    }
    notes.dedup_by(|next, first| {
        let is_same_key = next.note.key == first.note.key;
        let joins = is_same_key || !is_for_each_key;
        let after_s = (next.note.onset_s - first.note.onset_s) as f32;
        if joins && !(first.contour.is_empty() && next.contour.is_empty()) {
            first.contour.retain(|&(age_s, _)| age_s < after_s);
            let later = next.contour.iter().filter(|_| is_same_key);
            first
                .contour
                .extend([&(0.0, 0.0)].into_iter().chain(later).map(|&(age_s, semitones)| (after_s + age_s, semitones)));
        }
        if joins {
            first.note.offset_s = first.note.offset_s.max(next.note.offset_s);
        }
        joins
    });
    notes
}

/// A note ends where the next on its key begins. Of two that begin together, a chosen one stays. The result is in order.
fn without_overlaps(mut notes: Vec<(BentNote, bool)>) -> Vec<(BentNote, bool)> {
    notes.sort_by(|(a, _), (b, _)| a.note.onset_s.total_cmp(&b.note.onset_s));
    let mut kept: Vec<Option<(BentNote, bool)>> = Vec::with_capacity(notes.len());
    let mut latest = [None::<usize>; 128];
    for (bent, is_chosen) in notes {
        let latest = &mut latest[usize::from(bent.note.key)];
        if let Some(slot) = latest.map(|index| &mut kept[index])
            && let Some((before, was_chosen)) = slot
            && before.note.offset_s > bent.note.onset_s
        {
            if bent.note.onset_s - before.note.onset_s >= SHORTEST_S {
                *before = before.ended_by(bent.note.onset_s);
            } else if *was_chosen && !is_chosen {
                continue;
            } else {
                *slot = None;
            }
        }
        *latest = Some(kept.len());
        kept.push(Some((bent, is_chosen)));
    }
    kept.into_iter().flatten().collect()
}
