//! What the engine owes the worker: its audio, and commands that must reach it at the right place in that audio.
//!
//! A command stays owed while its ring is full. No audio is handed over while a new stream is owed.

use std::sync::atomic::Ordering::SeqCst;

use crate::plugin::shared::rings::{Command, Outgoing};
use crate::settings::Settings;
use crate::take::HostTime;

/// The latest `Start` that was handed over.
#[derive(Clone, Copy, Default)]
struct Start {
    /// Counted from 1.
    number: u64,
    sample: u64,
}

/// One block, and what commands would say if they were handed over with it.
pub struct InputBlock<'a, 'b> {
    pub channels: &'a [&'b mut [f32]],
    pub position: u64,
    pub settings: Settings,
}

pub struct WorkerQueue {
    rings: Outgoing,
    channels: usize,
    sent_samples: u64,
    /// Events of an earlier epoch belong to notes that the audio thread has already ended.
    epoch: u32,
    owes_start: bool,
    owes_change: bool,
    owed_mark: Option<(u64, HostTime)>,
    start: Start,
}

impl WorkerQueue {
    pub fn new(rings: Outgoing, channels: usize) -> Self {
        Self {
            rings,
            channels,
            sent_samples: 0,
            epoch: 0,
            owes_start: false,
            owes_change: false,
            owed_mark: None,
            start: Start::default(),
        }
    }

    pub fn epoch(&self) -> u32 {
        self.epoch
    }

    /// Begins a new stream. The old one's last events are still wanted.
    pub fn restart(&mut self) {
        self.owes_start = true;
    }

    /// Begins a new stream, and disowns whatever the worker still has to say of the old one.
    pub fn abandon(&mut self) {
        self.epoch = self.epoch.wrapping_add(1);
        self.restart();
    }

    pub fn owe_change(&mut self) {
        self.owes_change = true;
    }

    pub fn owe_mark(&mut self, position: u64, time: HostTime) {
        self.owed_mark = Some((position, time));
    }

    /// Samples that the worker has yet to hear.
    pub fn backlog_samples(&self) -> u64 {
        let queued = (self.rings.audio.buffer().capacity() - self.rings.audio.slots()) / self.channels;
        (queued as u64).min(self.sent_samples - self.rings.progress.skip_to.load(SeqCst))
    }

    pub fn has_room(&self, samples: usize) -> bool {
        self.rings.audio.slots() >= samples * self.channels
    }

    /// Tells the worker to drop its backlog unheard.
    pub fn skip(&mut self) {
        self.rings.progress.skip_to.store(self.sent_samples, SeqCst);
        self.abandon();
    }

    /// Returns whether the worker should be woken. That is a system call, so it sleeps until it has a whole hop.
    pub fn deliver(&mut self, InputBlock { channels, position, settings }: InputBlock) -> bool {
        let samples = channels.first().map_or(0, |samples| samples.len());
        let starts = self.owes_start;
        if starts {
            if !(self.has_room(samples) && self.command(Command::Start { position, epoch: self.epoch, settings })) {
                return true;
            }
            self.owes_start = false;
            self.start = Start { number: self.start.number + 1, sample: self.sent_samples };
        }
        self.owes_change = self.owes_change && !self.command(Command::Change(settings));
        self.owed_mark = self.owed_mark.filter(|&(position, time)| !self.command(Command::Mark { position, time }));
        let count = self.channels;
        if let Ok(chunk) = self.rings.audio.write_chunk_uninit(samples * count) {
            let sample =
                |index: usize, channel: usize| channels.get(channel).and_then(|samples| samples.get(index)).copied();
            chunk.fill_from_iter(
                (0..samples).flat_map(|index| (0..count).map(move |channel| sample(index, channel).unwrap_or(0.0))),
            );
            self.sent_samples += samples as u64;
        }
        starts || self.sent_samples >= self.rings.progress.next_hop.load(SeqCst)
    }

    /// Whether the worker has said all that it will of the audio, apart from its newest samples.
    pub fn is_heard(&self, but_samples: u64) -> bool {
        let progress = &self.rings.progress;
        let needed = self.sent_samples.saturating_sub(but_samples);
        let has_started = needed < self.start.sample || progress.starts.load(SeqCst) == self.start.number;
        has_started && progress.next_hop.load(SeqCst) > needed
    }

    fn command(&mut self, command: Command) -> bool {
        self.rings.commands.push((self.sent_samples, command)).is_ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plugin::shared::rings::{Format, WorkerEnd, rings};

    fn pair() -> (WorkerQueue, WorkerEnd) {
        let (outgoing, _, worker) = rings(Format { rate_hz: 8_000, channels: 1, longest_block: 100 });
        (WorkerQueue::new(outgoing, 1), worker)
    }

    fn deliver(queue: &mut WorkerQueue, position: u64) {
        queue.deliver(InputBlock { channels: &[&mut [0.0; 100]], position, settings: Settings::default() });
    }

    #[test]
    fn commands_are_stamped_with_the_samples_before_them_and_given_once() {
        let (mut queue, mut worker) = pair();
        deliver(&mut queue, 0);
        queue.owe_mark(100, HostTime::STOPPED);
        queue.abandon();
        (1..3).for_each(|block| deliver(&mut queue, 100 * block));
        assert!(matches!(worker.commands.pop(), Ok((100, Command::Start { position: 100, epoch: 1, .. }))));
        assert!(matches!(worker.commands.pop(), Ok((100, Command::Mark { .. }))));
        assert!(worker.commands.is_empty() && queue.backlog_samples() == 300);
    }

    #[test]
    fn a_start_stays_owed_and_holds_back_the_audio_while_the_ring_of_commands_is_full() {
        let (mut queue, mut worker) = pair();
        while queue.command(Command::Change(Settings::default())) {}
        queue.restart();
        deliver(&mut queue, 0);
        assert!(worker.audio.is_empty());
        while worker.commands.pop().is_ok() {}
        deliver(&mut queue, 100);
        assert!(matches!(worker.commands.pop(), Ok((0, Command::Start { position: 100, epoch: 0, .. }))));
        assert_eq!(worker.audio.slots(), 100);
    }

    #[test]
    fn audio_is_not_heard_until_the_worker_has_begun_its_stream() {
        let (mut queue, worker) = pair();
        worker.progress.next_hop.store(1_000, SeqCst);
        deliver(&mut queue, 0);
        queue.restart();
        deliver(&mut queue, 100);
        assert!(queue.is_heard(101) && !queue.is_heard(100));
        worker.progress.starts.store(1, SeqCst);
        assert!(queue.is_heard(0));
        queue.skip();
        assert_eq!(queue.backlog_samples(), 0);
    }
}
