//! The Devices page, and the saving of whatever the user changes.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use egui::{ComboBox, DragValue, RichText, Ui};

use super::chain::Instance;
use super::choices::{BPM, Choices, Input, MidiPort};
use super::device_manager::{DeviceManager, Report};
use super::preferences::{Preferences, Store};
use crate::plugin::editor::widgets::row_name;
use crate::plugin::editor::{Devices, theme};

const SAVING_INTERVAL: Duration = Duration::from_millis(200);
/// A page that has been out of sight for this long lists the devices afresh.
const STALE: Duration = Duration::from_secs(1);
const METRES: [&str; 9] = ["2/4", "3/4", "4/4", "5/4", "2/2", "6/8", "7/8", "9/8", "12/8"];

pub struct Panel {
    instance: Arc<Instance>,
    manager: DeviceManager,
    report: Report,
    /// Those in use, which flags may have overridden.
    choices: Choices,
    store: Store,
    saved: Preferences,
    /// The devices that the next run begins with.
    remembered: Choices,
    checked: Instant,
    shown: Option<Instant>,
    should_close: Arc<AtomicBool>,
}

impl Panel {
    pub fn new(
        instance: Arc<Instance>,
        manager: DeviceManager,
        choices: Choices,
        store: Store,
        remembered: Choices,
        should_close: Arc<AtomicBool>,
    ) -> Self {
        Self {
            instance,
            manager,
            report: Report::default(),
            choices,
            store,
            saved: Preferences::default(),
            remembered,
            checked: Instant::now(),
            shown: None,
            should_close,
        }
    }

    fn save(&mut self) {
        let preferences = Preferences::of(&self.instance.params, &self.remembered);
        if preferences != self.saved {
            if let Err(error) = self.store.save(&preferences) {
                self.instance.session.shared().notice = Some(format!("{error:#}"));
            }
            self.saved = preferences;
        }
    }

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
        if self.shown.replace(Instant::now()).is_none_or(|shown| shown.elapsed() > STALE) {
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
        menu(ui, "Output", &mut choices.output, outputs, |output| {
            output.clone().unwrap_or("System default".to_owned())
        });
        if choices != self.choices {
            self.manager.change_to(choices.clone());
        }
        ui.add_space(6.0);
        ui.horizontal(|ui| {
            let label = row_name(ui, "Tempo");
            ui.add(
                DragValue::new(&mut choices.bpm).range(BPM).max_decimals(2).update_while_editing(false).suffix(" BPM"),
            )
            .labelled_by(label.id);
        });
        menu(ui, "Metre", &mut choices.metre, METRES.into_iter().map(str::to_owned), String::clone);
        if choices != self.choices {
            self.instance.set_time(choices.time());
            self.remembered = choices.clone();
            self.choices = choices;
        }
    }

    fn troubles(&self) -> Vec<String> {
        let controls = self.instance.params.controls();
        let wants_sound = controls.listen || controls.dry_audio || self.instance.session.shared().playhead_s.is_some();
        self.report.troubles.iter().chain(self.report.silence.iter().filter(|_| wants_sound)).cloned().collect()
    }

    fn tend(&mut self) -> bool {
        if let Some(report) = self.manager.reports.try_iter().last() {
            self.report = report;
        }
        if self.checked.elapsed() > SAVING_INTERVAL {
            self.checked = Instant::now();
            self.save();
        }
        self.should_close.load(Ordering::Relaxed)
    }
}

impl Drop for Panel {
    fn drop(&mut self) {
        self.save();
        let take = self.instance.session.shared().takes.closed();
        if let Some(Err(error)) = (!take.is_empty()).then(|| self.store.keep_take(&take)) {
            eprintln!("rollcall-live: {error:#}");
        }
    }
}
