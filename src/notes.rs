//! From committed frames to note events: timing, velocity, and the controls that filter and move notes.
//!
//! Events come out in order of time, and each note-on is followed by exactly one note-off.

use std::collections::VecDeque;

use crate::features::{HOP, KEYS, LOWEST_KEY, RATE_HZ};
use crate::model::{Evidence, Frame};
use crate::settings::{Instrument, Settings};

/// No key repeats this fast, so a second strike within these frames is the first one heard twice.
const REFRACTORY_FRAMES: u64 = 3;
/// The level that gives velocity 127, and the slope under it. Playing that peaks near -10 dBFS is mezzo forte.
const LOUDEST_DB: f32 = 10.0;
const VELOCITY_PER_DB: f32 = 2.0;
/// On real pianos, the treble is played harder than it sounds.
const TREBLE_DB_PER_KEY: f32 = 0.25;

/// A note starts or ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NoteEvent {
    /// When it happened in the audio, counted in samples of one channel from the start of the stream.
    pub sample: u64,
    /// The MIDI key, where 60 is middle C.
    pub key: u8,
    /// From 1 to 127 for a note-on, and 0 for a note-off.
    pub velocity: u8,
    /// The MIDI channel, from 1 to 16.
    pub channel: u8,
}

impl NoteEvent {
    /// Whether a note starts.
    pub fn is_on(&self) -> bool {
        self.velocity > 0
    }
}

/// A note-on and its note-off, in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Note {
    pub onset_s: f64,
    pub offset_s: f64,
    pub key: u8,
    pub velocity: u8,
    pub channel: u8,
}

impl Note {
    /// From deep blue when soft to pale gold when loud. It brightens all the way, so it reads without colour vision.
    pub fn colour(&self) -> [u8; 3] {
        const STOPS: [[f32; 3]; 3] = [[62.0, 98.0, 190.0], [84.0, 190.0, 226.0], [255.0, 226.0, 140.0]];
        let position = ((f32::from(self.velocity) - 25.0) / 42.0).clamp(0.0, 1.999);
        let from = STOPS[position as usize];
        let to = STOPS[position as usize + 1];
        std::array::from_fn(|part| (from[part] + (to[part] - from[part]) * position.fract()) as u8)
    }
}

/// Pairs up a finished stream's events, in order of onset.
pub fn pair_events(events: &[NoteEvent], rate_hz: u32) -> Vec<Note> {
    let mut notes = Vec::<Note>::new();
    let mut open = [None::<usize>; 128];
    for &NoteEvent { sample, key, velocity, channel } in events {
        let seconds = sample as f64 / f64::from(rate_hz);
        if velocity > 0 {
            open[usize::from(key)] = Some(notes.len());
            notes.push(Note { onset_s: seconds, offset_s: seconds, key, velocity, channel });
        } else if let Some(index) = open[usize::from(key)].take() {
            notes[index].offset_s = seconds;
        }
    }
    notes
}

/// Where the hops that are committed lie in the input.
#[derive(Clone, Copy)]
pub struct Clock {
    pub rate_hz: u32,
    /// Where the first begins. It is negative: the first frames speak of the time before the audio.
    pub first_sample: f64,
}

impl Clock {
    fn sample(&self, hops: f64) -> u64 {
        (self.first_sample + hops * HOP as f64 * f64::from(self.rate_hz) / f64::from(RATE_HZ)).round() as u64
    }
}

/// Frames for which events are held back, to see whether a note lasts `shortest_note_ms`.
pub fn holding_frames(settings: &Settings) -> usize {
    (usize::from(settings.shortest_note_ms) * RATE_HZ as usize / 1_000).div_ceil(HOP)
}

pub struct NoteTracker {
    clock: Clock,
    frame: u64,
    /// The note-on of each key that is down.
    down: [Option<NoteEvent>; KEYS],
    /// The first frame in which each key may be struck again.
    ready: [u64; KEYS],
    /// Events that a later frame may still precede or cancel, in order of time.
    held_back: VecDeque<NoteEvent>,
}

impl NoteTracker {
    pub fn new(clock: Clock) -> Self {
        Self { clock, frame: 0, down: [None; KEYS], ready: [0; KEYS], held_back: VecDeque::new() }
    }

