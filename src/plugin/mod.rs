//! The CLAP and VST3 effect. This file is host glue only: `engine` is the audio thread's work, and `worker`
//! is the transcriber's.

mod dry;
mod editor;
mod engine;
mod link;
mod note_output;
mod pacing;
mod params;
mod session;
mod state;
mod take;
mod tempo_map;
mod transport;
mod worker;

use std::sync::Arc;

use nice_plug::midi::{Channel, Key, VoiceID};
use nice_plug::prelude::*;

use engine::Engine;
use note_output::NoteOutput;
use params::RollcallParams;
use session::Session;
use transport::HostTime;

/// `STANDALONE` changes only the defaults: a microphone must not feed the speakers.
pub struct Rollcall<const STANDALONE: bool> {
    params: Arc<RollcallParams>,
    session: Arc<Session>,
    /// Outlives deactivation, so that the note-offs still owed go out with the next block.
    output: NoteOutput,
    /// Allocated by `activate`, with its worker. `None` if the host's format cannot be transcribed.
    engine: Option<Engine>,
}

impl<const STANDALONE: bool> Default for Rollcall<STANDALONE> {
    fn default() -> Self {
        Self {
            params: Arc::new(RollcallParams::new(!STANDALONE)),
            session: Arc::default(),
            output: NoteOutput::default(),
            engine: None,
        }
    }
}

const fn layout(channels: u32) -> AudioIOLayout {
    let channels = NonZeroU32::new(channels);
    AudioIOLayout { main_input_channels: channels, main_output_channels: channels, ..AudioIOLayout::const_default() }
}

impl<const STANDALONE: bool> Plugin for Rollcall<STANDALONE> {
    const NAME: &'static str = "Rollcall";
    const VENDOR: &'static str = "Rollcall";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[layout(2), layout(1)];
    const MIDI_OUTPUT: MidiConfig = MidiConfig::Basic;

    type Editor = editor::Window;
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.params.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
        Some(editor::Window::new(self.params.clone(), self.session.clone()))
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
        let format = link::Format {
            rate_hz: config.sample_rate.round() as u32,
            channels: layout.main_input_channels.map_or(0, |channels| channels.get() as usize),
            longest_block: config.max_buffer_size as usize,
        };
        let started = Engine::new(format, &self.params.controls(), self.session.clone());
        self.session.set_fault(started.as_ref().err().map(|cause| format!("Rollcall cannot listen: {cause}.")));
        self.engine = started.ok();
        context.set_latency_samples(self.engine.as_ref().map_or(0, Engine::reported_latency_samples));
        true
    }

    fn reset(&mut self) {
        self.output.release_all();
        if let Some(engine) = &mut self.engine {
            engine.reset();
        }
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let time = HostTime::read(context.transport());
        let mut send = |timing: u32, note: crate::NoteEvent| {
            let voice_id = VoiceID::Wildcard;
            let channel = Channel::Number(note.channel - 1);
            let key = Key::Number(note.key);
            let event = match note.velocity {
                0 => NoteEvent::NoteOff { timing, voice_id, channel, key, velocity: 0.0 },
                // The nudge gives the same velocity back whether the host rounds or truncates.
                velocity => NoteEvent::NoteOn {
                    timing,
                    voice_id,
                    channel,
                    key,
                    velocity: ((f32::from(velocity) + 0.01) / 127.0).min(1.0),
                },
            };
            context.try_send_event(event).is_ok()
        };
        match &mut self.engine {
            Some(engine) => {
                engine.process(buffer.as_slice(), &self.params.controls(), time, &mut self.output, &mut send);
                context.set_latency_samples(engine.reported_latency_samples());
            }
            None => drop(self.output.settle(0, &mut send)),
        }
        // A host may suspend a silent plugin, and note-offs could still be pending.
        ProcessStatus::KeepAlive
    }

    fn deactivate(&mut self) {
        self.output.release_all();
        self.engine = None;
    }
}

type Effect = Rollcall<false>;

impl ClapPlugin for Effect {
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

impl Vst3Plugin for Effect {
    const VST3_CLASS_ID: [u8; 16] = *b"RollcallAudioMid";
    // Not Instrument: Ableton Live would replace the track's synth with it.
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] = &[Vst3SubCategory::Fx, Vst3SubCategory::Analyzer];
}

nice_export_clap!(Effect);
nice_export_vst3!(Effect);

#[cfg(feature = "live")]
pub fn run_standalone() -> bool {
    nice_export_standalone::<Rollcall<true>>()
}
