//! Transcribes files into new takes, and a take's audio again. Both finish even if the window is closed.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, bail};

use super::job::{Job, Link, News};
use crate::files::{AudioFile, transcribe};
use crate::model::Model;
use crate::notes::Score;
use crate::plugin::shared::session::lock;
use crate::settings::Settings;
use crate::take::{Take, TakeId};

pub struct Import {
    /// The name of the file in hand, and how far it is, from 0 to 1.
    progress: Arc<Mutex<(String, f32)>>,
    job: Job,
}

impl Import {
    pub fn start(link: &Link, paths: Vec<PathBuf>, settings: Settings) -> Self {
        let progress = Arc::<Mutex<(String, f32)>>::default();
        let shared = progress.clone();
        let job = Job::spawn(link, move |link, goes_on| {
            for path in paths.iter().take_while(|_| goes_on()) {
                let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
                *lock(&shared) = (name.clone(), 0.0);
                let report = |fraction: f64| {
                    lock(&shared).1 = fraction as f32;
                    goes_on()
                };
                link.warn(import(path, settings.for_notes(), link, report).context(name));
            }
            Ok(())
        });
        Self { progress, job }
    }

    pub fn progress(&self) -> (String, f32) {
        lock(&self.progress).clone()
    }

    pub fn is_finished(&self) -> bool {
        self.job.is_finished()
    }
}

fn import(path: &Path, settings: Settings, link: &Link, goes_on: impl FnMut(f64) -> bool) -> Result<()> {
    let mut audio = AudioFile::open(path)?;
    let Some(score) = transcribe(&mut audio, &Model::built_in(), settings, goes_on)? else { return Ok(()) };
    let is_silent = score.notes.is_empty();
    let mut shared = link.session.shared();
    let take = Take::of_file(&std::path::absolute(path)?, score, audio.seconds(), shared.takes.host_time());
    let id = take.id;
    shared.takes.add(Take { settings: Some(settings), ..take });
    let revision = shared.takes.stored_revision;
    drop(shared);
    link.session.unsaved.tell_host_if_due(revision);
    link.send(News::NewTake(id));
    match audio.warning() {
        Some(warning) => bail!("it was transcribed, but {warning}"),
        None if is_silent => {
            bail!("no notes were heard in it. If it is music, try another Instrument or more Sensitivity")
        }
        None => Ok(()),
    }
}

/// The take changes only at the end, and in one step.
pub struct Again {
    pub id: TakeId,
    /// From 0 to 1.
    pub progress: f32,
    /// The notes as they stand.
    pub draft: Option<Score>,
    latest: Arc<Mutex<(f32, Option<Score>)>>,
    job: Job,
}

impl Again {
    /// `None` if the take has no audio. `draft` is that of a job which this one replaces.
    pub fn start(
        link: &Link,
        id: TakeId,
        settings: Settings,
        in_view_s: Range<f64>,
        draft: Option<Score>,
    ) -> Option<Self> {
        let shared = link.session.shared();
        let source = shared.takes.source(id)?;
        let take = shared.takes.get(id)?.clone();
        drop(shared);
        let latest = Arc::<Mutex<(f32, Option<Score>)>>::default();
        let reported = latest.clone();
        let job = Job::spawn(link, move |link, goes_on| {
            let report = |progress: f64, draft: Option<&Score>| {
                let mut reported = lock(&reported);
                *reported = (progress as f32, draft.cloned().or(reported.1.take()));
                goes_on()
            };
            let found = source.transcribe_again(&take, settings, in_view_s, report);
            if let Some(score) = found.context("The take is as it was, since its audio cannot be read")? {
                let replace = |take: &mut Take| {
                    take.score = score;
                    take.is_edited = false;
                    take.settings = Some(settings);
                };
                link.session.shared().takes.change(id, "transcribing again", replace);
            }
            Ok(())
        });
        Some(Self { id, progress: 0.0, draft, latest, job })
    }

    /// Returns whether it goes on.
    pub fn poll(&mut self) -> bool {
        let (progress, draft) = &mut *lock(&self.latest);
        self.progress = *progress;
        self.draft = draft.take().or(self.draft.take());
        !self.job.is_finished()
    }
}
