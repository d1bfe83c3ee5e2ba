//! The piano roll. Notes come out of the keyboard on the right, and drift left.

mod keyboard;
mod overview;
mod plot;
mod pointer;
mod raster;
mod ruler;
mod timeline;

use std::collections::VecDeque;
use std::ops::Range;

use egui::{
    EventFilter, Id, Painter, PointerButton, Rangef, Rect, Response, Role, Sense, Shape, Stroke, Ui, WidgetInfo, pos2,
};
use keyboard::Rows;
use plot::{Plot, Shown};
use pointer::Hold;
use raster::Raster;
use timeline::Timeline;

use super::summary::Summary;
use super::theme;
use crate::notes::{BentNote, Note, Score};
use crate::rhythm::to_line_s;
use crate::settings::{Settings, key_name};
use crate::take::{Backdrop, Bars, Column, Edit, Quantising, Selection, Take, Waveform};

const PEDAL_HEIGHT: f32 = 16.0;
/// With more notes than this in view, they are drawn as one picture, and the pointer cannot grab them.
const MOST_SHAPES: usize = 3_000;
/// With no more than this, each has a name for a check to find it by.
const MOST_NAMED: usize = 400;

/// What the user has asked for on the roll. It is done once the takes are unlocked.
pub enum Request {
    Edit(Edit),
    /// Without a key, it is that of the note before.
    Add {
        onset_s: f64,
        key: Option<u8>,
    },
    Touch(BentNote),
}

pub struct Scene<'a> {
    pub take: &'a Take,
    /// The take's notes, or a draft of its new ones.
    pub score: &'a Score,
    pub summary: &'a Summary,
    /// An error says why there is none.
    pub waveform: Result<&'a Waveform, String>,
    pub backdrop: Option<(Backdrop, &'a VecDeque<Column>)>,
    /// Where the right edge is when it follows the playing.
    pub clock_s: f64,
    pub playhead_s: Option<f64>,
    /// Of transcribing it again, from 0 to 1.
    pub progress: Option<f32>,
    pub quantising: Quantising,
    pub settings: Settings,
}

#[derive(Default)]
pub struct Roll {
    pub timeline: Timeline,
    pub selection: Selection,
    /// Where Play starts. With a stretch selected, it is the end that does not move.
    pub cursor_s: Option<f64>,
    pub has_focus: bool,
    /// Before any menu that is open.
    had_focus: bool,
    pub requests: Vec<Request>,
    hold: Option<Hold>,
    /// The keys in sight. They stay while a note is held.
    keys: Option<Rangef>,
    backdrop: Raster,
    crowd: Raster,
}

pub fn id() -> Id {
    Id::unique("roll")
}

impl Roll {
    /// They belong to a window that is gone.
    pub fn forget_textures(&mut self) {
        self.backdrop = Raster::default();
        self.crowd = Raster::default();
    }

    /// For another take.
    pub fn forget_choices(&mut self) {
        self.selection = Selection::default();
        self.cursor_s = None;
        self.hold = None;
        self.keys = None;
    }

    pub fn is_held(&self) -> bool {
        self.hold.is_some()
    }

    pub fn select_between(&mut self, anchor_s: f64, end_s: f64, score: &Score, bars: &Bars) {
        self.cursor_s = Some(anchor_s);
        self.selection = Selection::of_span(score, bars, anchor_s.min(end_s)..anchor_s.max(end_s));
    }

