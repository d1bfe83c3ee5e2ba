//! The thread that runs the transcriber. It sleeps until it has a hop, and never waits for the editor.

pub mod priority;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crate::midi::{Encoder, MidiEvent, Wiring};
use crate::model::Sound;
use crate::notes::Gesture;
use crate::pipeline::Stream;
use crate::plugin::shared::rings::{Command, Format, Progress, Scheduled, WorkerEnd};
use crate::plugin::shared::session::Session;
use crate::settings::Settings;
use crate::take::{Entry, Mark};

/// The load is averaged over this much audio.
const LOAD_SECONDS: f64 = 0.5;
/// After a rest this long the bend range and MPE are announced again, for a synth or a recording that began since.
const ANNOUNCE_AFTER_SECONDS: f64 = 5.0;

/// Dropping it stops and joins the thread.
pub struct WorkerThread {
    thread: Option<JoinHandle<()>>,
    progress: Arc<Progress>,
}

impl WorkerThread {
    pub fn spawn(stream: Stream, rings: WorkerEnd, format: Format, session: Arc<Session>) -> std::io::Result<Self> {
        let progress = rings.progress.clone();
        let activated_s = session.shared().takes.now_s();
        progress.next_hop.store(stream.samples_wanted() as u64, SeqCst);
        let mut worker = Worker {
            encoder: Encoder::new(Wiring::of(stream.settings()), format.rate_hz),
            stream,
            rings,
            format,
            session,
            activated_s,
            consumed: 0,
            origin: 0,
            streamed: 0,
            epoch: 0,
            last_gesture_sample: 0,
            stored_revision: 0,
            entries: Vec::new(),
            load: (Duration::ZERO, 0),
        };
        let thread = std::thread::Builder::new().name("rollcall-worker".to_owned()).spawn(move || {
            priority::raise();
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
                worker.rings.progress.failed.store(true, SeqCst);
            }
            let mut shared = worker.session.shared();
            let end = Entry::Clock(worker.take_seconds(worker.origin + worker.streamed));
            worker.entries.drain(..).chain([end]).for_each(|entry| shared.takes.hear(entry));
            shared.takes.end_open_notes();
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

struct Worker {
    stream: Stream,
    encoder: Encoder,
    rings: WorkerEnd,
    format: Format,
    session: Arc<Session>,
    /// The takes' clock when the host's sample count was zero.
    activated_s: f64,
    /// Samples taken from the ring.
    consumed: u64,
    /// The host's sample at which this stream began, and its length so far.
    origin: u64,
    streamed: u64,
    epoch: u32,
    last_gesture_sample: u64,
    /// That of the takes, when they were last seen.
    stored_revision: u64,
    /// What the takes have not yet been told, because the editor had them locked.
    entries: Vec<Entry>,
    /// Time spent, and the samples that it was spent on.
    load: (Duration, u64),
}

impl Worker {
    fn run(&mut self) {
        while !self.rings.progress.stop.load(SeqCst) {
            #[cfg(test)]
            assert!(!self.rings.progress.sabotage.load(SeqCst), "sabotage");
            if !self.step() {
                std::thread::park();
            }
        }
        self.end_stream();
    }

    /// Returns whether there was anything to do.
    fn step(&mut self) -> bool {
        // Counting the audio first means that every command for it is already in sight.
        let available = (self.rings.audio.slots() / self.format.channels) as u64;
        let until_command = self.rings.commands.peek().map_or(u64::MAX, |(at, _)| at - self.consumed);
        let to_skip = self.rings.progress.skip_to.load(SeqCst).saturating_sub(self.consumed);
        if until_command == 0 {
            let (_, command) = self.rings.commands.pop().expect("it was just seen");
            self.run_command(command);
        } else if available == 0 {
            return false;
        } else if to_skip > 0 {
            let samples = available.min(until_command).min(to_skip);
            self.rings.audio.read_chunk(samples as usize * self.format.channels).expect("it was counted").commit_all();
            self.consumed += samples;
        } else {
            self.listen(available.min(until_command).min(self.stream.samples_wanted() as u64));
        }
        self.publish_progress();
        self.share();
        self.session.unsaved.tell_host_if_due(self.stored_revision);
        true
    }

    fn publish_progress(&self) {
        self.rings.progress.next_hop.store(self.consumed + self.stream.samples_wanted() as u64, SeqCst);
    }

    fn run_command(&mut self, command: Command) {
        match command {
            Command::Start { position, epoch, settings } => {
                self.end_stream();
                self.origin = position;
                self.streamed = 0;
                self.epoch = epoch;
                self.change(settings);
                self.encoder.announce_again();
                self.publish_progress();
                self.rings.progress.starts.fetch_add(1, SeqCst);
            }
            Command::Change(settings) => self.change(settings),
            Command::Mark { position, time } => {
                self.entries.push(Entry::Mark(Mark { time_s: self.take_seconds(position), time }))
            }
        }
    }

    fn change(&mut self, settings: Settings) {
        self.stream.change_settings(settings);
        let settled = self.streamed.saturating_sub(self.stream.latency_samples().into());
        let events = self.encoder.rewire(Wiring::of(&settings), settled);
        self.schedule(events);
    }

    fn end_stream(&mut self) {
        let sound = self.stream.sound();
        let gestures = self.stream.finish();
        self.deliver(&gestures, sound);
    }

    fn listen(&mut self, samples: u64) {
        let began = Instant::now();
        let completes_hop = samples == self.stream.samples_wanted() as u64;
        let chunk = self.rings.audio.read_chunk(samples as usize * self.format.channels).expect("it was counted");
        let (first, second) = chunk.as_slices();
        let gestures = [self.stream.push(first), self.stream.push(second)].concat();
        chunk.commit_all();
        self.consumed += samples;
        self.streamed += samples;
        self.deliver(&gestures, self.stream.sound());

        if completes_hop {
            let newest_s = self.take_seconds(self.origin + self.streamed);
            self.entries.push(Entry::Clock(newest_s - self.format.seconds(self.stream.latency_samples().into())));
            let (hop, age_s) = self.stream.latest_hop();
            self.entries.push(Entry::Audio(newest_s - age_s, *hop));
        }
        self.load = (self.load.0 + began.elapsed(), self.load.1 + samples);
        if self.format.seconds(self.load.1) >= LOAD_SECONDS {
            let (busy, samples) = std::mem::take(&mut self.load);
            self.session.load.store((busy.as_secs_f64() / self.format.seconds(samples)) as f32, Relaxed);
        }
    }

    fn deliver(&mut self, gestures: &[Gesture], sound: Sound) {
        if gestures.is_empty() {
            return;
        }
        if self.format.seconds(self.consumed - std::mem::replace(&mut self.last_gesture_sample, self.consumed))
            > ANNOUNCE_AFTER_SECONDS
        {
            self.encoder.announce_again();
        }
        let events = self.encoder.encode(gestures);
        self.schedule(events);
        for &Gesture { sample, channel, action } in gestures {
            self.entries.push(Entry::Gesture {
                time_s: self.take_seconds(self.origin + sample),
                channel,
                action,
                sound,
            });
        }
    }

    fn schedule(&mut self, events: Vec<MidiEvent>) {
        let known = self.stream.settings().early.then_some(self.origin + self.streamed);
        for event in events {
            let sample = self.origin + event.sample;
            let due =
                known.unwrap_or(sample + u64::from(self.stream.latency_samples())) + self.format.headroom_samples();
            if self
                .rings
                .events
                .push(Scheduled { due, known, epoch: self.epoch, event: MidiEvent { sample, ..event } })
                .is_err()
            {
                self.rings.progress.overflowed.store(true, SeqCst);
            }
        }
    }

    /// Hands on its news, unless the editor has the lock.
    fn share(&mut self) {
        let Some(mut shared) = self.session.try_shared() else { return };
        shared.takes.follow(*self.stream.settings(), self.session.wants_takes.load(Relaxed));
        self.entries.drain(..).for_each(|entry| shared.takes.hear(entry));
        shared.sharp_semitones = self.stream.sharp_semitones();
        shared.heard = self.stream.heard().or(shared.heard);
        self.stored_revision = shared.takes.stored_revision;
    }

    fn take_seconds(&self, position: u64) -> f64 {
        self.activated_s + self.format.seconds(position)
    }
}
