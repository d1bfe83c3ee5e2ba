//! What an instance shows of itself. The audio thread touches only the atomics.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicU32};
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

use nice_plug::prelude::AtomicF32;

use super::take::Take;

#[derive(Default)]
pub struct Session {
    /// The input's peak since the editor last took it.
    pub peak: AtomicF32,
    /// From a note to its event, whether or not the host is told.
    pub latency_s: AtomicF32,
    /// The worker's share of one core.
    pub load: AtomicF32,
    pub late_notes: AtomicU32,
    pub skips: AtomicU32,
    /// An index into `Backdrop::ALL`. It is 0 while the editor is closed, so that nothing is drawn for nobody.
    pub backdrop: AtomicU8,
    fault: Mutex<Option<String>>,
    take: Mutex<Take>,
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

    pub fn take(&self) -> MutexGuard<'_, Take> {
        lock(&self.take)
    }

    pub fn try_take(&self) -> Option<MutexGuard<'_, Take>> {
        match self.take.try_lock() {
            Ok(take) => Some(take),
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
