//! The editor's Devices fold.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use egui::{ComboBox, RichText, Ui};

use super::chain::Instance;
use super::choices::{Choices, Input, MidiPort};
use super::device_manager::{Remote, Report};
use crate::plugin::editor::widgets::row_name;
use crate::plugin::editor::{Devices, theme};
use crate::plugin::shared::session::lock;
use crate::rhythm::Metre;

/// While they are in sight, the devices are listed afresh no more often than this.
const STALE: Duration = Duration::from_secs(2);

pub struct Panel {
    pub instance: Arc<Instance>,
    pub manager: Remote,
    pub report: Report,
    /// Those in use, which flags may have overridden, and those that the next run begins with.
    pub choices: Choices,
    pub remembered: Arc<Mutex<Choices>>,
    pub listed: Option<Instant>,
    pub is_told_to_quit: Arc<AtomicBool>,
}

impl Panel {
    fn input_menus(&self, ui: &mut Ui, choices: &mut Choices) {
        let found = self.report.listening.as_ref();
        let name = |input: &Input| match input {
            Input::Automatic => found
                .filter(|_| self.choices.input == Input::Automatic)
                .map_or("Automatic".to_owned(), |found| found.0.clone()),
            Input::SystemDefault => "System default".to_owned(),
            Input::Jack => "JACK".to_owned(),
            Input::Device(name) => name.clone(),
            Input::None => "None".to_owned(),
        };
        let inputs = [Input::SystemDefault].into_iter().chain(self.report.has_jack.then_some(Input::Jack));
        menu(
            ui,
            "Input",
            &mut choices.input,
            inputs.chain(self.report.inputs.iter().cloned().map(Input::Device)).chain([Input::None]),
            name,
        );
        if choices.input != self.choices.input {
            choices.channel = 1;
        }
        let count = found.map_or(2, |found| found.1 as u16);
        let pairs = (1..count).step_by(2).map(|first| (first, true));
        let mut channels = (choices.channel, choices.is_stereo);
        let name = |&(first, is_stereo): &(u16, bool)| {
            if is_stereo && first < count { format!("{first} and {}", first + 1) } else { first.to_string() }
        };
        menu(ui, "Channels", &mut channels, pairs.chain((1..=count).map(|only| (only, false))), name);
        (choices.channel, choices.is_stereo) = channels;
    }
}

fn menu<T: PartialEq>(
    ui: &mut Ui,
    title: &str,
    chosen: &mut T,
    items: impl Iterator<Item = T>,
    name: impl Fn(&T) -> String,
) {
    ui.horizontal(|ui| {
        let label = row_name(ui, title);
        let menu = ComboBox::from_id_salt(title)
            .width(ui.available_width())
            .truncate()
            .selected_text(name(chosen))
            .show_ui(ui, |ui| {
                for item in items {
                    let text = name(&item);
                    ui.selectable_value(chosen, item, text);
                }
            });
        menu.response.labelled_by(label.id);
    });
}

impl Devices for Panel {
    fn page(&mut self, ui: &mut Ui) {
        if self.listed.is_none_or(|listed| listed.elapsed() > STALE) {
            self.listed = Some(Instant::now());
            self.manager.list_devices();
        }
        let mut choices = self.choices.clone();
        self.input_menus(ui, &mut choices);
        let own = cfg!(unix).then_some(MidiPort::Virtual);
        let ports =
            own.into_iter().chain(self.report.midi_ports.iter().cloned().map(MidiPort::Named)).chain([MidiPort::None]);
        menu(ui, "MIDI port", &mut choices.midi, ports, |port| match port {
            MidiPort::Virtual => "Rollcall (virtual)".to_owned(),
            MidiPort::Named(name) => name.clone(),
            MidiPort::None => "None".to_owned(),
        });
        if cfg!(windows) {
            ui.label(
                RichText::new("To reach another program, install a loopback MIDI port and choose it here.")
                    .small()
                    .color(theme::FAINT),
            );
        }
        let outputs = [None].into_iter().chain(self.report.outputs.iter().cloned().map(Some));
        // JACK carries the sound out as well as in.
        if self.report.listening.as_ref().is_none_or(|(name, _)| name != "JACK") {
            menu(ui, "Output", &mut choices.output, outputs, |output| {
                output.clone().unwrap_or("System default".to_owned())
            });
        }
        if choices != self.choices {
            self.manager.change_to(choices.clone());
            *lock(&self.remembered) = choices.clone();
            self.choices = choices;
        }
    }

    fn troubles(&mut self, is_playing: bool) -> Vec<String> {
        if let Some(report) = self.manager.reports.try_iter().last() {
            self.report = report;
        }
        let controls = self.instance.params.controls();
        let wants_sound = controls.listen || controls.dry_audio || is_playing;
        self.report.troubles.iter().chain(self.report.silence.iter().filter(|_| wants_sound)).cloned().collect()
    }

    fn set_time(&mut self, bpm: f64, metre: Metre) {
        for choices in [&mut self.choices, &mut lock(&self.remembered)] {
            choices.bpm = bpm;
            choices.metre = metre.to_string();
        }
        self.instance.set_time(self.choices.time());
    }

    fn is_told_to_quit(&self) -> bool {
        self.is_told_to_quit.load(Ordering::Relaxed)
    }
}
