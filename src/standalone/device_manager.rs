//! Opens and closes the devices on a thread of its own, so that the window never waits for a driver.

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use anyhow::{Context, Result};
use crossbeam_channel::{Receiver, Sender, select};

use super::chain::Instance;
use super::choices::{Choices, Input, MidiPort};
use super::midi_port::{self, Outlet, Port};
use super::options::Options;
use super::{jack, system};

/// How often a device or a port that is missing is looked for.
const RETRY: Duration = Duration::from_secs(3);

/// What there is to choose from, and how the latest choices went.
#[derive(Clone, Default)]
pub struct Report {
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    pub midi_ports: Vec<String>,
    pub has_jack: bool,
    /// What is being listened to, and how many channels it has.
    pub listening: Option<(String, usize)>,
    pub troubles: Vec<String>,
    /// Why nothing can be heard. That matters only to someone who listens.
    pub silence: Option<String>,
}

enum Request {
    Use(Choices),
    ListDevices,
    Close,
}

/// Dropping it closes the devices.
pub struct DeviceManager {
    requests: Sender<Request>,
    thread: Option<JoinHandle<()>>,
}

/// The window's end.
pub struct Remote {
    requests: Sender<Request>,
    pub reports: Receiver<Report>,
}

/// The audio stops before the port closes.
#[derive(Default)]
struct Open {
    _jack: Option<jack::Running>,
    _system: Option<system::Running>,
    _port: Option<Port>,
}

impl DeviceManager {
    pub fn start(instance: Arc<Instance>, options: Options, choices: Choices) -> Result<(Self, Remote)> {
        let (requests, asked) = crossbeam_channel::unbounded();
        let (reporter, reports) = crossbeam_channel::unbounded();
        let thread = std::thread::Builder::new().name("rollcall-devices".to_owned());
        let thread = thread.spawn(move || run(&instance, &options, choices, &asked, &reporter))?;
        Ok((Self { requests: requests.clone(), thread: Some(thread) }, Remote { requests, reports }))
    }
}

impl Drop for DeviceManager {
    fn drop(&mut self) {
        let _ = self.requests.send(Request::Close);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

impl Remote {
    pub fn change_to(&self, choices: Choices) {
        let _ = self.requests.send(Request::Use(choices));
    }

    pub fn list_devices(&self) {
        let _ = self.requests.send(Request::ListDevices);
    }
}

fn run(
    instance: &Arc<Instance>,
    options: &Options,
    mut choices: Choices,
    asked: &Receiver<Request>,
    reporter: &Sender<Report>,
) {
    let mut report = Report::default();
    loop {
        let (lost, losses) = crossbeam_channel::bounded(1);
        let open = open(instance, options, &choices, &lost, &mut report);
        let lacks_input = report.listening.is_none() && choices.input != Input::None;
        let lacks_output = report.silence.is_some();
        // Opening again breaks the audio off, so that waits until a port or an output has come or gone.
        let presence = |choices: &Choices| {
            let has_port = matches!(&choices.midi, MidiPort::Named(name) if midi_port::has_output(name));
            (has_port, lacks_output && system::has_output(choices.output.as_deref()))
        };
        let at_opening = presence(&choices);
        let retry = crossbeam_channel::tick(RETRY);
        loop {
            let _ = reporter.send(report.clone());
            select! {
                recv(asked) -> request => match request {
                    Ok(Request::Use(next)) => break choices = next,
                    Ok(Request::ListDevices) => list(&mut report),
                    Ok(Request::Close) | Err(_) => return,
                },
                recv(losses) -> _ => break,
                recv(retry) -> _ => if lacks_input || presence(&choices) != at_opening { break },
            }
        }
        drop(open);
    }
}

fn list(report: &mut Report) {
    report.inputs = system::names(true);
    report.outputs = system::names(false);
    report.midi_ports = midi_port::output_names();
    report.has_jack = jack::connect().is_some();
}

fn open(
    instance: &Arc<Instance>,
    options: &Options,
    choices: &Choices,
    lost: &Sender<String>,
    report: &mut Report,
) -> Open {
    report.troubles.clear();
    report.listening = None;
    report.silence = None;
    let client = matches!(choices.input, Input::Automatic | Input::Jack).then(jack::connect).flatten();
    let mut open = Open::default();
    let mut outlet = None;
    match open_port(&choices.midi, options.midi_input.as_deref(), &mut report.troubles) {
        Ok(opened) => (open._port, outlet) = opened.unzip(),
        // JACK has a MIDI port of its own.
        Err(_) if client.is_some() && choices.midi == MidiPort::Virtual => {}
        Err(error) => report.troubles.push(sentence("No MIDI is sent", &error) + " See Devices."),
    }
    let started = match (&choices.input, client) {
        (Input::None, _) => Ok(()),
        (_, Some(client)) => jack::start(client, instance, choices, options, outlet, lost).map(|mut running| {
            report.listening = Some(("JACK".to_owned(), running.channels));
            report.troubles.append(&mut running.troubles);
            open._jack = Some(running);
        }),
        (Input::Jack, None) => None.context("JACK is not running"),
        (_, None) => system::start(instance, choices, options, outlet, lost).map(|running| {
            report.listening = Some((running.name.clone(), running.channels));
            report.silence = running.silence.as_ref().map(|error| sentence("Nothing can be heard", error));
            open._system = Some(running);
        }),
    };
    report.troubles.extend(
        started.err().map(|error| sentence("Rollcall cannot listen", &error) + " Choose an input under Devices."),
    );
    open
}

fn open_port(choice: &MidiPort, thru: Option<&str>, troubles: &mut Vec<String>) -> Result<Option<(Port, Outlet)>> {
    let mut opened = Port::open(choice)?;
    if let Some(((port, _), name)) = opened.as_mut().zip(thru) {
        troubles.extend(port.pass_on(name).err().map(|error| sentence("No MIDI is passed on", &error)));
    }
    Ok(opened)
}

/// A driver's message may have a full stop of its own.
fn sentence(effect: &str, cause: &anyhow::Error) -> String {
    format!("{effect}: {}.", format!("{cause:#}").trim_end_matches('.'))
}
