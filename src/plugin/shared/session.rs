//! What an instance shows of itself. The audio thread touches only the atomics.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

use nice_plug::prelude::AtomicF32;

use super::playback::Playback;
use super::unsaved::Unsaved;
use crate::model::Sound;
use crate::take::Takes;

/// The median delay is of this many notes.
const LATEST_NOTES: usize = 31;

#[derive(Default)]
pub struct Session {
    /// The input's peak since the editor last took it.
    pub peak: AtomicF32,
    /// From a note to its event, whether or not the host is told.
    pub latency_s: AtomicF32,
    /// What the standalone's audio input adds to that.
    pub input_latency_s: AtomicF32,
    /// The worker's share of one core.
    pub load: AtomicF32,
    pub blocks: AtomicU32,
    pub late_notes: AtomicU32,
    pub skips: AtomicU32,
    delays_s: [AtomicF32; LATEST_NOTES],
    notes_sent: AtomicUsize,
    /// Whether Keep takes is on.
    pub wants_takes: AtomicBool,
    pub playback: Playback,
    pub unsaved: Unsaved,
    fault: Mutex<Option<String>>,
    shared: Mutex<Shared>,
}

/// What the worker and the editor share. The worker never waits for it.
#[derive(Default)]
pub struct Shared {
    pub takes: Takes,
    /// How sharp the instrument is of Tuning of A.
    pub sharp_semitones: Option<f32>,
    /// The kind of sound that was last played.
    pub heard: Option<Sound>,
}

/// A panic elsewhere must not cost the user the takes.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Session {
    pub fn report_block(&self, peak: f32, latency_s: f64) {
        self.peak.store(self.peak.load(Relaxed).max(peak), Relaxed);
        self.blocks.fetch_add(1, Relaxed);
        self.latency_s.store(latency_s as f32, Relaxed);
    }

    pub fn report_note(&self, delay_s: f64, is_late: bool) {
        self.delays_s[self.notes_sent.fetch_add(1, Relaxed) % LATEST_NOTES].store(delay_s as f32, Relaxed);
        self.late_notes.fetch_add(is_late.into(), Relaxed);
    }

    pub fn forget_delays(&self) {
        self.notes_sent.store(0, Relaxed);
    }

    /// From the latest notes' onsets to their events.
    pub fn median_delay_s(&self) -> Option<f32> {
        let mut delays_s: Vec<f32> =
            self.delays_s.iter().take(self.notes_sent.load(Relaxed)).map(|delay_s| delay_s.load(Relaxed)).collect();
        delays_s.sort_by(f32::total_cmp);
        delays_s.get(delays_s.len() / 2).copied()
    }

    pub fn shared(&self) -> MutexGuard<'_, Shared> {
        lock(&self.shared)
    }

    pub fn try_shared(&self) -> Option<MutexGuard<'_, Shared>> {
        match self.shared.try_lock() {
            Ok(shared) => Some(shared),
            Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        }
    }

    /// Why nothing is being transcribed.
    pub fn fault(&self) -> Option<String> {
        lock(&self.fault).clone()
    }

    pub fn set_fault(&self, fault: Option<String>) {
        *lock(&self.fault) = fault;
    }
}
