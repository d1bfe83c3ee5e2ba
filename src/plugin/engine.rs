//! The audio thread's work. Once built, nothing here allocates, locks, logs or panics.
//!
//! Each event goes out at its note's time plus the latency. If the worker is late, the event is sent late and
//! counted. If the worker falls far behind, all notes end and it skips ahead. The audio never depends on it.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::{Duration, Instant};

use super::dry::DryPath;
use super::link::{AudioEnd, Format, Order, link};
use super::note_output::{NoteOutput, Sink};
use super::pacing::Pacing;
use super::params::Controls;
use super::session::Session;
use super::transport::{HostTime, TransportWatch};
use super::worker::WorkerThread;
use crate::model::Model;
use crate::settings::{Mode, SHORTEST_NOTE_MS, Settings};
use crate::transcriber::{Transcriber, latency_samples};

/// A note later than this is of no use to anyone.
const LATEST_SECONDS: f64 = 0.5;
const WAIT_STEP: Duration = Duration::from_micros(50);

pub struct Engine {
    format: Format,
    model: Model,
    session: Arc<Session>,
    link: AudioEnd,
    worker: WorkerThread,
    dry: DryPath,
    pacing: Pacing,
    born: Instant,
    transport: TransportWatch,
    controls: Controls,
    /// The host's samples since activation, and how many frames of them the worker has been given.
    position: u64,
    sent: u64,
    epoch: u32,
    /// Orders that are owed. They stay owed while their ring is full.
    owes_start: bool,
    owes_change: bool,
    owes_mark: bool,
    /// How many `Start` orders have been given, and at what count of frames the last applies.
    starts: u64,
    last_start: u64,
}

impl Engine {
    pub fn new(format: Format, controls: &Controls, session: Arc<Session>) -> anyhow::Result<Self> {
        let model = Model::built_in();
        let transcriber = Transcriber::with_model(&model, format.rate_hz, format.channels, controls.settings)?;
        let (link, worker_end) = link(format);
        let slowest =
            Settings { mode: Mode::Accurate, shortest_note_ms: *SHORTEST_NOTE_MS.end(), ..Settings::default() };
        let longest_delay = u64::from(latency_samples(&model, &slowest, format.rate_hz)) + format.headroom_samples();
        Ok(Self {
            worker: WorkerThread::spawn(transcriber, worker_end, format, session.clone())?,
            dry: DryPath::new(format.channels, longest_delay as usize, format.rate_hz),
            pacing: Pacing::new(format.seconds(format.headroom_samples())),
            born: Instant::now(),
            transport: TransportWatch::default(),
            controls: *controls,
            position: 0,
            sent: 0,
            epoch: 0,
            owes_start: false,
            owes_change: false,
            owes_mark: false,
            starts: 0,
            last_start: 0,
            format,
            model,
            session,
            link,
        })
    }

    fn latency_samples(&self) -> u32 {
        latency_samples(&self.model, &self.controls.settings, self.format.rate_hz)
            + self.format.headroom_samples() as u32
    }

    pub fn reported_latency_samples(&self) -> u32 {
        if self.controls.latency_compensation { self.latency_samples() } else { 0 }
    }

    /// The caller ends the notes.
    pub fn reset(&mut self) {
        self.dry.reset();
        self.abandon_stream();
    }

    pub fn process(
        &mut self,
        channels: &mut [&mut [f32]],
        controls: &Controls,
        time: HostTime,
        output: &mut NoteOutput,
        send: &mut impl Sink,
    ) {
        let length = channels.first().map_or(0, |samples| samples.len());
        if length == 0 {
            return;
        }
        let began = Instant::now();
        let block_s = self.format.seconds(length as u64);
        let allowance_s = self.pacing.allowance_s((began - self.born).as_secs_f64(), block_s);
        self.follow(controls, time, block_s, output);
        if self.link.progress.failed.load(SeqCst) {
            self.abandon_stream();
            output.release_all();
        } else {
            self.skip_if_behind(length, output);
            self.feed(channels, length, time);
            self.wait_for_worker(began + Duration::from_secs_f64(allowance_s));
        }
        self.send_events(length as u64, output, send);

        let peak = channels.iter().flat_map(|samples| samples.iter()).fold(0f32, |peak, sample| peak.max(sample.abs()));
        self.session.report_block(peak, self.format.seconds(self.latency_samples().into()));
        self.dry.process(channels, self.reported_latency_samples() as usize, controls.dry_audio || controls.bypass);
        self.position += length as u64;
    }

