//! One block's work: audio to the worker, its events to the host, and the dry audio and the synth to the output.
//!
//! Each event goes out at its note's time plus the latency, or with Send early at the start of the next block. If the
//! worker is late, the event is sent late and counted. If the worker falls far behind, all notes end and it skips
//! ahead. The dry audio never depends on it.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::{Duration, Instant};

use super::active_notes::{ActiveNotes, Sink};
use super::debounce::{ResetDebounce, SliderDebounce};
use super::discontinuity::DiscontinuityDetector;
use super::dry::DryPath;
use super::pacing::Pacing;
use super::player::Player;
use super::synth::Synth;
use super::transport::TransportWatch;
use super::worker_queue::{InputBlock, WorkerQueue};
use crate::features::db_to_gain;
use crate::midi::{Message, MidiEvent, SUSTAIN_PEDAL};
use crate::model::Model;
use crate::pipeline::{Stream, latency_samples};
use crate::plugin::shared::params::Controls;
use crate::plugin::shared::rings::{Format, Incoming, rings};
use crate::plugin::shared::session::Session;
use crate::plugin::worker::WorkerThread;
use crate::settings::{Bend, Mode, SHORTEST_NOTE_MS, Settings};
use crate::take::HostTime;

/// A note later than this is of no use to anyone.
const LATEST_SECONDS: f64 = 0.5;
const WAIT_STEP: Duration = Duration::from_micros(50);
/// Even a short sleep may take this long, so none begins with less left.
const LONGEST_STEP: Duration = Duration::from_micros(250);

/// What the host says of a block.
#[derive(Clone, Copy)]
pub struct Block {
    pub time: HostTime,
    /// Whether the host has declared an offline render.
    pub is_render: bool,
}

pub struct Engine {
    format: Format,
    model: Model,
    session: Arc<Session>,
    queue: WorkerQueue,
    incoming: Incoming,
    worker: WorkerThread,
    dry: DryPath,
    synth: Synth,
    player: Player,
    born: Instant,
    pacing: Pacing,
    /// Whether the last block gave up on the worker, which has not caught up since.
    is_worker_stuck: bool,
    transport: TransportWatch,
    detector: DiscontinuityDetector,
    sliders: SliderDebounce,
    resets: ResetDebounce,
    controls: Controls,
    /// The host's samples since activation.
    position: u64,
}

impl Engine {
    pub fn new(format: Format, controls: &Controls, session: Arc<Session>) -> anyhow::Result<Self> {
        let model = Model::built_in();
        let stream = Stream::new(&model, format.rate_hz, format.channels, controls.settings)?;
        session.wants_takes.store(controls.keep_takes, Relaxed);
        let (outgoing, incoming, worker_end) = rings(format);
        let slowest =
            Settings { mode: Mode::Accurate, shortest_note_ms: *SHORTEST_NOTE_MS.end(), ..Settings::default() };
        let longest_delay = u64::from(latency_samples(&model, &slowest, format.rate_hz)) + format.headroom_samples();
        Ok(Self {
            worker: WorkerThread::spawn(stream, worker_end, format, session.clone())?,
            queue: WorkerQueue::new(outgoing, format.channels),
            dry: DryPath::new(format.channels, longest_delay as usize, format.rate_hz),
            synth: Synth::new(format.rate_hz, format.longest_block),
            player: Player::new(&session.playback, format),
            born: Instant::now(),
            pacing: Pacing::default(),
            is_worker_stuck: false,
            transport: TransportWatch::default(),
            detector: DiscontinuityDetector::new(format.channels),
            sliders: SliderDebounce::new(controls.settings),
            resets: ResetDebounce::new(),
            controls: *controls,
            position: 0,
            incoming,
            format,
            model,
            session,
        })
    }

    fn latency_samples(&self) -> u32 {
        latency_samples(&self.model, &self.controls.settings, self.format.rate_hz)
            + self.format.headroom_samples() as u32
    }

