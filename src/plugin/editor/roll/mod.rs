//! The piano roll. Notes come out of the keyboard on the right, and drift left.

mod backdrop;
mod bars;
mod keyboard;
mod plot;
mod selection;
mod timeline;

use std::ops::Range;

use backdrop::BackdropTexture;
use bars::{Bars, Stretch};
use egui::{
    Color32, Key, PointerButton, Rangef, Rect, Response, RichText, Sense, Stroke, TextureId, Ui, UiBuilder, pos2, vec2,
};
use keyboard::Rows;
use plot::Plot;
use selection::Selection;
use timeline::Timeline;

use super::theme;
use crate::notes::{BentNote, Note};
use crate::plugin::shared::session::{Session, Shared};
use crate::settings::{Instrument, KEY, Settings, key_name};

const RULER_HEIGHT: f32 = 18.0;
const PEDAL_HEIGHT: f32 = 16.0;
/// When the playing stops, the roll goes on for this share of its width and then waits.
const RUN_ON: f64 = 0.25;

#[derive(Default)]
pub struct Roll {
    pub timeline: Timeline,
    pub selection: Selection,
    pub has_focus: bool,
    /// How many notes are selected, or in the take if nothing is.
    pub chosen_notes: usize,
    backdrop: BackdropTexture,
    bars: Bars,
    replacements: u32,
    is_animated: bool,
}

/// What decides the words on an empty roll.
#[derive(Clone, Copy)]
pub struct Greeting {
    pub is_standalone: bool,
    pub is_under_file: bool,
}

/// A copy of what is in sight, so that the worker is not kept from the take while it is drawn.
struct Scene {
    take_s: Option<Range<f64>>,
    keys: Rangef,
    /// Each with the time until which the pedal holds it.
    notes: Vec<(BentNote, f64)>,
    /// `None` if it has no lane.
    pedal_s: Option<Vec<Range<f64>>>,
    bars: Vec<Stretch>,
    backdrop: Option<(TextureId, Range<f64>)>,
    playhead_s: Option<f64>,
}

impl Roll {
    pub fn is_moving(&self) -> bool {
        self.is_animated
    }

    /// They belong to a window that is gone.
    pub fn forget_textures(&mut self) {
        self.backdrop = BackdropTexture::default();
    }

    pub fn count_in_words(&self) -> String {
        let notes = if self.chosen_notes == 1 { "note" } else { "notes" };
        format!("{} {notes}{}", self.chosen_notes, if self.selection.span_s().is_some() { " selected" } else { "" })
    }

