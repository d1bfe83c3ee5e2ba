//! The parameters, on one page. What few musicians need is folded away, and what has no effect just now is dim.

use egui::{Role, ScrollArea, Ui};

use super::bound::Binder;
use super::widgets::{faint, fold, heading};
use super::{View, instrument, theme};
use crate::plugin::shared::params::{RollcallParams, VelocityChoice};
use crate::settings::{Bend, Decoder, Instrument, Settings};

struct Page<'a> {
    bind: &'a Binder<'a>,
    params: &'a RollcallParams,
    settings: Settings,
}

impl View {
    pub(super) fn controls(&mut self, ui: &mut Ui, bind: &Binder) {
        let page = Page { bind, params: &self.params, settings: self.params.controls().settings };
        let sharp_semitones = self.session.shared().sharp_semitones;
        ui.spacing_mut().item_spacing.y = 4.0;
        let scrolled = ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            ui.set_width(ui.available_width() - theme::MARGIN);
            if let Some(devices) = &mut self.devices {
                fold(ui, "Devices", false, |ui| devices.page(ui));
            }
            heading(ui, "Hear");
            let heard = instrument::heard_in_words(self.seen.heard, self.summary.is_live);
            instrument::row(ui, bind, &self.params, page.settings.instrument, heard);
            page.hear(ui);
            heading(ui, "Send");
            page.send(ui);
            heading(ui, "Sound");
            page.sound(ui);
            ui.add_space(6.0);
            let [is_input_set, is_midi_set, is_decoder_set] = changed_folds(&page.settings);
            fold(ui, "Gate, tuning and range", is_input_set, |ui| page.input(ui, sharp_semitones));
            fold(ui, "Velocity and channel", is_midi_set, |ui| page.midi(ui));
            fold(ui, "Decoder", is_decoder_set, |ui| page.decoder(ui));
        });
        let area = ui.interact(scrolled.inner_rect, ui.scope_id().with("area"), egui::Sense::hover());
        area.widget_info(|| egui::WidgetInfo::labeled(Role::ScrollView, true, "Controls"));
    }
}

/// Which folds hold a setting that is not the default, and so should not hide it when the window opens.
fn changed_folds(settings: &Settings) -> [bool; 3] {
    let usual = &Settings::default();
    let input = |of: &Settings| {
        (of.gate_db, of.tuning_hz, of.follow_tuning, of.lowest_key, of.highest_key, of.shortest_note_ms)
    };
    let midi = |of: &Settings| (of.fixed_velocity, of.bend_range_semitones, of.channel);
    let decoder = |of: &Settings| (of.decoder, of.beam_width, of.language_weight_percent);
    [input(settings) != input(usual), midi(settings) != midi(usual), decoder(settings) != decoder(usual)]
}

fn dim_unless(ui: &mut Ui, has_effect: bool, content: impl FnOnce(&mut Ui)) {
    ui.scope(|ui| {
        ui.multiply_opacity(if has_effect { 1.0 } else { 0.5 });
        content(ui);
    });
}

fn hint(ui: &mut Ui, text: &str) {
    ui.label(egui::RichText::new(text).small().color(theme::WARNING));
}

