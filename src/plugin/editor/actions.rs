//! What the user can do to takes, by whichever button or key.

use std::time::Duration;

use super::View;
use super::jobs::{Again, Plan, Playing};
use super::roll::Request;
use crate::midi::Wiring;
use crate::notes::{BentNote, Note};
use crate::plugin::shared::session::lock;
use crate::take::{Edit, Selection, Take, TakeId, Takes};

/// A host that has run no audio for this long has stopped, whatever it last said.
const STOPPED: Duration = Duration::from_millis(500);
/// Without a cursor, Play starts this long before the first note.
const LEAD_S: f64 = 0.2;
const NEW_VELOCITY: u8 = 80;
const MIDDLE_C: u8 = 60;

impl View {
    pub(super) fn go_live(&mut self) {
        if self.chosen.take().is_some() || !self.roll.timeline.is_live() {
            self.roll.forget_choices();
            self.roll.timeline.go_live();
        }
    }

    pub(super) fn choose(&mut self, id: Option<TakeId>) {
        self.jobs.playing.take_if(|_| id != Some(self.summary.id));
        self.chosen = id;
        self.refresh();
    }

    /// Works on the take in view, which then stays in view. A live one is finished first.
    pub(super) fn with_take<T>(&mut self, work: impl FnOnce(&mut Takes, TakeId) -> T) -> T {
        let mut shared = self.session.shared();
        let id = shared.takes.finish_if_live(self.summary.id);
        let outcome = work(&mut shared.takes, id);
        drop(shared);
        self.chosen = Some(id);
        self.refresh();
        outcome
    }

    pub(super) fn change(&mut self, name: &'static str, change: impl FnOnce(&mut Take)) {
        self.with_take(|takes, id| takes.change(id, name, change));
    }

    pub(super) fn delete_take(&mut self) {
        self.jobs.again.take_if(|again| again.id == self.summary.id);
        self.jobs.playing = None;
        self.with_take(Takes::delete);
    }

    /// `step` is `Takes::undo` or `Takes::redo`. While a take is being transcribed again, either only stops that.
    pub(super) fn step_history(&mut self, step: fn(&mut Takes) -> Option<TakeId>) {
        if self.jobs.again.take().is_none() {
            let changed = step(&mut self.session.shared().takes);
            self.roll.selection.notes.clear();
            self.roll.selection.span_s = None;
            self.choose(changed.or(self.chosen));
        }
    }

    /// Whether the controls would give the take in view other notes than it has, and could.
    pub(super) fn is_stale(&self) -> bool {
        let settings = Some(self.params.controls().settings.for_notes());
        self.summary.is_kept && self.has_audio() && self.summary.settings != settings
    }

    /// After the user has moved a control that changes notes. A take that is still being played is left alone.
    pub(super) fn follow_settings(&mut self) {
        let is_being_played = self.summary.is_live
            && self.session.shared().takes.is_being_played()
            && self.status.has_run_within(STOPPED);
        if is_being_played {
            return;
        }
        if !self.is_stale() {
            self.is_asking = false;
            self.jobs.again.take_if(|again| again.id == self.summary.id);
        } else if self.summary.is_edited && self.jobs.again.is_none() {
            self.is_asking = true;
        } else {
            self.transcribe_again();
        }
    }

    pub(super) fn transcribe_again(&mut self) {
        self.is_asking = false;
        let id = self.with_take(|_, id| id);
        let draft = self.jobs.again.take().filter(|again| again.id == id).and_then(|again| again.draft);
        let settings = self.params.controls().settings.for_notes();
        self.jobs.again = Again::start(&self.jobs.link, id, settings, self.roll.timeline.visible_s(), draft);
        self.roll.selection = Default::default();
    }

    /// Whether the take in view has notes that are not about to be replaced.
    pub(super) fn has_notes(&self) -> bool {
        self.summary.is_kept && self.summary.notes > 0 && self.progress().is_none()
    }

    pub(super) fn progress(&self) -> Option<f32> {
        self.jobs.again.as_ref().filter(|again| again.id == self.summary.id).map(|again| again.progress)
    }

