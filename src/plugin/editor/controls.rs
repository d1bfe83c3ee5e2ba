//! The pages of parameters. The first has all that a new user needs, and only what suits the instrument.

use egui::{Button, RichText, ScrollArea, Ui};
use nice_plug::prelude::ParamSetter;

use super::widgets::{choice, menu, slider, switch};
use super::{View, theme};
use crate::plugin::shared::params::{RollcallParams, VelocityChoice};
use crate::settings::{Bend, Decoder, Instrument};

#[derive(Clone, Copy, PartialEq)]
pub enum Page {
    Main,
    Input,
    Midi,
    More,
    Devices,
}

const PAGES: [(Page, &str); 5] = [
    (Page::Main, "Main"),
    (Page::Input, "Input"),
    (Page::Midi, "MIDI"),
    (Page::More, "More"),
    (Page::Devices, "Devices"),
];

impl View {
    pub(super) fn controls(&mut self, ui: &mut Ui, setter: &ParamSetter) {
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 0.0;
            for (page, name) in PAGES.into_iter().filter(|(page, _)| *page != Page::Devices || self.devices.is_some()) {
                let is_open = self.page == page;
                let text = RichText::new(name).color(if is_open { theme::BRIGHT } else { theme::FAINT });
                let tab = ui.add(Button::new(text).frame_when_inactive(false));
                if is_open {
                    ui.painter().hline(tab.rect.x_range(), tab.rect.bottom() + 2.0, (2.0, theme::ACCENT));
                }
                if tab.clicked() {
                    self.page = page;
                }
            }
        });
        ui.add_space(6.0);
        ui.spacing_mut().item_spacing.y = 3.0;
        let params = &*self.params;
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| match (self.page, &mut self.devices) {
            (Page::Input, _) => input(ui, params, setter, self.session.shared().sharp_semitones),
            (Page::Midi, _) => midi(ui, params, setter),
            (Page::More, devices) => more(ui, params, setter, devices.is_some()),
            (Page::Devices, Some(devices)) => devices.page(ui),
            (_, devices) => main(ui, params, setter, devices.is_some()),
        });
    }
}

fn main(ui: &mut Ui, params: &RollcallParams, setter: &ParamSetter, is_standalone: bool) {
    let settings = params.controls().settings;
    choice(
        ui,
        setter,
        &params.instrument,
        "What is being played. Piano suits organs and synths too. Solo is one line: voice, wind or bass.",
    );
    choice(ui, setter, &params.mode, "Each step adds delay and gets more notes right: about 70, 125 and 255 ms.");
    ui.add_space(6.0);
    slider(ui, setter, &params.sensitivity, "Higher finds more soft notes, and more false ones.");
    if settings.instrument == Instrument::Piano {
        switch(
            ui,
            setter,
            &params.pedal,
            "Notes end when their keys are released, and the sustain pedal is sent as CC64.",
        );
    } else {
        pitch_bend(ui, params, setter);
    }
    ui.add_space(6.0);
    switch(ui, setter, &params.listen, "Hear the notes on a plain built-in voice. With a microphone, use headphones.");
    ui.horizontal(|ui| {
        let tip =
            "For playing a synth: each note goes as soon as Rollcall is sure of it. The take keeps the true times.";
        switch(ui, setter, &params.send_early, tip);
        if !is_standalone {
            latency_compensation(ui, params, setter);
        }
    });
    if params.send_early.value() && !settings.early {
        hint(ui, "Send early acts when Latency compensation is off.");
    }
}

