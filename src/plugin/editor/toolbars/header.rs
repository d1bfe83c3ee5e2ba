//! The list of takes, and what can be done to a take as a whole.

use egui::text::{CCursor, CCursorRange};
use egui::{Align, ComboBox, Key, Layout, RichText, Role, TextEdit, Ui, WidgetInfo};

use super::button;
use crate::plugin::editor::bound::Binder;
use crate::plugin::editor::summary::caption;
use crate::plugin::editor::widgets::ROW_HEIGHT;
use crate::plugin::editor::{View, theme};
use crate::take::Takes;

const LIST_WIDTH: f32 = 210.0;
const LONGEST_NAME: usize = 80;

impl View {
    pub(in crate::plugin::editor) fn header(&mut self, ui: &mut Ui, bind: &Binder) {
        ui.label(RichText::new("Rollcall").size(21.0).color(theme::BRIGHT));
        ui.add_space(14.0);
        ui.allocate_ui([LIST_WIDTH, ROW_HEIGHT].into(), |ui| {
            ui.set_width(LIST_WIDTH);
            if self.toolbars.name.is_some() { self.name_field(ui) } else { self.take_list(ui) }
        });
        let is_kept = self.summary.is_kept;
        if button(ui, "Rename", is_kept, "Name this take. A take with a name is never dropped to make room.") {
            self.chosen = Some(self.summary.id);
            self.toolbars.name = Some(self.summary.title.clone());
        }
        if button(ui, "Delete take", is_kept, "Undo brings it back.") {
            self.delete_take();
        }
        ui.add_space(8.0);
        let [undo, redo] = self.summary.next_steps;
        let undo = self.jobs.again.as_ref().map(|_| "transcribing again").or(undo);
        let tip = |verb: &str, step: Option<&str>| {
            step.map_or(format!("There is nothing to {}.", verb.to_lowercase()), |step| format!("{verb} {step}."))
        };
        if button(ui, "Undo", undo.is_some(), &tip("Undo", undo)) {
            self.step_history(Takes::undo);
        }
        if button(ui, "Redo", redo.is_some(), &tip("Redo", redo)) {
            self.step_history(Takes::redo);
        }
        ui.add_space(8.0);
        let tip = "Off, what you play is shown and sent, but not kept. The takes that you have stay.";
        bind.switch(ui, &self.params.keep_takes, tip);
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let panic = ui.button("Panic").on_hover_text("End every note now.");
            ui.ctx().accesskit_node_builder(panic.id, |node| node.set_author_id("Panic"));
            if panic.clicked() {
                bind.set(&self.params.panic, f32::from(!self.params.panic.value()));
            }
            if button(ui, "Open audio…", true, "Transcribe files into new takes. You can also drop them on the roll.")
            {
                self.jobs.choose_files();
            }
        });
    }

    fn take_list(&mut self, ui: &mut Ui) {
        let shown = match (self.summary.is_kept, self.summary.notes) {
            (true, _) => &self.summary.caption,
            (false, 0) => "No takes yet",
            (false, _) => "Not being kept",
        };
        let mut chosen = None;
        let list =
            ComboBox::from_id_salt("takes").width(LIST_WIDTH).height(360.0).truncate().selected_text(shown).show_ui(
                ui,
                |ui| {
                    ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
                    for take in self.session.shared().takes.iter().rev() {
                        let edited = if take.is_edited { ", edited" } else { "" };
                        if ui.selectable_label(take.id == self.summary.id, caption(take) + edited).clicked() {
                            chosen = Some(take.id);
                        }
                    }
                },
            );
        list.response.widget_info(|| WidgetInfo {
            current_text_value: Some(shown.to_owned()),
            ..WidgetInfo::labeled(Role::ComboBox, true, "Takes")
        });
        list.response.on_hover_text("A new take begins when the song starts somewhere else or loops, for each file, and after half a minute without a note.");
        if chosen.is_some() {
            self.choose(chosen);
        }
    }

    fn name_field(&mut self, ui: &mut Ui) {
        let Some(name) = &mut self.toolbars.name else { return };
        let mut field = TextEdit::singleline(name).char_limit(LONGEST_NAME).desired_width(LIST_WIDTH - 8.0).show(ui);
        if field.response.lost_focus() {
            let name = self
                .toolbars
                .name
                .take()
                .filter(|name| *name != self.summary.title && !ui.input(|input| input.key_pressed(Key::Escape)));
            name.into_iter().for_each(|name| self.session.shared().takes.rename(self.summary.id, &name));
        } else if !field.response.has_focus() {
            field.response.request_focus();
            field
                .state
                .cursor
                .set_char_range(Some(CCursorRange::two(CCursor::new(0), CCursor::new(name.chars().count()))));
            field.state.store(ui.ctx(), field.response.id);
        }
    }
}
