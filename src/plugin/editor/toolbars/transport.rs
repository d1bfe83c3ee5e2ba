//! The ways out for a take, or for the part of it that is selected: the ear, a drag, and a file.

use std::sync::atomic::Ordering::Relaxed;

use egui::{Align, Button, ComboBox, CursorIcon, DragValue, Layout, RichText, Sense, Ui};

use super::button;
use crate::plugin::editor::widgets::{field, rail, toggle};
use crate::plugin::editor::{View, theme};
use crate::plugin::shared::session::lock;
use crate::rhythm::Grid;

const GRIDS: [(u8, bool); 7] = [(4, false), (8, false), (16, false), (32, false), (4, true), (8, true), (16, true)];

impl View {
    pub(in crate::plugin::editor) fn transport_bar(&mut self, ui: &mut Ui) {
        self.playing(ui);
        let has_notes = self.has_notes() && (self.roll.selection.is_empty() || !self.roll.selection.notes.is_empty());
        let subject = if self.roll.selection.is_empty() { "the take" } else { "the selection" };
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            if button(ui, "Save MIDI", has_notes, &format!("Write {subject} to a file, with its tempo, metre and key."))
            {
                self.save();
            }
            let handle =
                Button::new(RichText::new("Drag MIDI").color(theme::BACKGROUND)).fill(theme::ACCENT).sense(Sense::DRAG);
            let handle = ui.add_enabled(has_notes, handle).on_hover_cursor(CursorIcon::Grab);
            let handle = handle.on_hover_text(format!("Drag {subject} from here onto a track."));
            if let Some(midi) = handle.drag_started().then(|| self.midi()).flatten() {
                self.dragged = self.jobs.write_for_drag(&self.summary.title, &midi);
                self.file_to_drag = self.dragged.clone();
            }
            if handle.drag_stopped() {
                self.file_to_drag = None;
            }
            ui.add_space(10.0);
            self.quantising(ui);
        });
    }

    fn playing(&mut self, ui: &mut Ui) {
        let is_playing = self.playhead_s().is_some();
        let play =
            Button::new(if is_playing { "Stop" } else { "Play" }).selected(is_playing).min_size([68.0, 0.0].into());
        let play = ui.add_enabled(self.summary.is_kept || is_playing, play);
        if play.on_hover_text("Hear the take from the cursor, or hear the selected bars (Enter).").clicked() {
            self.play_or_stop();
        }
        ui.add_space(4.0);
        let loops = toggle(ui, "Loop", self.toolbars.loops).on_hover_text("Play the selection round and round.");
        ui.add_space(10.0);
        ui.label("Audio");
        let balance = &self.session.playback.balance;
        let slide = rail(ui, "Balance", balance.load(Relaxed), 96.0);
        balance
            .store(slide.held_at.unwrap_or(balance.load(Relaxed) + 0.05 * slide.steps as f32).clamp(0.0, 1.0), Relaxed);
        slide.response.on_hover_text("How much Play gives of the take's audio, and how much of its notes.");
        ui.label("Notes");
        ui.add_space(10.0);
        let tip = "Play sends the notes out as MIDI, so that your own synth plays them.";
        let sends = toggle(ui, "Send as MIDI", self.toolbars.sends_midi).on_hover_text(tip);
        self.toolbars.loops ^= loops.clicked();
        self.toolbars.sends_midi ^= sends.clicked();
        if is_playing && (loops.clicked() || sends.clicked()) {
            self.jobs.playing = None;
            self.play_or_stop();
        }
    }

    /// From right to left.
    fn quantising(&mut self, ui: &mut Ui) {
        let mut quantising = *lock(&self.params.quantising);
        let mut percent = quantising.strength_percent;
        let strength = DragValue::new(&mut percent).range(0.0..=100.0).fixed_decimals(0).suffix(" %");
        ui.spacing_mut().interact_size.x = 54.0;
        let (strength, is_changed) = ui.add_enabled_ui(quantising.grid.is_some(), |ui| field(ui, strength)).inner;
        if is_changed {
            quantising.strength_percent = percent;
        }
        ui.ctx().accesskit_node_builder(strength.id, |node| node.set_label("Strength"));
        strength.on_hover_text("How far toward the grid each note moves.");
        let name = |grid: Option<Grid>| grid.map_or("Off".to_owned(), |grid| grid.to_string());
        let menu = ComboBox::from_id_salt("grid")
            .width(66.0)
            .height(400.0)
            .selected_text(name(quantising.grid))
            .show_ui(ui, |ui| {
                let grids = GRIDS.map(|(in_whole_note, is_triplet)| Some(Grid { in_whole_note, is_triplet }));
                [None]
                    .into_iter()
                    .chain(grids)
                    .for_each(|grid| drop(ui.selectable_value(&mut quantising.grid, grid, name(grid))));
            });
        let tip = "Moves notes to this grid on the roll, and as they are played, dragged or saved. Off brings back the true times.";
        menu.response.labelled_by(ui.label("Quantise").id).on_hover_text(tip);
        if std::mem::replace(&mut *lock(&self.params.quantising), quantising) != quantising {
            self.session.shared().takes.note_change();
        }
    }
}
