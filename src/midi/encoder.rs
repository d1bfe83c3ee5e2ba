//! Gives each note its channel and its bend.
//!
//! A bend is set before its note-on, and every bend is centred when the last note ends. Where a bend cannot follow a
//! pitch, because of its range or of other notes on the channel, the note moves to the nearest key instead.

use super::{FULL_BEND, Message, MidiEvent, SUSTAIN_PEDAL};
use crate::notes::{Action, Gesture};
use crate::settings::{Bend, Settings};

/// MPE's lower zone, with all fifteen members.
const MANAGER: u8 = 1;
const MEMBERS: std::ops::RangeInclusive<u8> = 2..=16;
const DRUM_CHANNEL: u8 = 10;
const BEND_RANGE_PARAMETER: u8 = 0;
const MPE_PARAMETER: u8 = 6;
/// A note moves to another key when it would be further than this from its pitch.
const WORST_SEMITONES: f32 = 0.7;
/// On one channel, a note that moves this far takes the bend, and ends notes that have rung on from this long before it.
const MOVING_SEMITONES: f32 = 0.35;
const RINGING_ON_S: f64 = 0.15;
const SHORTEST_BEND_GAP_S: f64 = 0.0101;

/// How bends are sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wiring {
    pub bend: Bend,
    pub range_semitones: u8,
}

impl Wiring {
    pub fn of(settings: &Settings) -> Self {
        Self { bend: settings.bend, range_semitones: settings.bend_range() }
    }
}

struct Voice {
    /// As the gestures name it.
    key: u8,
    velocity: u8,
    onset_sample: u64,
    first_semitones: f32,
    semitones: f32,
    sent_key: u8,
    channel: u8,
}

impl Voice {
    /// The bend that it needs.
    fn wanted_semitones(&self) -> f32 {
        f32::from(self.key) + self.semitones - f32::from(self.sent_key)
    }
}

#[derive(Clone, Copy, Default)]
struct Channel {
    amount: i16,
    bent_sample: u64,
    /// How many notes had ended, on any channel, when one last ended here.
    used: u64,
    is_announced: bool,
}

pub struct Encoder {
    wiring: Wiring,
    rate_hz: u32,
    is_for_file: bool,
    /// Oldest first.
    voices: Vec<Voice>,
    /// Index 0 is unused.
    channels: [Channel; 17],
    uses: u64,
    /// The channel that the pedal is down on.
    pedal: Option<u8>,
    /// The time of the gesture in hand, and what it has given.
    sample: u64,
    events: Vec<MidiEvent>,
}

impl Encoder {
    pub fn new(wiring: Wiring, rate_hz: u32) -> Self {
        Self {
            wiring,
            rate_hz,
            is_for_file: false,
            voices: Vec::new(),
            channels: Default::default(),
            uses: 0,
            pedal: None,
            sample: 0,
            events: Vec::new(),
        }
    }

    /// A file may meet a General MIDI player, so there MPE keeps off the channel of the drums.
    pub fn for_file(self) -> Self {
        Self { is_for_file: true, ..self }
    }

    fn members(&self) -> impl Iterator<Item = u8> + use<> {
        let is_for_file = self.is_for_file;
        MEMBERS.filter(move |&member| !(is_for_file && member == DRUM_CHANNEL))
    }

    /// The messages for a whole piece, or for the next gestures of a stream.
    pub fn encode(&mut self, gestures: &[Gesture]) -> Vec<MidiEvent> {
        gestures.iter().for_each(|&gesture| self.push(gesture));
        std::mem::take(&mut self.events)
    }

    /// Ends every note, centres every bend and lifts the pedal, if the wiring is not this already.
    #[cfg(feature = "plugin")]
    pub fn rewire(&mut self, wiring: Wiring, sample: u64) -> Vec<MidiEvent> {
        if wiring.bend != self.wiring.bend || wiring.bend != Bend::Off && wiring != self.wiring {
            self.sample = sample;
            while !self.voices.is_empty() {
                self.end(0);
            }
            self.centre_all();
            self.lift_pedal();
            if self.wiring.bend == Bend::Mpe
                && wiring.bend != Bend::Mpe
                && self.channels[usize::from(MANAGER)].is_announced
            {
                self.set_parameter(MANAGER, MPE_PARAMETER, &[0]);
            }
            self.announce_again();
        }
        self.wiring = wiring;
        std::mem::take(&mut self.events)
    }