    pub fn show(&mut self, ui: &mut Ui, session: &Session, settings: &Settings, greeting: Greeting) {
        let (whole, response) = ui.allocate_exact_size(ui.available_size(), Sense::click_and_drag());
        response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Canvas, true, "Piano roll"));
        if response.clicked() {
            response.request_focus();
        }
        self.has_focus = response.has_focus();
        let scene = self.look(ui, &session.shared(), settings);
        let lane_height = if scene.pedal_s.is_some() { PEDAL_HEIGHT } else { 0.0 };
        let (upper, lane) =
            whole.with_min_y(whole.top() + RULER_HEIGHT).split_top_bottom_at_y(whole.bottom() - lane_height);
        let (body, keys) = upper.split_left_right_at_x(whole.right() - keyboard::WIDTH);
        let glide = |end: &str, key: f32| ui.ctx().animate_value_with_time(response.id.with(end), key, 0.25);
        let shown = Rangef::new(glide("lowest", scene.keys.min), glide("highest", scene.keys.max));
        let plot =
            Plot { area: body, rows: Rows { shown, span: body.y_range() }, visible_s: self.timeline.visible_s() };

        ui.painter().rect_filled(whole, 0.0, theme::BACKGROUND);
        self.paint(ui, &plot, &scene, settings, whole.with_max_x(body.right()));
        if let Some(spans_s) = &scene.pedal_s {
            plot.paint_pedal(&ui.painter_at(lane), lane, spans_s);
        }
        let lit_s = scene.playhead_s.unwrap_or(plot.visible_s.end);
        let notes = || scene.notes.iter().map(|(bent, _)| bent.note);
        let lit: Vec<Note> = notes().filter(|note| (note.onset_s..=note.offset_s).contains(&lit_s)).collect();
        keyboard::paint(&ui.painter_at(keys), keys, plot.rows, &lit);

        if let Some(take_s) = &scene.take_s {
            self.navigate(ui, &response, body.width(), take_s.start);
            if let Some(time_s) = self.selection.edit(ui, &response, &plot, &scene.bars, take_s.start) {
                self.timeline.bring_into_sight(time_s);
            }
        }
        if greeting.is_under_file || scene.take_s.is_none() && scene.backdrop.is_none() {
            greet(ui, body, greeting);
        } else if let Some(note) =
            response.hover_pos().and_then(|at| notes().find(|note| plot.note(note).expand(1.0).contains(at)))
        {
            response.on_hover_text_at_pointer(format!("{}, velocity {}", key_name(note.key), note.velocity));
        }
    }

    fn look(&mut self, ui: &Ui, Shared { takes, playhead_s, .. }: &Shared, settings: &Settings) -> Scene {
        let take = takes.current();
        let take_s = take.span_s();
        if std::mem::replace(&mut self.replacements, takes.replacements) != takes.replacements {
            self.selection = Selection::default();
            self.timeline.fit(take_s.as_ref().map(|take_s| take_s.end.min(takes.now_s) - take_s.start));
        }
        let waits_at_s = take_s
            .as_ref()
            .filter(|_| takes.columns.is_empty())
            .map_or(f64::INFINITY, |take_s| take_s.end + RUN_ON * self.timeline.span_s);
        self.timeline.follow(takes.now_s.min(waits_at_s), ui.input(|input| input.unstable_dt).into());
        if let Some(playhead_s) = playhead_s.filter(|time_s| !self.timeline.visible_s().contains(time_s)) {
            self.timeline.start_at(playhead_s);
        }
        let visible_s = self.timeline.visible_s();
        let selected_s = self.selection.span_s();
        self.chosen_notes = take
            .score
            .plain_notes()
            .filter(|note| selected_s.as_ref().is_none_or(|span_s| span_s.contains(&note.onset_s)))
            .count();
        // A backdrop is for finding what was not heard, so it shows every key.
        let ends = [*KEY.start(), *KEY.end()].into_iter().filter(|_| !takes.columns.is_empty());
        let has_lane = !take.score.pedal.is_empty() || settings.pedal && settings.instrument == Instrument::Piano;
        let pedal_s = take
            .score
            .pedal
            .iter()
            .map(|pedal| pedal.0.clone())
            .filter(|span_s| span_s.start < visible_s.end && span_s.end > visible_s.start);
        let scene = Scene {
            take_s,
            keys: keyboard::keys_to_show(settings, take.score.plain_notes().map(|note| note.key).chain(ends)),
            notes: take
                .score
                .sounding_in(&visible_s)
                .into_iter()
                .map(|(bent, damped_s)| (bent.clone(), damped_s))
                .collect(),
            pedal_s: has_lane.then(|| pedal_s.collect()),
            bars: self.bars.within(take, &visible_s),
            backdrop: self.backdrop.update(ui.ctx(), &takes.columns, &visible_s),
            playhead_s: *playhead_s,
        };
        let shows_something = !scene.notes.is_empty() || !scene.bars.is_empty() || scene.backdrop.is_some();
        self.is_animated = shows_something && self.timeline.is_running() || playhead_s.is_some();
        scene
    }

    fn paint(&self, ui: &Ui, plot: &Plot, scene: &Scene, settings: &Settings, with_ruler: Rect) {
        let painter = ui.painter_at(plot.area);
        plot.paint_rows(&painter);
        if let Some((texture, span_s)) = &scene.backdrop {
            let row = |key: &u8| plot.rows.of(i32::from(*key) + i32::from(settings.transpose_semitones));
            let area = Rect::from_x_y_ranges(
                plot.x(span_s.start)..=plot.x(span_s.end),
                row(KEY.end()).min..=row(KEY.start()).max,
            );
            painter.image(*texture, area, Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)), Color32::WHITE);
        }
        bars::paint(&ui.painter_at(with_ruler), plot, &scene.bars, with_ruler.top());
        self.selection.paint(&ui.painter_at(with_ruler), plot);
        plot.paint_notes(&painter, &scene.notes, scene.backdrop.is_some());
        if let Some(playhead_s) = scene.playhead_s {
            painter.vline(plot.x(playhead_s), plot.area.y_range(), Stroke::new(1.5, theme::BRIGHT));
        }
    }

    fn navigate(&mut self, ui: &Ui, response: &Response, width: f32, first_note_s: f64) {
        let mut points = if response.dragged_by(PointerButton::Primary) { 0.0 } else { response.drag_delta().x };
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

fn greet(ui: &mut Ui, area: Rect, Greeting { is_standalone, is_under_file }: Greeting) {
    let routing = match is_standalone {
        true => "To play a synth live, choose Rollcall's MIDI port as its input. The port is under Devices.",
        false => "To record or play a synth live, choose Rollcall as a MIDI track's input: see docs/routing.md.",
    };
    let card = Rect::from_center_size(area.center(), vec2(area.width().min(420.0) - 24.0, 140.0));
    theme::panel().corner_radius(8).inner_margin(14).show(&mut ui.new_child(UiBuilder::new().max_rect(card)), |ui| {
        ui.vertical_centered(|ui| {
            let title =
                if is_under_file { "Drop it to make a new take" } else { "Play something, or drop an audio file here" };
            ui.label(RichText::new(title).size(17.0).color(theme::BRIGHT));
            if !is_under_file {
                ui.label("Listen plays the notes. Drag MIDI takes them to a track.");
                ui.label(RichText::new(routing).color(theme::FAINT));
            }
        });
    });
}