    pub fn reported_latency_samples(&self) -> u32 {
        if self.controls.latency_compensation { self.latency_samples() } else { 0 }
    }

    /// Returns whether the host meant it.
    pub fn reset(&mut self, active_notes: &mut ActiveNotes) -> bool {
        let now_s = self.born.elapsed().as_secs_f64();
        let is_meant = self.resets.is_meant(now_s);
        if is_meant {
            self.pacing.forgive(now_s);
            self.dry.reset();
            self.abandon_stream(active_notes);
        }
        is_meant
    }

    pub fn process(
        &mut self,
        channels: &mut [&mut [f32]],
        controls: &Controls,
        block: Block,
        active_notes: &mut ActiveNotes,
        send: &mut impl Sink,
    ) {
        let length = channels.first().map_or(0, |samples| samples.len());
        if length == 0 {
            return;
        }
        let now_s = self.born.elapsed().as_secs_f64();
        let block_s = self.format.seconds(length as u64);
        self.resets.count_block(now_s, block_s);
        self.follow_controls(controls, block_s, active_notes);
        self.follow_transport(channels, block.time, now_s, block_s);
        let deadline_s = self.pacing.begin(now_s, block_s, block.is_render);
        if self.incoming.progress.failed.load(SeqCst) {
            self.abandon_stream(active_notes);
        } else {
            self.skip_if_behind(length, block.is_render, active_notes);
            let input = InputBlock { channels, position: self.position, settings: self.controls.settings };
            if self.queue.deliver(input) {
                self.worker.wake();
            }
            let deadline = self.born + Duration::from_secs_f64(deadline_s);
            self.wait_for_worker(length as u64, deadline_s - now_s > block_s, deadline);
            // A bounce keeps the whole headroom in hand: if it is interrupted, its next block looks live and cannot wait.
            if self.pacing.is_ahead() && !block.is_render {
                self.wait_until_heard(0, deadline);
            }
        }
        if controls.bypass || block.is_render {
            self.session.playback.stop();
        }
        self.send_events(length as u64, active_notes, send);

        let peak = channels.iter().flat_map(|samples| samples.iter()).fold(0f32, |peak, sample| peak.max(sample.abs()));
        self.session.report_block(peak, self.format.seconds(self.latency_samples().into()));
        self.dry.process(channels, self.reported_latency_samples() as usize, controls.dry_audio || controls.bypass);
        let gain = db_to_gain(controls.listen_db);
        self.synth.add_to(channels, gain);
        self.player.add_to(channels, &self.session.playback, gain);
        self.position += length as u64;
        self.pacing.end(self.born.elapsed().as_secs_f64());
    }

    /// Ends all notes, and drops whatever the worker still has to say of the audio so far.
    fn abandon_stream(&mut self, active_notes: &mut ActiveNotes) {
        self.queue.abandon();
        active_notes.release_all();
        active_notes.forget_bends();
    }

    fn follow_controls(&mut self, controls: &Controls, block_s: f64, active_notes: &mut ActiveNotes) {
        if self.position == 0 {
            self.sliders = SliderDebounce::new(controls.settings);
        }
        let now = Controls { settings: self.sliders.follow(controls.settings, block_s), ..*controls };
        let before = std::mem::replace(&mut self.controls, now);
        self.session.wants_takes.store(now.keep_takes, Relaxed);
        if !before.settings.can_become(&now.settings) || self.incoming.progress.overflowed.swap(false, SeqCst) {
            self.abandon_stream(active_notes);
            self.session.forget_delays();
        }
        if now.panic != before.panic {
            active_notes.panic(now.settings.channel);
            self.session.playback.stop();
        }
        if now.bypass || now.settings.bend != before.settings.bend {
            active_notes.release_all();
        }
        if before.settings.pedal && !now.settings.pedal {
            active_notes.lift_pedal();
        }
        if before.listen && !now.listen {
            self.synth.release_all();
        }
        if before.settings != now.settings {
            self.queue.owe_change();
        }
    }

