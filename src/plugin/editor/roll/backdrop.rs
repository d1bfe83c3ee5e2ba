//! Draws the spectrum or the probabilities behind the notes.

use std::collections::VecDeque;
use std::ops::Range;

use egui::{Color32, ColorImage, Context, TextureHandle, TextureId, TextureOptions};

use crate::take::{COLUMN_ROWS, COLUMN_SECONDS, Column};

const MOST_PIXELS: f64 = 1_024.0;

#[derive(Default)]
pub struct BackdropTexture(Option<TextureHandle>);

impl BackdropTexture {
    /// The texture, and the times of its left and right edges. `None` if nothing is in sight.
    pub fn update(
        &mut self,
        context: &Context,
        columns: &VecDeque<Column>,
        visible_s: &Range<f64>,
    ) -> Option<(TextureId, Range<f64>)> {
        // Pixels keep to a fixed grid in time, so that the picture does not shimmer as it scrolls.
        let pixel_s = COLUMN_SECONDS * ((visible_s.end - visible_s.start) / COLUMN_SECONDS / MOST_PIXELS).ceil();
        let phase_s = (columns.back()?.time_s - COLUMN_SECONDS / 2.0).rem_euclid(COLUMN_SECONDS);
        let start_s = ((visible_s.start - phase_s) / pixel_s).floor() * pixel_s + phase_s;
        let width = ((visible_s.end - start_s) / pixel_s) as usize + 1;
        let mut image = ColorImage::filled([width, COLUMN_ROWS], Color32::TRANSPARENT);
        for column in columns.range(columns.partition_point(|column| column.time_s < start_s)..) {
            let x = ((column.time_s - start_s) / pixel_s) as usize;
            if x >= width {
                break;
            }
            for (pixel, &brightness) in image.pixels[x..].iter_mut().step_by(width).zip(column.brightness.iter().rev())
            {
                let alpha = brightness.max(pixel.a());
                *pixel = Color32::from_rgba_premultiplied(alpha - alpha / 5, alpha - alpha / 3, alpha, alpha);
            }
        }
        let texture = self.0.get_or_insert_with(|| {
            context.load_texture("backdrop", ColorImage::filled([1, 1], Color32::TRANSPARENT), TextureOptions::LINEAR)
        });
        texture.set(image, TextureOptions::LINEAR);
        let left_s = start_s + COLUMN_SECONDS / 2.0;
        Some((texture.id(), left_s..left_s + width as f64 * pixel_s))
    }
}
