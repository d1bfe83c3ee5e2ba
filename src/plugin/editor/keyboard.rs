//! The keys at the roll's live edge, and where each key's row lies.

use egui::{Align2, Color32, FontId, Painter, Rangef, Rect, Stroke, pos2};

use super::theme;
use crate::notes::Note;
use crate::settings::{Settings, is_black_key, key_name};

pub const WIDTH: f32 = 54.0;
const FEWEST_KEYS: i32 = 25;

/// The keys that can be sent, spread over a height.
#[derive(Clone, Copy)]
pub struct Rows {
    lowest: u8,
    highest: u8,
    span: Rangef,
}

impl Rows {
    pub fn new(settings: &Settings, span: Rangef) -> Self {
        let [lowest, highest] = [settings.lowest_key, settings.highest_key]
            .map(|key| i32::from(key) + i32::from(settings.transpose_semitones));
        let margin = (FEWEST_KEYS - (highest - lowest)).max(0) / 2;
        Self { lowest: (lowest - margin).max(0) as u8, highest: (highest + margin).min(127) as u8, span }
    }

    pub fn keys(&self) -> std::ops::RangeInclusive<u8> {
        self.lowest..=self.highest
    }

    pub fn of(&self, key: impl Into<i32>) -> Rangef {
        let height = self.span.span() / f32::from(self.highest - self.lowest + 1);
        let top = self.span.min + (i32::from(self.highest) - key.into()) as f32 * height;
        Rangef::new(top, top + height)
    }
}

pub fn colour(note: &Note) -> Color32 {
    let [red, green, blue] = note.colour();
    Color32::from_rgb(red, green, blue)
}

pub fn paint(painter: &Painter, area: Rect, rows: Rows, lit: &[Note]) {
    const IVORY: Color32 = Color32::from_rgb(226, 229, 236);
    let lit = |key: u8| lit.iter().any(|note| note.key == key).then_some(Color32::from_rgb(30, 140, 225));
    painter.rect_filled(area, 0.0, IVORY);
    for key in rows.keys().filter(|&key| !is_black_key(key)) {
        // A white key reaches halfway under each black neighbour.
        let (row, reach) =
            (rows.of(key), |neighbour: u8| if is_black_key(neighbour) { rows.of(key).span() / 2.0 } else { 0.0 });
        let face = Rect::from_x_y_ranges(area.x_range(), row.min - reach(key + 1)..=row.max + reach(key + 11));
        if let Some(colour) = lit(key) {
            painter.rect_filled(face, 0.0, colour);
        }
        painter.hline(area.x_range(), face.bottom(), Stroke::new(0.6, theme::FAINT));
    }
    for key in rows.keys() {
        if is_black_key(key) {
            let face = Rect::from_x_y_ranges(area.left()..=area.left() + 0.55 * WIDTH, rows.of(key));
            painter.rect_filled(face, 1.0, lit(key).unwrap_or(theme::BACKGROUND));
        } else if key % 12 == 0 {
            let at = pos2(area.right() - 3.0, rows.of(key).max + 1.0);
            painter.text(at, Align2::RIGHT_BOTTOM, key_name(key), FontId::proportional(10.5), theme::BACKGROUND);
        }
    }
}
