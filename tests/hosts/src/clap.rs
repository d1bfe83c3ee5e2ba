//! On `clack-host`.

use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use clack_extensions::audio_ports_config::PluginAudioPortsConfig;
use clack_extensions::gui::{GuiSize, HostGui, HostGuiImpl};
use clack_extensions::latency::{HostLatency, HostLatencyImpl, PluginLatency};
use clack_extensions::params::{ParamInfoBuffer, PluginParams};
use clack_extensions::render::{PluginRender, RenderMode};
use clack_extensions::state::{HostState, HostStateImpl, PluginState};
use clack_host::events::event_types::{MidiEvent, ParamValueEvent, TransportEvent, TransportFlags};
use clack_host::events::io::{OutputEventBuffer, TryPushError};
use clack_host::events::spaces::CoreEventSpace;
use clack_host::events::{EventFlags, EventHeader};
use clack_host::extensions::{Extension, PluginExtensionSide};
use clack_host::prelude::*;
use clack_host::process::StartedPluginAudioProcessor;
use clack_host::utils::{BeatTime, SecondsTime};

use crate::{BPM, Instance, LONGEST_BLOCK, Midi, Transport, midi_velocity};

#[derive(Default)]
pub struct Requests {
    callback: AtomicBool,
    restart: AtomicBool,
    is_activating: AtomicBool,
    is_dirty: AtomicBool,
    pub size: Mutex<Option<GuiSize>>,
    /// The specification allows a change of latency only while the plugin is being activated.
    has_broken_rule: AtomicBool,
}

impl SharedHandler<'_> for Requests {
    fn request_restart(&self) {
        self.restart.store(true, Ordering::SeqCst);
    }
    fn request_process(&self) {}
    fn request_callback(&self) {
        self.callback.store(true, Ordering::SeqCst);
    }
}

impl HostGuiImpl for Requests {
    fn resize_hints_changed(&self) {}
    fn request_resize(&self, size: GuiSize) -> Result<(), HostError> {
        *self.size.lock().unwrap() = Some(size);
        Ok(())
    }
    fn request_show(&self) -> Result<(), HostError> {
        Ok(())
    }
    fn request_hide(&self) -> Result<(), HostError> {
        Ok(())
    }
    fn closed(&self, _: bool) {}
}

pub struct MainThread<'a>(&'a Requests);

impl<'a> MainThreadHandler<'a> for MainThread<'a> {}

impl HostLatencyImpl for MainThread<'_> {
    fn changed(&self) {
        self.0.has_broken_rule.fetch_or(!self.0.is_activating.load(Ordering::SeqCst), Ordering::SeqCst);
    }
}

impl HostStateImpl for MainThread<'_> {
    fn mark_dirty(&self) {
        self.0.is_dirty.store(true, Ordering::SeqCst);
    }
}

pub struct Handlers;

impl HostHandlers for Handlers {
    type Shared<'a> = Requests;
    type MainThread<'a> = MainThread<'a>;
    type AudioProcessor<'a> = ();

    fn declare_extensions(extensions: &mut HostExtensions<Self>, _: &Requests) {
        extensions.register::<HostLatency>().register::<HostGui>().register::<HostState>();
    }
}

struct Received {
    midi: Vec<Midi>,
    most: usize,
    edits: String,
}

impl OutputEventBuffer for Received {
    fn try_push(&mut self, event: &UnknownEvent) -> Result<(), TryPushError> {
        let note =
            |status: u8, pckn: Pckn, velocity: u8| [status | pckn.raw_channel() as u8, pckn.raw_key() as u8, velocity];
        let bytes = match event.as_core_event() {
            _ if self.midi.len() >= self.most => return Err(TryPushError::new()),
            Some(CoreEventSpace::NoteOn(on)) => note(0x90, on.pckn(), midi_velocity(on.velocity())),
            Some(CoreEventSpace::NoteOff(off)) => note(0x80, off.pckn(), 0),
            Some(CoreEventSpace::Midi(midi)) => midi.data(),
            other => {
                self.edits += match other {
                    Some(CoreEventSpace::ParamGestureBegin(_)) => "(",
                    Some(CoreEventSpace::ParamValue(_)) => "v",
                    Some(CoreEventSpace::ParamGestureEnd(_)) => ")",
                    _ => "",
                };
                return Ok(());
            }
        };
        self.midi.push(Midi { sample: event.header().time().into(), bytes });
        Ok(())
    }
}

