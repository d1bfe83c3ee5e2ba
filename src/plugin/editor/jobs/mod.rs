//! What the editor does in the background, so that neither it nor the audio waits for a dialog, a disk or a long file.
//!
//! Dropping the jobs stops and joins every thread but one that is in a dialog. See `pin` for that.

mod job;
mod playing;
mod survey;
mod transcribing;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow};
use crossbeam_channel::Receiver;
use job::{Job, Link, News};
pub use playing::{Plan, Playing};
pub use survey::{Outline, Survey};
pub use transcribing::{Again, Import};

use super::window::dialogs::{Answer, Dialogs};
use super::window::system::RestOfDrag;
use crate::files::write_atomically;
use crate::plugin::shared::pin;
use crate::plugin::shared::session::Session;
use crate::rhythm::{Metre, Pulse};
use crate::settings::Settings;
use crate::take::{Notice, TakeId};

pub struct Jobs {
    pub link: Link,
    news: Receiver<News>,
    pub dialogs: Dialogs,
    pub is_in_dialog: bool,
    pub notice: Option<Notice>,
    /// The take that a file has just given.
    pub new_take: Option<TakeId>,
    pub imports: Vec<Import>,
    pub again: Option<Again>,
    pub playing: Option<Playing>,
    pub survey: Option<Survey>,
    pub outline: Option<Outline>,
    pub finding: Option<Job>,
    drag: Option<Job>,
}

impl Jobs {
    pub fn new(session: Arc<Session>) -> Self {
        let (sender, news) = crossbeam_channel::unbounded();
        Self {
            link: Link { session, news: sender },
            news,
            dialogs: Dialogs::of_system(),
            is_in_dialog: false,
            notice: None,
            new_take: None,
            imports: Vec::new(),
            again: None,
            playing: None,
            survey: None,
            outline: None,
            finding: None,
            drag: None,
        }
    }

    /// Takes in what the threads have said, and returns whether there was anything. A file that was chosen is
    /// transcribed with `settings`.
    pub fn poll(&mut self, settings: Settings) -> bool {
        let was_busy =
            !self.imports.is_empty() || self.again.is_some() || self.playing.is_some() || self.finding.is_some();
        self.imports.retain(|import| !import.is_finished());
        self.again.take_if(|again| !again.poll());
        self.playing.take_if(|playing| !playing.poll());
        self.finding.take_if(|job| job.is_finished());
        let has_news = !self.news.is_empty();
        while let Ok(news) = self.news.try_recv() {
            match news {
                News::Notice(notice) => self.notice = Some(notice),
                News::NewTake(id) => self.new_take = Some(id),
                News::DialogClosed(chosen) => {
                    self.is_in_dialog = false;
                    self.open(chosen, settings);
                }
            }
        }
        was_busy || has_news
    }

    /// Each file becomes a take.
    pub fn open(&mut self, paths: Vec<PathBuf>, settings: Settings) {
        if !paths.is_empty() {
            self.notice = None;
            self.imports.push(Import::start(&self.link, paths, settings));
        }
    }

    pub fn find_pulse(&mut self, id: TakeId, metre: Option<Metre>) {
        self.notice = None;
        self.finding = Some(Job::spawn(&self.link, move |link, _| {
            let score = link.session.shared().takes.get(id).map(|take| take.closed_score()).unwrap_or_default();
            let pulse = Pulse::find(&score.plain_notes().collect::<Vec<_>>(), metre);
            if pulse.is_some() {
                link.session.shared().takes.change(id, "finding the tempo", |take| take.pulse = pulse);
            } else {
                link.say("This take has no clear pulse, so its grid is as it was. You can type or tap a tempo.".into());
            }
            Ok(())
        }));
    }

    pub fn save(&mut self, title: &str, midi: Vec<u8>, is_selection: bool) {
        let stem = file_stem(title);
        self.in_dialog(move |dialogs, link| {
            let subject = if is_selection { "Saved only the selection" } else { "Saved" };
            let say = |path: PathBuf| link.say(format!("{subject} to {}", path.display()));
            link.warn(save(&stem, &midi, &dialogs).map(|path| path.into_iter().for_each(say)).context("Not saved"));
            Vec::new()
        });
    }

    pub fn choose_files(&mut self) {
        self.in_dialog(|dialogs, link| match (dialogs.what_to_open)() {
            Answer::Chosen(paths) => paths,
            Answer::Cancelled => Vec::new(),
            Answer::NoDialog => {
                link.warn(Err(anyhow!("This system has no file dialog. Drop the file on the roll instead.")));
                Vec::new()
            }
        });
    }

    /// Each drag has a file of its own, which stays, since a host may read it much later.
    pub fn write_for_drag(&self, title: &str, midi: &[u8]) -> Option<PathBuf> {
        let write = || {
            let path = tempfile::Builder::new().prefix("rollcall-").tempdir()?.keep().join(file_stem(title) + ".mid");
            write_atomically(&path, midi).map(|()| path)
        };
        write().context("The file for the drag could not be written").map_err(|error| self.link.warn(Err(error))).ok()
    }

    pub fn adopt_drag(&mut self, started: Result<Option<RestOfDrag>>) {
        self.drag = started.transpose().map(|rest| {
            Job::spawn(&self.link, |_, goes_on| {
                rest.and_then(|rest| rest(goes_on)).context("The drag failed. Use Save MIDI")
            })
        });
    }

    /// `work` returns the files to open.
    fn in_dialog(&mut self, work: impl FnOnce(Dialogs, &Link) -> Vec<PathBuf> + Send + 'static) {
        if self.is_in_dialog {
            return;
        }
        pin::keep_library_loaded();
        let dialogs = self.dialogs.clone();
        let link = self.link.clone();
        let thread = std::thread::Builder::new().name("rollcall-dialog".to_owned());
        let started = thread.spawn(move || link.send(News::DialogClosed(work(dialogs, &link))));
        self.is_in_dialog = started.is_ok();
        self.link.warn(started.map(drop).map_err(Into::into));
        self.notice = None;
    }
}

/// Without what some system forbids in a file's name.
fn file_stem(title: &str) -> String {
    let allowed = |letter: char| if letter.is_control() || r#"/\:*?"<>|"#.contains(letter) { '-' } else { letter };
    title.chars().take(60).map(allowed).collect()
}

/// Returns the file, unless the user cancels.
fn save(stem: &str, midi: &[u8], dialogs: &Dialogs) -> Result<Option<PathBuf>> {
    let names = [format!("{stem}.mid")].into_iter().chain((2..).map(|number| format!("{stem} ({number}).mid")));
    let unused = names.map(|name| dialogs.folder.join(name)).find(|path| !path.exists()).expect("endless");
    let (path, ready) = match (dialogs.where_to_save)(&unused) {
        // Not every dialog adds the ending, and none has asked about replacing the file that has it.
        Answer::Chosen(path) if path.extension().is_none() && !path.with_extension("mid").exists() => {
            (path.with_extension("mid"), Ok(()))
        }
        Answer::Chosen(path) => (path, Ok(())),
        Answer::NoDialog => (unused, std::fs::create_dir_all(&dialogs.folder)),
        Answer::Cancelled => return Ok(None),
    };
    ready.and_then(|()| write_atomically(&path, midi)).with_context(|| path.display().to_string())?;
    Ok(Some(path))
}
