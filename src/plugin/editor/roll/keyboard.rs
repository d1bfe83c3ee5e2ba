//! The keys at the roll's live edge, and where each key's row lies.

use egui::{Align2, Color32, Painter, Rangef, Rect, Stroke, pos2};

use crate::notes::Note;
use crate::plugin::editor::theme;
use crate::settings::{Settings, is_black_key, key_name};

pub const WIDTH: f32 = 54.0;
const FEWEST_KEYS: f32 = 25.0;
/// The keys that are in sight before anything is played.
const USUAL_KEYS: Rangef = Rangef { min: 45.0, max: 86.0 };

/// For a finished take: its own keys, with room to move a note.
pub fn keys_around(played: Rangef) -> Rangef {
    played.expand(((FEWEST_KEYS - played.span()) / 2.0).max(2.5))
}

/// For playing: the keys that were played, and the middle of the keyboard, as far as they can be sent.
pub fn keys_to_show(settings: &Settings, played: Option<Rangef>) -> Rangef {
    let sent = |key: u8| f32::from(key) + f32::from(settings.transpose_semitones);
    let lowest = sent(settings.lowest_key);
    let highest = sent(settings.highest_key);
    let usual = Rangef::new(USUAL_KEYS.min.clamp(lowest, highest), USUAL_KEYS.max.clamp(lowest, highest));
    let keys = played.map_or(usual, |played| Rangef::new(usual.min.min(played.min), usual.max.max(played.max)));
    keys_around(keys)
}

/// A range of keys spread over a height. Its ends may be fractional, so that it can glide.
#[derive(Clone, Copy)]
pub struct Rows {
    pub shown: Rangef,
    pub span: Rangef,
}

impl Rows {
    pub fn keys(&self) -> std::ops::RangeInclusive<u8> {
        (self.shown.min - 1.0) as u8..=((self.shown.max + 2.0) as u8).min(127)
    }

    /// It is fractional, and whole in the middle of a row.
    pub fn key_at(&self, y: f32) -> f32 {
        self.shown.max - (y - self.span.min) * self.shown.span() / self.span.span()
    }

    pub fn of(&self, key: impl Into<i32>) -> Rangef {
        let height = self.span.span() / self.shown.span();
        Rangef::point(self.span.min + (self.shown.max - key.into() as f32) * height).expand(height / 2.0)
    }
}

pub fn paint(painter: &Painter, area: Rect, rows: Rows, lit: &[Note]) {
    const IVORY: Color32 = Color32::from_rgb(226, 229, 236);
    let lit = |key: u8| lit.iter().any(|note| note.key == key).then_some(Color32::from_rgb(30, 140, 225));
    painter.rect_filled(area, 0.0, IVORY);
    for key in rows.keys().filter(|&key| !is_black_key(key)) {
        // A white key reaches halfway under each black neighbour.
        let row = rows.of(key);
        let reach = |neighbour: u8| if is_black_key(neighbour) { rows.of(key).span() / 2.0 } else { 0.0 };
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
            let at = pos2(area.right() - 3.0, rows.of(key).center() - rows.of(key).span() / 4.0);
            painter.text(at, Align2::RIGHT_CENTER, key_name(key), theme::TINY, theme::BACKGROUND);
        }
    }
}
