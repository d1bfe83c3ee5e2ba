//! The plugin as the framework sees it. This is host glue only.

mod clap_entry;
mod state;
mod tasks;
#[cfg(all(test, target_os = "linux"))]
mod tests;
mod vst3_entry;
mod vst3_taps;

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use clap_entry::{ClapHost, OwnWrapper};
use nice_plug::context::process::SendEventError;
use nice_plug::midi::{Channel, Key, VoiceID};
use nice_plug::prelude::*;
use tasks::{Task, wait_for_tasks};
use vst3_taps::Taps;

use super::audio::{ActiveNotes, Block, Engine, Thru, host_time};
use super::editor;
use crate::midi::{FULL_BEND, Message, MidiEvent};
use crate::plugin::shared::params::{Place, RollcallParams};
use crate::plugin::shared::rings::Format;
use crate::plugin::shared::session::Session;

pub type ClapEffect = Effect<true>;
type Vst3Effect = Effect<false>;

pub struct Effect<const IS_CLAP: bool> {
    params: Arc<RollcallParams>,
    session: Arc<Session>,
    /// These two outlive deactivation, so that the note-offs still owed go out with the next block.
    active_notes: ActiveNotes,
    thru: Thru,
    /// Allocated by `activate`, with its worker. `None` if the host's format cannot be transcribed.
    engine: Option<Engine>,
    /// A CLAP has the first two and a VST3 the third.
    host: Option<ClapHost>,
    wrapper: Option<OwnWrapper>,
    taps: Option<Taps>,
    executor: Option<AsyncExecutor<Self>>,
    /// The latency that the host has been told, or asked to restart for.
    latency_samples: u32,
    /// Ardour gives the song position of the output, which is behind that of the input by the latency.
    is_in_ardour: bool,
}

impl<const IS_CLAP: bool> Default for Effect<IS_CLAP> {
    fn default() -> Self {
        let session = Arc::<Session>::default();
        Self {
            params: Arc::new(RollcallParams::new(Place::Host, session.clone())),
            session,
            active_notes: ActiveNotes::default(),
            thru: Thru::default(),
            engine: None,
            wrapper: None,
            host: ClapHost::of_new_plugin(),
            taps: Taps::of_new_plugin(),
            executor: None,
            latency_samples: 0,
            is_in_ardour: is_in_ardour(),
        }
    }
}

/// Or in Mixbus, which is built on it.
fn is_in_ardour() -> bool {
    let program = std::env::current_exe().unwrap_or_default();
    let name = program.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.contains("ardour") || name.contains("mixbus")
}

const fn layout(channels: u32) -> AudioIOLayout {
    let channels = NonZeroU32::new(channels);
    AudioIOLayout { main_input_channels: channels, main_output_channels: channels, ..AudioIOLayout::const_default() }
}

fn host_event(MidiEvent { sample, channel, message }: MidiEvent) -> NoteEvent<()> {
    // The nudge gives the same number back whether the host rounds or truncates.
    let fraction = |value: i16, most: i16| ((f32::from(value) + 0.01) / f32::from(most)).min(1.0);
    let timing = sample as u32;
    let voice_id = VoiceID::Wildcard;
    let index = channel - 1;
    let channel = Channel::Number(index);
    match message {
        Message::NoteOn { key, velocity } => NoteEvent::NoteOn {
            timing,
            voice_id,
            channel,
            key: Key::Number(key),
            velocity: fraction(velocity.into(), 127),
        },
        Message::NoteOff { key } => {
            NoteEvent::NoteOff { timing, voice_id, channel, key: Key::Number(key), velocity: 0.0 }
        }
        Message::PitchBend { amount } => {
            NoteEvent::MidiPitchBend { timing, channel: index, value: fraction(amount + FULL_BEND, 2 * FULL_BEND - 1) }
        }
        Message::Controller { number, value } => {
            NoteEvent::MidiCC { timing, channel: index, cc: number, value: fraction(value.into(), 127) }
        }
    }
}

impl<const IS_CLAP: bool> Plugin for Effect<IS_CLAP> {
    const NAME: &'static str = "Rollcall";
    const VENDOR: &'static str = "Rollcall";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[layout(2), layout(1)];
    // To take controllers, a VST3 would need some two thousand hidden parameters.
    const MIDI_INPUT: MidiConfig = if IS_CLAP { MidiConfig::MidiCCs } else { MidiConfig::Basic };
    const MIDI_OUTPUT: MidiConfig = MidiConfig::MidiCCs;

    type Editor = editor::Window;
    type SysExMessage = ();
    type BackgroundTask = Task;

    fn params(&self) -> Arc<dyn Params> {
        self.params.clone()
    }

