//! Tells a list of takes what a worker would, for tests.

use super::{Entry, HostTime, Mark, SongPosition, Takes};
use crate::features::{HOP, HOP_S};
use crate::model::Sound;
use crate::notes::Action;

const LATENCY_S: f64 = 0.125;

#[derive(Default)]
pub struct Player {
    pub takes: Takes,
    now_s: f64,
    has_audio: bool,
    hops: u64,
}

impl Player {
    pub fn with_audio() -> Self {
        Self { has_audio: true, ..Self::default() }
    }

    pub fn rest(&mut self, seconds: f64) {
        self.now_s += seconds;
        while self.has_audio && (self.hops + 1) as f64 * HOP_S <= self.now_s {
            self.takes.hear(Entry::Audio(self.hops as f64 * HOP_S, [0.1; HOP]));
            self.hops += 1;
            self.takes.hear(Entry::Clock(self.hops as f64 * HOP_S - LATENCY_S));
        }
        self.takes.hear(Entry::Clock(self.now_s - LATENCY_S));
    }

    pub fn act(&mut self, after_s: f64, action: Action) {
        self.takes.hear(Entry::Gesture { time_s: self.now_s + after_s, channel: 1, action, sound: Sound::Keys });
    }

    /// It sounds for half of the time that it takes.
    pub fn note(&mut self, key: u8, seconds: f64) {
        self.bend(key, seconds, 0);
    }

    pub fn bend(&mut self, key: u8, seconds: f64, points: usize) {
        self.act(0.0, Action::Start { key, velocity: 80, semitones: 0.0 });
        (1..=points)
            .for_each(|point| self.act(0.016 * point as f64, Action::Bend { key, semitones: 0.05 * point as f32 }));
        self.rest(seconds / 2.0);
        self.act(0.0, Action::End { key });
        self.rest(seconds / 2.0);
    }

    /// At 120 BPM in 4/4, from a beat of the song, or stopped.
    pub fn transport(&mut self, beat: Option<f64>) {
        let song =
            beat.map(|beat| SongPosition { beat, bar_start_beat: (beat / 4.0).floor() * 4.0, bar: beat as i32 / 4 });
        self.takes.hear(Entry::Mark(Mark { time_s: self.now_s, time: HostTime { song, ..HostTime::STOPPED } }));
    }

    /// A note on each of these beats of the song, the same each time.
    pub fn pass(&mut self, beats: std::ops::Range<u8>) {
        self.transport(Some(beats.start.into()));
        beats.for_each(|beat| self.note(30 + beat, 0.5));
    }

    pub fn stop(&mut self) {
        self.transport(None);
        self.rest(3.0);
    }
}
