//! A CLAP host and a VST3 host behind one interface. They load built bundles, and use none of Rollcall's code.

mod clap;
#[cfg(feature = "window")]
mod daw;
pub mod full_state;
#[cfg(target_os = "linux")]
mod threads;
#[cfg(feature = "vst3")]
mod vst3;
#[cfg(feature = "window")]
mod window;

use std::path::Path;

#[cfg(target_os = "linux")]
pub use threads::{hold_up_workers, threads};
#[cfg(feature = "window")]
pub use window::run_daw;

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

/// Any channel message.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Midi {
    pub sample: u64,
    pub bytes: [u8; 3],
}

impl Midi {
    pub fn note(self) -> Option<Event> {
        let [status, key, velocity] = self.bytes;
        let velocity = if status & 0xf0 == 0x90 { velocity } else { 0 };
        (status & 0xe0 == 0x80).then_some(Event { sample: self.sample, key, velocity, channel: (status & 15) + 1 })
    }
}

#[derive(Clone, Copy, Default)]
pub struct Transport {
    /// The position in the song, or `None` when stopped.
    pub beat: Option<f64>,
    pub loops: bool,
    /// The length of a short first bar. The VST3 host tells of no bars.
    pub pickup_beats: f64,
}

/// An active plugin, in either host.
pub trait Instance {
    /// Replaces the audio with the plugin's output. The events' samples count from the start of the block.
    fn process(&mut self, channels: &mut [Vec<f32>], transport: Transport) -> Vec<Midi>;
    /// Gives the plugin a note-on or a note-off at the start of the next block.
    fn send(&mut self, bytes: [u8; 3]);
    /// Takes effect in the next block. The value runs from 0 to 1.
    fn set(&mut self, name: &str, value: f64);
    /// Each parameter's ID, name, and value from 0 to 1.
    fn parameters(&mut self) -> Vec<(u32, String, f64)>;
    /// Does what the plugin has asked for since the last call. Returns whether that was a change of latency.
    fn serve(&mut self) -> bool;
    fn latency_samples(&mut self) -> u32;
    fn save(&mut self) -> Vec<u8>;
    /// Whether the plugin took it.
    fn load(&mut self, state: &[u8]) -> bool;
    fn reset(&mut self);
    fn stop_and_start_processing(&mut self);
    fn reactivate(&mut self, offline: bool);
    /// How many events the host takes in a block. Only the CLAP host can be made to refuse any.
    fn limit_events(&mut self, _most: usize) {}
    /// Whether the plugin has said since the last save that there is something to save. Only the CLAP host knows.
    fn is_dirty(&mut self) -> Option<bool> {
        None
    }
}

/// An instance on a track, with a record of all that it has sent.
pub struct Track {
    pub plugin: Box<dyn Instance>,
    pub rate_hz: u32,
    pub transport: Transport,
    pub position: u64,
    pub midi: Vec<Midi>,
    /// The notes among that.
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
        Self { plugin, rate_hz, transport: Transport::default(), position: 0, midi: Vec::new(), events: Vec::new() }
    }

    pub fn process(&mut self, channels: &mut [Vec<f32>]) {
        let length = channels[0].len() as u64;
        for midi in self.plugin.process(channels, self.transport) {
            assert!(midi.sample < length, "{midi:?} is outside its block");
            let midi = Midi { sample: self.position + midi.sample, ..midi };
            self.midi.push(midi);
            self.events.extend(midi.note());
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

    /// How many notes are on. Panics if messages were out of order or a note was doubled, or if one was ended twice
    /// other than by Panic, whose All Notes Off follows.
    pub fn notes_down(&self) -> usize {
        assert!(self.midi.is_sorted_by_key(|midi| midi.sample), "messages are out of order");
        let mut down = std::collections::HashSet::new();
        for (index, midi) in self.midi.iter().enumerate() {
            let Some(event) = midi.note() else { continue };
            let note = (event.channel, event.key);
            let is_panic = || self.midi[index..].iter().any(|later| later.bytes == [0xb0 | midi.bytes[0] & 15, 123, 0]);
            let is_right = if event.velocity > 0 { down.insert(note) } else { down.remove(&note) || is_panic() };
            assert!(is_right, "{event:?} is doubled");
        }
        down.len()
    }

    /// How many channels are bent, and how many have the pedal down.
    pub fn bent_and_pedalled(&self) -> [usize; 2] {
        let last = |is_kind: &dyn Fn([u8; 3]) -> bool| {
            self.midi.iter().rev().map(|midi| midi.bytes).find(|&bytes| is_kind(bytes))
        };
        let is_bent =
            |channel: &u8| last(&|bytes| bytes[0] == 0xe0 | channel).is_some_and(|bytes| bytes[1..] != [0, 64]);
        let is_pedalled =
            |channel: &u8| last(&|bytes| bytes[..2] == [0xb0 | channel, 64]).is_some_and(|bytes| bytes[2] >= 64);
        [(0..16).filter(is_bent).count(), (0..16).filter(is_pedalled).count()]
    }

    pub fn is_at_rest(&self) -> bool {
        self.notes_down() == 0 && self.bent_and_pedalled() == [0, 0]
    }
}

fn midi_velocity(velocity: f64) -> u8 {
    (velocity * 127.0).round() as u8
}