    /// For another stream. What this one left sounding is forgotten.
    pub fn start_over(&mut self) {
        *self = Self::new(self.wiring, self.rate_hz);
    }

    /// For a synth that may have been connected since. It happens before the next note that starts from silence.
    #[cfg(feature = "plugin")]
    pub fn announce_again(&mut self) {
        self.channels.iter_mut().for_each(|channel| channel.is_announced = false);
    }

    fn push(&mut self, Gesture { sample, channel, action }: Gesture) {
        self.sample = sample;
        let playing = self.voices.iter().position(|voice| Some(voice.key) == action.key());
        match (action, playing) {
            (Action::Start { key, velocity, semitones }, _) => {
                playing.into_iter().for_each(|index| self.end(index));
                self.start(Voice {
                    key,
                    velocity,
                    onset_sample: sample,
                    first_semitones: semitones,
                    semitones,
                    sent_key: key,
                    channel,
                });
            }
            (Action::Bend { semitones, .. }, Some(index)) => {
                self.voices[index].semitones = semitones;
                let channel = self.voices[index].channel;
                self.end_notes_ringing_on(index);
                self.tune(channel, false);
            }
            (Action::End { .. }, Some(index)) => {
                self.end(index);
                if self.voices.is_empty() {
                    self.centre_all();
                }
            }
            (Action::Pedal { is_down }, _) => {
                self.lift_pedal();
                if is_down {
                    let channel = if self.wiring.bend == Bend::Mpe { MANAGER } else { channel };
                    self.announce(channel);
                    self.pedal = Some(channel);
                    self.send(channel, Message::Controller { number: SUSTAIN_PEDAL, value: 127 });
                }
            }
            (Action::Bend { .. } | Action::End { .. }, None) => {}
        }
    }

    fn start(&mut self, mut voice: Voice) {
        self.announce(voice.channel);
        if self.wiring.bend == Bend::Mpe {
            if self.voices.len() == self.members().count() {
                self.end(0);
            }
            // The member that has been free for longest, so that a note's release is not bent by the next.
            let free = self.members().filter(|&member| self.voices.iter().all(|voice| voice.channel != member));
            voice.channel = free.min_by_key(|&member| self.channels[usize::from(member)].used).expect("one was freed");
        }
        let Voice { key, velocity, channel, .. } = voice;
        if let Some(index) = self.sounding(channel, key) {
            self.end(index);
        }
        self.voices.push(voice);
        self.set_bend(channel, true);
        self.send(channel, Message::NoteOn { key, velocity });
        self.tune(channel, true);
    }

    fn end(&mut self, index: usize) {
        let Voice { sent_key, channel, .. } = self.voices.remove(index);
        self.uses += 1;
        self.channels[usize::from(channel)].used = self.uses;
        self.send(channel, Message::NoteOff { key: sent_key });
    }

    fn sounding(&self, channel: u8, sent_key: u8) -> Option<usize> {
        self.voices.iter().position(|voice| (voice.channel, voice.sent_key) == (channel, sent_key))
    }

    /// A bent note is the melody. What only rings on behind it is better ended than put out of tune.
    fn end_notes_ringing_on(&mut self, index: usize) {
        let mover = &self.voices[index];
        let before = mover.onset_sample.saturating_sub((RINGING_ON_S * f64::from(self.rate_hz)) as u64);
        let is_newest = index + 1 == self.voices.len();
        let has_moved = (mover.semitones - mover.first_semitones).abs() > MOVING_SEMITONES
            && mover.semitones.abs() > MOVING_SEMITONES;
        if self.wiring.bend == Bend::Channel
            && is_newest
            && has_moved
            && self.voices[..index].iter().all(|voice| voice.onset_sample < before)
        {
            (0..index).for_each(|_| self.end(0));
        }
    }

