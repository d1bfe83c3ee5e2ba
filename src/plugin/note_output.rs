//! The last word on what the host has been sent. Whatever happens upstream, no key is turned on twice, and each
//! one that is on gets its note-off, as soon as the host has room for it.

use crate::notes::NoteEvent;

/// Offers the host an event at a sample of the block, and says whether it was taken.
pub trait Sink: FnMut(u32, NoteEvent) -> bool {}

impl<T: FnMut(u32, NoteEvent) -> bool> Sink for T {}

/// A bit for each key of each channel.
#[derive(Default)]
pub struct NoteOutput {
    down: [u128; 16],
    owed: [u128; 16],
}

impl NoteOutput {
    pub fn release_all(&mut self) {
        for (owed, down) in self.owed.iter_mut().zip(&mut self.down) {
            *owed |= std::mem::take(down);
        }
    }

    /// Sends the note-offs that are owed. Returns whether none is left.
    pub fn settle(&mut self, timing: u32, send: &mut impl Sink) -> bool {
        for (channel, owed) in (1..).zip(&mut self.owed) {
            while *owed != 0 {
                if !send(timing, NoteEvent { sample: 0, key: owed.trailing_zeros() as u8, velocity: 0, channel }) {
                    return false;
                }
                *owed &= *owed - 1;
            }
        }
        true
    }

    /// Returns false for a note-on that the host had no room for.
    pub fn play(&mut self, timing: u32, event: NoteEvent, send: &mut impl Sink) -> bool {
        let channel = usize::from(event.channel.wrapping_sub(1) & 15);
        let key = 1 << (event.key & 127);
        self.owed[channel] |= self.down[channel] & key;
        self.down[channel] &= !key;
        let settled = self.settle(timing, send);
        let started = event.is_on() && settled && send(timing, event);
        if started {
            self.down[channel] |= key;
        }
        started || !event.is_on()
    }
}
