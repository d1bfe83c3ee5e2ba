//! The panel of parameters.

use egui::{RichText, ScrollArea, Ui};
use nice_plug::prelude::ParamSetter;

use super::theme;
use super::widgets::{choice, slider, switch};
use crate::plugin::params::{RollcallParams, VelocityChoice};

pub fn show(ui: &mut Ui, params: &RollcallParams, setter: &ParamSetter) {
    ui.spacing_mut().item_spacing.y = 3.0;
    ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        choice(ui, setter, &params.instrument, "What is being played. Solo is one line: voice, wind or bass.");
        choice(ui, setter, &params.mode, "Each step adds delay and gets more notes right: about 70, 125 and 255 ms.");

        heading(ui, "LISTENING");
        slider(ui, setter, &params.sensitivity, "Higher finds more soft notes, and more false ones.");
        slider(ui, setter, &params.gate, "No note starts while the input peaks under this. The meter marks it.");
        slider(ui, setter, &params.tuning, "The pitch of A4. Set it if the instrument is over 30 cents from 440 Hz.");
        slider(ui, setter, &params.lowest_key, "Lower notes are left out. Type a name such as E2, or a MIDI number.");
        slider(ui, setter, &params.highest_key, "Higher notes are left out. Type a name such as C6, or a MIDI number.");
        slider(ui, setter, &params.shortest_note, "Shorter notes are left out. This adds as much delay to every note.");
        if params.shortest_note.value() > 0 {
            ui.label(RichText::new("Shortest note adds its length to the delay.").small().color(theme::WARNING));
        }

        heading(ui, "MIDI OUT");
        choice(ui, setter, &params.velocity, "Dynamic follows how loud each note is. Fixed sends one velocity.");
        ui.add_enabled_ui(params.velocity.value() == VelocityChoice::Fixed, |ui| {
            slider(ui, setter, &params.fixed_velocity, "The velocity of every note.");
        });
        slider(ui, setter, &params.transpose, "Moves the notes that are sent, in semitones.");
        slider(ui, setter, &params.channel, "The channel that notes are sent on.");

        heading(ui, "AUDIO OUT");
        ui.horizontal(|ui| {
            switch(ui, setter, &params.dry_audio, "Pass the input on. Turn it off to hear only a synth.");
            ui.add_space(12.0);
            let tip = "On, the host is told the latency and the dry audio is delayed to match, so recorded notes \
                       line up. Off, the dry audio has no delay, for playing live.";
            switch(ui, setter, &params.latency_compensation, tip);
        });

        ui.add_space(4.0);
        ui.collapsing("Advanced", |ui| {
            choice(ui, setter, &params.decoder, "How probabilities become notes. Beam uses the music language model.");
            slider(ui, setter, &params.beam_width, "How many readings the beam keeps. Wider costs more CPU.");
            slider(ui, setter, &params.language_weight, "The language model's share of the beam's score.");
        });
    });
}

fn heading(ui: &mut Ui, text: &str) {
    ui.add_space(9.0);
    ui.label(RichText::new(text).small().extra_letter_spacing(1.2).color(theme::FAINT));
}