    fn task_executor(&mut self) -> TaskExecutor<Self> {
        let host = self.host;
        let taps = self.taps.clone();
        Box::new(move |task| match task {
            Task::MarkDirty => {
                host.into_iter().for_each(ClapHost::mark_dirty);
                taps.iter().for_each(Taps::mark_dirty);
            }
            Task::Fence(is_done) => is_done.store(true, SeqCst),
        })
    }

    fn editor(&mut self, executor: AsyncExecutor<Self>) -> Option<Self::Editor> {
        self.executor = Some(executor.clone());
        self.session.unsaved.connect(move || executor.execute_gui(Task::MarkDirty));
        // Ardour on Linux never lets a VST3 with edges become smaller than it was when it opened.
        let has_edges = IS_CLAP || !cfg!(target_os = "linux");
        Some(editor::Window::new(editor::View::new(self.params.clone(), self.session.clone(), None), has_edges))
    }

    fn filter_state(state: &mut PluginState) {
        state::repair(state);
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        self.deactivate();
        let format = Format {
            rate_hz: config.sample_rate.round() as u32,
            channels: layout.main_input_channels.map_or(0, |channels| channels.get() as usize),
            longest_block: config.max_buffer_size as usize,
        };
        self.taps.iter().for_each(|taps| taps.set_channels(format.channels));
        let started = Engine::new(format, &self.params.controls(), self.session.clone());
        self.session.set_fault(started.as_ref().err().map(|cause| format!("Rollcall cannot listen: {cause}.")));
        self.engine = started.ok();
        self.latency_samples = self.engine.as_ref().map_or(0, Engine::reported_latency_samples);
        self.wrapper = OwnWrapper::of_activating_plugin();
        match self.wrapper {
            Some(wrapper) => wrapper.set_latency_samples(self.latency_samples),
            None => context.set_latency_samples(self.latency_samples),
        }
        true
    }

    fn reset(&mut self) {
        if self.engine.as_mut().is_some_and(|engine| engine.reset(&mut self.active_notes)) {
            self.thru.flush();
        }
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let latency_s = f64::from(self.latency_samples) / f64::from(context.transport().sample_rate);
        let ahead_s = if self.is_in_ardour { latency_s } else { 0.0 };
        let block = Block {
            time: host_time(context.transport(), ahead_s),
            is_render: self.wrapper.is_some_and(OwnWrapper::is_rendering)
                || self.taps.as_ref().is_some_and(Taps::is_rendering),
        };
        while let Some(event) = context.next_event() {
            self.thru.push(event, self.latency_samples);
        }
        let length = buffer.samples();
        let mut latest = 0;
        let mut pass_on = |until: u32, own: Option<MidiEvent>| {
            let earliest = std::mem::replace(&mut latest, until);
            self.thru.send_until(earliest, until, |event| {
                !matches!(context.try_send_event(event), Err((_, SendEventError::HostBufferFull)))
            });
            own.is_some_and(|event| context.try_send_event(host_event(event)).is_ok())
        };
        let mut send = |event: MidiEvent| pass_on(event.sample as u32, Some(event));
        match &mut self.engine {
            Some(engine) => {
                engine.process(buffer.as_slice(), &self.params.controls(), block, &mut self.active_notes, &mut send)
            }
            None => drop(self.active_notes.settle(0, &mut send)),
        }
        pass_on(length.saturating_sub(1) as u32, None);
        self.thru.end_block(length);

        let latency_samples = self.engine.as_ref().map_or(0, Engine::reported_latency_samples);
        if std::mem::replace(&mut self.latency_samples, latency_samples) != latency_samples {
            if IS_CLAP { context.request_restart() } else { context.set_latency_samples(latency_samples) }
        }
        // A host may suspend a silent plugin, and note-offs could still be pending.
        ProcessStatus::KeepAlive
    }

    fn deactivate(&mut self) {
        self.active_notes.release_all();
        self.active_notes.forget_bends();
        self.thru.flush();
        let was_active = self.engine.take().is_some();
        if let Some(executor) = self.executor.as_ref().filter(|_| was_active && !IS_CLAP && cfg!(target_os = "linux")) {
            wait_for_tasks(executor);
        }
    }
}

impl ClapPlugin for ClapEffect {
    const CLAP_ID: &'static str = "org.rollcall.rollcall";
    const CLAP_DESCRIPTION: Option<&'static str> = Some("Turns polyphonic audio into MIDI as it is played");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::AudioEffect,
        ClapFeature::NoteDetector,
        ClapFeature::Analyzer,
        ClapFeature::Mono,
        ClapFeature::Stereo,
    ];
}

impl Vst3Plugin for Vst3Effect {
    const VST3_CLASS_ID: [u8; 16] = *b"RollcallAudioMid";
    // Not Instrument: Ableton Live would replace the track's synth with it.
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] = &[Vst3SubCategory::Fx, Vst3SubCategory::Analyzer];
}
