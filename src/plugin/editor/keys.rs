//! What each key does. The host keeps every key that the editor has no use for just now.

use egui::{Context, Event, Key, Modifiers, Ui};

use super::View;
use super::roll::Request;
use crate::plugin::shared::session::lock;
use crate::take::{Edit, Selection, Takes};

const ZOOM: f64 = 1.5;
/// Without a grid, notes move by a sixteenth. With Ctrl they move by this.
const FINE_STEP_S: f64 = 0.01;
const VELOCITY_STEP: i8 = 5;

#[derive(Clone, Copy)]
enum Command {
    Undo,
    Redo,
    Save,
    Open,
    Quit,
    Play,
    Home,
    GoLive,
    /// These have a direction, of 1 or -1.
    Page(i8),
    Zoom(i8),
    Cursor {
        by: i8,
        selects: bool,
    },
    NextNote(i8),
    Shift {
        by: i8,
        is_fine: bool,
    },
    Lengthen {
        by: i8,
        is_fine: bool,
    },
    /// In semitones.
    Transpose(i8),
    SelectAll,
    Deselect,
    Edit(Edit),
    Add,
}

impl View {
    fn command(&self, modifiers: Modifiers, key: Key) -> Option<Command> {
        let Modifiers { command, shift, .. } = modifiers;
        let [can_undo, can_redo] = self.summary.next_steps.map(|step| step.is_some());
        let is_alone = self.devices.is_some();
        let selection = &self.roll.selection;
        let has_notes = !selection.notes.is_empty();
        let moves_notes = has_notes && selection.span_s.is_none();
        let by = if matches!(key, Key::ArrowRight | Key::ArrowUp | Key::PageDown | Key::Period) { 1 } else { -1 };
        Some(match (key, command) {
            _ if modifiers.alt || modifiers.ctrl && !command => return None,
            (Key::Z, true) if !shift && (can_undo || self.jobs.again.is_some()) => Command::Undo,
            (Key::Z, true) if shift && can_redo => Command::Redo,
            (Key::Y, true) if can_redo => Command::Redo,
            (Key::S, true) if is_alone => Command::Save,
            (Key::O, true) if is_alone => Command::Open,
            (Key::Q, true) if is_alone => Command::Quit,
            (Key::Space, false) if is_alone => Command::Play,
            _ if !self.roll.has_focus => return None,
            (Key::Enter, false) => Command::Play,
            (Key::Home, false) => Command::Home,
            (Key::End, false) => Command::GoLive,
            (Key::PageUp | Key::PageDown, false) => Command::Page(by),
            (Key::Plus | Key::Equals, false) => Command::Zoom(1),
            (Key::Minus, false) => Command::Zoom(-1),
            _ if !self.summary.is_kept => return None,
            (Key::A, true) => Command::SelectAll,
            (Key::Escape, false) if !selection.is_empty() => Command::Deselect,
            (Key::Comma | Key::Period, false) => Command::NextNote(by),
            (Key::N, false) => Command::Add,
            (Key::ArrowLeft | Key::ArrowRight, _) if moves_notes && shift => Command::Lengthen { by, is_fine: command },
            (Key::ArrowLeft | Key::ArrowRight, _) if moves_notes => Command::Shift { by, is_fine: command },
            (Key::ArrowLeft | Key::ArrowRight, false) => Command::Cursor { by, selects: shift },
            _ if !has_notes => return None,
            (Key::ArrowUp | Key::ArrowDown, true) => Command::Edit(Edit::Louden { by: by * VELOCITY_STEP }),
            (Key::ArrowUp | Key::ArrowDown, false) => Command::Transpose(by * if shift { 12 } else { 1 }),
            (Key::Delete | Key::Backspace, false) => Command::Edit(Edit::Delete),
            (Key::J, false) => Command::Edit(Edit::Join),
            _ => return None,
        })
    }

    pub(super) fn wants_key(&self, egui: &Context, modifiers: Modifiers, key: Option<Key>) -> bool {
        let is_plain = !(modifiers.command || modifiers.ctrl || modifiers.alt);
        if egui.text_edit_focused() {
            return self.devices.is_some() || key != Some(Key::S) || is_plain;
        }
        let is_in_control =
            !self.roll.has_focus && egui.memory(|memory| memory.focused().is_some()) || egui.any_popup_open();
        let works_controls = match key {
            Some(Key::Tab) => true,
            Some(Key::Enter | Key::Escape | Key::ArrowLeft | Key::ArrowRight | Key::ArrowUp | Key::ArrowDown) => {
                is_in_control
            }
            _ => false,
        };
        is_plain && works_controls || key.is_some_and(|key| self.command(modifiers, key).is_some())
    }

