//! Undo and Redo. Each step holds a take as it was, or nothing for one that was not there.

use super::Takes;
use crate::take::{Edit, Selection, Take, TakeId};

/// The oldest steps go when there are more than this, or they hold more notes than this.
const MOST_STEPS: usize = 1_000;
const MOST_NOTES: usize = 1_000_000;

struct Step {
    /// To follow "Undo".
    name: &'static str,
    id: TakeId,
    take: Option<Take>,
}

/// A row of small moves of the same notes, which is the latest step.
#[derive(Default)]
struct Nudges {
    /// The take's, after the last of them.
    revision: u64,
    first: Selection,
    latest: Selection,
    by_s: f64,
    semitones: i8,
}

#[derive(Default)]
pub struct History {
    undo: Vec<Step>,
    redo: Vec<Step>,
    nudges: Option<Nudges>,
}

impl History {
    fn steps(&self) -> impl Iterator<Item = &Step> {
        self.undo.iter().chain(&self.redo)
    }

    pub fn has(&self, id: TakeId) -> bool {
        self.steps().any(|step| step.id == id)
    }

    /// Of the takes that may come back.
    pub fn numbers(&self) -> impl Iterator<Item = u32> {
        self.steps().filter_map(|step| Some(step.take.as_ref()?.number))
    }

    pub fn forget(&mut self, id: TakeId) {
        self.undo.retain(|step| step.id != id);
        self.redo.retain(|step| step.id != id);
    }

    fn push(&mut self, step: Step) {
        self.redo.clear();
        self.nudges = None;
        self.undo.push(step);
        let mut notes = 0;
        let fits = |step: &&Step| {
            notes += step.take.as_ref().map_or(0, |take| take.score.notes.len());
            notes <= MOST_NOTES
        };
        let kept = self.undo.iter().rev().take(MOST_STEPS).take_while(fits).count().max(1);
        self.undo.drain(..self.undo.len() - kept);
    }
}

impl Takes {
    /// Changes a take in a way that can be undone. A live take is finished first. `None` if there is no such take.
    pub fn change<T>(&mut self, id: TakeId, name: &'static str, change: impl FnOnce(&mut Take) -> T) -> Option<T> {
        self.finish_if_live(id);
        let before = self.get(id)?;
        let mut take = before.clone();
        let outcome = change(&mut take);
        if take != *before {
            self.replace(id, name, Some(take));
        }
        Some(outcome)
    }

    /// Returns the notes that were changed or made.
    pub fn edit(&mut self, id: TakeId, selection: &Selection, edit: Edit) -> Selection {
        let apply = |take: &mut Take| {
            let before = take.score.clone();
            let selection = take.edit(selection, edit);
            take.is_edited |= take.score != before;
            selection
        };
        self.change(id, edit.name(), apply).unwrap_or_default()
    }

    /// Moves in a row count as one, so that the notes which they pass are not cut short.
    pub fn nudge(&mut self, id: TakeId, selection: &Selection, by_s: f64, semitones: i8) -> Selection {
        let revision = |takes: &Self| takes.get(id).map_or(0, |take| take.revision);
        let earlier = self.history.nudges.take();
        let earlier = earlier.filter(|row| row.revision == revision(self) && row.latest.notes == selection.notes);
        if earlier.is_some() {
            self.undo();
            self.history.redo.clear();
        }
        let mut row = earlier.unwrap_or_else(|| Nudges { first: selection.clone(), ..Nudges::default() });
        row.by_s = (row.by_s + by_s).max(-self.get(id).map_or(0.0, |take| take.room_before_s(&row.first)));
        row.semitones = row.semitones.saturating_add(semitones);
        let before = revision(self);
        let latest = self.edit(id, &row.first, Edit::Move { by_s: row.by_s, semitones: row.semitones });
        if revision(self) != before {
            self.history.nudges = Some(Nudges { revision: revision(self), latest: latest.clone(), ..row });
        }
        latest
    }

    pub fn delete(&mut self, id: TakeId) {
        self.finish_if_live(id);
        if self.get(id).is_some() {
            self.replace(id, "deleting the take", None);
        }
    }

    pub(super) fn replace(&mut self, id: TakeId, name: &'static str, take: Option<Take>) {
        let step = self.swap(Step { name, id, take });
        self.history.push(step);
    }

    /// What Undo and Redo would do.
    pub fn next_steps(&self) -> [Option<&'static str>; 2] {
        [&self.history.undo, &self.history.redo].map(|steps| steps.last().map(|step| step.name))
    }

    /// Returns the take that it changed.
    pub fn undo(&mut self) -> Option<TakeId> {
        let step = self.history.undo.pop()?;
        let undone = self.swap(step);
        Some(self.history.redo.push_mut(undone).id)
    }

    pub fn redo(&mut self) -> Option<TakeId> {
        let step = self.history.redo.pop()?;
        let redone = self.swap(step);
        Some(self.history.undo.push_mut(redone).id)
    }

    /// A name is no part of the history.
    fn swap(&mut self, Step { name, id, take }: Step) -> Step {
        let before = self.remove(id);
        if let Some(take) = take {
            self.insert(Take { name: before.as_ref().and_then(|before| before.name.clone()).or(take.name), ..take });
        }
        Step { name, id, take: before }
    }
}
