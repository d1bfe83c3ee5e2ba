//! Tells the host that its project has something to save. The audio thread never comes here.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

/// Some hosts answer by fetching the whole state, for their undo.
const SHORTEST_GAP: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Unsaved {
    /// That of the takes when the host last fetched or loaded them, and whether it has been told since.
    saved_revision: AtomicU64,
    is_told: AtomicBool,
    last_told: Mutex<Option<Instant>>,
    tell: OnceLock<Box<dyn Fn() + Send + Sync>>,
}

impl Unsaved {
    pub fn connect(&self, tell: impl Fn() + Send + Sync + 'static) {
        self.tell.get_or_init(|| Box::new(tell));
    }

    pub fn note_saved(&self, revision: u64) {
        self.saved_revision.store(revision, SeqCst);
        self.is_told.store(false, SeqCst);
    }

    /// The host may fetch the state from within this, so hold no lock on the takes.
    pub fn tell_host_if_due(&self, revision: u64) {
        if revision <= self.saved_revision.load(SeqCst) || self.is_told.load(SeqCst) {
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
