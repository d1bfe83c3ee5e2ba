//! The Instrument row. It is one control for two parameters: Auto is Detect instrument, and the rest are Instrument.

use egui::{Align, Layout, Response, Ui};
use nice_plug::prelude::Param;

use super::bound::{Binder, explain_with_reset, is_double_clicked, segment_widths};
use super::widgets::{faint, row_name, segment};
use crate::model::Sound;
use crate::plugin::shared::params::RollcallParams;
use crate::settings::Instrument;

const CHOICES: [(Instrument, &str, &str); 5] = [
    (Instrument::Auto, "Auto", "Rollcall finds out what is being played, and follows a change within seconds."),
    (Instrument::Piano, "Piano", "Pianos, organs, synths, bars and bells."),
    (Instrument::Guitar, "Guitar", "Acoustic or electric guitar, or a bass."),
    (Instrument::Ensemble, "Ensemble", "Several instruments or voices, or a band."),
    (Instrument::Solo, "Voice or solo", "One note at a time: a singer, a wind instrument, a violin or a bass."),
];

/// `heard` is as [`heard_in_words`] gives it.
pub fn row(ui: &mut Ui, bind: &Binder, params: &RollcallParams, chosen: Instrument, heard: Option<String>) {
    let RollcallParams { instrument, detect_instrument, .. } = params;
    let reset = || {
        bind.reset(instrument);
        if chosen != Instrument::Auto {
            bind.reset(detect_instrument);
        }
    };
    let explain =
        |response: Response, name: &str, tip: &str| explain_with_reset(response, name, tip, || "Auto".into(), reset);
    ui.horizontal(|ui| {
        let label = row_name(ui, instrument.name());
        if is_double_clicked(&explain(label, instrument.name(), "What is being played.")) {
            reset();
        }
        if let Some(words) = heard.filter(|_| chosen == Instrument::Auto) {
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| faint(ui, words));
        }
    });
    ui.horizontal(|ui| {
        let widths = segment_widths(ui, &CHOICES.map(|(_, name, _)| name));
        for ((choice, name, tip), width) in CHOICES.into_iter().zip(widths) {
            let button = segment(ui, name, choice == chosen, width);
            if choice == Instrument::Auto {
                if explain(button, detect_instrument.name(), tip).clicked() {
                    bind.set(detect_instrument, 1.0);
                }
            } else if explain(button, instrument.name(), tip).clicked() {
                bind.set(instrument, choice as usize as f32 / (Instrument::ALL.len() - 1) as f32);
                if chosen == Instrument::Auto {
                    bind.set(detect_instrument, 0.0);
                }
            }
        }
    });
}

/// `sound` is `None` where there are no notes. A take that is over may have had several sounds in it.
pub fn heard_in_words(sound: Option<Sound>, is_live: bool) -> Option<String> {
    match is_live {
        true => Some(format!("Hears {}", sound.map_or("no notes", Sound::in_words))),
        false => sound.map(|sound| format!("Heard mostly {}", sound.in_words())),
    }
}