    fn follow_transport(&mut self, channels: &[&mut [f32]], time: HostTime, now_s: f64, block_s: f64) {
        let motion = self.transport.follow(time, block_s);
        if motion.relocated {
            self.pacing.forgive(now_s);
            // Listening afresh makes every playback from one place give the same notes. Audio that goes on is left alone.
            if self.detector.is_discontinuous(channels, db_to_gain(self.controls.settings.gate_db)) {
                self.queue.restart();
            }
        }
        if let Some(time) = motion.mark {
            self.queue.owe_mark(self.position, time);
        }
        self.detector.remember(channels);
    }

    fn skip_if_behind(&mut self, length: usize, is_render: bool, active_notes: &mut ActiveNotes) {
        let backlog = self.queue.backlog_samples();
        if !is_render && self.format.seconds(backlog) > LATEST_SECONDS || !self.queue.has_room(length) {
            self.queue.skip();
            self.session.skips.fetch_add(u32::from(backlog > 0), Relaxed);
            self.abandon_stream(active_notes);
        }
    }

    /// Until every event due in this block is in the ring, or the deadline. A live host waits once for a worker that
    /// is held up, and not again until it has caught up.
    fn wait_for_worker(&mut self, length: u64, has_slack: bool, deadline: Instant) {
        let headroom = self.format.headroom_samples();
        let unneeded = if self.controls.settings.early { headroom.min(length) } else { headroom };
        if has_slack || !self.is_worker_stuck || self.queue.is_heard(length + headroom) {
            self.wait_until_heard(unneeded, deadline);
        }
        self.is_worker_stuck = !self.is_heard(unneeded);
    }

    fn wait_until_heard(&self, but_samples: u64, deadline: Instant) {
        while !self.is_heard(but_samples) && Instant::now() + LONGEST_STEP < deadline {
            self.worker.wake();
            std::thread::sleep(WAIT_STEP);
        }
    }

    /// A worker that has failed has no more to say.
    fn is_heard(&self, but_samples: u64) -> bool {
        self.queue.is_heard(but_samples) || self.incoming.progress.failed.load(SeqCst)
    }

    fn send_events(&mut self, length: u64, active_notes: &mut ActiveNotes, send: &mut impl Sink) {
        let Controls { settings, listen, bypass, .. } = self.controls;
        let send = &mut |event: MidiEvent| {
            let is_taken = send(event);
            if is_taken && listen {
                self.synth.play(event, settings.bend_range());
            }
            is_taken
        };
        active_notes.settle(0, send);
        // A host needs its events in order, so live ones wait for those of a take.
        let mut sample = self.player.play(length as usize, &self.session.playback, active_notes, send);
        while let Ok(next) = self.incoming.events.peek() {
            if next.epoch == self.queue.epoch() {
                // An early event goes with the first block after it was known, unless that is too long to wait.
                let due = if next.known.is_some_and(|known| known <= self.position) {
                    self.position.min(next.due)
                } else {
                    next.due
                };
                if due >= self.position + length {
                    break;
                }
                sample = due.saturating_sub(self.position).max(sample);
                let late_s = self.format.seconds(self.position.saturating_sub(due));
                let is_wanted = match next.event.message {
                    Message::NoteOn { .. } => !bypass && late_s <= LATEST_SECONDS,
                    Message::PitchBend { amount } => amount == 0 || settings.bend != Bend::Off,
                    Message::Controller { number: SUSTAIN_PEDAL, value } => value == 0 || settings.pedal && !bypass,
                    _ => true,
                };
                if is_wanted && !active_notes.play(MidiEvent { sample, ..next.event }, send) {
                    break;
                }
                if matches!(next.event.message, Message::NoteOn { .. }) {
                    self.session.report_note(
                        self.format.seconds((self.position + sample).saturating_sub(next.event.sample)),
                        late_s > 0.0,
                    );
                }
            }
            let _ = self.incoming.events.pop();
        }
    }
}

#[cfg(test)]
mod tests;
