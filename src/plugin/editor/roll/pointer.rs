//! What the pointer does on the roll and its ruler: selecting, and changing notes.

use egui::{CursorIcon, Modifiers, Pos2, Rect, Response, Stroke, StrokeKind, Ui, pos2};

use super::plot::{Plot, Shown};
use super::{Request, Roll, Scene};
use crate::notes::{BentNote, Note};
use crate::plugin::editor::theme;
use crate::take::{Edit, NoteId, Selection};

/// A note's end can be grabbed within this many points.
const END_POINTS: f32 = 6.0;
/// A note keeps its time until it has been dragged this far sideways.
const SLACK_POINTS: f32 = 5.0;

/// What the button went down on.
pub enum Hold {
    Ruler {
        anchor_s: f64,
    },
    /// The box's first corner, as a time and a key, and what was selected before.
    Box {
        from: (f64, f32),
        before: Selection,
    },
    /// `edit` is what letting go would do.
    Note {
        grabbed: BentNote,
        from: (f64, Pos2),
        edit: Edit,
    },
}

/// Where the primary button is, while it is down on this, and whether it has just gone down.
fn held_at(ui: &Ui, response: &Response) -> Option<(Pos2, bool)> {
    let (is_down, is_new) = ui.input(|input| (input.pointer.primary_down(), input.pointer.primary_pressed()));
    response.interact_pointer_pos().filter(|_| is_down && response.is_pointer_button_down_on()).map(|at| (at, is_new))
}

fn is_at_end(plot: &Plot, note: &Note, at: Pos2) -> bool {
    let area = plot.note(note);
    at.x > area.right() - END_POINTS.min(area.width() / 3.0)
}

impl Roll {
    pub(super) fn edit_in_hand(&self) -> Option<Edit> {
        let Some(Hold::Note { edit, .. }) = self.hold else { return None };
        Some(edit)
    }

    /// Beyond the edge the pointer creeps, and the roll scrolls with it.
    fn time_under(&mut self, ui: &Ui, plot: &Plot, x: f32) -> f64 {
        let inside = x.clamp(plot.area.left(), plot.area.right());
        let time_s = plot.time_s(inside + 0.2 * (x - inside));
        self.timeline.bring_into_sight(time_s);
        if x != inside {
            ui.ctx().request_repaint();
        }
        time_s
    }

    pub(super) fn work_ruler(&mut self, ui: &Ui, ruler: &Response, plot: &Plot, scene: &Scene) {
        let Some((at, is_new)) = held_at(ui, ruler) else {
            self.hold.take_if(|hold| matches!(hold, Hold::Ruler { .. }));
            return;
        };
        let bars = &scene.summary.bars;
        let time_s = self.time_under(ui, plot, at.x);
        let modifiers = ui.input(|input| input.modifiers);
        let time_s = if modifiers.command { time_s } else { bars.snap_s(time_s, 0) };
        if is_new {
            let anchor_s = self.cursor_s.filter(|_| modifiers.shift).unwrap_or(time_s);
            self.hold = Some(Hold::Ruler { anchor_s });
        }
        if let Some(Hold::Ruler { anchor_s }) = self.hold {
            self.select_between(anchor_s, time_s, scene.score, bars);
        }
    }

    pub(super) fn work_notes(&mut self, ui: &Ui, body: &Response, plot: &Plot, notes: &[Shown], scene: &Scene) {
        let under = |at: Pos2| notes.iter().rfind(|shown| plot.note(&shown.note).expand(1.0).contains(at));
        let modifiers = ui.input(|input| input.modifiers);
        match held_at(ui, body) {
            Some((at, true)) => self.press(under(at), at, modifiers, plot),
            Some((at, false)) => self.drag(ui, at, plot, scene),
            None => self.release(body, modifiers),
        }
        let Some(at) = body.hover_pos() else { return };
        match under(at) {
            Some(shown) if is_at_end(plot, &shown.note, at) => ui.ctx().set_cursor_icon(CursorIcon::ResizeHorizontal),
            None if body.double_clicked() || body.triple_clicked() => {
                let key = plot.rows.key_at(at.y).round() as u8;
                self.requests.push(Request::Add { onset_s: plot.time_s(at.x), key: Some(key) });
            }
            _ => {}
        }
    }

