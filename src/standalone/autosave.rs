//! Saves the settings and the takes on a thread of its own, so that a program that is killed has lost little.

use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam_channel::{RecvTimeoutError, Sender};

use super::chain::Instance;
use super::choices::Choices;
use super::preferences::{Preferences, Store};
use super::take_files::TakeFiles;
use crate::plugin::shared::session::lock;
use crate::take::Notice;

const SETTINGS_INTERVAL: Duration = Duration::from_millis(200);
const TAKES_INTERVAL: Duration = Duration::from_secs(5);

/// Dropping it saves once more.
pub struct Autosave {
    running: Option<Sender<()>>,
    thread: Option<JoinHandle<()>>,
}

impl Autosave {
    /// `devices` are those that the next run begins with.
    pub fn start(instance: Arc<Instance>, store: Store, devices: Arc<Mutex<Choices>>) -> Result<Self> {
        let mut files = TakeFiles::open(&store.0, &instance.session);
        let (running, stopped) = crossbeam_channel::bounded(0);
        let run = move || {
            let mut saved = Preferences::default();
            let mut takes_saved = Instant::now();
            let mut last_error = None;
            loop {
                let is_last = stopped.recv_timeout(SETTINGS_INTERVAL) != Err(RecvTimeoutError::Timeout);
                let preferences = Preferences::of(&instance.params, &lock(&devices));
                let mut outcome = if preferences == saved { Ok(()) } else { store.save(&preferences) };
                saved = preferences;
                if is_last || takes_saved.elapsed() > TAKES_INTERVAL {
                    takes_saved = Instant::now();
                    outcome = files.save(&instance.session).and(outcome);
                }
                let error = outcome.err().map(|error| format!("{error:#}"));
                if is_last {
                    return error.into_iter().for_each(|error| eprintln!("rollcall-live: {error}"));
                }
                if error.is_some() && error != last_error {
                    instance.session.shared().takes.notice = error.as_ref().map(Notice::warning);
                    last_error = error;
                }
            }
        };
        let thread = std::thread::Builder::new().name("rollcall-saving".to_owned()).spawn(run)?;
        Ok(Self { running: Some(running), thread: Some(thread) })
    }
}

impl Drop for Autosave {
    fn drop(&mut self) {
        self.running = None;
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
