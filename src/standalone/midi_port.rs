//! Sends MIDI to one of the system's ports, each message at its time, from a thread of its own.

use std::sync::{Arc, Mutex};
use std::thread::{JoinHandle, Thread};
use std::time::Instant;

use anyhow::{Context, Result, anyhow};
use midir::{MidiInput, MidiInputConnection, MidiOutput, MidiOutputConnection};
use rtrb::{Consumer, Producer, RingBuffer};

use super::choices::MidiPort;
use crate::midi::{Message, MidiEvent, SUSTAIN_PEDAL};
use crate::plugin::shared::session::lock;
use crate::plugin::worker::priority;

const NAME: &str = "Rollcall";
const MOST_WAITING: usize = 4_096;

/// The audio thread's end.
pub struct Outlet {
    ring: Producer<(Instant, MidiEvent)>,
    thread: Thread,
}

impl Outlet {
    /// Takes no lock. Returns whether there was room.
    pub fn send(&mut self, due: Instant, event: MidiEvent) -> bool {
        let has_room = self.ring.push((due, event)).is_ok();
        self.thread.unpark();
        has_room
    }
}

impl Drop for Outlet {
    fn drop(&mut self) {
        self.thread.unpark();
    }
}

/// Drop the outlet first. Dropping this then ends whatever still sounds, and closes the port.
pub struct Port {
    thread: Option<JoinHandle<()>>,
    connection: Arc<Mutex<MidiOutputConnection>>,
    thru: Option<MidiInputConnection<()>>,
}

pub fn output_names() -> Vec<String> {
    let names = |output: MidiOutput| output.ports().iter().filter_map(|port| output.port_name(port).ok()).collect();
    MidiOutput::new(NAME).map_or(Vec::new(), names)
}

pub fn has_output(name: &str) -> bool {
    output_names().iter().any(|found| is_same_port(found, name))
}

pub fn input_names() -> Vec<String> {
    let names = |input: MidiInput| input.ports().iter().filter_map(|port| input.port_name(port).ok()).collect();
    MidiInput::new(NAME).map_or(Vec::new(), names)
}

/// ALSA ends a port's name with numbers that change from run to run.
fn is_same_port(found: &str, wanted: &str) -> bool {
    let stem = |name: &'_ str| {
        name.rsplit_once(' ').filter(|(_, last)| last.contains(':')).map_or(name, |parts| parts.0).to_owned()
    };
    stem(found) == stem(wanted)
}

fn connect(choice: &MidiPort) -> Result<Option<MidiOutputConnection>> {
    let output = || MidiOutput::new(NAME).context("the system's MIDI is not available");
    let connection = match choice {
        MidiPort::None => return Ok(None),
        #[cfg(unix)]
        MidiPort::Virtual => midir::os::unix::VirtualOutput::create_virtual(output()?, NAME),
        #[cfg(not(unix))]
        MidiPort::Virtual => anyhow::bail!("this system has no virtual ports"),
        MidiPort::Named(name) => {
            let output = output()?;
            let port = output
                .ports()
                .into_iter()
                .find(|port| output.port_name(port).is_ok_and(|found| is_same_port(&found, name)));
            output.connect(&port.with_context(|| format!("{name} is missing"))?, NAME)
        }
    };
    connection.map(Some).map_err(|error| anyhow!("{error}"))
}

impl Port {
    pub fn open(choice: &MidiPort) -> Result<Option<(Self, Outlet)>> {
        let Some(connection) = connect(choice)? else { return Ok(None) };
        let connection = Arc::new(Mutex::new(connection));
        let (ring, waiting) = RingBuffer::new(MOST_WAITING);
        let shared = connection.clone();
        let thread =
            std::thread::Builder::new().name("rollcall-midi".to_owned()).spawn(move || send_all(waiting, &shared))?;
        let outlet = Outlet { ring, thread: thread.thread().clone() };
        Ok(Some((Self { thread: Some(thread), connection, thru: None }, outlet)))
    }

    pub fn pass_on(&mut self, name: &str) -> Result<()> {
        let input = MidiInput::new(NAME)?;
        let port =
            input.ports().into_iter().find(|port| input.port_name(port).is_ok_and(|found| is_same_port(&found, name)));
        let connection = self.connection.clone();
        let forward = move |_, bytes: &[u8], _: &mut ()| lock(&connection).send(bytes).unwrap_or_default();
        self.thru = Some(
            input
                .connect(&port.with_context(|| format!("{name} is missing"))?, NAME, forward, ())
                .map_err(|error| anyhow!("{error}"))?,
        );
        Ok(())
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}

/// A device may vanish in mid-chord, with no last block in which to end the notes. So this keeps its own account.
fn send_all(mut waiting: Consumer<(Instant, MidiEvent)>, connection: &Mutex<MidiOutputConnection>) {
    priority::raise();
    // A port that has gone has nothing left to hang.
    let send = |event: MidiEvent| lock(connection).send(&event.bytes()).unwrap_or_default();
    let mut undoings = Vec::new();
    while !(waiting.is_abandoned() && waiting.is_empty()) {
        let Ok((due, event)) = waiting.pop() else {
            std::thread::park();
            continue;
        };
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
        send(event);
        let message = match event.message {
            Message::NoteOn { key, .. } | Message::NoteOff { key } => Message::NoteOff { key },
            Message::PitchBend { .. } => Message::PitchBend { amount: 0 },
            Message::Controller { number: SUSTAIN_PEDAL, .. } => {
                Message::Controller { number: SUSTAIN_PEDAL, value: 0 }
            }
            _ => continue,
        };
        let undoing = MidiEvent { sample: 0, message, ..event };
        undoings.retain(|other| *other != undoing);
        undoings.extend((message != event.message).then_some(undoing));
    }
    undoings.into_iter().for_each(send);
}