    fn press(&mut self, shown: Option<&Shown>, at: Pos2, modifiers: Modifiers, plot: &Plot) {
        let time_s = plot.time_s(at.x);
        let Some(shown) = shown else {
            let before = if modifiers.shift {
                Selection { span_s: None, ..self.selection.clone() }
            } else {
                Selection::default()
            };
            self.selection = before.clone();
            self.cursor_s = Some(time_s);
            self.hold = Some(Hold::Box { from: (time_s, plot.rows.key_at(at.y)), before });
            return;
        };
        let id = NoteId::from(&shown.bent.note);
        if modifiers.shift {
            self.selection.span_s = None;
            if !self.selection.notes.remove(&id) {
                self.selection.notes.insert(id);
            }
        } else if !shown.is_selected {
            self.selection = Selection::of_notes([shown.bent.note]);
        }
        self.requests.push(Request::Touch(shown.bent.clone()));
        let edit = match modifiers.command {
            true => Edit::Louden { by: 0 },
            false if is_at_end(plot, &shown.note, at) => Edit::Lengthen { by_s: 0.0 },
            false => Edit::Move { by_s: 0.0, semitones: 0 },
        };
        self.hold =
            Some(Hold::Note { grabbed: shown.bent.clone(), from: (time_s, at), edit }).filter(|_| !modifiers.shift);
    }

    fn drag(&mut self, ui: &Ui, at: Pos2, plot: &Plot, scene: &Scene) {
        if !ui.input(|input| input.pointer.is_decidedly_dragging()) {
            return;
        }
        let time_s = self.time_under(ui, plot, at.x);
        match &mut self.hold {
            Some(Hold::Box { from: (from_s, from_key), before }) => {
                let key = plot.rows.key_at(at.y);
                let keys = key.min(*from_key) - 0.5..key.max(*from_key) + 0.5;
                let is_inside = |note: &Note| {
                    keys.contains(&note.key.into())
                        && note.onset_s < time_s.max(*from_s)
                        && note.offset_s > time_s.min(*from_s)
                };
                self.selection = Selection::of_notes(scene.score.plain_notes().filter(is_inside));
                self.selection.notes.extend(&before.notes);
                let row = plot.rows.of(0);
                let area = Rect::from_two_pos(pos2(plot.x(*from_s), row.center() - *from_key * row.span()), at);
                let painter = ui.painter_at(plot.area);
                painter.rect(
                    area,
                    0.0,
                    theme::CHOSEN.gamma_multiply(0.08),
                    Stroke::new(1.0, theme::CHOSEN),
                    StrokeKind::Inside,
                );
            }
            Some(Hold::Note { grabbed, from: (from_s, from), edit }) => {
                let before = edit.changed(grabbed.note);
                let by_s = time_s - *from_s;
                *edit = match edit {
                    Edit::Louden { .. } => Edit::Louden { by: ((from.y - at.y) / 1.5) as i8 },
                    Edit::Lengthen { .. } => Edit::Lengthen { by_s },
                    _ => Edit::Move {
                        by_s: if (by_s * plot.points_per_s()).abs() > SLACK_POINTS.into() { by_s } else { 0.0 },
                        semitones: (plot.rows.key_at(at.y) - plot.rows.key_at(from.y)).round() as i8,
                    },
                };
                let note = edit.changed(grabbed.note);
                if note.key != before.key {
                    self.requests.push(Request::Touch(BentNote { note, contour: grabbed.contour.clone() }));
                }
            }
            _ => {}
        }
    }

    fn release(&mut self, body: &Response, modifiers: Modifiers) {
        let Some(hold) = self.hold.take_if(|hold| !matches!(hold, Hold::Ruler { .. })) else { return };
        let Hold::Note { grabbed, edit, .. } = hold else { return };
        if edit.changed(grabbed.note) != grabbed.note {
            self.requests.push(Request::Edit(edit));
        } else if body.clicked() && !modifiers.shift {
            self.selection = Selection::of_notes([grabbed.note]);
        }
    }
}