    /// Moves the notes of a channel that its bend cannot follow, and sets that bend.
    fn tune(&mut self, channel: u8, is_urgent: bool) {
        let since = self.sample.abs_diff(self.channels[usize::from(channel)].bent_sample);
        if !is_urgent && (since as f64) < SHORTEST_BEND_GAP_S * f64::from(self.rate_hz) {
            return;
        }
        let shared = self.shared_semitones(channel);
        let is_astray =
            |voice: &Voice| voice.channel == channel && (voice.wanted_semitones() - shared).abs() > WORST_SEMITONES;
        let Some(index) = self.voices.iter().position(is_astray) else { return self.set_bend(channel, false) };
        let Voice { key, semitones, sent_key, velocity, .. } = self.voices[index];
        let nearest = (f32::from(key) + semitones).round().clamp(0.0, 127.0) as u8;
        if nearest == sent_key {
            return self.set_bend(channel, false);
        }
        if self.sounding(channel, nearest).is_some() {
            self.end(index);
            return self.set_bend(channel, false);
        }
        self.send(channel, Message::NoteOff { key: sent_key });
        self.voices[index].sent_key = nearest;
        self.set_bend(channel, false);
        self.send(channel, Message::NoteOn { key: nearest, velocity });
    }

    /// As far as all of a channel's notes are bent the same way, so that none is put out of tune.
    fn shared_semitones(&self, channel: u8) -> f32 {
        let range = if self.wiring.bend == Bend::Off { 0.0 } else { f32::from(self.wiring.range_semitones) };
        let wanted = self.voices.iter().filter(|voice| voice.channel == channel).map(Voice::wanted_semitones);
        let nearer_zero = |a: f32, b: f32| 0f32.clamp(a.min(b), a.max(b));
        wanted.reduce(nearer_zero).unwrap_or(0.0).clamp(-range, range)
    }

    /// An MPE note is always given its bend, since the synth may remember another.
    fn set_bend(&mut self, channel: u8, starts_note: bool) {
        let fraction = self.shared_semitones(channel) / f32::from(self.wiring.range_semitones);
        let amount = ((fraction * f32::from(FULL_BEND)).round() as i16).min(FULL_BEND - 1);
        let state = &mut self.channels[usize::from(channel)];
        if amount != state.amount || starts_note && self.wiring.bend == Bend::Mpe {
            state.amount = amount;
            state.bent_sample = self.sample;
            self.send(channel, Message::PitchBend { amount });
        }
    }

    fn centre_all(&mut self) {
        (1..=16).for_each(|channel| self.set_bend(channel, false));
    }

    fn lift_pedal(&mut self) {
        if let Some(channel) = self.pedal.take() {
            self.send(channel, Message::Controller { number: SUSTAIN_PEDAL, value: 0 });
        }
    }

    fn announce(&mut self, channel: u8) {
        let Wiring { bend, range_semitones } = self.wiring;
        let channel = if bend == Bend::Mpe { MANAGER } else { channel };
        // A synth stops its notes when it is told of MPE.
        if bend == Bend::Mpe && (!self.voices.is_empty() || self.pedal.is_some()) {
            return;
        }
        if bend == Bend::Off || std::mem::replace(&mut self.channels[usize::from(channel)].is_announced, true) {
            return;
        }
        if bend == Bend::Mpe {
            self.set_parameter(MANAGER, MPE_PARAMETER, &[MEMBERS.len() as u8]);
        }
        for channel in if bend == Bend::Mpe { self.members().collect() } else { vec![channel] } {
            self.set_parameter(channel, BEND_RANGE_PARAMETER, &[range_semitones, 0]);
        }
    }

    /// A registered parameter's coarse value, and perhaps its fine one. Then none is selected, against stray data.
    fn set_parameter(&mut self, channel: u8, parameter: u8, values: &[u8]) {
        let data = [6, 38].into_iter().zip(values.iter().copied());
        for (number, value) in [(101, 0), (100, parameter)].into_iter().chain(data).chain([(101, 127), (100, 127)]) {
            self.send(channel, Message::Controller { number, value });
        }
    }

    fn send(&mut self, channel: u8, message: Message) {
        self.events.push(MidiEvent { sample: self.sample, channel, message });
    }
}

#[cfg(test)]
mod tests;
