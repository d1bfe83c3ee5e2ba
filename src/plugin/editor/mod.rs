//! The editor. It reads the instance through `Session`.

mod bound;
mod controls;
mod jobs;
mod meter;
#[cfg(any(test, feature = "live"))]
mod no_host;
mod roll;
mod status;
mod take_bar;
pub mod theme;
pub mod widgets;
mod window;

use std::path::PathBuf;
use std::sync::Arc;

use bound::Binder;
use egui::{
    Align, Button, CentralPanel, Context, CursorIcon, Key, Layout, Modifiers, Panel, ProgressBar, Rect, RichText,
    Sense, Ui, Vec2, vec2,
};
use jobs::{Jobs, Notice};
use nice_plug::prelude::{ParamSetter, Params};
#[cfg(any(test, feature = "live"))]
pub use no_host::NoHost;
#[cfg(feature = "live")]
pub use window::Handle;
pub use window::Window;

use crate::plugin::shared::params::RollcallParams;
use crate::plugin::shared::session::{Session, lock};
use crate::take::{Backdrop, Take};

const SMALLEST_SIZE: [f32; 2] = [760.0, 420.0];

/// What the standalone adds to the editor.
pub trait Devices: Send {
    /// Its page of controls.
    fn page(&mut self, ui: &mut Ui);
    /// What is wrong at present.
    fn troubles(&self) -> Vec<String>;
    /// Called many times a second. Returns whether the window should close.
    fn tend(&mut self) -> bool;
}

pub struct View {
    params: Arc<RollcallParams>,
    session: Arc<Session>,
    devices: Option<Box<dyn Devices>>,
    roll: roll::Roll,
    backdrop: Backdrop,
    status: status::Status,
    jobs: Jobs,
    is_under_file: bool,
    /// What the last poll found.
    seen: Seen,
    /// What the window is to do next.
    file_to_drag: Option<PathBuf>,
    wanted_size: Option<Vec2>,
    /// The latest file that was dragged out, which is not one to take in.
    dragged: Option<PathBuf>,
}

/// All that can change what is shown, while the user does nothing.
#[derive(Default, PartialEq)]
struct Seen {
    parameters: Vec<f32>,
    troubles: Vec<String>,
    cents: Option<i32>,
    notes: (usize, u32),
}

impl View {
    pub fn new(params: Arc<RollcallParams>, session: Arc<Session>, devices: Option<Box<dyn Devices>>) -> Self {
        Self {
            status: status::Status::new(&session),
            jobs: Jobs::new(session.clone()),
            params,
            session,
            devices,
            roll: roll::Roll::default(),
            backdrop: Backdrop::Plain,
            is_under_file: false,
            seen: Seen::default(),
            file_to_drag: None,
            wanted_size: None,
            dragged: None,
        }
    }

    fn open_window(&mut self) {
        self.status = status::Status::new(&self.session);
        self.roll.forget_textures();
    }

    /// Returns whether there is anything new to show.
    fn poll(&mut self) -> bool {
        let controls = self.params.controls();
        let jobs_have_news = self.jobs.poll(controls.settings);
        self.session.ask_for(self.backdrop);
        let troubles = self.troubles();
        let shared = self.session.shared();
        let seen = Seen {
            // SAFETY: the pointers are into `self.params`.
            parameters: self
                .params
                .param_map()
                .iter()
                .map(|entry| unsafe { entry.1.modulated_normalized_value() })
                .collect(),
            troubles,
            cents: shared.sharp_semitones.map(|sharp| (100.0 * sharp).round() as i32),
            notes: (shared.takes.current().score.notes.len(), shared.takes.replacements),
        };
        let has_notice = shared.notice.is_some();
        let has_changed = std::mem::replace(&mut self.seen, seen) != self.seen;
        self.status.poll(&self.session, &controls) || has_changed || has_notice || jobs_have_news
    }

    fn troubles(&self) -> Vec<String> {
        self.session.fault().into_iter().chain(self.devices.iter().flat_map(|devices| devices.troubles())).collect()
    }