    /// Drops whatever the worker still has to say of the audio so far.
    fn abandon_stream(&mut self) {
        self.epoch = self.epoch.wrapping_add(1);
        self.owes_start = true;
    }

    fn follow(&mut self, controls: &Controls, time: HostTime, block_s: f64, output: &mut NoteOutput) {
        let before = std::mem::replace(&mut self.controls, *controls);
        let motion = self.transport.follow(time, block_s);
        let starts_over =
            !before.settings.can_become(&controls.settings) || self.link.progress.overflowed.swap(false, SeqCst);
        if starts_over {
            self.abandon_stream();
        }
        if starts_over || motion.stopped || controls.bypass || controls.panic != before.panic {
            output.release_all();
        }
        // Starting afresh makes every playback from one place give the same notes.
        self.owes_start |= motion.relocated;
        self.owes_change |= before.settings != controls.settings;
        self.owes_mark |= motion.needs_mark;
    }

    fn skip_if_behind(&mut self, length: usize, output: &mut NoteOutput) {
        let room = self.link.audio.slots() / self.format.channels;
        let queued = (self.link.audio.buffer().capacity() / self.format.channels - room) as u64;
        let unheard = queued.min(self.sent - self.link.progress.skip_to.load(SeqCst));
        if self.format.seconds(unheard) > LATEST_SECONDS || room < length {
            self.link.progress.skip_to.store(self.sent, SeqCst);
            self.session.skips.fetch_add(u32::from(unheard > 0), Relaxed);
            self.abandon_stream();
            output.release_all();
        }
    }

    fn feed(&mut self, channels: &[&mut [f32]], length: usize, time: HostTime) {
        let AudioEnd { audio, orders, progress, .. } = &mut self.link;
        let count = self.format.channels;
        let position = self.position;
        let epoch = self.epoch;
        let settings = self.controls.settings;
        let has_room = audio.slots() >= length * count;
        let mut order = |order| orders.push((self.sent, order)).is_ok();
        let starts = self.owes_start && has_room && order(Order::Start { position, epoch, settings });
        self.owes_start &= !starts;
        if !self.owes_start {
            self.owes_change = self.owes_change && !order(Order::Change(settings));
            self.owes_mark = self.owes_mark && !order(Order::Mark { position, time });
            if starts {
                self.starts += 1;
                self.last_start = self.sent;
            }
            if let Ok(chunk) = audio.write_chunk_uninit(length * count) {
                let sample = |frame: usize, channel: usize| {
                    channels.get(channel).and_then(|samples| samples.get(frame)).copied()
                };
                chunk.fill_from_iter(
                    (0..length).flat_map(|frame| (0..count).map(move |channel| sample(frame, channel).unwrap_or(0.0))),
                );
                self.sent += length as u64;
            }
        }
        // Waking the worker is a system call, so it sleeps until it has a whole hop.
        if starts || self.owes_start || self.sent >= progress.next_hop.load(SeqCst) {
            self.worker.wake();
        }
    }

    /// Until every event due in this block is in the ring, or the deadline.
    fn wait_for_worker(&self, deadline: Instant) {
        let progress = &self.link.progress;
        let needed = self.sent.saturating_sub(self.format.headroom_samples());
        let has_started = || needed < self.last_start || progress.starts.load(SeqCst) == self.starts;
        let is_done = || has_started() && progress.next_hop.load(SeqCst) > needed || progress.failed.load(SeqCst);
        while !is_done() && Instant::now() < deadline {
            self.worker.wake();
            std::thread::sleep(WAIT_STEP);
        }
    }

    fn send_events(&mut self, length: u64, output: &mut NoteOutput, send: &mut impl Sink) {
        output.settle(0, send);
        let mut timing = 0;
        while let Ok(next) = self.link.events.peek() {
            if next.epoch == self.epoch {
                if next.due >= self.position + length {
                    break;
                }
                let late_s = self.format.seconds(self.position.saturating_sub(next.due));
                timing = next.due.saturating_sub(self.position).max(timing);
                let is_unwanted = next.event.is_on() && (self.controls.bypass || late_s > LATEST_SECONDS);
                if !is_unwanted && !output.play(timing as u32, next.event, send) {
                    break;
                }
                self.session.late_notes.fetch_add(u32::from(next.event.is_on() && late_s > 0.0), Relaxed);
            }
            let _ = self.link.events.pop();
        }
    }
}

#[cfg(test)]
mod tests;