    /// Takes the keys that are commands, before any control sees them.
    pub(super) fn obey_keys(&mut self, ui: &Ui) {
        if ui.ctx().text_edit_focused() {
            return;
        }
        let command_of = |event: &Event| match *event {
            Event::Key { key, pressed: true, modifiers, .. } => self.command(modifiers, key),
            _ => None,
        };
        let commands: Vec<_> = ui.input(|input| input.events.iter().filter_map(command_of).collect());
        ui.input_mut(|input| input.events.retain(|event| command_of(event).is_none()));
        commands.into_iter().for_each(|command| self.obey(command));
    }

    fn obey(&mut self, command: Command) {
        let timeline = &mut self.roll.timeline;
        match command {
            Command::Undo => self.step_history(Takes::undo),
            Command::Redo => self.step_history(Takes::redo),
            Command::Save => self.save(),
            Command::Open => self.jobs.choose_files(),
            Command::Quit => self.wants_to_quit = true,
            Command::Play => self.play_or_stop(),
            Command::Home => {
                timeline.start_at(self.summary.notes_s.start);
                self.roll.cursor_s = None;
            }
            Command::GoLive => self.go_live(),
            Command::Page(by) => timeline.scroll(f64::from(by) * timeline.span_s / 2.0),
            Command::Zoom(by) => self.zoom(by),
            Command::Cursor { by, selects } => self.move_cursor(by, selects),
            Command::NextNote(by) => self.select_next_note(by),
            Command::Shift { by, is_fine } => self.nudge(self.step_s(by, is_fine), 0),
            Command::Transpose(semitones) => {
                self.nudge(0.0, semitones);
                self.touch_selection();
            }
            Command::Lengthen { by, is_fine } => self.edit(Edit::Lengthen { by_s: self.step_s(by, is_fine) }),
            Command::SelectAll => {
                let takes = &self.session.shared().takes;
                self.roll.selection =
                    Selection::of_notes(takes.get(self.summary.id).iter().flat_map(|take| take.score.plain_notes()));
            }
            Command::Deselect => self.roll.selection = Selection::default(),
            Command::Edit(edit) => {
                self.edit(edit);
                self.touch_selection();
            }
            Command::Add => self.grant(Request::Add { onset_s: self.cursor_or_start_s(), key: None }),
        }
    }

    /// About the cursor, if that is in sight.
    pub(super) fn zoom(&mut self, by: i8) {
        let about_s = self.roll.cursor_s.filter(|cursor_s| self.roll.timeline.visible_s().contains(cursor_s));
        self.roll.timeline.zoom(ZOOM.powi(by.into()), about_s);
    }

    fn cursor_or_start_s(&self) -> f64 {
        let start_s = self.summary.notes_s.start.max(self.roll.timeline.visible_s().start);
        self.roll.cursor_s.unwrap_or_else(|| self.summary.bars.snap_s(start_s, 0))
    }

    fn step_s(&self, by: i8, is_fine: bool) -> f64 {
        let onset_s = self.first_selected().map_or(0.0, |bent| bent.note.onset_s);
        let beats = lock(&self.params.quantising).grid.map_or(0.25, |grid| grid.beats());
        f64::from(by) * if is_fine { FINE_STEP_S } else { beats * 60.0 / self.summary.bars.at(onset_s).bpm }
    }

    fn move_cursor(&mut self, by: i8, selects: bool) {
        let bars = &self.summary.bars;
        let anchor_s = bars.snap_s(self.cursor_or_start_s(), 0);
        let other_end = |span_s: &std::ops::Range<f64>| {
            if anchor_s - span_s.start < span_s.end - anchor_s { span_s.end } else { span_s.start }
        };
        let end_s = bars.snap_s(self.roll.selection.span_s.as_ref().map_or(anchor_s, other_end), by.into());
        if let Some(take) = self.session.shared().takes.get(self.summary.id) {
            self.roll.select_between(if selects { anchor_s } else { end_s }, end_s, &take.score, bars);
            self.roll.timeline.bring_into_sight(end_s);
        }
    }

    fn select_next_note(&mut self, by: i8) {
        let shared = self.session.shared();
        let Some(notes) = shared.takes.get(self.summary.id).map(|take| &take.score.notes) else { return };
        let from_s = self.roll.cursor_s.unwrap_or(self.roll.timeline.visible_s().start);
        let next = match notes.iter().position(|bent| self.roll.selection.has(&bent.note)) {
            Some(selected) => selected.saturating_add_signed(by.into()),
            None => notes.partition_point(|bent| bent.note.onset_s < from_s).saturating_sub(usize::from(by < 0)),
        };
        let Some(note) = notes.get(next).or(notes.back()).map(|bent| bent.note) else { return };
        drop(shared);
        self.roll.selection = Selection::of_notes([note]);
        self.roll.timeline.bring_into_sight(note.offset_s.min(note.onset_s + 0.5));
        self.roll.timeline.bring_into_sight(note.onset_s);
        self.touch_selection();
    }
}