    /// Returns the area of the notes.
    pub fn show(&mut self, ui: &mut Ui, scene: &Scene) -> Rect {
        let (whole, _) = ui.allocate_exact_size(ui.available_size(), Sense::hover());
        let (above, below) = whole.split_top_bottom_at_y(whole.top() + overview::HEIGHT);
        let lane_height = if scene.score.pedal.is_empty() && !scene.settings.pedal { 0.0 } else { PEDAL_HEIGHT };
        let (upper, lane) = below.split_top_bottom_at_y(below.bottom() - lane_height);
        let (top, middle) = upper.split_top_bottom_at_y(upper.top() + ruler::HEIGHT);
        let (area, keys) = middle.split_left_right_at_x(whole.right() - keyboard::WIDTH);
        let ruler = ui.interact(top.with_max_x(area.right()), id().with("ruler"), Sense::CLICK | Sense::DRAG);
        let body = ui.interact(area, id(), Sense::click_and_drag());
        ruler.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Ruler"));
        body.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Piano roll"));
        self.take_focus(ui, &body, &ruler);
        self.navigate(ui, &body, &ruler, scene);
        overview::show(ui, above, scene, &mut self.timeline);

        let plot = Plot { area, rows: self.rows(ui, area, scene), visible_s: self.timeline.visible_s() };
        ui.painter().rect_filled(below, 0.0, theme::BACKGROUND);
        ui.painter().rect_filled(top, 0.0, theme::PANEL);
        let notes = self.paint(ui, &plot, ruler.rect, scene);
        if lane_height > 0.0 {
            plot.paint_pedal(&ui.painter_at(lane), lane, scene.score.pedal.iter().map(|pedal| &pedal.0));
        }
        let lit_s = scene.playhead_s.or(self.timeline.is_live().then_some(plot.visible_s.end));
        let is_lit = |note: &Note| lit_s.is_some_and(|lit_s| (note.onset_s..=note.offset_s).contains(&lit_s));
        let lit: Vec<_> = notes.iter().map(|shown| shown.note).filter(is_lit).collect();
        keyboard::paint(&ui.painter_at(keys), keys, plot.rows, &lit);

        if scene.summary.is_kept && scene.progress.is_none() {
            self.work_ruler(ui, &ruler, &plot, scene);
            self.work_notes(ui, &body, &plot, &notes, scene);
        }
        let hovered = body.hover_pos().filter(|_| !self.is_held());
        if let Some(Shown { note, .. }) =
            hovered.and_then(|at| notes.iter().rfind(|shown| plot.note(&shown.note).contains(at)))
        {
            body.on_hover_text_at_pointer(format!("{}, velocity {}", key_name(note.key), note.velocity));
        }
        if self.timeline.is_running() || scene.playhead_s.is_some() {
            ui.ctx().request_repaint();
        }
        area
    }

    fn take_focus(&mut self, ui: &Ui, body: &Response, ruler: &Response) {
        // It keeps the keys through a click on a button, and has them back from a menu.
        let is_in_menu = ui.ctx().any_popup_open();
        let is_unclaimed = self.had_focus && ui.memory(|memory| memory.focused().is_none()) && !is_in_menu;
        if body.is_pointer_button_down_on() || ruler.is_pointer_button_down_on() || is_unclaimed {
            body.request_focus();
        }
        self.has_focus = body.has_focus();
        self.had_focus = self.has_focus || self.had_focus && is_in_menu;
        let filter = EventFilter { horizontal_arrows: true, vertical_arrows: true, escape: true, tab: false };
        ui.memory_mut(|memory| memory.set_focus_lock_filter(body.id, filter));
    }

    fn navigate(&mut self, ui: &Ui, body: &Response, ruler: &Response, scene: &Scene) {
        let timeline = &mut self.timeline;
        timeline.follow(scene.take.span_s.clone(), scene.clock_s, ui.input(|input| input.unstable_dt).into());
        let seconds = |points: f32, timeline: &Timeline| f64::from(points / body.rect.width()) * timeline.span_s;
        let mut points = if body.dragged_by(PointerButton::Primary) { 0.0 } else { body.drag_delta().x };
        if let Some(at) = body.hover_pos().or(ruler.hover_pos()) {
            let (scroll, zoom) = ui.input(|input| (input.smooth_scroll_delta, input.zoom_delta()));
            points += scroll.x + scroll.y;
            if zoom != 1.0 {
                timeline
                    .zoom(zoom.into(), Some(timeline.visible_s().start + seconds(at.x - body.rect.left(), timeline)));
            }
        }
        if points != 0.0 {
            timeline.scroll(-seconds(points, timeline));
        }
        // The page turns as the playing leaves it, and stays if the user has scrolled elsewhere.
        let end_s = timeline.visible_s().end;
        if let Some(playhead_s) = scene.playhead_s.filter(|playhead_s| (end_s..end_s + 0.3).contains(playhead_s)) {
            timeline.start_at(playhead_s);
        }
    }

    fn rows(&mut self, ui: &Ui, area: Rect, scene: &Scene) -> Rows {
        let wanted = match scene.summary.keys {
            Some(played) if !self.timeline.is_live() && self.keys.is_none() => keyboard::keys_around(played),
            Some(played) if self.keys.is_some() && !scene.summary.is_live => played.expand(1.5),
            played => keyboard::keys_to_show(&scene.settings, played),
        };
        // The rows only ever make room, so that a note stays under the pointer when another is deleted.
        let keys = self.keys.map_or(wanted, |keys| Rangef::new(keys.min.min(wanted.min), keys.max.max(wanted.max)));
        self.keys = Some(keys).filter(|_| scene.summary.notes > 0);
        let glide = |end: &str, key: f32| ui.ctx().animate_value_with_time(id().with(end), key, 0.2);
        Rows { shown: Rangef::new(glide("lowest", keys.min), glide("highest", keys.max)), span: area.y_range() }
    }

