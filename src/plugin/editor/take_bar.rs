//! The ways out of the editor for a take, or for the part of it that is selected: the ear, a drag, and a file.

use std::path::PathBuf;

use anyhow::{Context, Result};
use egui::{Align, Button, ComboBox, CursorIcon, DragValue, Key, Layout, Modifiers, RichText, Sense, Ui};

use super::{View, theme};
use crate::files::{midi_bytes, write_atomically};
use crate::notes::Score;
use crate::plugin::shared::session::lock;
use crate::rhythm::{Grid, TempoMark};
use crate::settings::{Bend, Settings};

const GRIDS: [(u8, bool); 7] = [(4, false), (8, false), (16, false), (32, false), (4, true), (8, true), (16, true)];

impl View {
    pub(super) fn take_bar(&mut self, ui: &mut Ui) {
        let subject = if self.roll.selection.span_s().is_some() { "the selection" } else { "the take" };
        let has_notes = self.roll.chosen_notes > 0;
        let is_playing = self.session.shared().playhead_s.is_some();
        let play = Button::new(if is_playing { "Stop" } else { "Play" }).min_size([64.0, 0.0].into());
        let play = ui
            .add_enabled(has_notes || is_playing, play)
            .on_hover_text(format!("Hear {subject} on the built-in voice (Enter)."));
        if play.clicked() || self.roll.has_focus && ui.input(|input| input.key_pressed(Key::Enter)) {
            self.session.stop_audition();
            self.session.shared().playhead_s = None;
            if let Some((score, _)) = self.clip().filter(|_| !is_playing) {
                self.session.start_audition(&score, score.notes[0].note.onset_s);
            }
        }
        self.quantising(ui);
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let save = ui
                .add_enabled(has_notes, Button::new("Save MIDI"))
                .on_hover_text(format!("Write {subject} to a file, with its tempo and metre."));
            let has_shortcut =
                self.devices.is_some() && ui.input_mut(|input| input.consume_key(Modifiers::COMMAND, Key::S));
            if let Some(midi) = (save.clicked() || has_shortcut).then(|| self.midi()).flatten() {
                self.jobs.save(midi);
            }
            let handle =
                Button::new(RichText::new("Drag MIDI").color(theme::BACKGROUND)).fill(theme::ACCENT).sense(Sense::DRAG);
            let handle = ui
                .add_enabled(has_notes, handle)
                .on_hover_cursor(CursorIcon::Grab)
                .on_hover_text(format!("Drag {subject} from here onto a track."));
            if let Some(midi) = handle.drag_started().then(|| self.midi()).flatten() {
                self.dragged = write_for_drag(&midi).map_err(|error| self.jobs.fail(error)).ok();
                self.file_to_drag = self.dragged.clone();
            }
            if handle.drag_stopped() {
                self.file_to_drag = None;
            }
        });
    }

    fn quantising(&mut self, ui: &mut Ui) {
        let mut quantising = *lock(&self.params.quantising);
        let name = |grid: Option<Grid>| grid.map_or("Off".to_owned(), |grid| grid.to_string());
        let label = ui.label("Quantise");
        let menu = ComboBox::from_id_salt("grid").width(58.0).selected_text(name(quantising.grid)).show_ui(ui, |ui| {
            let grids = GRIDS.map(|(in_whole_note, is_triplet)| Some(Grid { in_whole_note, is_triplet }));
            [None]
                .into_iter()
                .chain(grids)
                .for_each(|grid| drop(ui.selectable_value(&mut quantising.grid, grid, name(grid))));
        });
        menu.response
            .labelled_by(label.id)
            .on_hover_text("Moves notes to this grid as they are played, dragged or saved. The take is not changed.");
        if quantising.grid.is_some() {
            let strength =
                DragValue::new(&mut quantising.strength_percent).range(0.0..=100.0).fixed_decimals(0).suffix(" %");
            ui.add(strength).on_hover_text("How far toward the grid each note moves.");
        }
        *lock(&self.params.quantising) = quantising;
    }

    fn clip(&self) -> Option<(Score, Vec<TempoMark>)> {
        let take = self.session.shared().takes.closed();
        take.clip(self.roll.selection.span_s().as_ref(), *lock(&self.params.quantising))
    }

    pub(super) fn midi(&self) -> Option<Vec<u8>> {
        let (score, marks) = self.clip()?;
        let settings = self.params.controls().settings;
        // Bends that the roll shows are not lost because Pitch bend has been turned off since.
        let has_bends = score.notes.iter().any(|bent| !bent.contour.is_empty());
        let bend = if has_bends && settings.bend == Bend::Off { Bend::Channel } else { settings.bend };
        Some(midi_bytes("Rollcall", &score, &Settings { bend, ..settings }, &marks))
    }
}

/// Each drag has a file of its own, which stays, since a host may read it much later.
fn write_for_drag(midi: &[u8]) -> Result<PathBuf> {
    let write = || {
        let path = tempfile::Builder::new().prefix("rollcall-").tempdir()?.keep().join("Rollcall.mid");
        write_atomically(&path, midi).map(|()| path)
    };
    write().context("The file for the drag could not be written")
}
