//! The last word on what the host has been sent. Whatever happens upstream, no key is turned on twice, each one that
//! is on gets its note-off, and no bend or pedal outlasts a release. What the host has no room for stays owed.

use crate::midi::{Message, MidiEvent, SUSTAIN_PEDAL};

const ALL_NOTES_OFF: u8 = 123;

/// Offers the host an event, whose sample counts from the start of the block, and says whether it was taken.
pub trait Sink: FnMut(MidiEvent) -> bool {}

impl<T: FnMut(MidiEvent) -> bool> Sink for T {}

/// Sets of keys have a bit for each.
#[derive(Clone, Copy, Default)]
struct Channel {
    down: u128,
    owed: u128,
    /// Every key since the last Panic. The host may have lost the note-off of any.
    played: u128,
    /// The bend that the next note needs, and the one that the host has.
    wanted_bend: i16,
    bend: i16,
    wants_pedal: bool,
    has_pedal: bool,
    /// Whether it has had a bend, and the pedal, since the last Panic.
    was_bent: bool,
    was_pedalled: bool,
    owes_all_notes_off: bool,
}

#[derive(Default)]
pub struct ActiveNotes {
    channels: [Channel; 16],
    /// Spares looking at every channel in every block.
    may_owe: bool,
}

impl ActiveNotes {
    pub fn release_all(&mut self) {
        for channel in &mut self.channels {
            channel.owed |= std::mem::take(&mut channel.down);
        }
        self.lift_pedal();
    }

    pub fn lift_pedal(&mut self) {
        self.channels.iter_mut().for_each(|channel| channel.wants_pedal = false);
        self.may_owe = true;
    }

    /// For a new stream, which assumes that nothing is bent.
    pub fn forget_bends(&mut self) {
        self.channels.iter_mut().for_each(|channel| channel.wanted_bend = 0);
    }

    /// Ends all that may still sound, even if it has been ended before. `usual_channel` is told in any case.
    pub fn panic(&mut self, usual_channel: u8) {
        self.release_all();
        for (number, channel) in (1..).zip(&mut self.channels) {
            channel.owes_all_notes_off = channel.played != 0 || number == usual_channel;
            channel.owed |= std::mem::take(&mut channel.played);
            channel.has_pedal |= std::mem::take(&mut channel.was_pedalled);
            channel.bend |= i16::from(std::mem::take(&mut channel.was_bent));
        }
    }

    /// Sends what is owed. Returns whether nothing is left.
    pub fn settle(&mut self, sample: u64, send: &mut impl Sink) -> bool {
        if !self.may_owe {
            return true;
        }
        let is_silent = self.channels.iter().all(|channel| channel.down == 0);
        let mut channels = (1..).zip(&mut self.channels);
        self.may_owe = !channels.all(|(channel, state)| {
            state.settle(is_silent, &mut |message| send(MidiEvent { sample, channel, message }))
        });
        !self.may_owe
    }

    /// Returns false for a note-on or an announcement that the host had no room for.
    pub fn play(&mut self, event: MidiEvent, send: &mut impl Sink) -> bool {
        let index = usize::from(event.channel.wrapping_sub(1) & 15);
        let channel = &mut self.channels[index];
        match event.message {
            Message::NoteOn { key, .. } | Message::NoteOff { key } => {
                channel.owed |= channel.down & 1 << (key & 127);
                channel.down &= !(1 << (key & 127));
                self.may_owe |= channel.owed != 0;
            }
            Message::PitchBend { amount } => channel.wanted_bend = amount,
            Message::Controller { number: SUSTAIN_PEDAL, value } => {
                channel.wants_pedal = value >= 64;
                self.may_owe = true;
            }
            Message::Controller { .. } => {}
        }
        let is_settled = self.settle(event.sample, send);
        let channel = &mut self.channels[index];
        let send = &mut |message| send(MidiEvent { message, ..event });
        match event.message {
            Message::NoteOn { key, .. } => {
                let has_started = is_settled && channel.bend_to(channel.wanted_bend, send) && send(event.message);
                channel.down |= u128::from(has_started) << (key & 127);
                channel.played |= channel.down;
                self.may_owe |= !has_started;
                has_started
            }
            // On a silent channel it waits for its note, which may never be played.
            Message::PitchBend { amount } if channel.down != 0 || amount == 0 => {
                self.may_owe |= !(is_settled && channel.bend_to(amount, send));
                true
            }
            Message::Controller { number, .. } if number != SUSTAIN_PEDAL => is_settled && send(event.message),
            _ => true,
        }
    }
}

impl Channel {
    fn settle(&mut self, is_all_silent: bool, send: &mut impl FnMut(Message) -> bool) -> bool {
        while self.owed != 0 {
            if !send(Message::NoteOff { key: self.owed.trailing_zeros() as u8 }) {
                return false;
            }
            self.owed &= self.owed - 1;
        }
        if self.has_pedal != self.wants_pedal {
            if !send(Message::Controller { number: SUSTAIN_PEDAL, value: 127 * u8::from(self.wants_pedal) }) {
                return false;
            }
            self.has_pedal = self.wants_pedal;
            self.was_pedalled |= self.has_pedal;
        }
        self.owes_all_notes_off =
            self.owes_all_notes_off && !send(Message::Controller { number: ALL_NOTES_OFF, value: 0 });
        let bend = match self.down {
            0 if is_all_silent => 0,
            0 => self.bend,
            _ => self.wanted_bend,
        };
        !self.owes_all_notes_off && self.bend_to(bend, send)
    }

    fn bend_to(&mut self, amount: i16, send: &mut impl FnMut(Message) -> bool) -> bool {
        if self.bend != amount && send(Message::PitchBend { amount }) {
            self.bend = amount;
            self.was_bent |= amount != 0;
        }
        self.bend == amount
    }
}
