//! The thread that runs the transcriber. It sleeps until it has a hop, and never waits for the editor.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::link::{Format, Order, Progress, Scheduled, WorkerEnd};
use super::session::Session;
use super::take::{Backdrop, Entry};
use crate::notes::NoteEvent;
use crate::transcriber::Transcriber;

/// The load is averaged over this much audio.
const LOAD_SECONDS: f64 = 0.5;

/// Dropping it stops and joins the thread.
pub struct WorkerThread {
    thread: Option<JoinHandle<()>>,
    progress: Arc<Progress>,
}

impl WorkerThread {
    pub fn spawn(
        transcriber: Transcriber,
        link: WorkerEnd,
        format: Format,
        session: Arc<Session>,
    ) -> std::io::Result<Self> {
        let progress = link.progress.clone();
        let activated_s = session.take().now_s;
        progress.next_hop.store(transcriber.samples_wanted() as u64, SeqCst);
        let mut worker = Worker {
            transcriber,
            link,
            format,
            session,
            activated_s,
            consumed: 0,
            origin: 0,
            streamed: 0,
            epoch: 0,
            entries: Vec::new(),
            load: (Duration::ZERO, 0),
        };
        let thread = std::thread::Builder::new().name("rollcall-worker".to_owned()).spawn(move || {
            raise_priority();
            if let Err(panic) = catch_unwind(AssertUnwindSafe(|| worker.run())) {
                let cause = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref().copied())
                    .unwrap_or("unknown");
                let advice = "Audio still passes. Turn the plugin off and on to restart it.";
                worker
                    .session
                    .set_fault(Some(format!("Transcription stopped on an internal error ({cause}). {advice}")));
                worker.link.progress.failed.store(true, SeqCst);
            }
            let mut take = worker.session.take();
            worker.entries.drain(..).for_each(|entry| take.add(entry));
            take.end_open_notes();
        })?;
        Ok(Self { thread: Some(thread), progress })
    }

    /// Takes no lock.
    pub fn wake(&self) {
        if let Some(thread) = &self.thread {
            thread.thread().unpark();
        }
    }
}

impl Drop for WorkerThread {
    fn drop(&mut self) {
        self.progress.stop.store(true, SeqCst);
        self.wake();
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

/// Above ordinary threads and below any host's audio thread. Where that is not allowed, it runs as it is.
fn raise_priority() {
    use thread_priority::*;
    #[cfg(target_os = "linux")]
    let _ = set_thread_priority_and_policy(
        thread_native_id(),
        ThreadPriority::Min,
        ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::RoundRobin),
    );
    #[cfg(not(target_os = "linux"))]
    let _ = ThreadPriorityValue::try_from(70u8)
        .map(|value| set_current_thread_priority(ThreadPriority::Crossplatform(value)));
}

struct Worker {
    transcriber: Transcriber,
    link: WorkerEnd,
    format: Format,
    session: Arc<Session>,
    /// The take's clock when the host's sample count was zero.
    activated_s: f64,
    /// Frames taken from the ring.
    consumed: u64,
    /// The host's sample at which this stream began, and its length so far.
    origin: u64,
    streamed: u64,
    epoch: u32,
    /// What the take has not yet been told, because the editor had it locked.
    entries: Vec<Entry>,
    /// Time spent, and the frames that it was spent on.
    load: (Duration, u64),
}

impl Worker {
    fn run(&mut self) {
        while !self.link.progress.stop.load(SeqCst) {
            #[cfg(test)]
            assert!(!self.link.progress.sabotage.load(SeqCst), "sabotage");
            if !self.step() {
                std::thread::park();
            }
        }
        self.end_stream();
    }

    /// Returns whether there was anything to do.
    fn step(&mut self) -> bool {
        // Counting the audio first means that every order for it is already in sight.
        let available = (self.link.audio.slots() / self.format.channels) as u64;
        let until_order = self.link.orders.peek().map_or(u64::MAX, |(at, _)| at - self.consumed);
        let to_skip = self.link.progress.skip_to.load(SeqCst).saturating_sub(self.consumed);
        if until_order == 0 {
            let (_, order) = self.link.orders.pop().expect("it was just seen");
            self.obey(order);
        } else if available == 0 {
            return false;
        } else if to_skip > 0 {
            let frames = available.min(until_order).min(to_skip);
            self.link.audio.read_chunk(frames as usize * self.format.channels).expect("it was counted").commit_all();
            self.consumed += frames;
        } else {
            self.listen(available.min(until_order).min(self.transcriber.samples_wanted() as u64));
        }
        self.publish_progress();
        if let Some(mut take) = self.session.try_take() {
            self.entries.drain(..).for_each(|entry| take.add(entry));
        }
        true
    }

    fn publish_progress(&self) {
        self.link.progress.next_hop.store(self.consumed + self.transcriber.samples_wanted() as u64, SeqCst);
    }

    fn obey(&mut self, order: Order) {
        match order {
            Order::Start { position, epoch, settings } => {
                self.end_stream();
                self.transcriber.change_settings(settings);
                self.origin = position;
                self.streamed = 0;
                self.epoch = epoch;
                self.publish_progress();
                self.link.progress.starts.fetch_add(1, SeqCst);
            }
            Order::Change(settings) => self.transcriber.change_settings(settings),
            Order::Mark { position, time } => self.entries.push(Entry::Mark(self.take_seconds(position), time)),
        }
    }

    fn end_stream(&mut self) {
        let events = self.transcriber.finish();
        self.deliver(events);
    }

    fn listen(&mut self, frames: u64) {
        let began = Instant::now();
        let completes_hop = frames == self.transcriber.samples_wanted() as u64;
        let chunk = self.link.audio.read_chunk(frames as usize * self.format.channels).expect("it was counted");
        let (first, second) = chunk.as_slices();
        let events = [self.transcriber.push(first), self.transcriber.push(second)].concat();
        chunk.commit_all();
        self.consumed += frames;
        self.streamed += frames;
        self.deliver(events);

        if completes_hop {
            let newest_s = self.take_seconds(self.origin + self.streamed);
            self.entries.push(Entry::Clock(newest_s - self.format.seconds(self.transcriber.latency_samples().into())));
            let wanted = Backdrop::ALL[usize::from(self.session.backdrop.load(Relaxed))];
            self.entries.extend(wanted.column(&self.transcriber, newest_s).map(Entry::Column));
        }
        self.load = (self.load.0 + began.elapsed(), self.load.1 + frames);
        if self.format.seconds(self.load.1) >= LOAD_SECONDS {
            let (busy, frames) = std::mem::take(&mut self.load);
            self.session.load.store((busy.as_secs_f64() / self.format.seconds(frames)) as f32, Relaxed);
        }
    }

    fn deliver(&mut self, events: Vec<NoteEvent>) {
        let latency = u64::from(self.transcriber.latency_samples()) + self.format.headroom_samples();
        for event in events {
            let position = self.origin + event.sample;
            if self.link.events.push(Scheduled { due: position + latency, epoch: self.epoch, event }).is_err() {
                self.link.progress.overflowed.store(true, SeqCst);
            }
            self.entries.push(Entry::Event(self.take_seconds(position), event));
        }
    }

    fn take_seconds(&self, position: u64) -> f64 {
        self.activated_s + self.format.seconds(position)
    }
}
