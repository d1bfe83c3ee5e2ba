//! The editor. It exists only while its window is open, and reads the instance through `Session`.

mod backdrop;
mod controls;
mod keyboard;
mod roll;
mod save;
mod status;
mod theme;
mod timeline;
mod widgets;
mod window;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use egui::{Align, Button, CentralPanel, Key, KeyboardShortcut, Layout, Modifiers, Panel, RichText, Ui};
use nice_plug::prelude::ParamSetter;

pub use window::Window;

use super::params::RollcallParams;
use super::session::Session;
use super::take::{Backdrop, MOST_NOTES};

const SAVE: KeyboardShortcut = KeyboardShortcut::new(Modifiers::COMMAND, Key::S);

struct View {
    params: Arc<RollcallParams>,
    session: Arc<Session>,
    roll: roll::Roll,
    backdrop: Backdrop,
    status: status::Status,
    saver: save::Saver,
    /// Where the take started before the last Clear.
    start_before_clear_s: Option<f64>,
}

impl View {
    fn new(params: Arc<RollcallParams>, session: Arc<Session>) -> Self {
        Self {
            status: status::Status::new(&session),
            params,
            session,
            roll: roll::Roll::default(),
            backdrop: Backdrop::Plain,
            saver: save::Saver::new(save::ask_for_path, save::standard_folder()),
            start_before_clear_s: None,
        }
    }

    fn ui(&mut self, ui: &mut Ui, setter: &ParamSetter) {
        let settings = self.params.controls().settings;
        let frame = theme::panel();
        Panel::top("header").frame(frame).show(ui, |ui| ui.horizontal(|ui| self.header(ui, setter)));
        Panel::bottom("status")
            .frame(frame)
            .show(ui, |ui| self.status.show(ui, &self.session, &self.params.controls()));
        Panel::left("controls")
            .frame(frame)
            .resizable(false)
            .exact_size(300.0)
            .show(ui, |ui| controls::show(ui, &self.params, setter));
        Panel::top("view").frame(frame).show(ui, |ui| ui.horizontal(|ui| self.view_bar(ui)));
        let notices = [self.session.fault().map(|fault| (fault, theme::WARNING)), self.saver.message()];
        for (index, (text, colour)) in notices.into_iter().flatten().enumerate() {
            Panel::bottom(("notice", index)).frame(frame).show(ui, |ui| ui.label(RichText::new(text).color(colour)));
        }
        CentralPanel::default().frame(egui::Frame::new()).show(ui, |ui| self.roll.show(ui, &self.session, &settings));
        ui.ctx().request_repaint_after(Duration::from_millis(if self.roll.is_moving() { 0 } else { 50 }));
    }

    fn header(&mut self, ui: &mut Ui, setter: &ParamSetter) {
        ui.label(RichText::new("Rollcall").size(22.0).color(theme::BRIGHT));
        ui.label(RichText::new("audio to MIDI, live").color(theme::FAINT));
        let has_notes = self.session.take().notes().len() > 0;
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let tip = format!(
                "Write the take with the host's tempo and metre ({}). It keeps its last {MOST_NOTES} notes.",
                ui.ctx().format_shortcut(&SAVE)
            );
            let save = Button::new(RichText::new("Save MIDI").color(theme::BACKGROUND)).fill(theme::ACCENT);
            if ui.add_enabled(has_notes, save).on_hover_text(tip).clicked()
                || ui.input_mut(|input| input.consume_shortcut(&SAVE))
            {
                self.saver.save(&self.session);
            }
            if let Some(start_s) = self.start_before_clear_s.filter(|_| !has_notes) {
                if ui.button("Undo clear").on_hover_text("Bring the last take back.").clicked() {
                    self.session.take().start_s = start_s;
                    self.start_before_clear_s = None;
                }
            } else if ui.add_enabled(has_notes, Button::new("Clear")).on_hover_text("Start a new take.").clicked() {
                let mut take = self.session.take();
                self.start_before_clear_s = Some(take.start_s);
                take.start_s = take.now_s.next_up();
                self.saver.forget();
                self.roll.timeline.go_live();
            }
            if ui.button("Panic").on_hover_text("End every note now.").clicked() {
                widgets::set(setter, &self.params.panic, f32::from(!self.params.panic.value()));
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
                self.session.backdrop.store(backdrop as u8, Relaxed);
                self.session.take().columns.clear();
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
            if ui.available_width() < 90.0 {
                return;
            }
            let count = self.session.take().notes().len();
            ui.label(
                RichText::new(if count == 1 { "1 note".to_owned() } else { format!("{count} notes") })
                    .color(theme::FAINT),
            );
        });
    }
}

impl Drop for View {
    fn drop(&mut self) {
        self.session.backdrop.store(Backdrop::Plain as u8, Relaxed);
        self.session.take().columns = Default::default();
    }
}

#[cfg(test)]
mod tests;
