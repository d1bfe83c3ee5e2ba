//! The editor. It reads the instance through `Session`.
//!
//! It never holds the lock on the takes while it sets a parameter or ends a job, since a host may fetch the state from
//! within the first, and a job may be waiting for the lock.

mod actions;
mod bound;
mod controls;
mod instrument;
mod jobs;
mod keys;
mod layout;
mod meter;
#[cfg(any(test, feature = "live"))]
mod no_host;
mod roll;
mod status;
mod summary;
pub mod theme;
mod toolbars;
pub mod widgets;
mod window;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bound::Setting;
use egui::{Ui, Vec2};
use jobs::{Jobs, Outline, Survey};
use nice_plug::prelude::Params;
#[cfg(any(test, feature = "live"))]
pub use no_host::NoHost;
use summary::Summary;
#[cfg(feature = "live")]
pub use window::Handle;
pub use window::Window;

use crate::model::Sound;
use crate::plugin::shared::params::RollcallParams;
use crate::plugin::shared::session::Session;
use crate::rhythm::Metre;
use crate::take::{Backdrop, TakeId, Takes};

const SMALLEST_SIZE: [f32; 2] = [900.0, 480.0];
/// When the playing stops, the roll goes on for this share of its width and then waits.
const RUN_ON: f64 = 0.25;
/// After a longer rest, Auto no longer says that it hears the instrument.
const LONGEST_HEARD_REST_S: f64 = 2.0;
/// New playing takes the roll from a user who has left it alone for this long.
const LEFT_ALONE: Duration = Duration::from_secs(2);
/// Audio under this is silence, which a backdrop does not scroll for.
const SILENT: f32 = 1e-4;

/// What the standalone adds to the editor.
pub trait Devices: Send {
    /// Its controls.
    fn page(&mut self, ui: &mut Ui);
    /// What is wrong at present.
    fn troubles(&mut self, is_playing: bool) -> Vec<String>;
    /// For the takes to come.
    fn set_time(&mut self, bpm: f64, metre: Metre);
    fn is_told_to_quit(&self) -> bool;
}

pub struct View {
    params: Arc<RollcallParams>,
    session: Arc<Session>,
    devices: Option<Box<dyn Devices>>,
    jobs: Jobs,
    status: status::Status,
    roll: roll::Roll,
    toolbars: toolbars::Toolbars,
    backdrop: Backdrop,
    /// The take that the user has chosen. Without one, the roll shows the newest.
    chosen: Option<TakeId>,
    summary: Summary,
    /// A control that the user has moved, until the host has applied it.
    setting: Option<Setting>,
    /// Whether it is asking if a take's edits may go.
    is_asking: bool,
    last_touched: Instant,
    /// When someone last began to play, until the roll has gone to them or the user has kept it.
    playing_began: Option<Instant>,
    is_under_file: bool,
    /// What the last poll found.
    seen: Seen,
    /// What the window is to do next.
    file_to_drag: Option<PathBuf>,
    wanted_size: Option<Vec2>,
    wants_to_quit: bool,
    /// The latest file that was dragged out, which is not one to take in.
    dragged: Option<PathBuf>,
}

/// All that can change what is shown, while the user does nothing.
#[derive(Default, PartialEq)]
struct Seen {
    parameters: Vec<f32>,
    troubles: Vec<String>,
    cents: Option<i32>,
    heard: Option<Sound>,
    revision: u64,
    phrases: u32,
    clock_s: f64,
    surveyed_s: Option<f64>,
    has_outline: bool,
}

impl View {
    pub fn new(params: Arc<RollcallParams>, session: Arc<Session>, devices: Option<Box<dyn Devices>>) -> Self {
        let shared = session.shared();
        let summary = Summary::of(shared.takes.live(), &shared.takes);
        drop(shared);
        Self {
            status: status::Status::new(&session),
            jobs: Jobs::new(session.clone()),
            params,
            session,
            devices,
            roll: roll::Roll::default(),
            toolbars: toolbars::Toolbars::default(),
            backdrop: Backdrop::Plain,
            chosen: None,
            summary,
            setting: None,
            is_asking: false,
            last_touched: Instant::now(),
            playing_began: None,
            is_under_file: false,
            seen: Seen::default(),
            file_to_drag: None,
            wanted_size: None,
            wants_to_quit: false,
            dragged: None,
        }
    }

    fn open_window(&mut self) {
        self.status = status::Status::new(&self.session);
        self.roll.forget_textures();
        self.poll();
    }

    /// Nothing plays or is surveyed for a window that is closed.
    fn close_window(&mut self) {
        self.jobs.playing = None;
        self.jobs.survey = None;
    }

    fn is_closing(&self) -> bool {
        self.wants_to_quit || self.devices.as_ref().is_some_and(|devices| devices.is_told_to_quit())
    }

