//! The piano roll. Notes come out of the keyboard on the right, and drift left.

use std::ops::Range;

use egui::{
    Align2, Color32, FontId, Key, Painter, Rangef, Rect, Response, RichText, Sense, Stroke, StrokeKind, Ui, UiBuilder,
    pos2, vec2,
};

use super::backdrop::BackdropTexture;
use super::keyboard::{self, Rows};
use super::theme;
use super::timeline::Timeline;
use crate::notes::Note;
use crate::plugin::session::Session;
use crate::plugin::tempo_map::Mark;
use crate::plugin::transport::HostTime;
use crate::settings::{KEY, Settings, is_black_key, key_name};

const RULER_HEIGHT: f32 = 18.0;
/// Lines closer than this many points are left out.
const CLOSEST_LINES: f64 = 14.0;

#[derive(Default)]
pub struct Roll {
    pub timeline: Timeline,
    backdrop: BackdropTexture,
    shows_something: bool,
}

/// From times and keys to points.
struct Plot {
    area: Rect,
    rows: Rows,
    visible_s: Range<f64>,
}

impl Plot {
    fn points_per_s(&self) -> f64 {
        f64::from(self.area.width()) / (self.visible_s.end - self.visible_s.start)
    }

    fn x(&self, time_s: f64) -> f32 {
        self.area.left() + ((time_s - self.visible_s.start) * self.points_per_s()) as f32
    }

    fn note(&self, note: &Note) -> Rect {
        let left = self.x(note.onset_s.max(self.visible_s.start - 1.0));
        let right = self.x(note.offset_s.min(self.visible_s.end + 1.0));
        Rect::from_x_y_ranges(left..=(right - 1.0).max(left + 2.0), self.rows.of(note.key).shrink(0.4))
    }
}

impl Roll {
    pub fn is_moving(&self) -> bool {
        self.shows_something && self.timeline.is_running()
    }

    pub fn show(&mut self, ui: &mut Ui, session: &Session, settings: &Settings) {
        let (whole, response) = ui.allocate_exact_size(ui.available_size(), Sense::click_and_drag());
        response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Canvas, true, "Piano roll"));
        let (body, keys) =
            whole.with_min_y(whole.top() + RULER_HEIGHT).split_left_right_at_x(whole.right() - keyboard::WIDTH);

        // Copy what is in sight, so that the worker is not kept from the take while it is drawn.
        let take = session.take();
        self.timeline.follow(take.now_s, ui.input(|input| input.unstable_dt).into());
        let first_note_s = take.notes().next().map(|note| note.onset_s);
        self.navigate(ui, &response, body.width(), first_note_s.unwrap_or(take.now_s));
        // A backdrop is for finding what was not heard, so it shows every key.
        let ends = [*KEY.start(), *KEY.end()].into_iter().filter(|_| !take.columns.is_empty());
        let keys_wanted = keyboard::keys_to_show(settings, take.notes().map(|note| note.key).chain(ends));
        let glide = |end: &str, key: f32| ui.ctx().animate_value_with_time(response.id.with(end), key, 0.25);
        let shown = Rangef::new(glide("lowest", keys_wanted.min), glide("highest", keys_wanted.max));
        let plot =
            Plot { area: body, rows: Rows { shown, span: body.y_range() }, visible_s: self.timeline.visible_s() };
        let Range { start, end } = plot.visible_s;
        let notes: Vec<Note> =
            take.notes().filter(|note| note.onset_s < end && note.offset_s > start).copied().collect();
        let first_mark = take.marks.partition_point(|mark| mark.time_s <= start).saturating_sub(1);
        let marks: Vec<Mark> = take.marks.range(first_mark..).take_while(|mark| mark.time_s < end).copied().collect();
        let backdrop = self.backdrop.update(ui.ctx(), &take.columns, &plot.visible_s);
        let take_start_s = take.start_s;
        drop(take);
        self.shows_something =
            !notes.is_empty() || backdrop.is_some() || marks.iter().any(|mark| mark.time.song.is_some());

        let painter = ui.painter_at(whole.with_max_x(body.right()));
        ui.painter().rect_filled(whole, 0.0, theme::BACKGROUND);
        paint_rows(&ui.painter_at(body), &plot);
        if let Some((texture, span_s)) = &backdrop {
            let row = |key: &u8| plot.rows.of(i32::from(*key) + i32::from(settings.transpose_semitones));
            let area = Rect::from_x_y_ranges(
                plot.x(span_s.start)..=plot.x(span_s.end),
                row(KEY.end()).min..=row(KEY.start()).max,
            );
            ui.painter_at(body).image(
                *texture,
                area,
                Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)),
                Color32::WHITE,
            );
        }
        paint_grid(&painter, &plot, &marks, take_start_s);
        paint_notes(&ui.painter_at(body), &plot, &notes, backdrop.is_some());
        let lit: Vec<Note> = notes.iter().filter(|note| note.offset_s >= end).copied().collect();
        keyboard::paint(&ui.painter_at(keys), keys, plot.rows, &lit);

        if first_note_s.is_none() && backdrop.is_none() {
            welcome(ui, body);
        } else if let Some(note) =
            response.hover_pos().and_then(|at| notes.iter().find(|note| plot.note(note).expand(1.0).contains(at)))
        {
            response.on_hover_text_at_pointer(format!("{}, velocity {}", key_name(note.key), note.velocity));
        }
    }

    fn navigate(&mut self, ui: &Ui, response: &Response, width: f32, first_note_s: f64) {
        let mut points = response.drag_delta().x;
        if response.hovered() {
            let (scroll, zoom) = ui.input(|input| (input.smooth_scroll_delta, input.zoom_delta()));
            points += scroll.x + scroll.y;
            self.timeline.zoom(zoom.into());
        }
        if !ui.ctx().egui_wants_keyboard_input() || response.has_focus() {
            let pressed = |key| ui.input(|input| input.key_pressed(key));
            points += width / 2.0 * (f32::from(pressed(Key::PageUp)) - f32::from(pressed(Key::PageDown)));
            if pressed(Key::Home) {
                points = f32::MAX;
            }
            if pressed(Key::End) || response.double_clicked() {
                self.timeline.go_live();
            }
        }
        if points != 0.0 {
            self.timeline.scroll(-f64::from(points / width) * self.timeline.span_s, first_note_s);
        }
    }
}

