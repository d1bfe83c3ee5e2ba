//! Above the roll: what lies behind the notes, what can be done to the selected ones, and the zoom.

use egui::{Align, ComboBox, DragValue, Layout, Role, Ui, WidgetInfo};

use super::button;
use crate::plugin::editor::View;
use crate::plugin::editor::widgets::{faint, settled_value};
use crate::take::{Backdrop, Edit};

const BACKDROPS: [(Backdrop, &str, &str); 3] = [
    (Backdrop::Plain, "Notes", "Only the notes."),
    (Backdrop::Spectrum, "Spectrum", "What Rollcall hears at each pitch."),
    (Backdrop::Probabilities, "Probabilities", "How sure Rollcall is of each key. Bright marks are strikes."),
];

impl View {
    pub(in crate::plugin::editor) fn note_bar(&mut self, ui: &mut Ui) {
        let shown = BACKDROPS[self.backdrop as usize].1;
        let menu = ComboBox::from_id_salt("backdrop").width(104.0).selected_text(shown).show_ui(ui, |ui| {
            for (backdrop, name, tip) in BACKDROPS {
                ui.selectable_value(&mut self.backdrop, backdrop, name).on_hover_text(tip);
            }
        });
        menu.response.widget_info(|| WidgetInfo::labeled(Role::ComboBox, true, "Show"));
        menu.response.on_hover_text("What is drawn behind the notes.");
        ui.add_space(4.0);
        let selected = self.roll.selection.notes.len();
        let first = self.first_selected();
        ui.add_enabled_ui(first.is_some(), |ui| {
            ui.label("Velocity");
            let before = first.map_or(0, |bent| bent.note.velocity);
            let (field, velocity) = settled_value(ui, "velocity", before.into(), |value| {
                DragValue::new(value).range(0..=127).fixed_decimals(0)
            });
            ui.ctx().accesskit_node_builder(field.id, |node| node.set_label("Note velocity"));
            field.on_hover_text("Of the first selected note. The others change by as much.");
            if let Some(velocity) = velocity {
                self.edit(Edit::Louden { by: velocity as i8 - before as i8 });
                self.touch_selection();
            }
        });
        if button(ui, "Join", selected > 1, "Make the selected notes one (J).") {
            self.edit(Edit::Join);
        }
        if button(ui, "Delete", selected > 0, "Delete the selected notes (Delete).") {
            self.edit(Edit::Delete);
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            for (name, by, tip) in [("+", 1, "Zoom in, or Ctrl and the wheel."), ("−", -1, "Zoom out.")] {
                if button(ui, name, true, tip) {
                    self.zoom(by);
                }
            }
            let is_away = self.chosen.is_some() || !self.roll.timeline.is_live();
            if button(ui, "Back to live", is_away, "Follow the playing again (End).") {
                self.go_live();
            }
            self.count_or_offer(ui, selected);
        });
    }

    fn count_or_offer(&mut self, ui: &mut Ui, selected: usize) {
        let notes = self.summary.notes;
        // Its settings are not stored, and are most likely those that were stored beside it.
        let is_from_project = self.summary.is_file && self.summary.settings.is_none();
        if self.progress().is_some() {
            faint(ui, "Transcribing again…");
        } else if selected > 0 {
            faint(ui, format!("{selected} of {notes} selected"));
        } else if self.is_stale() && !is_from_project && !self.summary.is_live {
            if button(ui, "Transcribe again", true, "Find this take's notes afresh, with the controls as they are now.")
            {
                self.follow_settings();
            }
        } else if notes > 0 {
            faint(ui, format!("{notes} note{}", if notes == 1 { "" } else { "s" }));
        }
    }
}