    /// Catches up with the other threads. Returns whether there is anything new to show.
    fn poll(&mut self) -> bool {
        let controls = self.params.controls();
        let jobs_have_news = self.jobs.poll(controls.settings);
        self.chosen = self.jobs.new_take.take().or(self.chosen);
        if self.setting.take_if(|setting| setting.is_settled(&self.params)).is_some() {
            self.follow_settings();
        }
        let is_playing = self.playhead_s().is_some();
        let troubles = self.devices.iter_mut().flat_map(|devices| devices.troubles(is_playing));
        let troubles = self.session.fault().into_iter().chain(troubles).collect();
        let phrases = self.session.shared().takes.phrases();
        if phrases != self.seen.phrases {
            self.playing_began = Some(Instant::now());
        }
        if let Some(began) = self.playing_began.take_if(|_| self.last_touched.elapsed() > LEFT_ALONE)
            && self.last_touched < began
            && !is_playing
            && !self.roll.is_held()
        {
            self.go_live();
        }
        self.refresh();
        self.read_audio_for_the_eye();

        let mut shared = self.session.shared();
        let rest_s = shared.takes.live().span_s.end - self.summary.notes_s.end;
        let has_new_notes = shared.takes.is_sounding() || self.summary.notes > 0 && rest_s < LONGEST_HEARD_REST_S;
        let seen = Seen {
            // SAFETY: the pointers are into `self.params`.
            parameters: self
                .params
                .param_map()
                .iter()
                .map(|entry| unsafe { entry.1.modulated_normalized_value() })
                .collect(),
            troubles,
            cents: shared.sharp_semitones.map(|sharp| (100.0 * sharp).round() as i32),
            heard: if self.summary.is_live { shared.heard.filter(|_| has_new_notes) } else { self.summary.sound },
            revision: shared.takes.revision,
            phrases,
            clock_s: self.clock_s(&shared.takes),
            surveyed_s: self
                .jobs
                .survey
                .as_ref()
                .map(|survey| survey.surveyed().span_s.end.min(self.roll.timeline.visible_s().end)),
            has_outline: self.jobs.outline.as_ref().is_some_and(|outline| outline.waveform.get().is_some()),
        };
        let notice = shared.takes.notice.take();
        let has_notice = notice.is_some();
        self.jobs.notice = notice.or(self.jobs.notice.take());
        let has_changed = std::mem::replace(&mut self.seen, seen) != self.seen;
        self.status.poll(&self.session, &controls) || has_changed || has_notice || jobs_have_news
    }

    /// Brings the summary up to date, and the roll to another take if that is now the one to show.
    fn refresh(&mut self) {
        let takes = &self.session.shared().takes;
        self.chosen = self.chosen.filter(|&id| takes.iter().any(|take| take.id == id));
        let take = self.chosen.and_then(|id| takes.get(id)).unwrap_or(takes.newest());
        let is_another = take.id != self.summary.id;
        if is_another || takes.revision != self.summary.revision {
            self.summary = Summary::of(take, takes);
        }
        if is_another {
            self.roll.forget_choices();
            self.toolbars.forget_take();
            self.jobs.notice.take_if(|notice| !notice.is_warning);
            self.is_asking = false;
            match self.summary.is_live {
                true => self.roll.timeline.go_live(),
                false => self.roll.timeline.fit(take.span_s.clone(), &self.summary.notes_s),
            }
        }
    }

    fn read_audio_for_the_eye(&mut self) {
        let id = self.summary.id;
        self.jobs.outline.take_if(|outline| outline.id != id);
        if self.summary.is_file && self.jobs.outline.is_none() {
            let source = self.session.shared().takes.source(id);
            self.jobs.outline = source.map(|source| Outline::start(&self.jobs.link, id, source));
        }
        if self.backdrop == Backdrop::Plain || !self.has_audio() {
            self.jobs.survey = None;
        } else {
            let settings = self.params.controls().settings.for_notes();
            Survey::cover(&mut self.jobs.survey, &self.jobs.link, id, settings, self.roll.timeline.visible_s());
        }
    }

    fn has_audio(&self) -> bool {
        let is_readable = |outline: &Outline| outline.waveform.get().is_none_or(Result::is_ok);
        self.summary.has_tape || self.summary.is_file && self.jobs.outline.as_ref().is_none_or(is_readable)
    }

    /// Where the roll's right edge is when it follows the playing.
    fn clock_s(&self, takes: &Takes) -> f64 {
        let Some(take) = takes.get(self.summary.id) else { return self.seen.clock_s };
        let waveform = takes.waveform(take.id).filter(|_| self.backdrop != Backdrop::Plain);
        let last_s = match waveform.and_then(|waveform| waveform.last_above_s(SILENT)) {
            _ if self.summary.is_live && takes.is_sounding() => take.span_s.end,
            Some(heard_s) => heard_s,
            None if self.summary.notes == 0 && self.summary.is_live => return self.seen.clock_s,
            None => self.summary.notes_s.end,
        };
        take.span_s.end.min(last_s + RUN_ON * self.roll.timeline.span_s)
    }

    fn playhead_s(&self) -> Option<f64> {
        self.jobs.playing.as_ref()?.playhead_s()
    }

    /// For files that are held over the window, or dropped. Returns whether they are welcome.
    pub fn offer_files(&mut self, paths: &[PathBuf], are_dropped: bool) -> bool {
        let are_welcome = paths.first().is_some_and(|path| self.dragged.as_ref() != Some(path));
        self.is_under_file = are_welcome && !are_dropped;
        if are_welcome && are_dropped {
            self.jobs.open(paths.to_vec(), self.params.controls().settings);
        }
        are_welcome
    }
}

#[cfg(test)]
mod tests;
