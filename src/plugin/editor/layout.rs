//! Where everything goes in the window, and what lies over the roll: the welcome, and the notices.

use std::time::Instant;

use egui::{
    Align, CentralPanel, CursorIcon, Event, Frame, Id, Layout, Margin, Panel, ProgressBar, Rect, RichText, Sense, Ui,
    UiBuilder, vec2,
};
use nice_plug::prelude::ParamSetter;

use super::bound::Binder;
use super::roll::Scene;
use super::widgets::faint;
use super::{SMALLEST_SIZE, View, theme};
use crate::plugin::shared::session::lock;
use crate::take::Notice;

const CONTROLS_WIDTH: f32 = 292.0;

impl View {
    pub(super) fn ui(&mut self, ui: &mut Ui, setter: &ParamSetter) {
        let whole = ui.max_rect();
        *lock(&self.params.editor_size) = whole.size().into();
        let is_touch =
            |event: &Event| matches!(event, Event::PointerButton { .. } | Event::Key { .. } | Event::MouseWheel { .. });
        if ui.input(|input| input.events.iter().any(is_touch)) {
            self.last_touched = Instant::now();
        }
        self.refresh();
        self.obey_keys(ui);

        let bind = &Binder::new(setter);
        let frame = theme::panel();
        let slim = frame.inner_margin(Margin { top: 4, bottom: 4, ..frame.inner_margin });
        let gate_db = self.params.gate.value();
        Panel::top("header").frame(frame).show(ui, |ui| ui.horizontal(|ui| self.header(ui, bind)));
        Panel::bottom("status")
            .frame(slim)
            .show(ui, |ui| ui.horizontal(|ui| self.status.show(ui, &self.session, gate_db)));
        Panel::bottom("transport").frame(frame).show(ui, |ui| ui.horizontal(|ui| self.transport_bar(ui)));
        let side = frame.inner_margin(Margin { right: 0, top: 0, bottom: 0, ..frame.inner_margin });
        Panel::left("controls")
            .frame(side)
            .resizable(false)
            .exact_size(CONTROLS_WIDTH)
            .show(ui, |ui| self.controls(ui, bind));
        Panel::top("notes").frame(slim).show(ui, |ui| ui.horizontal(|ui| self.note_bar(ui)));
        Panel::bottom("tempo").frame(slim).show(ui, |ui| ui.horizontal(|ui| self.tempo_bar(ui, bind)));
        self.notices(ui);
        CentralPanel::default().frame(Frame::new()).show(ui, |ui| self.roll(ui));
        self.corner(ui, whole);

        std::mem::take(&mut self.roll.requests).into_iter().for_each(|request| self.grant(request));
        self.setting =
            bind.setting.get().filter(|setting| self.params.changes_notes(setting.parameter)).or(self.setting);
    }

    fn roll(&mut self, ui: &mut Ui) {
        let progress = self.progress();
        let playing = self
            .jobs
            .playing
            .as_ref()
            .filter(|playing| playing.plan.as_ref().is_some_and(|plan| plan.id == self.summary.id));
        let quantising = *lock(&self.params.quantising);
        let shared = self.session.shared();
        let Some(take) = shared.takes.get(self.summary.id) else { return ui.ctx().request_repaint() };
        let surveyed = self.jobs.survey.as_ref().map(|survey| survey.surveyed());
        let of_file = self
            .jobs
            .outline
            .as_ref()
            .filter(|outline| outline.id == take.id)
            .and_then(|outline| outline.waveform.get());
        let waveform = match (shared.takes.waveform(take.id), of_file) {
            (Some(waveform), _) | (_, Some(Ok(waveform))) => Ok(waveform),
            (_, Some(Err(cause))) => Err(format!("Its audio cannot be read: {cause}")),
            _ if self.summary.is_file => Err(String::new()),
            _ => Err("This take no longer has its audio, so it has no spectrum and the controls do not change it."
                .to_owned()),
        };
        let draft = self.jobs.again.as_ref().and_then(|again| again.draft.as_ref()).filter(|_| progress.is_some());
        let scene = Scene {
            take,
            score: draft.unwrap_or(&take.score),
            summary: &self.summary,
            waveform,
            backdrop: surveyed.as_ref().map(|surveyed| (self.backdrop, &surveyed.columns)),
            clock_s: self.clock_s(&shared.takes),
            playhead_s: playing.and_then(|playing| playing.playhead_s()),
            progress,
            quantising,
            settings: self.params.controls().settings,
        };
        let area = self.roll.show(ui, &scene);
        if self.is_under_file || self.summary.is_live && self.summary.notes == 0 && scene.backdrop.is_none() {
            self.welcome(ui, area);
        }
    }

