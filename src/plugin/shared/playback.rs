//! The way from the editor's job that plays a take to the audio thread, which touches only its ring and the atomics.

use std::sync::Mutex;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU32, AtomicU64};

use nice_plug::prelude::AtomicF32;
use rtrb::{Consumer, Producer, RingBuffer};

use super::rings::Format;
use super::session::lock;
use crate::midi::{MidiEvent, Wiring};
use crate::settings::Bend;

/// Whatever the host is sent, the built-in voice can bend each note by itself.
pub const VOICE_WIRING: Wiring = Wiring { bend: Bend::Mpe, range_semitones: 48 };
/// Events fall between cues of audio, so this is how finely they are timed.
pub const CUE_SAMPLES: usize = 16;
const AHEAD_S: f64 = 0.4;

#[derive(Clone, Copy)]
pub enum Cue {
    /// With its time in the take.
    Audio([f32; CUE_SAMPLES], f64),
    ForVoice(MidiEvent),
    ForHost(MidiEvent),
    End,
}

/// Each cue comes with the number of its playing.
pub type Cues = Consumer<(u32, Cue)>;
type Feed = Producer<(u32, Cue)>;

pub struct Playback {
    /// Counts up each time that a playing starts or is stopped.
    number: AtomicU32,
    playhead_bits: AtomicU64,
    /// From 0, for only the audio, to 1, for only the notes.
    pub balance: AtomicF32,
    /// With the host's rate. `None` until the plugin is activated.
    feed: Mutex<Option<(Feed, u32)>>,
}

impl Default for Playback {
    fn default() -> Self {
        Self { number: 0.into(), playhead_bits: 0.into(), balance: AtomicF32::new(0.5), feed: None.into() }
    }
}

impl Playback {
    /// For a new engine.
    pub fn connect(&self, format: Format) -> Cues {
        let samples = (AHEAD_S * f64::from(format.rate_hz)) as usize + 2 * format.longest_block;
        let (feed, cues) = RingBuffer::new(samples / CUE_SAMPLES);
        self.stop();
        *lock(&self.feed) = Some((feed, format.rate_hz));
        cues
    }

    pub fn rate_hz(&self) -> Option<u32> {
        lock(&self.feed).as_ref().map(|feed| feed.1)
    }

    pub fn number(&self) -> u32 {
        self.number.load(SeqCst)
    }

    /// Returns the number for the next playing.
    pub fn stop(&self) -> u32 {
        self.number.fetch_add(1, SeqCst).wrapping_add(1)
    }

    /// Does nothing if another has begun since.
    pub fn end(&self, number: u32) {
        let _ = self.number.compare_exchange(number, number.wrapping_add(1), SeqCst, SeqCst);
    }

    /// Returns whether there was room.
    pub fn offer(&self, number: u32, cue: Cue) -> bool {
        lock(&self.feed).as_mut().is_some_and(|feed| feed.0.push((number, cue)).is_ok())
    }

    pub fn playhead_s(&self) -> f64 {
        f64::from_bits(self.playhead_bits.load(Relaxed))
    }

    pub fn set_playhead(&self, time_s: f64) {
        self.playhead_bits.store(time_s.to_bits(), Relaxed);
    }
}
