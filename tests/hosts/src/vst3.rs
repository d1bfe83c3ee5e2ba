//! On `vst3-host`.

use std::path::Path;

use vst3_host::audio::{AudioBuffers, SpeakerArrangement};
use vst3_host::midi::{MidiChannel, PluginEventData};
use vst3_host::{Plugin, ProcessMode, TransportPosition, Vst3Host};

use crate::{BPM, Instance, LONGEST_BLOCK, Midi, Transport, midi_velocity};

/// The number that VST3 gives pitch bend among its controllers.
const PITCH_BEND: u8 = 129;

pub struct Vst3 {
    plugin: Plugin,
    _host: Vst3Host,
}

impl Vst3 {
    pub fn new(bundle: &Path, rate_hz: u32, channels: usize) -> Self {
        let host = Vst3Host::builder().sample_rate(rate_hz.into()).block_size(LONGEST_BLOCK).tempo(BPM);
        let mut host = host.input_channels(channels).output_channels(channels).build().unwrap();
        let mut plugin = host.load_plugin(bundle).expect("the bundle loads");
        if channels == 1 {
            plugin.set_bus_arrangements(&[SpeakerArrangement::MONO], &[SpeakerArrangement::MONO]).unwrap();
        }
        plugin.start_processing().unwrap();
        plugin.service_host_requests().unwrap();
        Self { plugin, _host: host }
    }
}

impl Instance for Vst3 {
    fn process(&mut self, channels: &mut [Vec<f32>], transport: Transport) -> Vec<Midi> {
        let sample_rate = self.plugin.sample_rate();
        self.plugin.set_playing(transport.beat.is_some()).unwrap();
        if let Some(quarter_notes) = transport.beat {
            let samples = (quarter_notes * 60.0 / BPM * sample_rate) as i64;
            self.plugin.set_transport_position(TransportPosition { samples, quarter_notes }).unwrap();
        }
        let mut buffers = AudioBuffers {
            inputs: channels.to_vec(),
            outputs: channels.to_vec(),
            sample_rate,
            block_size: channels[0].len(),
        };
        self.plugin.process_audio(&mut buffers).unwrap();
        channels.swap_with_slice(&mut buffers.outputs);
        let midi = self.plugin.take_output_events().into_iter().map(|event| {
            let bytes = match event.data {
                PluginEventData::NoteOn { channel, pitch, velocity, .. } => {
                    [0x90 | channel as u8, pitch as u8, midi_velocity(velocity.into())]
                }
                PluginEventData::NoteOff { channel, pitch, .. } => [0x80 | channel as u8, pitch as u8, 0],
                PluginEventData::LegacyMidiCcOut { control_number: PITCH_BEND, channel, value, value2 } => {
                    [0xe0 | channel as u8, value, value2]
                }
                PluginEventData::LegacyMidiCcOut { control_number, channel, value, .. } => {
                    [0xb0 | channel as u8, control_number, value]
                }
                other => panic!("{other:?} is not a channel message"),
            };
            Midi { sample: event.sample_offset as u64, bytes }
        });
        midi.collect()
    }

    fn send(&mut self, [status, key, velocity]: [u8; 3]) {
        let channel = MidiChannel::from_index(status & 15).unwrap();
        match status & 0xf0 {
            0x90 => self.plugin.send_midi_note(key, velocity, channel).unwrap(),
            _ => self.plugin.send_midi_note_off(key, channel).unwrap(),
        }
    }

    fn serve(&mut self) -> bool {
        self.plugin.service_host_requests().unwrap().latency_changed()
    }

    fn set(&mut self, name: &str, value: f64) {
        let (id, ..) = self.parameters().into_iter().find(|parameter| parameter.1 == name).expect("a known parameter");
        self.plugin.set_parameter(id, value).unwrap();
    }

    fn parameters(&mut self) -> Vec<(u32, String, f64)> {
        self.plugin
            .get_parameters()
            .unwrap()
            .into_iter()
            .map(|parameter| (parameter.id, parameter.name, parameter.value))
            .collect()
    }

    fn latency_samples(&mut self) -> u32 {
        self.serve();
        self.plugin.latency_samples()
    }

    fn save(&mut self) -> Vec<u8> {
        self.plugin.save_state().unwrap()
    }

    fn load(&mut self, state: &[u8]) -> bool {
        self.plugin.load_state(state).is_ok()
    }

    fn reset(&mut self) {
        self.stop_and_start_processing();
    }

    fn stop_and_start_processing(&mut self) {
        self.plugin.stop_processing().unwrap();
        self.plugin.start_processing().unwrap();
    }

    fn reactivate(&mut self, offline: bool) {
        self.plugin.stop_processing().unwrap();
        self.plugin.set_process_mode(if offline { ProcessMode::Offline } else { ProcessMode::Realtime }).unwrap();
        self.plugin.reconfigure(self.plugin.sample_rate(), LONGEST_BLOCK).unwrap();
        self.plugin.start_processing().unwrap();
    }
}