impl Page<'_> {
    fn hear(&self, ui: &mut Ui) {
        let Self { bind, params, .. } = self;
        bind.choice(ui, &params.mode, "Each step adds delay and gets more notes right: about 70, 125 and 255 ms.");
        bind.slider(ui, &params.sensitivity, "Higher finds more soft notes, and more false ones.");
    }

    fn send(&self, ui: &mut Ui) {
        let Self { bind, params, settings } = self;
        let tip = "Keeps a scoop, vibrato, slide or string bend as one note. Channel suits one line. \
                   MPE bends each note of a chord, and needs a synth that has it.";
        bind.choice(ui, &params.pitch_bend, tip);
        bind.slider(ui, &params.transpose, "Moves the notes that are sent, in semitones.");
        bind.menu(ui, &params.scale, "Moves each note that is sent to the nearest in this scale.");
        dim_unless(ui, settings.scale.is_some(), |ui| bind.menu(ui, &params.key, "The scale's first note."));
        ui.horizontal(|ui| {
            let tip =
                "For playing a synth: each note goes as soon as Rollcall is sure of it. Takes keep the true times.";
            bind.switch(ui, &params.send_early, tip);
            ui.add_space(12.0);
            let tip = "For piano: notes end when their keys are released, and the sustain pedal is sent as CC64.";
            let is_piano = matches!(settings.instrument, Instrument::Piano | Instrument::Auto);
            dim_unless(ui, is_piano, |ui| bind.switch(ui, &params.pedal, tip));
        });
        let tip = "On, the DAW is told the latency and the dry audio is delayed to match, so recorded notes line up. \
                   Off, the dry audio has no delay, for playing live.";
        bind.switch(ui, &params.latency_compensation, tip);
        if params.send_early.value() && !settings.early {
            hint(ui, "Send early acts when Latency compensation is off.");
        }
    }

    fn sound(&self, ui: &mut Ui) {
        let Self { bind, params, .. } = self;
        ui.horizontal(|ui| {
            bind.switch(ui, &params.dry_audio, "Pass the input on. Turn it off to hear only a synth.");
            ui.add_space(18.0);
            bind.switch(
                ui,
                &params.listen,
                "Hear the notes on a plain built-in voice. With a microphone, use headphones.",
            );
        });
        bind.slider(ui, &params.listen_level, "How loud the built-in voice is.");
    }

    fn input(&self, ui: &mut Ui, sharp_semitones: Option<f32>) {
        let Self { bind, params, settings } = self;
        bind.slider(ui, &params.gate, "No note starts while the input peaks under this. The meter marks it.");
        let tip = "The pitch of A4. Set it if the instrument is nearly a quarter tone from 440 Hz, or more.";
        bind.slider(ui, &params.tuning, tip);
        ui.horizontal(|ui| {
            let tip = "Follow the instrument's own tuning, within 50 cents of Tuning of A.";
            bind.switch(ui, &params.follow_tuning, tip);
            if let Some(sharp) = sharp_semitones.filter(|_| settings.follow_tuning) {
                let hz = settings.tuning_hz * (sharp / 12.0).exp2();
                faint(ui, format!("{hz:.1} Hz, {:+} cents", (100.0 * sharp).round() as i32));
            }
        });
        bind.slider(ui, &params.lowest_key, "Lower notes are left out. Type a name such as E2, or a MIDI number.");
        bind.slider(ui, &params.highest_key, "Higher notes are left out. Type a name such as C6, or a MIDI number.");
        bind.slider(ui, &params.shortest_note, "Shorter notes are left out. This adds as much delay to every note.");
        if settings.shortest_note_ms > 0 {
            hint(ui, "Shortest note adds its length to the delay.");
        }
    }

    fn midi(&self, ui: &mut Ui) {
        let Self { bind, params, settings } = self;
        bind.choice(ui, &params.velocity, "Dynamic follows how loud each note is. Fixed sends one velocity.");
        let is_fixed = params.velocity.value() == VelocityChoice::Fixed;
        dim_unless(ui, is_fixed, |ui| bind.slider(ui, &params.fixed_velocity, "The velocity of every note."));
        let tip = "How far a full bend goes. Set the synth to the same. Auto is 2 for Channel, and 48 for MPE.";
        dim_unless(ui, settings.bend != Bend::Off, |ui| bind.slider(ui, &params.bend_range, tip));
        let tip = "The channel that notes are sent on. MPE chooses its own.";
        dim_unless(ui, settings.bend != Bend::Mpe, |ui| bind.slider(ui, &params.channel, tip));
    }

    fn decoder(&self, ui: &mut Ui) {
        let Self { bind, params, settings } = self;
        let tip = "How the network's guesses become notes. Beam also weighs what is likely in music, and is the best.";
        bind.choice(ui, &params.decoder, tip);
        dim_unless(ui, settings.decoder == Decoder::Beam, |ui| {
            bind.slider(ui, &params.beam_width, "How many readings of the music the beam keeps. Wider costs more CPU.");
            bind.slider(ui, &params.language_weight, "How much the beam trusts what is likely in music.");
        });
    }
}