    /// Takes the next committed frame, with the evidence about that same hop.
    pub fn push(&mut self, frame: Frame, evidence: &Evidence, settings: &Settings, events: &mut Vec<NoteEvent>) {
        let start = self.clock.sample(self.frame as f64);
        for key in 0..KEYS {
            let Some(on) = self.down[key] else { continue };
            // A change of range, transposition or channel ends the notes that it would have sent otherwise.
            if !frame.sounding.contains(key) || route(key, settings) != Some((on.key, on.channel)) {
                self.release(key, start, settings);
            }
        }
        for index in frame.struck.iter() {
            let is_echo = self.down[index].is_some() && self.frame < self.ready[index];
            let Some((key, channel)) = route(index, settings).filter(|_| !is_echo) else { continue };
            // An onset may be placed after this hop, but the latency allows for none before it.
            let hops = (0.5 + evidence.timing_hops[index]).clamp(0.0, 1.99);
            let is_rival = |event: &&NoteEvent| event.key == key || settings.instrument == Instrument::Solo;
            let after = self.held_back.iter().filter(is_rival).map(|event| event.sample);
            let sample = after.fold(self.clock.sample(self.frame as f64 + f64::from(hops)), u64::max);
            self.release(index, sample, settings);
            let velocity =
                settings.fixed_velocity.unwrap_or(velocity(evidence.level_db[index], index, settings.instrument));
            let on = NoteEvent { sample, key, velocity, channel };
            self.down[index] = Some(on);
            self.ready[index] = self.frame + REFRACTORY_FRAMES;
            self.hold(on);
        }
        self.frame += 1;
        let settled = self.clock.sample(self.frame as f64 - holding_frames(settings) as f64);
        let count = self.held_back.partition_point(|event| event.sample < settled);
        events.extend(self.held_back.drain(..count));
    }

    /// Ends every note by `end_sample`. Those that had not begun by then are dropped.
    pub fn finish(&mut self, end_sample: u64, settings: &Settings, events: &mut Vec<NoteEvent>) {
        (0..KEYS).for_each(|key| self.release(key, end_sample, settings));
        events.extend(self.held_back.drain(..));
        let mut unborn = [false; 128];
        events.retain_mut(|event| {
            let skipped = &mut unborn[usize::from(event.key)];
            *skipped |= event.is_on() && event.sample >= end_sample;
            event.sample = event.sample.min(end_sample);
            !*skipped
        });
    }

    fn hold(&mut self, event: NoteEvent) {
        self.held_back.insert(self.held_back.partition_point(|held| held.sample <= event.sample), event);
    }

    fn release(&mut self, key: usize, sample: u64, settings: &Settings) {
        let Some(on) = self.down[key].take() else { return };
        let shortest = u64::from(settings.shortest_note_ms) * u64::from(self.clock.rate_hz) / 1_000;
        let unsent = self.held_back.iter().position(|event| *event == on);
        match unsent.filter(|_| sample.saturating_sub(on.sample) < shortest.max(1)) {
            Some(index) => drop(self.held_back.remove(index)),
            None => self.hold(NoteEvent { sample, velocity: 0, ..on }),
        }
    }
}

/// The MIDI key and channel that a key is sent on, if any.
fn route(index: usize, settings: &Settings) -> Option<(u8, u8)> {
    let played = LOWEST_KEY + index as u8;
    let sent = played.checked_add_signed(settings.transpose_semitones).filter(|&key| key < 128)?;
    (settings.lowest_key..=settings.highest_key).contains(&played).then_some((sent, settings.channel))
}

/// Velocity follows the absolute level, so a soft passage stays soft however long it goes on.
fn velocity(mut level_db: f32, index: usize, instrument: Instrument) -> u8 {
    if instrument == Instrument::Piano {
        level_db += TREBLE_DB_PER_KEY * ((f32::from(LOWEST_KEY) + index as f32).clamp(55.0, 90.0) - 64.0);
    }
    ((127.0 + VELOCITY_PER_DB * (level_db - LOUDEST_DB)).round() as u8).clamp(1, 127)
}
