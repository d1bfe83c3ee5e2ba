//! Under the roll: the take's tempo, metre, first beat and key.

use egui::{Align, ComboBox, DragValue, Layout, Role, Ui, WidgetInfo};
use nice_plug::prelude::Param;

use super::button;
use crate::plugin::editor::View;
use crate::plugin::editor::bound::Binder;
use crate::plugin::editor::widgets::{settled_value, toggle};
use crate::plugin::shared::params::number;
use crate::rhythm::{BPM, Metre, Pulse};

const METRES: [(u8, u8); 9] = [(2, 4), (3, 4), (4, 4), (5, 4), (2, 2), (6, 8), (7, 8), (9, 8), (12, 8)];
/// Tapping gives a tempo from this many taps on, and starts afresh after a pause this long.
const FEWEST_TAPS: usize = 4;
const LONGEST_TAP_S: f64 = 2.0;

impl View {
    pub(in crate::plugin::editor) fn tempo_bar(&mut self, ui: &mut Ui, bind: &Binder) {
        ui.spacing_mut().item_spacing.x = 4.0;
        ui.spacing_mut().button_padding.x = 6.0;
        let pulse = self.summary.pulse.clone();
        let has_notes = self.summary.is_kept && self.summary.notes > 0;
        let has_tempo = has_notes || self.devices.is_some();
        ui.add_enabled_ui(has_tempo, |ui| self.tempo_field(ui, &pulse));
        if button(
            ui,
            "Find",
            has_notes && self.jobs.finding.is_none(),
            "Find the tempo, the bars and any drift from the notes.",
        ) {
            let id = self.with_take(|_, id| id);
            self.jobs.find_pulse(id, self.toolbars.metre);
        }
        if button(ui, "Tap", has_tempo, "Click this on four beats or more.") {
            self.tap(ui.input(|input| input.time), &pulse);
        }
        for (name, factor, tip) in [("½", 0.5, "Count half as fast."), ("×2", 2.0, "Count twice as fast.")] {
            if button(ui, name, has_tempo && BPM.contains(&(factor * pulse.bpm())), tip) {
                self.set_pulse(pulse.faster_by(factor));
            }
        }
        ui.add_enabled_ui(has_tempo, |ui| self.metre_menu(ui, &pulse));
        let first_beat_s = self.first_selected().map(|bent| bent.note.onset_s).or(self.roll.cursor_s);
        let tip = "Start a bar at the selected note, or at the cursor.";
        if button(ui, "First beat", has_notes && first_beat_s.is_some(), tip) {
            first_beat_s.into_iter().for_each(|time_s| self.set_pulse(pulse.with_first_beat(time_s)));
            // Or that note alone would be saved.
            self.roll.selection = Default::default();
        }
        let has_own = self.summary.has_own_pulse;
        if button(ui, "Reset", has_own, "Go back to the tempo and the bars that the take was played to.") {
            self.toolbars.metre = None;
            self.change("the change of tempo", |take| take.pulse = None);
        }
        ui.add_space(4.0);
        let tip = "On, the MIDI leaves at your song's tempo, with each beat of the take on a beat of the song. Off, it takes its own tempo with it.";
        let fit = ui.add_enabled_ui(has_own, |ui| toggle(ui, "Fit to song", self.summary.fits_song)).inner;
        if fit.on_hover_text(tip).on_disabled_hover_text(tip).clicked() {
            self.change("fitting to the song", |take| take.fits_song ^= true);
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| self.key_offer(ui, bind));
    }

    fn set_pulse(&mut self, pulse: Pulse) {
        self.jobs.notice.take_if(|notice| !notice.is_warning);
        if let Some(devices) = &mut self.devices {
            devices.set_time(pulse.bpm(), pulse.metre);
        }
        if self.summary.is_kept {
            self.change("the change of tempo", |take| take.pulse = Some(pulse));
        }
    }

    fn tempo_field(&mut self, ui: &mut Ui, pulse: &Pulse) {
        let label = ui.label("Tempo");
        let about = if pulse.is_steady() { "" } else { "~" };
        let steps_per_bpm = if pulse.is_steady() { 100.0 } else { 1.0 };
        let rounded = |bpm: f64| (steps_per_bpm * bpm).round() / steps_per_bpm;
        ui.spacing_mut().interact_size.x = 54.0;
        let (field, bpm) = settled_value(ui, "tempo", rounded(pulse.bpm()), |bpm| {
            DragValue::new(bpm)
                .range(BPM)
                .clamp_existing_to_range(false)
                .speed(0.25)
                .max_decimals(2)
                .custom_formatter(|bpm, _| ((100.0 * bpm).round() / 100.0).to_string())
                .custom_parser(number)
                .prefix(about)
        });
        field.labelled_by(label.id).on_hover_text(
            "In quarter notes a minute. Click it to type one. A ~ means that it drifts with the playing.",
        );
        if let Some(bpm) = bpm {
            self.set_pulse(Pulse::steady(bpm, pulse.metre, pulse.time_s(0.0)));
        }
    }

    fn metre_menu(&mut self, ui: &mut Ui, pulse: &Pulse) {
        let menu = ComboBox::from_id_salt("metre")
            .width(48.0)
            .height(400.0)
            .selected_text(pulse.metre.to_string())
            .show_ui(ui, |ui| {
                let metres = METRES.map(|(numerator, denominator)| Metre { numerator, denominator });
                let clicks = metres.map(|metre| {
                    ui.selectable_label(metre == pulse.metre, metre.to_string()).clicked().then_some(metre)
                });
                clicks.into_iter().flatten().next()
            });
        menu.response.widget_info(|| WidgetInfo::labeled(Role::ComboBox, ui.is_enabled(), "Metre"));
        if let Some(metre) = menu.inner.flatten() {
            let mut pulse = pulse.clone();
            pulse.metre = metre;
            self.set_pulse(pulse);
            self.toolbars.metre = Some(metre);
        }
    }

    /// While the take plays, the first tap is also a first beat.
    fn tap(&mut self, now_s: f64, pulse: &Pulse) {
        let taps_s = &mut self.toolbars.taps_s;
        if taps_s.last().is_none_or(|last_s| !(0.0..LONGEST_TAP_S).contains(&(now_s - last_s))) {
            taps_s.clear();
        }
        taps_s.push(now_s);
        let tapped_s = now_s - taps_s[0];
        let bpm = (60.0 * pulse.metre.pulse_beats() * (taps_s.len() - 1) as f64 / tapped_s).round();
        if taps_s.len() >= FEWEST_TAPS && BPM.contains(&bpm) {
            let first_beat_s = self.playhead_s().map_or(pulse.time_s(0.0), |playhead_s| playhead_s - tapped_s);
            self.set_pulse(Pulse::steady(bpm, pulse.metre, first_beat_s));
        }
    }

    fn key_offer(&mut self, ui: &mut Ui, bind: &Binder) {
        let Some(key) = self.summary.key else { return };
        let is_new = self.params.controls().settings.scale != Some(key);
        let offer = ui.add_enabled(is_new, egui::Button::new(key.name()));
        offer.widget_info(|| WidgetInfo {
            current_text_value: Some(key.name()),
            ..WidgetInfo::labeled(Role::Button, is_new, "Use the key")
        });
        if offer
            .on_hover_text("The key of these notes. Click to set Scale and Key to it, which moves every note into it.")
            .clicked()
        {
            bind.set(&self.params.key, self.params.key.preview_normalized(key.tonic.into()));
            bind.set(&self.params.scale, self.params.scale.preview_normalized(key.kind as i32 + 1));
        }
    }
}