fn paint_rows(painter: &Painter, plot: &Plot) {
    for key in plot.rows.keys().filter(|&key| !is_black_key(key)) {
        let row = plot.rows.of(key);
        painter.rect_filled(Rect::from_x_y_ranges(plot.area.x_range(), row), 0.0, Color32::from_rgb(21, 24, 31));
        if key % 12 == 0 {
            painter.hline(plot.area.x_range(), row.max, Stroke::new(1.0, theme::WELL));
        }
    }
}

/// Bars and beats where the host was playing, and seconds where it was not.
fn paint_grid(painter: &Painter, plot: &Plot, marks: &[Mark], take_start_s: f64) {
    let line = |time_s: f64, colour: Color32, label: Option<String>| {
        let x = plot.x(time_s);
        let top = plot.area.top() - if label.is_some() { RULER_HEIGHT - 4.0 } else { 0.0 };
        painter.vline(x, top..=plot.area.bottom(), Stroke::new(1.0, colour));
        if let Some(label) = label {
            painter.text(pos2(x + 4.0, top), Align2::LEFT_TOP, label, FontId::proportional(10.5), theme::FAINT);
        }
    };
    let stopped = [Mark { time_s: 0.0, time: HostTime::STOPPED }];
    let marks = if marks.is_empty() { &stopped } else { marks };
    let ends_s = marks.iter().skip(1).map(|mark| mark.time_s).chain([plot.visible_s.end]);
    for (&Mark { time_s, time }, end_s) in marks.iter().zip(ends_s) {
        let start_s = time_s.max(plot.visible_s.start - 1.0);
        let multiples = |zero_s: f64, step_s: f64| {
            let first = ((start_s - zero_s) / step_s - 1e-6).ceil() as i64;
            (first..)
                .map(move |index| (index, zero_s + index as f64 * step_s))
                .take_while(move |(_, at_s)| *at_s < end_s - 1e-6)
        };
        let Some(song) = time.song else {
            let step_s =
                [1, 5, 15, 60].into_iter().find(|&step| step as f64 * plot.points_per_s() > 60.0).unwrap_or(300);
            for (index, at_s) in multiples(take_start_s, step_s as f64).filter(|(index, _)| *index >= 0) {
                line(at_s, theme::WELL, Some(format!("{}:{:02}", index * step_s / 60, index * step_s % 60)));
            }
            continue;
        };
        let bar_s = time.metre.bar_beats() * 60.0 / time.bpm;
        let beat_s = bar_s / f64::from(time.metre.numerator);
        let zero_s = time_s - (song.beat - song.bar_start_beat) * 60.0 / time.bpm;
        if beat_s * plot.points_per_s() > CLOSEST_LINES {
            multiples(zero_s, beat_s).for_each(|(_, at_s)| line(at_s, theme::WELL.gamma_multiply(0.7), None));
        }
        if bar_s * plot.points_per_s() > CLOSEST_LINES / 2.0 {
            multiples(zero_s, bar_s).for_each(|(_, at_s)| line(at_s, theme::LINE, Some(String::new())));
        }
    }
}

/// Over a backdrop, notes are outlines, so that what lies under them shows.
fn paint_notes(painter: &Painter, plot: &Plot, notes: &[Note], hollow: bool) {
    for note in notes {
        let area = plot.note(note);
        let colour = keyboard::colour(note);
        let shape = match hollow {
            true => egui::epaint::RectShape::stroke(area, 2.0, Stroke::new(1.0, colour), StrokeKind::Outside),
            false => egui::epaint::RectShape::filled(area, 2.0, colour),
        };
        painter.add(shape.with_round_to_pixels(false));
        let strike = area.with_max_x(area.left() + 2.0);
        painter.add(
            egui::epaint::RectShape::filled(strike, 1.0, Color32::from_white_alpha(170)).with_round_to_pixels(false),
        );
    }
}

fn welcome(ui: &mut Ui, area: Rect) {
    let card = Rect::from_center_size(area.center(), vec2(area.width().min(400.0) - 24.0, 130.0));
    theme::panel().corner_radius(8).inner_margin(16).show(&mut ui.new_child(UiBuilder::new().max_rect(card)), |ui| {
        ui.vertical_centered(|ui| {
            ui.label(RichText::new("Play something").size(18.0).color(theme::BRIGHT));
            ui.label("Notes appear here as they are heard, and are kept until you save or clear them.");
            let routing = "To record them or play a synth, choose Rollcall as a MIDI track's input. \
                           The steps for each DAW are in docs/routing.md.";
            ui.label(RichText::new(routing).color(theme::FAINT));
        });
    });
}