    fn is_closing(&mut self) -> bool {
        self.devices.as_mut().is_some_and(|devices| devices.tend())
    }

    /// For files that are held over the window, or dropped. Returns whether they are welcome.
    fn offer_files(&mut self, paths: &[PathBuf], are_dropped: bool) -> bool {
        let path = paths.first().filter(|&path| self.dragged.as_ref() != Some(path));
        self.is_under_file = path.is_some() && !are_dropped;
        if let Some(path) = path.filter(|_| are_dropped) {
            self.jobs.open(path.clone(), self.params.controls().settings);
        }
        path.is_some()
    }

    /// A host keeps every key that the editor has no use for just now, its Ctrl+S and its transport among them.
    fn wants_key(&self, egui: &Context, modifiers: Modifiers, key: Option<Key>) -> bool {
        let is_plain = !(modifiers.command || modifiers.ctrl || modifiers.alt);
        let focused = egui.memory(|memory| memory.focused());
        if self.devices.is_some()
            || egui.text_edit_focused() && (is_plain || matches!(key, Some(Key::A | Key::C | Key::V | Key::X | Key::Z)))
        {
            return true;
        }
        is_plain
            && match key {
                Some(Key::Tab) => true,
                Some(Key::Enter | Key::Escape | Key::ArrowLeft | Key::ArrowRight) => focused.is_some(),
                Some(Key::ArrowUp | Key::ArrowDown) => focused.is_some() && !self.roll.has_focus,
                Some(Key::Home | Key::End | Key::PageUp | Key::PageDown) => self.roll.has_focus,
                _ => false,
            }
    }

    fn ui(&mut self, ui: &mut Ui, setter: &ParamSetter) {
        let whole = ui.max_rect();
        *lock(&self.params.editor_size) = whole.size().into();
        let controls = self.params.controls();
        let bind = &Binder::new(setter);
        if let Some(text) = self.session.shared().notice.take() {
            self.jobs.notice = Some(Notice { text, is_warning: true });
        }
        let frame = theme::panel();
        Panel::top("header").frame(frame).show(ui, |ui| ui.horizontal(|ui| self.header(ui, bind)));
        Panel::bottom("status")
            .frame(frame)
            .show(ui, |ui| ui.horizontal(|ui| self.status.show(ui, &self.session, controls.settings.gate_db)));
        Panel::left("controls")
            .frame(frame.inner_margin(egui::Margin { right: 0, top: 0, ..frame.inner_margin }))
            .resizable(false)
            .exact_size(290.0)
            .show(ui, |ui| self.controls(ui, bind));
        Panel::top("view").frame(frame).show(ui, |ui| ui.horizontal(|ui| self.view_bar(ui)));
        Panel::bottom("take").frame(frame).show(ui, |ui| ui.horizontal(|ui| self.take_bar(ui)));
        self.notices(ui);
        let greeting = roll::Greeting { is_standalone: self.devices.is_some(), is_under_file: self.is_under_file };
        CentralPanel::default()
            .frame(egui::Frame::new())
            .show(ui, |ui| self.roll.show(ui, &self.session, &controls.settings, greeting));
        self.corner(ui, whole);
        if self.roll.is_moving() {
            ui.ctx().request_repaint();
        }
    }