pub struct Clap {
    processor: Option<StartedPluginAudioProcessor<Handlers>>,
    pub instance: PluginInstance<Handlers>,
    rate_hz: u32,
    ports: [AudioPorts; 2],
    input: Vec<Vec<f32>>,
    changes: EventBuffer,
    most_events: usize,
    /// What the editor has done to parameters: a `v` for each value, and brackets around each gesture.
    pub edits: String,
}

impl Clap {
    pub fn new(bundle: &Path, rate_hz: u32, channels: usize) -> Self {
        // SAFETY: the library is this workspace's own plugin.
        let entry = unsafe { PluginEntry::load(bundle) }.expect("the bundle loads");
        let host = HostInfo::new("Rollcall tests", "Rollcall", "", "1").unwrap();
        let instance = PluginInstance::new(
            |_| Requests::default(),
            |requests| MainThread(requests),
            &entry,
            c"org.rollcall.rollcall",
            &host,
        )
        .unwrap();
        let ports = [(); 2].map(|()| AudioPorts::with_capacity(channels, 1));
        let mut clap = Self {
            processor: None,
            instance,
            rate_hz,
            ports,
            input: Vec::new(),
            changes: EventBuffer::new(),
            most_events: usize::MAX,
            edits: String::new(),
        };
        let layouts = clap.extension::<PluginAudioPortsConfig>();
        layouts.select(&clap.instance.inactive_plugin_handle().unwrap(), ClapId::new(2 - channels as u32)).unwrap();
        clap.reactivate(false);
        clap
    }

    pub fn extension<E: Extension<ExtensionSide = PluginExtensionSide>>(&self) -> E {
        self.instance.plugin_shared_handle().get_extension().expect("the plugin has the extension")
    }

    /// Each parameter's ID, name and highest value. The lowest is 0.
    pub fn parameter_infos(&mut self) -> Vec<(ClapId, String, f64)> {
        let params = self.extension::<PluginParams>();
        let plugin = self.instance.plugin_handle();
        let info = |index| {
            let mut buffer = ParamInfoBuffer::new();
            let info = params.get_info(&plugin, index, &mut buffer).unwrap();
            (info.id, String::from_utf8_lossy(info.name).into_owned(), info.max_value)
        };
        (0..params.count(&plugin)).map(info).collect()
    }

    pub fn declare_render(&mut self, offline: bool) {
        let mode = if offline { RenderMode::Offline } else { RenderMode::Realtime };
        self.extension::<PluginRender>().set(&self.instance.plugin_handle(), mode).unwrap();
    }

    fn deactivate(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.instance.deactivate(processor.stop_processing());
        }
        self.call_back();
    }

    fn activate(&mut self) {
        let configuration = PluginAudioConfiguration {
            sample_rate: self.rate_hz.into(),
            min_frames_count: 1,
            max_frames_count: LONGEST_BLOCK as u32,
        };
        self.instance.access_shared_handler(|requests| requests.is_activating.store(true, Ordering::SeqCst));
        let processor = self.instance.activate(|_, _| (), configuration).unwrap();
        self.instance.access_shared_handler(|requests| requests.is_activating.store(false, Ordering::SeqCst));
        self.processor = Some(processor.start_processing().unwrap());
    }

    fn call_back(&mut self) {
        if self.instance.access_shared_handler(|requests| requests.callback.swap(false, Ordering::SeqCst)) {
            self.instance.call_on_main_thread_callback();
        }
        let has_broken_rule =
            self.instance.access_shared_handler(|requests| requests.has_broken_rule.swap(false, Ordering::SeqCst));
        assert!(!has_broken_rule, "the latency changed outside activate");
    }
}

impl Drop for Clap {
    fn drop(&mut self) {
        self.deactivate();
    }
}

