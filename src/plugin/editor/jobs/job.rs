//! A thread that can be cancelled, and what it tells the editor.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;

use anyhow::{Result, anyhow};
use crossbeam_channel::Sender;

use crate::plugin::shared::session::Session;
use crate::take::{Notice, TakeId};

pub enum News {
    Notice(Notice),
    DialogClosed(Vec<PathBuf>),
    NewTake(TakeId),
}

/// What every job is given.
#[derive(Clone)]
pub struct Link {
    pub session: Arc<Session>,
    pub news: Sender<News>,
}

impl Link {
    /// The editor may be gone.
    pub fn send(&self, news: News) {
        let _ = self.news.send(news);
    }

    pub fn say(&self, text: String) {
        self.send(News::Notice(Notice::remark(text)));
    }

    pub fn warn(&self, outcome: Result<()>) {
        if let Err(error) = outcome {
            self.send(News::Notice(Notice::warning(error)));
        }
    }
}

/// Dropping it cancels and joins the thread, so never drop one while the takes are locked.
pub struct Job {
    thread: Option<JoinHandle<()>>,
    is_cancelled: Arc<AtomicBool>,
}

impl Job {
    /// An error becomes a notice.
    pub fn spawn(link: &Link, work: impl FnOnce(&Link, &dyn Fn() -> bool) -> Result<()> + Send + 'static) -> Self {
        let is_cancelled = Arc::new(AtomicBool::new(false));
        let flag = is_cancelled.clone();
        let own_link = link.clone();
        let run = move || {
            // A decoder may panic on a damaged file.
            let outcome = catch_unwind(AssertUnwindSafe(|| work(&own_link, &|| !flag.load(Ordering::Relaxed))));
            own_link.warn(outcome.unwrap_or_else(|_| Err(anyhow!("The audio could not be decoded"))));
        };
        let thread = std::thread::Builder::new().name("rollcall-job".to_owned()).spawn(run);
        Self { thread: thread.map_err(|error| link.warn(Err(error.into()))).ok(), is_cancelled }
    }

    pub fn is_finished(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
