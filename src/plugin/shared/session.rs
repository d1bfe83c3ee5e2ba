//! What an instance shows of itself. The audio thread touches only the atomics.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU8, AtomicU32, AtomicUsize};
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

use nice_plug::prelude::AtomicF32;

use super::audition::Audition;
use super::unsaved::Unsaved;
use crate::notes::Score;
use crate::take::{Backdrop, Takes};

/// The median delay is of this many notes.
const LATEST_NOTES: usize = 31;
/// A backdrop is computed for this many hops after the editor last drew one.
const BACKDROP_LEASE_HOPS: u32 = 60;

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
    pub late_notes: AtomicU32,
    pub skips: AtomicU32,
    delays_s: [AtomicF32; LATEST_NOTES],
    notes_sent: AtomicUsize,
    /// An index into `Backdrop::ALL`.
    backdrop: AtomicU8,
    backdrop_hops: AtomicU32,
    /// Counts up each time that an audition starts or is stopped.
    audition: AtomicU32,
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
    /// One that the worker has yet to pick up.
    pub audition: Option<Audition>,
    /// Where in the take the audition is.
    pub playhead_s: Option<f64>,
    /// Something that the user should know, until it is dismissed.
    pub notice: Option<String>,
}

/// A panic elsewhere must not cost the user the take.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Session {
    pub fn report_block(&self, peak: f32, latency_s: f64) {
        self.peak.store(self.peak.load(Relaxed).max(peak), Relaxed);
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

    /// The editor calls this for each frame that it draws. However it is closed or hidden, the asking then stops.
    pub fn ask_for(&self, backdrop: Backdrop) {
        self.backdrop.store(backdrop as u8, Relaxed);
        self.backdrop_hops.store(BACKDROP_LEASE_HOPS, Relaxed);
    }

    /// The worker calls this for each hop.
    pub fn backdrop_for_hop(&self) -> Backdrop {
        let is_wanted = self.backdrop_hops.fetch_update(Relaxed, Relaxed, |hops| hops.checked_sub(1)).is_ok();
        if is_wanted { Backdrop::ALL[usize::from(self.backdrop.load(Relaxed))] } else { Backdrop::Plain }
    }

    pub fn audition(&self) -> u32 {
        self.audition.load(SeqCst)
    }

    pub fn start_audition(&self, score: &Score, from_s: f64) {
        let audition = Audition::new(self.audition.fetch_add(1, SeqCst).wrapping_add(1), score, from_s);
        let mut shared = self.shared();
        shared.audition = Some(audition);
        shared.playhead_s = Some(from_s);
    }

    /// It takes no lock.
    pub fn stop_audition(&self) {
        self.audition.fetch_add(1, SeqCst);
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
