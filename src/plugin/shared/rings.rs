//! The wait-free rings and counters between the audio thread and the worker.
//!
//! Audio is counted in samples of one channel that went through the ring. That is the host's count too, until audio is dropped.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};

use rtrb::{Consumer, Producer, RingBuffer};

use crate::midi::MidiEvent;
use crate::settings::Settings;
use crate::take::HostTime;

/// The worker's allowance, which is part of the latency. It is over a block of 512 at 44.1 kHz, so at such block
/// sizes no event depends on the block that it is sent in.
const HEADROOM_SECONDS: f64 = 0.0125;
const COMMANDS: usize = 1_024;
const EVENTS: usize = 4_096;

#[derive(Clone, Copy)]
pub struct Format {
    pub rate_hz: u32,
    pub channels: usize,
    pub longest_block: usize,
}

impl Format {
    pub fn headroom_samples(&self) -> u64 {
        (HEADROOM_SECONDS * f64::from(self.rate_hz)) as u64
    }

    pub fn seconds(&self, samples: u64) -> f64 {
        samples as f64 / f64::from(self.rate_hz)
    }
}

pub enum Command {
    /// End the stream and begin another at the host's sample `position`.
    Start {
        position: u64,
        epoch: u32,
        settings: Settings,
    },
    Change(Settings),
    Mark {
        position: u64,
        time: HostTime,
    },
}

pub struct Scheduled {
    /// The host's sample at which to send it.
    pub due: u64,
    /// For Send early: the host's sample by which it was known. It goes sooner than it is due if a block starts there or after.
    pub known: Option<u64>,
    /// Which stream it belongs to.
    pub epoch: u32,
    /// Its sample is the host's at which it happened.
    pub event: MidiEvent,
}

#[derive(Default)]
pub struct Progress {
    /// The count of samples that completes the worker's next hop. All that fewer samples could give is in the ring.
    pub next_hop: AtomicU64,
    /// How many `Start` commands the worker has carried out.
    pub starts: AtomicU64,
    /// The worker drops samples before this one unheard.
    pub skip_to: AtomicU64,
    /// The event ring was full, so an event is missing.
    pub overflowed: AtomicBool,
    /// The worker panicked.
    pub failed: AtomicBool,
    pub stop: AtomicBool,
    #[cfg(test)]
    pub sabotage: AtomicBool,
}

/// The audio thread's ends.
pub struct Outgoing {
    pub audio: Producer<f32>,
    /// Each command comes with the count of samples before which it applies.
    pub commands: Producer<(u64, Command)>,
    pub progress: Arc<Progress>,
}

pub struct Incoming {
    pub events: Consumer<Scheduled>,
    pub progress: Arc<Progress>,
}

pub struct WorkerEnd {
    pub audio: Consumer<f32>,
    pub commands: Consumer<(u64, Command)>,
    pub events: Producer<Scheduled>,
    pub progress: Arc<Progress>,
}

pub fn rings(format: Format) -> (Outgoing, Incoming, WorkerEnd) {
    let audio = RingBuffer::new((format.rate_hz as usize + 2 * format.longest_block) * format.channels);
    let commands = RingBuffer::new(COMMANDS);
    let events = RingBuffer::new(EVENTS);
    let progress = Arc::<Progress>::default();
    (
        Outgoing { audio: audio.0, commands: commands.0, progress: progress.clone() },
        Incoming { events: events.1, progress: progress.clone() },
        WorkerEnd { audio: audio.1, commands: commands.1, events: events.0, progress },
    )
}
