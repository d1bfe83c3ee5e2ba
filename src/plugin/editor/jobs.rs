//! What the editor does in the background, so that neither it nor the audio waits for a dialog, a disk or a long file.
//!
//! Dropping the jobs stops and joins every thread but one that is in a dialog. See `pin` for that.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;

use anyhow::{Context, Result, anyhow, bail, ensure};
use crossbeam_channel::{Receiver, Sender};

use super::window::dialogs::{Answer, Dialogs};
use super::window::system::RestOfDrag;
use crate::files::{AudioFile, transcribe, write_atomically};
use crate::model::Model;
use crate::plugin::shared::pin;
use crate::plugin::shared::session::Session;
use crate::settings::Settings;
use crate::take::{HostTime, Mark, SongPosition, Take};

#[derive(Clone)]
pub struct Notice {
    pub text: String,
    pub is_warning: bool,
}

enum News {
    Notice(Notice),
    DialogClosed(Option<PathBuf>),
}

/// Dropping it cancels and joins the thread.
struct Job {
    thread: Option<JoinHandle<()>>,
    is_cancelled: Arc<AtomicBool>,
}

impl Drop for Job {
    fn drop(&mut self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

/// A file that is being transcribed.
pub struct Import {
    pub name: String,
    /// From 0 to 1.
    pub progress: f32,
    reports: Receiver<f32>,
    job: Job,
}

pub struct Jobs {
    session: Arc<Session>,
    pub dialogs: Dialogs,
    sender: Sender<News>,
    receiver: Receiver<News>,
    pub import: Option<Import>,
    drag: Option<Job>,
    pub is_in_dialog: bool,
    pub notice: Option<Notice>,
}

fn tell(sender: &Sender<News>, outcome: Result<Option<String>>) {
    let notice = match outcome {
        Ok(text) => text.map(|text| Notice { text, is_warning: false }),
        Err(error) => Some(Notice { text: format!("{error:#}"), is_warning: true }),
    };
    // The editor may be gone.
    let _ = notice.map(|notice| sender.send(News::Notice(notice)));
}

impl Jobs {
    pub fn new(session: Arc<Session>) -> Self {
        let (sender, receiver) = crossbeam_channel::unbounded();
        Self {
            session,
            dialogs: Dialogs::of_system(),
            sender,
            receiver,
            import: None,
            drag: None,
            is_in_dialog: false,
            notice: None,
        }
    }

    /// Takes in what the threads have said, and returns whether there was anything. A file that was chosen is
    /// transcribed with `settings`.
    pub fn poll(&mut self, settings: Settings) -> bool {
        let has_news = self.import.is_some() || !self.receiver.is_empty();
        self.import.take_if(|import| import.job.thread.as_ref().is_none_or(JoinHandle::is_finished));
        if let Some(import) = &mut self.import {
            import.progress = import.reports.try_iter().last().unwrap_or(import.progress);
        }
        while let Ok(news) = self.receiver.try_recv() {
            match news {
                News::Notice(notice) => self.notice = Some(notice),
                News::DialogClosed(chosen) => {
                    self.is_in_dialog = false;
                    chosen.into_iter().for_each(|path| self.open(path, settings));
                }
            }
        }
        has_news
    }

    pub fn fail(&self, error: anyhow::Error) {
        tell(&self.sender, Err(error));
    }

    pub fn save(&mut self, midi: Vec<u8>) {
        self.in_dialog(move |dialogs, sender| {
            tell(sender, save(&midi, &dialogs).context("Not saved"));
            None
        });
    }

    pub fn choose_file(&mut self) {
        self.in_dialog(|dialogs, sender| match (dialogs.what_to_open)() {
            Answer::Path(path) => Some(path),
            Answer::Cancelled => None,
            Answer::NoDialog => {
                tell(sender, Err(anyhow!("This system has no file dialog. Drop the file on the roll instead.")));
                None
            }
        });
    }

    /// Transcribes a file into a new take. Any other that is under way is cancelled.
    pub fn open(&mut self, path: PathBuf, settings: Settings) {
        self.import = None;
        self.notice = None;
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let (reporter, reports) = crossbeam_channel::bounded(1);
        let session = self.session.clone();
        let named = name.clone();
        let job = self.spawn(move |is_cancelled| {
            let goes_on = |fraction: f64| {
                let _ = reporter.try_send(fraction as f32);
                !is_cancelled.load(Ordering::Relaxed)
            };
            // A decoder may panic on a damaged file.
            let outcome = catch_unwind(AssertUnwindSafe(|| import(&path, settings, &session, goes_on)));
            outcome.unwrap_or_else(|_| Err(anyhow!("it could not be decoded"))).context(named)
        });
        self.import = job.map(|job| Import { name, progress: 0.0, reports, job });
    }

    pub fn adopt_drag(&mut self, started: Result<Option<RestOfDrag>>) {
        const FAILED: &str = "The drag failed. Use Save MIDI";
        self.drag = None;
        match started.context(FAILED) {
            Ok(rest) => {
                self.drag =
                    rest.and_then(|rest| self.spawn(|is_cancelled| rest(is_cancelled).context(FAILED).map(|()| None)))
            }
            Err(error) => self.fail(error),
        }
    }

    fn spawn(&self, work: impl FnOnce(&AtomicBool) -> Result<Option<String>> + Send + 'static) -> Option<Job> {
        let is_cancelled = Arc::new(AtomicBool::new(false));
        let flag = is_cancelled.clone();
        let sender = self.sender.clone();
        let thread =
            std::thread::Builder::new().name("rollcall-job".to_owned()).spawn(move || tell(&sender, work(&flag)));
        Some(Job { thread: Some(thread.map_err(|error| self.fail(error.into())).ok()?), is_cancelled })
    }

    /// `work` may return a file to open.
    fn in_dialog(&mut self, work: impl FnOnce(Dialogs, &Sender<News>) -> Option<PathBuf> + Send + 'static) {
        if self.is_in_dialog {
            return;
        }
        pin::keep_library_loaded();
        let dialogs = self.dialogs.clone();
        let sender = self.sender.clone();
        let thread = std::thread::Builder::new().name("rollcall-dialog".to_owned());
        let started = thread.spawn(move || drop(sender.send(News::DialogClosed(work(dialogs, &sender)))));
        self.is_in_dialog = started.map_err(|error| self.fail(error.into())).is_ok();
        self.notice = None;
    }
}

fn save(midi: &[u8], dialogs: &Dialogs) -> Result<Option<String>> {
    let names = (1..).map(|number| dialogs.folder.join(format!("Take {number}.mid")));
    let unused = names.into_iter().find(|path| !path.exists()).expect("endless");
    let (path, ready) = match (dialogs.where_to_save)(&unused) {
        Answer::Path(path) => (path, Ok(())),
        Answer::NoDialog => (unused, std::fs::create_dir_all(&dialogs.folder)),
        Answer::Cancelled => return Ok(None),
    };
    ready.and_then(|()| write_atomically(&path, midi)).with_context(|| path.display().to_string())?;
    Ok(Some(format!("Saved to {}", path.display())))
}

fn import(
    path: &Path,
    settings: Settings,
    session: &Session,
    goes_on: impl FnMut(f64) -> bool,
) -> Result<Option<String>> {
    let mut audio = AudioFile::open(path)?;
    // Nobody waits for a file's notes one by one.
    let settings = Settings { early: false, ..settings };
    let Some(score) = transcribe(&mut audio, &Model::built_in(), settings, goes_on)? else { return Ok(None) };
    ensure!(!score.notes.is_empty(), "no notes were heard in it, so the take is as it was");
    let takes = &mut session.shared().takes;
    // The file's start is the first bar's, so that its notes line up with it on a track.
    let song = Some(SongPosition { beat: 0.0, bar_start_beat: 0.0, bar: 0 });
    let start = Mark { time_s: 0.0, time: HostTime { song, ..takes.host_time() } };
    takes.replace(Take { score, marks: [start].into() });
    session.unsaved.note_change();
    match audio.warning() {
        Some(warning) => bail!("it was transcribed, but {warning}"),
        None => Ok(None),
    }
}
