//! A piano roll as a PNG: brighter notes are louder, each C is named, and time is marked in minutes and seconds.
//! A line shows where a note is bent, and a lane under the roll shows the pedal.

use std::ops::Range;

use crate::notes::{BentNote, Score};
use crate::settings::{is_black_key, key_name};

const KEY_PIXELS: usize = 8;
const LEFT_PIXELS: usize = 28;
const BOTTOM_PIXELS: usize = 18;
const PEDAL_PIXELS: usize = 14;
const PIXELS_PER_SECOND: f64 = 80.0;
/// Longer audio is squeezed to fit.
const WIDTH_PIXELS: Range<f64> = 640.0..8_000.0;

struct Canvas {
    width: usize,
    pixels: Vec<[u8; 3]>,
}

impl Canvas {
    fn fill(&mut self, columns: Range<usize>, rows: Range<usize>, colour: [u8; 3]) {
        let columns = columns.start.min(self.width)..columns.end.min(self.width);
        for row in self.pixels.chunks_mut(self.width).take(rows.end).skip(rows.start) {
            row[columns.clone()].fill(colour);
        }
    }

    fn png_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, (self.pixels.len() / self.width) as u32);
        encoder.set_color(png::ColorType::Rgb);
        let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(self.pixels.as_flattened()));
        written.expect("writing to memory does not fail");
        bytes
    }

    /// Each glyph is five rows of three dots, an octal digit to a row.
    fn write(&mut self, x: usize, y: usize, text: &str) {
        const DIGITS: [u16; 10] =
            [0o75557, 0o26227, 0o71747, 0o71717, 0o55711, 0o74717, 0o74757, 0o71111, 0o75757, 0o75717];
        for (index, letter) in text.chars().enumerate() {
            let glyph = match letter {
                'C' => 0o74447,
                ':' => 0o02020,
                _ => letter.to_digit(10).map_or(0o00700, |digit| DIGITS[digit as usize]),
            };
            for dot in (0..15).filter(|dot| glyph >> (14 - dot) & 1 == 1) {
                let x = x + 8 * index + dot % 3 * 2;
                let y = y + dot / 3 * 2;
                self.fill(x..x + 2, y..y + 2, [170, 176, 190]);
            }
        }
    }
}

pub fn picture_bytes(score: &Score, seconds: f64) -> Vec<u8> {
    let reached = |BentNote { note, contour }: &'_ BentNote| {
        let bent = contour.iter().map(|point| (f32::from(note.key) + point.1).round().clamp(0.0, 127.0) as u8);
        bent.chain([note.key]).collect::<Vec<_>>()
    };
    let keys = || score.notes.iter().flat_map(reached);
    let lowest = keys().fold(48, u8::min).saturating_sub(2);
    let highest = keys().fold(72, u8::max) + 2;
    let roll_width = (seconds * PIXELS_PER_SECOND).clamp(WIDTH_PIXELS.start, WIDTH_PIXELS.end);
    let width = LEFT_PIXELS + roll_width as usize;
    let roll_height = usize::from(highest - lowest + 1) * KEY_PIXELS;
    let ruler_top = roll_height + if score.pedal.is_empty() { 0 } else { PEDAL_PIXELS };
    let height = ruler_top + BOTTOM_PIXELS;
    let mut canvas = Canvas { width, pixels: vec![[16, 18, 23]; width * height] };
    let x = |time_s: f64| LEFT_PIXELS + (time_s / seconds.max(0.1) * roll_width) as usize;
    let top = |key: u8| usize::from(highest - key) * KEY_PIXELS;

    for key in lowest..=highest {
        let bottom = top(key) + KEY_PIXELS;
        canvas.fill(LEFT_PIXELS..width, top(key)..bottom, if is_black_key(key) { [21, 24, 31] } else { [28, 32, 41] });
        if key % 12 == 0 {
            canvas.fill(LEFT_PIXELS..width, bottom - 1..bottom, [58, 64, 80]);
            canvas.write(4, bottom.saturating_sub(10), &key_name(key));
        }
    }
    let step_s =
        [1, 5, 15, 60, 300, 1_800].into_iter().find(|&step| x(step as f64) >= LEFT_PIXELS + 60).unwrap_or(3_600);
    for second in (0..=seconds as usize).step_by(step_s) {
        let at = x(second as f64);
        canvas.fill(at..at + 1, 0..roll_height, [44, 49, 62]);
        canvas.write(at, ruler_top + 4, &format!("{}:{:02}", second / 60, second % 60));
    }
    for (span_s, _) in &score.pedal {
        canvas.fill(x(span_s.start)..x(span_s.end), roll_height + 3..ruler_top - 2, [96, 190, 232]);
    }
    for (BentNote { note, contour }, damped_s) in score.sounding_in(&(0.0..f64::INFINITY)) {
        let start = x(note.onset_s);
        let end = x(note.offset_s).max(start + 2);
        let rows = top(note.key) + 1..top(note.key) + KEY_PIXELS - 1;
        let colour = velocity_colour(note.velocity);
        canvas.fill(end..x(damped_s).max(end), rows.clone(), colour.map(|part| 22 + part / 5));
        canvas.fill(start..end, rows.clone(), colour);
        canvas.fill(start..start + 1, rows, [255; 3]);
        let middle = (top(note.key) + KEY_PIXELS / 2) as f32;
        let mut points = contour
            .iter()
            .map(|point| (x(note.onset_s + f64::from(point.0)), (middle - point.1 * KEY_PIXELS as f32) as usize))
            .peekable();
        let mut row = points.next_if(|point| point.0 == start).map_or(middle as usize, |point| point.1);
        for column in (start..end).filter(|_| !contour.is_empty()) {
            let before = row;
            while let Some((_, next)) = points.next_if(|point| point.0 <= column) {
                row = next;
            }
            canvas.fill(column..column + 1, row.min(before)..row.max(before) + 1, [255; 3]);
        }
    }

    canvas.png_bytes()
}

/// From deep blue when soft to pale gold when loud. It brightens all the way, so it reads without colour vision.
pub fn velocity_colour(velocity: u8) -> [u8; 3] {
    const STOPS: [[f32; 3]; 3] = [[62.0, 98.0, 190.0], [84.0, 190.0, 226.0], [255.0, 226.0, 140.0]];
    let position = ((f32::from(velocity) - 25.0) / 42.0).clamp(0.0, 1.999);
    let [from, to] = [STOPS[position as usize], STOPS[position as usize + 1]];
    std::array::from_fn(|part| (from[part] + (to[part] - from[part]) * position.fract()) as u8)
}
