//! Passes on the MIDI that the host sends, delayed by the latency that the host has been told, as the dry audio is.

use std::collections::VecDeque;

use nice_plug::prelude::NoteEvent;

const MOST_EVENTS: usize = 4_096;

pub struct Thru {
    /// Each with the sample at which it is due. Allocated when the plugin is made.
    waiting: VecDeque<(u64, NoteEvent<()>)>,
    block_start: u64,
}

impl Default for Thru {
    fn default() -> Self {
        Self { waiting: VecDeque::with_capacity(MOST_EVENTS), block_start: 0 }
    }
}

impl Thru {
    /// When it is nearly full, only note-offs are taken.
    pub fn push(&mut self, event: NoteEvent<()>, delay_samples: u32) {
        let room = if matches!(event, NoteEvent::NoteOff { .. }) { MOST_EVENTS } else { MOST_EVENTS / 2 };
        let due = self.block_start + u64::from(event.timing()) + u64::from(delay_samples);
        if self.waiting.len() < room {
            self.waiting.push_back((self.waiting.back().map_or(due, |last| last.0.max(due)), event));
        }
    }

    /// Sends what is due by a sample of the block, at times no earlier than `earliest`. `send` returns false if the
    /// host is full.
    pub fn send_until(&mut self, earliest: u32, latest: u32, mut send: impl FnMut(NoteEvent<()>) -> bool) {
        while let Some(&(due, event)) =
            self.waiting.front().filter(|next| next.0 <= self.block_start + u64::from(latest))
        {
            if !send(at(event, (due.saturating_sub(self.block_start) as u32).max(earliest))) {
                return;
            }
            self.waiting.pop_front();
        }
    }

    pub fn end_block(&mut self, samples: usize) {
        self.block_start += samples as u64;
    }

    /// After a reset nothing waits for its time. No note starts, and what would have ended one still does.
    pub fn flush(&mut self) {
        self.waiting.retain(|(_, event)| !matches!(event, NoteEvent::NoteOn { .. }));
        self.waiting.iter_mut().for_each(|(due, _)| *due = 0);
    }
}

fn at(mut event: NoteEvent<()>, sample: u32) -> NoteEvent<()> {
    match &mut event {
        NoteEvent::NoteOn { timing, .. }
        | NoteEvent::NoteOff { timing, .. }
        | NoteEvent::PolyPressure { timing, .. }
        | NoteEvent::PolyVolume { timing, .. }
        | NoteEvent::PolyPan { timing, .. }
        | NoteEvent::PolyTuning { timing, .. }
        | NoteEvent::PolyVibrato { timing, .. }
        | NoteEvent::PolyExpression { timing, .. }
        | NoteEvent::PolyBrightness { timing, .. }
        | NoteEvent::MidiChannelPressure { timing, .. }
        | NoteEvent::MidiPitchBend { timing, .. }
        | NoteEvent::MidiCC { timing, .. }
        | NoteEvent::MidiProgramChange { timing, .. } => *timing = sample,
        // The framework sends no other kind.
        _ => {}
    }
    event
}