fn input(ui: &mut Ui, params: &RollcallParams, setter: &ParamSetter, sharp_semitones: Option<f32>) {
    slider(ui, setter, &params.gate, "No note starts while the input peaks under this. The meter marks it.");
    slider(
        ui,
        setter,
        &params.tuning,
        "The pitch of A4. Set it if the instrument is nearly a quarter tone from 440 Hz, or more.",
    );
    ui.horizontal(|ui| {
        switch(
            ui,
            setter,
            &params.follow_tuning,
            "Follow the instrument's own tuning, within 50 cents of Tuning of A.",
        );
        if let Some(sharp) = sharp_semitones.filter(|_| params.follow_tuning.value()) {
            let found = format!(
                "{:.1} Hz, {:+} cents",
                params.tuning.value() * (sharp / 12.0).exp2(),
                (100.0 * sharp).round() as i32
            );
            ui.label(RichText::new(found).color(theme::FAINT));
        }
    });
    ui.add_space(6.0);
    slider(ui, setter, &params.lowest_key, "Lower notes are left out. Type a name such as E2, or a MIDI number.");
    slider(ui, setter, &params.highest_key, "Higher notes are left out. Type a name such as C6, or a MIDI number.");
    slider(ui, setter, &params.shortest_note, "Shorter notes are left out. This adds as much delay to every note.");
    if params.shortest_note.value() > 0 {
        hint(ui, "Shortest note adds its length to the delay.");
    }
}

fn midi(ui: &mut Ui, params: &RollcallParams, setter: &ParamSetter) {
    let settings = params.controls().settings;
    menu(ui, setter, &params.scale, "Moves each note that is sent to the nearest in this scale.");
    if settings.scale.is_some() {
        menu(ui, setter, &params.key, "The scale's first note.");
    }
    slider(ui, setter, &params.transpose, "Moves the notes that are sent, in semitones.");
    choice(ui, setter, &params.velocity, "Dynamic follows how loud each note is. Fixed sends one velocity.");
    if params.velocity.value() == VelocityChoice::Fixed {
        slider(ui, setter, &params.fixed_velocity, "The velocity of every note.");
    }
    ui.add_space(6.0);
    pitch_bend(ui, params, setter);
    if settings.bend != Bend::Off {
        slider(
            ui,
            setter,
            &params.bend_range,
            "How far a full bend goes. Set the synth to the same. Auto is 2 for Channel, and 48 for MPE.",
        );
    }
    if settings.bend != Bend::Mpe {
        slider(ui, setter, &params.channel, "The channel that notes are sent on.");
    }
}

fn more(ui: &mut Ui, params: &RollcallParams, setter: &ParamSetter, is_standalone: bool) {
    ui.horizontal(|ui| {
        switch(ui, setter, &params.dry_audio, "Pass the input on. Turn it off to hear only a synth.");
        if is_standalone {
            latency_compensation(ui, params, setter);
        }
    });
    slider(ui, setter, &params.listen_level, "How loud the built-in voice is.");
    let settings = params.controls().settings;
    if settings.instrument == Instrument::Solo {
        return;
    }
    ui.add_space(6.0);
    choice(ui, setter, &params.decoder, "How probabilities become notes. Beam uses the music language model.");
    if settings.decoder == Decoder::Beam {
        slider(ui, setter, &params.beam_width, "How many readings the beam keeps. Wider costs more CPU.");
        slider(ui, setter, &params.language_weight, "The language model's share of the beam's score.");
    }
}

fn pitch_bend(ui: &mut Ui, params: &RollcallParams, setter: &ParamSetter) {
    let tip = "Keeps a scoop, vibrato, slide or string bend as one note. Channel suits one line. MPE bends each note of a chord, and needs a synth that has it.";
    choice(ui, setter, &params.pitch_bend, tip);
}

fn latency_compensation(ui: &mut Ui, params: &RollcallParams, setter: &ParamSetter) {
    let tip = "On, the host is told the latency and the dry audio is delayed to match, so recorded notes line up. \
               Off, the dry audio has no delay, for playing live.";
    switch(ui, setter, &params.latency_compensation, tip);
}

fn hint(ui: &mut Ui, text: &str) {
    ui.label(RichText::new(text).small().color(theme::WARNING));
}
