//! A stretch of the take, chosen by dragging over the roll, or with the arrow keys and Shift.

use std::ops::Range;

use egui::{EventFilter, Key, Painter, PointerButton, Rect, Response, Stroke, Ui};

use super::bars::{Stretch, next_beat_s};
use super::plot::Plot;
use crate::plugin::editor::theme;

/// A selection made on beats starts and ends this much before them, so that it has the notes that were played a little early.
const EARLY_S: f64 = 0.06;

#[derive(Default)]
pub struct Selection {
    /// Where it was begun, and its moving end. They are the same while there is only a cursor.
    ends_s: Option<[f64; 2]>,
    is_on_beats: bool,
}

impl Selection {
    pub fn span_s(&self) -> Option<Range<f64>> {
        let [anchor_s, cursor_s] = self.ends_s?.map(|time_s| if self.is_on_beats { time_s - EARLY_S } else { time_s });
        Some(anchor_s.min(cursor_s)..anchor_s.max(cursor_s)).filter(|span_s| !span_s.is_empty())
    }

    /// Returns a time that should be in sight, if the user has moved an end.
    pub fn edit(
        &mut self,
        ui: &Ui,
        response: &Response,
        plot: &Plot,
        bars: &[Stretch],
        first_note_s: f64,
    ) -> Option<f64> {
        if response.clicked() || response.drag_started() {
            response.request_focus();
        }
        if response.clicked() || response.drag_started_by(PointerButton::Primary) {
            let pressed = ui.input(|input| input.pointer.press_origin()).or(response.interact_pointer_pos());
            *self = Self { ends_s: pressed.map(|at| [plot.time_s(at.x); 2]), is_on_beats: false };
        }
        if let Some((ends_s, at)) = self
            .ends_s
            .as_mut()
            .zip(response.interact_pointer_pos())
            .filter(|_| response.dragged_by(PointerButton::Primary))
        {
            // Beyond the edge it creeps, and the roll scrolls with it.
            let inside = at.x.clamp(plot.area.left(), plot.area.right());
            ends_s[1] = plot.time_s(inside + 0.1 * (at.x - inside));
            return Some(ends_s[1]);
        }
        if !response.has_focus() {
            return None;
        }
        let filter = EventFilter { horizontal_arrows: true, escape: self.ends_s.is_some(), ..EventFilter::default() };
        ui.memory_mut(|memory| memory.set_focus_lock_filter(response.id, filter));
        let [left, right, escape] =
            [Key::ArrowLeft, Key::ArrowRight, Key::Escape].map(|key| ui.input(|input| input.key_pressed(key)));
        if escape {
            self.ends_s = None;
        }
        if left == right {
            return None;
        }
        let [anchor_s, cursor_s] =
            self.ends_s.unwrap_or([next_beat_s(bars, first_note_s.max(plot.visible_s.start) + EARLY_S, false); 2]);
        let cursor_s = next_beat_s(bars, cursor_s, right);
        *self = Self {
            ends_s: Some([if ui.input(|input| input.modifiers.shift) { anchor_s } else { cursor_s }, cursor_s]),
            is_on_beats: true,
        };
        Some(cursor_s)
    }

    pub fn paint(&self, painter: &Painter, plot: &Plot) {
        let Some(ends_s) = self.ends_s else { return };
        let [anchor, cursor] = ends_s.map(|time_s| plot.x(time_s));
        let heights = painter.clip_rect().y_range();
        painter.rect_filled(
            Rect::from_x_y_ranges(anchor.min(cursor)..=anchor.max(cursor), heights),
            0.0,
            theme::ACCENT.gamma_multiply(0.14),
        );
        for x in [anchor, cursor] {
            painter.vline(x, heights, Stroke::new(1.0, theme::ACCENT.gamma_multiply(0.7)));
        }
    }
}