    fn welcome(&self, ui: &mut Ui, area: Rect) {
        let routing = match self.devices {
            Some(_) => "To play a synth live, choose Rollcall's MIDI port as its input. The port is under Devices.",
            None => "To record the notes or play a synth live, choose Rollcall as the input of a MIDI track.",
        };
        let card = Rect::from_center_size(area.center(), vec2(area.width().min(400.0) - 24.0, 130.0));
        theme::panel().corner_radius(10).inner_margin(18).show(
            &mut ui.new_child(UiBuilder::new().max_rect(card)),
            |ui| {
                ui.vertical_centered(|ui| {
                    let title = if self.is_under_file {
                        "Drop it to make a new take"
                    } else {
                        "Play something, or drop an audio file here"
                    };
                    ui.label(RichText::new(title).size(17.0).color(theme::BRIGHT));
                    if !self.is_under_file {
                        ui.label("Then hear it again, mend it, and drag it to a track.");
                        faint(ui, routing);
                    }
                });
            },
        );
    }

    fn notices(&mut self, ui: &mut Ui) {
        let warning = |text: &str| RichText::new(text).color(theme::WARNING);
        for text in &self.seen.troubles {
            notice(ui, text, &[], |ui| drop(ui.label(warning(text))));
        }
        self.jobs.notice.take_if(|Notice { text, is_warning }| {
            let text = if *is_warning { warning(text) } else { RichText::new(&*text) };
            notice(ui, "notice", &["OK"], |ui| drop(ui.label(text))).is_some()
        });
        if let Some((name, fraction)) = self.jobs.imports.first().map(|import| import.progress()) {
            let bar = ProgressBar::new(fraction).corner_radius(4).text(format!("Transcribing {name}"));
            if notice(ui, "import", &["Cancel"], |ui| drop(ui.add(bar))).is_some() {
                self.jobs.imports.clear();
            }
        }
        if self.is_asking {
            let question = warning("You have edited this take. Transcribing it again would replace your edits.");
            match notice(ui, "question", &["Keep my edits", "Replace them"], |ui| drop(ui.label(question))) {
                Some(0) => self.is_asking = false,
                Some(_) => self.transcribe_again(),
                None => {}
            }
        }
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
        // The drag's own delta is zero for a move that follows the pointer's leaving the window.
        let has_moved = ui.input(|input| input.events.iter().any(|event| matches!(event, Event::PointerMoved(_))));
        // It asks again at the end, since a host may have been busy with an earlier size.
        let is_due = response.dragged() && has_moved || response.drag_stopped();
        if let Some(pointer) = response.interact_pointer_pos().filter(|_| is_due) {
            self.wanted_size = Some((pointer + vec2(6.0, 6.0) - whole.min).max(SMALLEST_SIZE.into()).round());
        }
    }
}

/// A strip under the roll. Returns which of its buttons was clicked, counted from the right.
fn notice(ui: &mut Ui, id: &str, buttons: &[&str], content: impl FnOnce(&mut Ui)) -> Option<usize> {
    let row = |ui: &mut Ui| {
        let clicks: Vec<_> = buttons.iter().map(|&name| ui.button(name).clicked()).collect();
        ui.with_layout(Layout::top_down(Align::Min), content);
        clicks.iter().position(|&is_clicked| is_clicked)
    };
    let strip = |ui: &mut Ui| ui.horizontal(|ui| ui.with_layout(Layout::right_to_left(Align::Min), row).inner).inner;
    Panel::bottom(Id::unique(id)).frame(theme::panel()).show(ui, strip).inner
}
