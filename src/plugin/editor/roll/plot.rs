//! From times and keys to points, and the drawing of rows, notes and the pedal.

use std::ops::Range;

use egui::epaint::RectShape;
use egui::{Align2, Color32, Painter, Rangef, Rect, Shape, Stroke, StrokeKind, pos2};

use super::keyboard::Rows;
use crate::files::velocity_colour;
use crate::notes::{BentNote, Note};
use crate::plugin::editor::theme;
use crate::settings::is_black_key;

pub struct Plot {
    pub area: Rect,
    pub rows: Rows,
    pub visible_s: Range<f64>,
}

/// A note as the roll shows it.
pub struct Shown<'a> {
    pub bent: &'a BentNote,
    /// Where quantising, or an edit in hand, has put it.
    pub note: Note,
    /// Until when the pedal holds it.
    pub damped_s: f64,
    pub is_selected: bool,
}

pub fn colour_of(velocity: u8) -> Color32 {
    let [red, green, blue] = velocity_colour(velocity);
    Color32::from_rgb(red, green, blue)
}

impl Plot {
    pub fn points_per_s(&self) -> f64 {
        f64::from(self.area.width()) / (self.visible_s.end - self.visible_s.start)
    }

    /// Times far out of sight are brought near, where `f32` is still exact.
    pub fn x(&self, time_s: f64) -> f32 {
        self.area.left() + ((time_s - self.visible_s.start) * self.points_per_s()).clamp(-1e4, 1e4) as f32
    }

    pub fn time_s(&self, x: f32) -> f64 {
        self.visible_s.start + f64::from(x - self.area.left()) / self.points_per_s()
    }

    pub fn note(&self, note: &Note) -> Rect {
        let left = self.x(note.onset_s);
        Rect::from_x_y_ranges(left..=(self.x(note.offset_s) - 1.0).max(left + 2.0), self.rows.of(note.key).shrink(0.4))
    }

    pub fn paint_rows(&self, painter: &Painter) {
        for key in self.rows.keys().filter(|&key| !is_black_key(key)) {
            let row = self.rows.of(key);
            painter.rect_filled(Rect::from_x_y_ranges(self.area.x_range(), row), 0.0, Color32::from_rgb(21, 24, 31));
            if key % 12 == 0 {
                painter.hline(self.area.x_range(), row.max, Stroke::new(1.0, theme::WELL));
            }
        }
    }

    /// Over a backdrop, notes are outlines, so that what lies under them shows.
    pub fn paint_notes(&self, painter: &Painter, notes: &[Shown], is_hollow: bool) {
        let add = |shape: RectShape| painter.add(shape.with_round_to_pixels(false));
        for Shown { bent, note, damped_s, is_selected } in notes {
            let area = self.note(note);
            let colour = colour_of(note.velocity);
            let rounding = if area.width() > 6.0 { 2.0 } else { 0.0 };
            if *damped_s > bent.note.offset_s {
                add(RectShape::filled(area.with_max_x(self.x(*damped_s)), rounding, colour.gamma_multiply(0.2)));
            }
            // Where it was played.
            if self.note(&bent.note).min.distance(area.min) > 1.5 {
                add(RectShape::filled(self.note(&bent.note), rounding, Color32::from_white_alpha(22)));
            }
            add(match is_hollow {
                true => RectShape::stroke(area, rounding, Stroke::new(1.0, colour), StrokeKind::Outside),
                false => RectShape::filled(
                    area,
                    rounding,
                    colour.gamma_multiply(if bent.contour.is_empty() { 1.0 } else { 0.6 }),
                ),
            });
            if area.width() > 10.0 {
                add(RectShape::filled(area.with_max_x(area.left() + 2.0), 0.0, Color32::from_white_alpha(130)));
                self.paint_contour(painter, note, &bent.contour);
            }
            if *is_selected {
                add(RectShape::stroke(area, rounding, Stroke::new(1.5, theme::CHOSEN), StrokeKind::Outside));
            }
        }
    }

    fn paint_contour(&self, painter: &Painter, note: &Note, contour: &[(f32, f32)]) {
        let (Some(first), Some(last)) = (contour.first(), contour.last()) else { return };
        let row = self.rows.of(note.key);
        let point = |time_s: f64, semitones: f32| pos2(self.x(time_s), row.center() - semitones * row.span());
        let mut points = Vec::new();
        if first.0 > 0.0 {
            points.extend([0.0, f64::from(first.0) - 0.016].map(|age_s| point(note.onset_s + age_s.max(0.0), 0.0)));
        }
        points.extend(contour.iter().map(|&(age_s, semitones)| point(note.onset_s + f64::from(age_s), semitones)));
        points.push(point(note.offset_s, last.1));
        points.dedup_by(|next, kept| next.x - kept.x < 0.5);
        painter.add(Shape::line(points, Stroke::new(1.3, theme::BRIGHT)));
    }

    pub fn paint_pedal<'a>(&self, painter: &Painter, lane: Rect, spans_s: impl Iterator<Item = &'a Range<f64>>) {
        painter.rect_filled(lane, 0.0, theme::PANEL);
        let mut painted = self.area.left();
        for span_s in spans_s.take_while(|span_s| span_s.start < self.visible_s.end) {
            let across = Rangef::new(self.x(span_s.start).max(painted), self.x(span_s.end).min(self.area.right()));
            if across.span() >= 1.0 {
                painter.rect_filled(Rect::from_x_y_ranges(across, lane.y_range().shrink(4.0)), 2.0, theme::SELECTED);
                painted = across.max;
            }
        }
        painter.text(
            pos2(self.area.right() + 8.0, lane.center().y),
            Align2::LEFT_CENTER,
            "Pedal",
            theme::TINY,
            theme::FAINT,
        );
    }
}
