//! Tells the host that its project has something to save. The audio thread never comes here.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

/// Some hosts answer by fetching the whole state, for their undo.
const SHORTEST_GAP: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Unsaved {
    /// These two are since the host last fetched the state.
    has_changed: AtomicBool,
    is_told: AtomicBool,
    last_told: Mutex<Option<Instant>>,
    tell: OnceLock<Box<dyn Fn() + Send + Sync>>,
}

impl Unsaved {
    pub fn connect(&self, tell: impl Fn() + Send + Sync + 'static) {
        self.tell.get_or_init(|| Box::new(tell));
    }

    pub fn note_change(&self) {
        self.has_changed.store(true, SeqCst);
    }

    pub fn note_saved(&self) {
        self.has_changed.store(false, SeqCst);
        self.is_told.store(false, SeqCst);
    }

    /// The host may fetch the state from within this, so hold no lock on the takes.
    pub fn tell_host_if_due(&self) {
        if !self.has_changed.load(SeqCst) || self.is_told.load(SeqCst) {
            return;
        }
        let Ok(mut last_told) = self.last_told.try_lock() else { return };
        if let Some(tell) = self.tell.get().filter(|_| last_told.is_none_or(|told| told.elapsed() > SHORTEST_GAP)) {
            *last_told = Some(Instant::now());
            self.is_told.store(true, SeqCst);
            tell();
        }
    }
}
