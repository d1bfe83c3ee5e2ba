//! What the engine owes the worker: its audio, and orders that must reach it at the right place in that audio.
//!
//! An order stays owed while its ring is full. No audio is handed over while a new stream is owed.

use std::sync::atomic::Ordering::SeqCst;

use crate::plugin::shared::link::{Order, Outgoing};
use crate::settings::Settings;
use crate::take::HostTime;

/// The latest `Start` that was handed over.
#[derive(Clone, Copy, Default)]
struct Start {
    /// Counted from 1.
    number: u64,
    frame: u64,
}

/// One block, and what orders would say if they were handed over with it.
pub struct Parcel<'a, 'b> {
    pub channels: &'a [&'b mut [f32]],
    pub position: u64,
    pub settings: Settings,
}

pub struct Courier {
    link: Outgoing,
    channels: usize,
    sent_frames: u64,
    /// Events of an earlier epoch belong to notes that the audio thread has already ended.
    epoch: u32,
    owes_start: bool,
    owes_change: bool,
    owed_mark: Option<(u64, HostTime)>,
    start: Start,
}

impl Courier {
    pub fn new(link: Outgoing, channels: usize) -> Self {
        Self {
            link,
            channels,
            sent_frames: 0,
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

    /// Frames that the worker has yet to hear.
    pub fn backlog_frames(&self) -> u64 {
        let queued = (self.link.audio.buffer().capacity() - self.link.audio.slots()) / self.channels;
        (queued as u64).min(self.sent_frames - self.link.progress.skip_to.load(SeqCst))
    }

    pub fn has_room(&self, frames: usize) -> bool {
        self.link.audio.slots() >= frames * self.channels
    }

    /// Tells the worker to drop its backlog unheard.
    pub fn skip(&mut self) {
        self.link.progress.skip_to.store(self.sent_frames, SeqCst);
        self.abandon();
    }

    /// Returns whether the worker should be woken. That is a system call, so it sleeps until it has a whole hop.
    pub fn deliver(&mut self, Parcel { channels, position, settings }: Parcel) -> bool {
        let frames = channels.first().map_or(0, |samples| samples.len());
        let starts = self.owes_start;
        if starts {
            if !(self.has_room(frames) && self.order(Order::Start { position, epoch: self.epoch, settings })) {
                return true;
            }
            self.owes_start = false;
            self.start = Start { number: self.start.number + 1, frame: self.sent_frames };
        }
        self.owes_change = self.owes_change && !self.order(Order::Change(settings));
        self.owed_mark = self.owed_mark.filter(|&(position, time)| !self.order(Order::Mark { position, time }));
        let count = self.channels;
        if let Ok(chunk) = self.link.audio.write_chunk_uninit(frames * count) {
            let sample =
                |frame: usize, channel: usize| channels.get(channel).and_then(|samples| samples.get(frame)).copied();
            chunk.fill_from_iter(
                (0..frames).flat_map(|frame| (0..count).map(move |channel| sample(frame, channel).unwrap_or(0.0))),
            );
            self.sent_frames += frames as u64;
        }
        starts || self.sent_frames >= self.link.progress.next_hop.load(SeqCst)
    }

    /// Whether the worker has said all that it will of the audio, apart from its newest frames.
    pub fn is_heard(&self, but_frames: u64) -> bool {
        let progress = &self.link.progress;
        let needed = self.sent_frames.saturating_sub(but_frames);
        let has_started = needed < self.start.frame || progress.starts.load(SeqCst) == self.start.number;
        has_started && progress.next_hop.load(SeqCst) > needed
    }

    fn order(&mut self, order: Order) -> bool {
        self.link.orders.push((self.sent_frames, order)).is_ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plugin::shared::link::{Format, WorkerEnd, link};

    fn pair() -> (Courier, WorkerEnd) {
        let (outgoing, _, worker) = link(Format { rate_hz: 8_000, channels: 1, longest_block: 100 });
        (Courier::new(outgoing, 1), worker)
    }

    fn deliver(courier: &mut Courier, position: u64) {
        courier.deliver(Parcel { channels: &[&mut [0.0; 100]], position, settings: Settings::default() });
    }

    #[test]
    fn orders_are_stamped_with_the_frames_before_them_and_given_once() {
        let (mut courier, mut worker) = pair();
        deliver(&mut courier, 0);
        courier.owe_mark(100, HostTime::STOPPED);
        courier.abandon();
        (1..3).for_each(|block| deliver(&mut courier, 100 * block));
        assert!(matches!(worker.orders.pop(), Ok((100, Order::Start { position: 100, epoch: 1, .. }))));
        assert!(matches!(worker.orders.pop(), Ok((100, Order::Mark { .. }))));
        assert!(worker.orders.is_empty() && courier.backlog_frames() == 300);
    }

    #[test]
    fn a_start_stays_owed_and_holds_back_the_audio_while_the_ring_of_orders_is_full() {
        let (mut courier, mut worker) = pair();
        while courier.order(Order::Change(Settings::default())) {}
        courier.restart();
        deliver(&mut courier, 0);
        assert!(worker.audio.is_empty());
        while worker.orders.pop().is_ok() {}
        deliver(&mut courier, 100);
        assert!(matches!(worker.orders.pop(), Ok((0, Order::Start { position: 100, epoch: 0, .. }))));
        assert_eq!(worker.audio.slots(), 100);
    }

    #[test]
    fn audio_is_not_heard_until_the_worker_has_begun_its_stream() {
        let (mut courier, worker) = pair();
        worker.progress.next_hop.store(1_000, SeqCst);
        deliver(&mut courier, 0);
        courier.restart();
        deliver(&mut courier, 100);
        assert!(courier.is_heard(101) && !courier.is_heard(100));
        worker.progress.starts.store(1, SeqCst);
        assert!(courier.is_heard(0));
        courier.skip();
        assert_eq!(courier.backlog_frames(), 0);
    }
}
