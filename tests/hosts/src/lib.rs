//! A CLAP host and a VST3 host behind one interface. They load built bundles, and know nothing else of Rollcall.

mod clap;
#[cfg(feature = "vst3")]
mod vst3;

use std::path::Path;

pub const LONGEST_BLOCK: usize = 8_192;
const BPM: f64 = 120.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Api {
    Clap,
    #[cfg(feature = "vst3")]
    Vst3,
}

/// A note-on, or with velocity 0 a note-off, at a sample counted from the first block.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Event {
    pub sample: u64,
    pub key: u8,
    pub velocity: u8,
    /// From 1.
    pub channel: u8,
}

#[derive(Clone, Copy, Default)]
pub struct Transport {
    /// The position in the song, or `None` when stopped.
    pub beat: Option<f64>,
    pub loops: bool,
}

/// An active plugin, in either host.
pub trait Instance {
    /// Replaces the audio with the plugin's output. The events' samples count from the start of the block.
    fn process(&mut self, channels: &mut [Vec<f32>], transport: Transport) -> Vec<Event>;
    /// Takes effect in the next block. The value runs from 0 to 1.
    fn set(&mut self, name: &str, value: f64);
    /// Each parameter's ID, name, and value from 0 to 1.
    fn parameters(&mut self) -> Vec<(u32, String, f64)>;
    fn latency_samples(&mut self) -> u32;
    fn save(&mut self) -> Vec<u8>;
    /// Whether the plugin took it.
    fn load(&mut self, state: &[u8]) -> bool;
    fn reset(&mut self);
    fn reactivate(&mut self, offline: bool);
    /// How many events the host takes in a block. Only the CLAP host can be made to refuse any.
    fn limit_events(&mut self, _most: usize) {}
}

/// An instance on a track, with a record of all that it has sent.
pub struct Track {
    pub plugin: Box<dyn Instance>,
    pub rate_hz: u32,
    pub transport: Transport,
    pub position: u64,
    pub events: Vec<Event>,
}

impl Track {
    /// `bundles` holds `Rollcall.clap` and `Rollcall.vst3`.
    pub fn new(bundles: &Path, api: Api, rate_hz: u32, channels: usize) -> Self {
        let plugin: Box<dyn Instance> = match api {
            Api::Clap => Box::new(clap::Clap::new(&bundles.join("Rollcall.clap"), rate_hz, channels)),
            #[cfg(feature = "vst3")]
            Api::Vst3 => Box::new(vst3::Vst3::new(&bundles.join("Rollcall.vst3"), rate_hz, channels)),
        };
        Self { plugin, rate_hz, transport: Transport::default(), position: 0, events: Vec::new() }
    }

    pub fn process(&mut self, channels: &mut [Vec<f32>]) {
        let length = channels[0].len() as u64;
        for event in self.plugin.process(channels, self.transport) {
            assert!(event.sample < length, "{event:?} is outside its block");
            self.events.push(Event { sample: self.position + event.sample, ..event });
        }
        self.position += length;
        if let Some(beat) = &mut self.transport.beat {
            *beat += length as f64 / f64::from(self.rate_hz) * BPM / 60.0;
        }
    }

    /// Plays whole channels in blocks of the lengths that `next_block` gives, and returns the output.
    pub fn play(&mut self, channels: &[&[f32]], mut next_block: impl FnMut() -> usize) -> Vec<Vec<f32>> {
        let mut output = vec![Vec::new(); channels.len()];
        while output[0].len() < channels[0].len() {
            let block = output[0].len()..channels[0].len().min(output[0].len() + next_block());
            let mut buffers: Vec<_> = channels.iter().map(|channel| channel[block.clone()].to_vec()).collect();
            self.process(&mut buffers);
            output.iter_mut().zip(buffers).for_each(|(output, buffer)| output.extend(buffer));
        }
        output
    }

    /// How many notes are on. Panics if events were out of order, or a note was doubled or ended twice.
    pub fn notes_down(&self) -> usize {
        assert!(self.events.is_sorted_by_key(|event| event.sample), "events are out of order");
        let mut down = std::collections::HashSet::new();
        for event in &self.events {
            let note = (event.channel, event.key);
            assert!(if event.velocity > 0 { down.insert(note) } else { down.remove(&note) }, "{event:?} is doubled");
        }
        down.len()
    }
}

fn midi_velocity(velocity: f64) -> u8 {
    (velocity * 127.0).round() as u8
}
