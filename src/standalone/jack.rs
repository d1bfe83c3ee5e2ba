//! A JACK client named `rollcall`, with two inputs, two outputs, and MIDI in and out.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use crossbeam_channel::Sender;
use jack::{
    AsyncClient, AudioIn, AudioOut, Client, ClientOptions, ClientStatus, Control, MidiIn, MidiOut, Port, PortFlags,
    ProcessScope, RawMidi,
};

use super::chain::{Chain, Instance};
use super::choices::{Choices, Input};
use super::midi_port::Outlet;
use super::options::{Backend, Options};
use crate::midi::MidiEvent;
use crate::rhythm::Metre;
use crate::take::{HostTime, SongPosition};

/// Long enough for a few blocks of any size.
const CLOSING: Duration = Duration::from_millis(150);

pub struct Running {
    _client: AsyncClient<Watcher, Process>,
    is_closing: Arc<AtomicBool>,
    /// How many the sound card has.
    pub channels: usize,
    /// The connections that could not be made.
    pub troubles: Vec<String>,
}

impl Drop for Running {
    /// Gives the last note-offs time to go.
    fn drop(&mut self) {
        self.is_closing.store(true, Ordering::SeqCst);
        std::thread::sleep(CLOSING);
    }
}

struct Watcher(Sender<String>);

impl jack::NotificationHandler for Watcher {
    unsafe fn shutdown(&mut self, _: ClientStatus, _: &str) {
        let _ = self.0.try_send("JACK has stopped".to_owned());
    }
}

struct Process {
    chain: Chain,
    inputs: [Port<AudioIn>; 2],
    outputs: [Port<AudioOut>; 2],
    /// How many of the inputs are heard.
    heard: usize,
    midi_input: Port<MidiIn>,
    midi_output: Port<MidiOut>,
    outlet: Option<Outlet>,
    is_closing: Arc<AtomicBool>,
}

impl jack::ProcessHandler for Process {
    fn process(&mut self, client: &Client, scope: &ProcessScope) -> Control {
        let began = Instant::now();
        let rate_hz = client.sample_rate() as f32;
        let mut channels = self.outputs.each_mut().map(|output| output.as_mut_slice(scope));
        channels.iter_mut().zip(&self.inputs).for_each(|(output, input)| output.copy_from_slice(input.as_slice(scope)));
        let mut writer = self.midi_output.writer(scope);
        let mut thru = self.midi_input.iter(scope).peekable();
        let mut send = |event: MidiEvent| {
            while let Some(passing) = thru.next_if(|passing| u64::from(passing.time) <= event.sample) {
                let _ = writer.write(&passing);
            }
            let is_taken = writer.write(&RawMidi { time: event.sample as u32, bytes: &event.bytes() }).is_ok();
            if let Some(outlet) = self.outlet.as_mut().filter(|_| is_taken) {
                outlet.send(began + Duration::from_secs_f32(event.sample as f32 / rate_hz), event);
            }
            is_taken
        };
        let latency_s =
            self.inputs[0].get_latency_range(jack::LatencyType::Capture).1.max(scope.n_frames()) as f32 / rate_hz;
        self.chain.process(
            &mut channels[..self.heard],
            transport(client),
            latency_s,
            self.is_closing.load(Ordering::SeqCst),
            &mut send,
        );
        thru.for_each(|passing| drop(writer.write(&passing)));
        if let ([left, right], 1) = (channels, self.heard) {
            right.copy_from_slice(left);
        }
        Control::Continue
    }
}

/// `None` unless it is rolling, and something keeps its bars.
fn transport(client: &Client) -> Option<HostTime> {
    let now = client.transport().query().ok().filter(|now| now.state == jack::TransportState::Rolling)?;
    let bars = now.pos.bbt().filter(|bars| (4.0..=2_000.0).contains(&bars.bpm) && bars.ticks_per_beat > 0.0)?;
    let metre = Metre::new(bars.sig_num as i32, bars.sig_denom as i32)?;
    let bar = bars.bar.saturating_sub(1) as i32;
    let bar_start_beat = f64::from(bar) * metre.bar_beats();
    let in_bar = (bars.beat.saturating_sub(1) as f64 + bars.tick as f64 / bars.ticks_per_beat) * 4.0
        / f64::from(metre.denominator);
    Some(HostTime {
        bpm: bars.bpm,
        metre,
        song: Some(SongPosition { beat: bar_start_beat + in_bar, bar_start_beat, bar }),
        loops: false,
    })
}

/// `None` if no server is running.
pub fn connect() -> Option<Client> {
    jack::jack_sys::library().ok()?;
    jack::set_logger(jack::LoggerType::None);
    Client::new("rollcall", ClientOptions::NO_START_SERVER).ok().map(|(client, _)| client)
}

/// `lost` is told if the server stops.
pub fn start(
    client: Client,
    instance: &Arc<Instance>,
    choices: &Choices,
    options: &Options,
    outlet: Option<Outlet>,
    lost: &Sender<String>,
) -> Result<Running> {
    let physical = |flags| client.ports(None, Some("32 bit float mono audio"), PortFlags::IS_PHYSICAL | flags);
    let capture = physical(PortFlags::IS_OUTPUT);
    let playback = physical(PortFlags::IS_INPUT);
    let sources: Vec<String> = match &options.connect_jack_inputs {
        Some(ports) => ports.split(',').cycle().take(2).map(str::to_owned).collect(),
        // Someone who asks for JACK by its flag makes their own connections.
        None if options.backend == Backend::Jack && choices.input == Input::Jack => Vec::new(),
        None => choices.channels(capture.len()).map_or(Vec::new(), |heard| capture[heard].to_vec()),
    };
    let heard = if choices.is_stereo && sources.len() != 1 { 2 } else { 1 };
    let is_closing = Arc::<AtomicBool>::default();
    let process = Process {
        chain: Chain::new(instance.clone(), client.sample_rate(), heard)?,
        inputs: [
            client.register_port("input_1", AudioIn::default())?,
            client.register_port("input_2", AudioIn::default())?,
        ],
        outputs: [
            client.register_port("output_1", AudioOut::default())?,
            client.register_port("output_2", AudioOut::default())?,
        ],
        heard,
        midi_input: client.register_port("midi_input", MidiIn::default())?,
        midi_output: client.register_port("midi_output", MidiOut::default())?,
        outlet,
        is_closing: is_closing.clone(),
    };
    let own = |port: &str| format!("{}:{port}", client.name());
    let mut wires: Vec<_> = sources.into_iter().zip(["input_1", "input_2"].map(own)).collect();
    wires.extend(["output_1", "output_2"].map(own).into_iter().zip(playback));
    wires.extend(options.connect_jack_midi_input.clone().map(|port| (port, own("midi_input"))));
    wires.extend(options.connect_jack_midi_output.clone().map(|port| (own("midi_output"), port)));
    let client = client.activate_async(Watcher(lost.clone()), process).context("JACK")?;
    let failed = wires.into_iter().filter(|(from, to)| client.as_client().connect_ports_by_name(from, to).is_err());
    let troubles = failed.map(|(from, to)| format!("JACK cannot connect {from} to {to}.")).collect();
    Ok(Running { _client: client, is_closing, channels: capture.len(), troubles })
}