    /// Returns the notes that it drew one by one.
    fn paint<'a>(&mut self, ui: &Ui, plot: &Plot, ruler: Rect, scene: &'a Scene) -> Vec<Shown<'a>> {
        let painter = ui.painter_at(plot.area);
        let with_ruler = ui.painter_at(plot.area.union(ruler));
        plot.paint_rows(&painter);
        if let Some((backdrop, columns)) = scene.backdrop {
            self.backdrop.paint_backdrop(&painter, plot, columns, backdrop, scene.settings.transpose_semitones);
        }
        if scene.summary.notes > 0 {
            ruler::paint_clock(&with_ruler, ruler, plot, scene.take.span_s.start);
            for (number, area) in ruler::paint(&with_ruler, ruler, plot, &scene.summary.bars, scene.quantising.grid) {
                name(ui, area, || format!("Bar {number}"), id().with(number));
            }
        }
        self.paint_selection(&with_ruler, plot, ruler);
        let notes = &scene.score.notes;
        let [first, end] = [plot.visible_s.start, plot.visible_s.end]
            .map(|time_s| notes.partition_point(|bent| bent.note.onset_s < time_s));
        let mut shown = Vec::new();
        if end - first > MOST_SHAPES {
            self.crowd.paint_notes(
                &painter,
                plot,
                notes.range(first.saturating_sub(MOST_SHAPES)..end).map(|bent| bent.note),
            );
        } else {
            shown = self.notes_in(&plot.visible_s, scene);
            plot.paint_notes(&painter, &shown, scene.backdrop.is_some());
        }
        for (index, Shown { note, .. }) in shown.iter().enumerate().filter(|_| shown.len() <= MOST_NAMED) {
            let label = || format!("Note {} at {:.3} s", note.key, note.onset_s - scene.take.span_s.start);
            name(ui, plot.note(note), label, id().with(("note", index)));
        }
        if let Some(playhead_s) = scene.playhead_s {
            with_ruler.vline(plot.x(playhead_s), with_ruler.clip_rect().y_range(), Stroke::new(1.5, theme::BRIGHT));
        }
        shown
    }

    fn notes_in<'a>(&self, span_s: &Range<f64>, scene: &'a Scene) -> Vec<Shown<'a>> {
        let Quantising { grid, strength_percent } = scene.quantising;
        let show = |(bent, damped_s): (&'a BentNote, f64)| {
            let is_selected = self.selection.has(&bent.note);
            let note = self.edit_in_hand().filter(|_| is_selected).map_or(bent.note, |edit| edit.changed(bent.note));
            let by_s = grid.map_or(0.0, |grid| {
                strength_percent / 100.0 * to_line_s(note.onset_s, &scene.summary.bars.marks, grid)
            });
            Shown { bent, note: Edit::Move { by_s, semitones: 0 }.changed(note), damped_s, is_selected }
        };
        scene.score.sounding_in(span_s).into_iter().map(show).collect()
    }

    fn paint_selection(&self, painter: &Painter, plot: &Plot, ruler: Rect) {
        let heights = painter.clip_rect().y_range();
        if let Some(span_s) = &self.selection.span_s {
            let across = plot.x(span_s.start)..=plot.x(span_s.end);
            painter.rect_filled(Rect::from_x_y_ranges(across.clone(), heights), 0.0, theme::ACCENT.gamma_multiply(0.1));
            painter.rect_filled(Rect::from_x_y_ranges(across, ruler.y_range()), 0.0, theme::ACCENT.gamma_multiply(0.2));
        } else if let Some(x) = self.cursor_s.map(|cursor_s| plot.x(cursor_s)) {
            painter.vline(x, ruler.bottom()..=heights.max, Stroke::new(1.0, theme::ACCENT));
            let corners =
                [pos2(x - 5.0, ruler.bottom() - 7.0), pos2(x + 5.0, ruler.bottom() - 7.0), pos2(x, ruler.bottom())];
            painter.add(Shape::convex_polygon(corners.into(), theme::ACCENT, Stroke::NONE));
        }
    }
}

/// Puts something that is only painted on the map of controls, if there is one.
fn name(ui: &Ui, area: Rect, label: impl FnOnce() -> String, id: Id) {
    ui.ctx().accesskit_node_builder(id, |node| {
        let [x0, y0, x1, y1] = [area.left(), area.top(), area.right(), area.bottom()].map(f64::from);
        node.set_role(Role::GraphicsObject);
        node.set_label(label());
        node.set_bounds(egui::accesskit::Rect { x0, y0, x1, y1 });
    });
}