fn transport_event(transport: Transport) -> TransportEvent {
    let mut flags = TransportFlags::HAS_TEMPO | TransportFlags::HAS_BEATS_TIMELINE | TransportFlags::HAS_TIME_SIGNATURE;
    flags.set(TransportFlags::IS_PLAYING, transport.beat.is_some());
    flags.set(TransportFlags::IS_LOOP_ACTIVE, transport.loops);
    let beat = transport.beat.unwrap_or(0.0);
    let bar = ((beat - transport.pickup_beats) / 4.0).floor();
    let no_seconds = SecondsTime::from_int(0);
    TransportEvent {
        header: EventHeader::new_core(0, EventFlags::empty()),
        flags,
        song_pos_beats: BeatTime::from_float(beat),
        song_pos_seconds: no_seconds,
        tempo: BPM,
        tempo_inc: 0.0,
        loop_start_beats: BeatTime::from_int(0),
        loop_end_beats: BeatTime::from_int(16),
        loop_start_seconds: no_seconds,
        loop_end_seconds: no_seconds,
        bar_start: BeatTime::from_float(transport.pickup_beats + 4.0 * bar),
        bar_number: bar as i32,
        time_signature_numerator: 4,
        time_signature_denominator: 4,
    }
}

impl Instance for Clap {
    fn process(&mut self, channels: &mut [Vec<f32>], transport: Transport) -> Vec<Midi> {
        channels.clone_into(&mut self.input);
        let [input_ports, output_ports] = &mut self.ports;
        let inputs = AudioPortBufferType::f32_input_only(self.input.iter_mut().map(InputChannel::variable));
        let outputs = AudioPortBufferType::f32_output_only(channels.iter_mut().map(Vec::as_mut_slice));
        let mut received = Received { midi: Vec::new(), most: self.most_events, edits: String::new() };
        let status = self.processor.as_mut().unwrap().process(
            &input_ports.with_input_buffers([AudioPortBuffer { latency: 0, channels: inputs }]),
            &mut output_ports.with_output_buffers([AudioPortBuffer { latency: 0, channels: outputs }]),
            &self.changes.as_input(),
            &mut OutputEvents::from_buffer(&mut received),
            None,
            Some(&transport_event(transport)),
        );
        assert_eq!(status.unwrap(), ProcessStatus::Continue);
        self.changes.clear();
        self.call_back();
        self.edits += &received.edits;
        received.midi
    }

    fn send(&mut self, bytes: [u8; 3]) {
        self.changes.push(&MidiEvent::new(0, 0, bytes));
    }

    fn serve(&mut self) -> bool {
        let restarts = self.instance.access_shared_handler(|requests| requests.restart.swap(false, Ordering::SeqCst));
        if restarts {
            self.deactivate();
            self.activate();
        }
        restarts
    }

    fn set(&mut self, name: &str, value: f64) {
        let (id, _, highest) =
            self.parameter_infos().into_iter().find(|info| info.1 == name).expect("a known parameter");
        self.changes.push(&ParamValueEvent::new(0, id, Pckn::match_all(), value * highest));
    }

    fn parameters(&mut self) -> Vec<(u32, String, f64)> {
        let infos = self.parameter_infos();
        let params = self.extension::<PluginParams>();
        let plugin = self.instance.plugin_handle();
        infos
            .into_iter()
            .map(|(id, name, highest)| (id.get(), name, params.get_value(&plugin, id).unwrap() / highest))
            .collect()
    }

    fn latency_samples(&mut self) -> u32 {
        self.serve();
        self.extension::<PluginLatency>().get(&self.instance.plugin_handle())
    }

    fn save(&mut self) -> Vec<u8> {
        let mut state = Vec::new();
        self.instance.access_shared_handler(|requests| requests.is_dirty.store(false, Ordering::SeqCst));
        self.extension::<PluginState>().save(&self.instance.plugin_handle(), &mut state).unwrap();
        state
    }

    fn load(&mut self, mut state: &[u8]) -> bool {
        self.extension::<PluginState>().load(&self.instance.plugin_handle(), &mut state).is_ok()
    }

    fn reset(&mut self) {
        self.processor.as_mut().unwrap().reset();
    }

    fn stop_and_start_processing(&mut self) {
        self.processor = self.processor.take().map(|started| started.stop_processing().start_processing().unwrap());
    }

    fn reactivate(&mut self, offline: bool) {
        self.deactivate();
        self.declare_render(offline);
        self.activate();
    }

    fn limit_events(&mut self, most: usize) {
        self.most_events = most;
    }

    fn is_dirty(&mut self) -> Option<bool> {
        self.call_back();
        Some(self.instance.access_shared_handler(|requests| requests.is_dirty.load(Ordering::SeqCst)))
    }
}