    pub(super) fn play_or_stop(&mut self) {
        if self.jobs.playing.take().is_some_and(|playing| playing.plan.is_some()) || !self.summary.is_kept {
            return;
        }
        let loops = self.toolbars.loops;
        let selection = self.roll.selection.clone();
        let cursor_s = self.roll.cursor_s;
        let span_of = |take: &Take| {
            let first_s = if take.is_empty() { take.span_s.start } else { take.first_note_s() - LEAD_S };
            let start_s = cursor_s.filter(|&cursor_s| cursor_s < take.span_s.end).unwrap_or(first_s);
            let selected_s = if loops { selection.extent_s(&take.score) } else { selection.span_s.clone() };
            selected_s.unwrap_or(start_s.max(take.span_s.start)..take.span_s.end)
        };
        let Some((id, span_s)) = self.with_take(|takes, id| Some((id, span_of(takes.get(id)?)))) else { return };
        match self.roll.timeline.visible_s().contains(&span_s.start) {
            true => self.roll.timeline.bring_into_sight(span_s.start),
            false => self.roll.timeline.start_at(span_s.start),
        }
        let plan = Plan { id, span_s, loops, sends_midi: self.toolbars.sends_midi };
        self.jobs.playing = Some(Playing::take(&self.jobs.link, self.params.clone(), plan));
    }

    pub(super) fn grant(&mut self, request: Request) {
        match request {
            Request::Edit(edit) => self.edit(edit),
            Request::Add { onset_s, key } => self.add_note(onset_s, key),
            Request::Touch(bent) => self.touch(bent),
        }
    }

    pub(super) fn edit(&mut self, edit: Edit) {
        self.edit_by(edit, |takes, id, selection| takes.edit(id, selection, edit));
    }

    pub(super) fn nudge(&mut self, by_s: f64, semitones: i8) {
        self.edit_by(Edit::Move { by_s, semitones }, |takes, id, selection| {
            takes.nudge(id, selection, by_s, semitones)
        });
    }

    fn edit_by(&mut self, edit: Edit, work: impl FnOnce(&mut Takes, TakeId, &Selection) -> Selection) {
        if !self.summary.is_kept || self.progress().is_some() {
            return;
        }
        let selection = std::mem::take(&mut self.roll.selection);
        let mut changed = self.with_take(|takes, id| work(takes, id, &selection));
        if !matches!(edit, Edit::Add(_) | Edit::Delete | Edit::Move { semitones: 0, .. }) {
            changed.span_s = selection.span_s;
        }
        self.roll.selection = changed;
    }

    /// It is like the note before it, and lasts one step of the grid, or half a beat.
    fn add_note(&mut self, onset_s: f64, key: Option<u8>) {
        let notes_before = |takes: &mut Takes, id| {
            let score = &takes.get(id)?.score;
            score.plain_notes().rfind(|note| note.onset_s <= onset_s).or(score.plain_notes().next())
        };
        let before = self.with_take(notes_before);
        let length_s = lock(&self.params.quantising).grid.map_or(0.5, |grid| grid.beats()) * 60.0
            / self.summary.bars.at(onset_s).bpm;
        self.edit(Edit::Add(Note {
            onset_s,
            offset_s: onset_s + length_s,
            key: key.or(before.map(|note| note.key)).unwrap_or(MIDDLE_C).min(127),
            velocity: before.map_or(NEW_VELOCITY, |note| note.velocity),
            channel: before.map_or(self.params.controls().settings.channel, |note| note.channel),
        }));
        self.touch_selection();
    }

    pub(super) fn first_selected(&self) -> Option<BentNote> {
        let selection = Some(&self.roll.selection).filter(|selection| !selection.notes.is_empty())?;
        let shared = self.session.shared();
        shared.takes.get(self.summary.id)?.score.notes.iter().find(|bent| selection.has(&bent.note)).cloned()
    }

    pub(super) fn touch_selection(&mut self) {
        self.first_selected().into_iter().for_each(|bent| self.touch(bent));
    }

    /// A take that is playing goes on.
    fn touch(&mut self, bent: BentNote) {
        if self.playhead_s().is_none() {
            let wiring = self.toolbars.sends_midi.then(|| Wiring::of(&self.params.controls().settings));
            self.jobs.playing = Some(Playing::note(&self.jobs.link, bent, wiring));
        }
    }

    /// Of the selection, or of the whole take.
    pub(super) fn midi(&self) -> Option<Vec<u8>> {
        let settings = self.params.controls().settings;
        let quantising = *lock(&self.params.quantising);
        let takes = &self.session.shared().takes;
        let take = takes.get(self.summary.id).filter(|_| self.has_notes())?;
        take.midi(&self.roll.selection, quantising, settings, takes.host_time().bpm)
    }

    pub(super) fn save(&mut self) {
        if let Some(midi) = self.midi() {
            self.jobs.save(&self.summary.title, midi, !self.roll.selection.is_empty());
        }
    }
}
