//! What is drawn as a picture: the spectrum or the probabilities, and notes that are too many to draw one by one.

use std::collections::VecDeque;
use std::ops::{Range, RangeInclusive};

use egui::{Color32, ColorImage, Painter, Rect, TextureHandle, TextureOptions, pos2};

use super::plot::{Plot, colour_of};
use crate::features::HOP_S;
use crate::notes::Note;
use crate::settings::KEY;
use crate::take::{Backdrop, Column};

const MOST_PIXELS: f64 = 1_024.0;

#[derive(Default)]
pub struct Raster(Option<TextureHandle>);

impl Raster {
    pub fn paint_backdrop(
        &mut self,
        painter: &Painter,
        plot: &Plot,
        columns: &VecDeque<Column>,
        backdrop: Backdrop,
        transpose: i8,
    ) {
        let Some((last_s, last)) = columns.back().map(|column| column.shown_as(backdrop)) else { return };
        // Pixels keep to a fixed grid in time, so that the picture does not shimmer as it scrolls.
        let pixel_s = HOP_S * ((plot.visible_s.end - plot.visible_s.start) / HOP_S / MOST_PIXELS).ceil();
        let phase_s = (last_s - HOP_S / 2.0).rem_euclid(HOP_S);
        let start_s = ((plot.visible_s.start - phase_s) / pixel_s).floor() * pixel_s + phase_s;
        let width = ((plot.visible_s.end - start_s) / pixel_s) as usize + 1;
        let mut image = ColorImage::filled([width, last.len()], Color32::TRANSPARENT);
        let shown = columns.iter().map(|column| column.shown_as(backdrop)).filter(|(time_s, _)| *time_s >= start_s);
        for (x, rows) in
            shown.map(|(time_s, rows)| (((time_s - start_s) / pixel_s) as usize, rows)).take_while(|(x, _)| *x < width)
        {
            for (pixel, &brightness) in image.pixels[x..].iter_mut().step_by(width).zip(rows.iter().rev()) {
                let alpha = brightness.max(pixel.a());
                *pixel = Color32::from_rgba_premultiplied(alpha - alpha / 5, alpha - alpha / 3, alpha, alpha);
            }
        }
        let left_s = start_s + HOP_S / 2.0;
        let [lowest, highest] = [KEY.start(), KEY.end()].map(|key| i32::from(*key) + i32::from(transpose));
        self.paint(
            painter,
            image,
            TextureOptions::LINEAR,
            place(plot, left_s..left_s + width as f64 * pixel_s, lowest..=highest),
        );
    }

    /// Each point of each key shows its loudest note.
    pub fn paint_notes(&mut self, painter: &Painter, plot: &Plot, notes: impl Iterator<Item = Note>) {
        let width = plot.area.width() as usize + 1;
        let scale = plot.points_per_s();
        let x = |time_s: f64| (((time_s - plot.visible_s.start) * scale) as usize).min(width - 1);
        let mut velocities = vec![0u8; 128 * width];
        for note in notes.filter(|note| note.offset_s > plot.visible_s.start) {
            let row = &mut velocities[usize::from(127 - note.key) * width..];
            row[x(note.onset_s)..=x(note.offset_s)].iter_mut().for_each(|most| *most = note.velocity.max(*most));
        }
        let colours: [_; 128] =
            std::array::from_fn(
                |velocity| if velocity == 0 { Color32::TRANSPARENT } else { colour_of(velocity as u8) },
            );
        let image = ColorImage::new(
            [width, 128],
            velocities.into_iter().map(|velocity| colours[usize::from(velocity & 127)]).collect(),
        );
        let span_s = plot.visible_s.start..plot.visible_s.start + width as f64 / scale;
        self.paint(painter, image, TextureOptions::NEAREST, place(plot, span_s, 0..=127));
    }

    fn paint(&mut self, painter: &Painter, image: ColorImage, options: TextureOptions, area: Rect) {
        let blank = || painter.ctx().load_texture("raster", ColorImage::filled([1, 1], Color32::TRANSPARENT), options);
        let texture = self.0.get_or_insert_with(blank);
        texture.set(image, options);
        painter.image(texture.id(), area, Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)), Color32::WHITE);
    }
}

fn place(plot: &Plot, span_s: Range<f64>, keys: RangeInclusive<i32>) -> Rect {
    Rect::from_x_y_ranges(
        plot.x(span_s.start)..=plot.x(span_s.end),
        plot.rows.of(*keys.end()).min..=plot.rows.of(*keys.start()).max,
    )
}