    fn header(&mut self, ui: &mut Ui, bind: &Binder) {
        ui.label(RichText::new("Rollcall").size(22.0).color(theme::BRIGHT));
        ui.label(RichText::new("audio to MIDI, live").color(theme::FAINT));
        let shared = self.session.shared();
        let has_notes = !shared.takes.current().is_empty();
        let has_earlier = shared.takes.has_earlier();
        drop(shared);
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let panic = ui.button("Panic").on_hover_text("End every note now.");
            ui.ctx().accesskit_node_builder(panic.id, |node| node.set_description("Panic"));
            if panic.clicked() {
                bind.set(&self.params.panic, f32::from(!self.params.panic.value()));
            }
            ui.separator();
            if ui
                .add_enabled(has_notes, Button::new("Clear"))
                .on_hover_text("Start a new take. This one can be brought back.")
                .clicked()
            {
                self.session.shared().takes.replace(Take::default());
            }
            if has_earlier && ui.button("Bring back").on_hover_text("Swap this take for the one before it.").clicked() {
                self.session.shared().takes.bring_back();
            }
            if ui
                .button("Open audio…")
                .on_hover_text("Transcribe a file into a new take, or drop one on the roll.")
                .clicked()
            {
                self.jobs.choose_file();
            }
        });
    }

    fn view_bar(&mut self, ui: &mut Ui) {
        let choices = [
            ("Notes", "Only the notes."),
            ("Spectrum", "The constant-Q spectrum that the model hears, from now on."),
            ("Probabilities", "How sure the model is of each key, from now on. Bright marks are strikes."),
        ];
        for (backdrop, (name, tip)) in Backdrop::ALL.into_iter().zip(choices) {
            if ui.selectable_value(&mut self.backdrop, backdrop, name).on_hover_text(tip).changed() {
                self.session.shared().takes.columns.clear();
            }
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let timeline = &mut self.roll.timeline;
            for (name, factor, tip) in [("+", 1.5, "Zoom in, or Ctrl and the wheel."), ("−", 1.0 / 1.5, "Zoom out.")]
            {
                if ui.add(Button::new(name).min_size([26.0, 0.0].into())).on_hover_text(tip).clicked() {
                    timeline.zoom(factor);
                }
            }
            if !timeline.is_live()
                && ui.button("Back to live").on_hover_text("Follow the playing again (End).").clicked()
            {
                timeline.go_live();
            }
            if ui.available_width() > 110.0 {
                ui.label(RichText::new(self.roll.count_in_words()).color(theme::FAINT));
            }
        });
    }

    fn notices(&mut self, ui: &mut Ui) {
        let frame = theme::panel();
        for (index, text) in self.troubles().into_iter().enumerate() {
            Panel::bottom(("trouble", index))
                .frame(frame)
                .show(ui, |ui| ui.label(RichText::new(text).color(theme::WARNING)));
        }
        let with_button = |ui: &mut Ui, name: &str, content: &dyn Fn(&mut Ui)| {
            let row = |ui: &mut Ui| {
                let is_clicked = ui.button(name).clicked();
                ui.with_layout(Layout::top_down(Align::Min), content);
                is_clicked
            };
            Panel::bottom(egui::Id::unique(name))
                .frame(frame)
                .show(ui, |ui| ui.horizontal(|ui| ui.with_layout(Layout::right_to_left(Align::Min), row).inner).inner)
                .inner
        };
        self.jobs.notice.take_if(|Notice { text, is_warning }| {
            let text = RichText::new(&*text).color(if *is_warning { theme::WARNING } else { theme::TEXT });
            with_button(ui, "OK", &|ui| drop(ui.label(text.clone())))
        });
        self.jobs.import.take_if(|import| {
            let bar =
                || ProgressBar::new(import.progress).corner_radius(4).text(format!("Transcribing {}", import.name));
            with_button(ui, "Cancel", &|ui| drop(ui.add(bar())))
        });
    }

    /// Not every host gives its plugins' windows an edge to pull.
    fn corner(&mut self, ui: &mut Ui, whole: Rect) {
        let area = Rect::from_min_max(whole.max - vec2(13.0, 13.0), whole.max);
        let response =
            ui.interact(area, ui.scope_id().with("corner"), Sense::DRAG).on_hover_cursor(CursorIcon::ResizeNwSe);
        for inset in [4.0, 8.0, 12.0] {
            let ends = [area.max - vec2(inset, 1.0), area.max - vec2(1.0, inset)];
            ui.ctx().layer_painter(ui.layer_id()).line_segment(ends, (1.0, theme::FAINT));
        }
        if let Some(pointer) = response.interact_pointer_pos().filter(|_| response.drag_delta() != Vec2::ZERO) {
            self.wanted_size = Some((pointer + vec2(6.0, 6.0) - whole.min).max(SMALLEST_SIZE.into()).round());
        }
    }
}

#[cfg(test)]
mod tests;
