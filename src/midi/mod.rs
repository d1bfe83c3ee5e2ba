//! From gestures to MIDI messages.

mod encoder;

pub use encoder::{Encoder, Wiring};

pub const SUSTAIN_PEDAL: u8 = 64;
/// A full bend up is one less than this.
pub const FULL_BEND: i16 = 8_192;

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

/// A note, a bend or a controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MidiEvent {
    /// When it happened in the audio, counted in samples of one channel from the start of the stream.
    pub sample: u64,
    /// The MIDI channel, from 1 to 16.
    pub channel: u8,
    /// What happened.
    pub message: Message,
}

/// A MIDI channel message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Message {
    /// A note starts, with a velocity from 1 to 127.
    NoteOn { key: u8, velocity: u8 },
    /// A note ends.
    NoteOff { key: u8 },
    /// From -8192 to 8191, where 0 is no bend.
    PitchBend { amount: i16 },
    /// The sustain pedal, which is number 64, or part of announcing the bend range or MPE.
    Controller { number: u8, value: u8 },
}

impl MidiEvent {
    /// As it is sent down a cable.
    pub fn bytes(&self) -> [u8; 3] {
        let (status, first, second) = match self.message {
            Message::NoteOn { key, velocity } => (0x90, key, velocity),
            Message::NoteOff { key } => (0x80, key, 0),
            Message::Controller { number, value } => (0xb0, number, value),
            Message::PitchBend { amount } => (0xe0, (amount & 0x7f) as u8, ((amount + FULL_BEND) >> 7) as u8),
        };
        [status | (self.channel - 1), first, second]
    }

    /// `None` for a bend or a controller.
    pub fn note(&self) -> Option<NoteEvent> {
        let (key, velocity) = match self.message {
            Message::NoteOn { key, velocity } => (key, velocity),
            Message::NoteOff { key } => (key, 0),
            _ => return None,
        };
        Some(NoteEvent { sample: self.sample, key, velocity, channel: self.channel })
    }
}

/// Not `From`, which would make `midly` part of the public interface.
pub fn to_midly(message: Message) -> midly::MidiMessage {
    use midly::MidiMessage;
    match message {
        Message::NoteOn { key, velocity } => MidiMessage::NoteOn { key: key.into(), vel: velocity.into() },
        Message::NoteOff { key } => MidiMessage::NoteOff { key: key.into(), vel: 0.into() },
        Message::PitchBend { amount } => MidiMessage::PitchBend { bend: midly::PitchBend::from_int(amount) },
        Message::Controller { number, value } => {
            MidiMessage::Controller { controller: number.into(), value: value.into() }
        }
    }
}
