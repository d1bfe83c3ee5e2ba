//! Reads a take's audio for the eye: the backdrop of what is in view, and a file's waveform.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::time::Duration;

use super::job::{Job, Link};
use crate::model::Model;
use crate::pipeline::Transcription;
use crate::plugin::shared::session::lock;
use crate::settings::Settings;
use crate::take::{Column, Source, TakeId, Waveform};

/// A backdrop is no longer than this, and reaches this far beyond what is in view.
const LONGEST_S: f64 = 120.0;
const MARGIN_S: f64 = 4.0;
const REST: Duration = Duration::from_millis(30);

#[derive(Default)]
pub struct Surveyed {
    pub columns: VecDeque<Column>,
    /// What has been read, and how far it is wanted.
    pub span_s: Range<f64>,
    until_s: f64,
}

/// It follows a live take as that grows.
pub struct Survey {
    subject: (TakeId, Settings),
    surveyed: Arc<Mutex<Surveyed>>,
    _job: Job,
}

impl Survey {
    /// Goes on with the survey in `slot` if that will serve, and otherwise starts another.
    pub fn cover(slot: &mut Option<Self>, link: &Link, id: TakeId, settings: Settings, in_view_s: Range<f64>) {
        let from_s = in_view_s.start.max(in_view_s.end - LONGEST_S);
        let serves = |survey: &mut Self| {
            let span_s = survey.surveyed().span_s.clone();
            survey.subject == (id, settings) && (span_s.start..span_s.end + 5.0 * MARGIN_S).contains(&from_s)
        };
        slot.take_if(|survey| !serves(survey));
        let survey = slot.get_or_insert_with(|| Self::start(link, id, settings, from_s - MARGIN_S));
        survey.surveyed().until_s = in_view_s.end + MARGIN_S;
    }

    fn start(link: &Link, id: TakeId, settings: Settings, from_s: f64) -> Self {
        let surveyed = Arc::new(Mutex::new(Surveyed { span_s: from_s..from_s, ..Surveyed::default() }));
        let shared = surveyed.clone();
        let job = Job::spawn(link, move |link, goes_on| {
            let mut transcription = Transcription::new(&Model::built_in(), settings)?;
            let mut next_s = from_s;
            while goes_on() {
                let takes = link.session.shared();
                let is_live = takes.takes.live().id == id;
                let Some(source) = takes.takes.source(id) else { break };
                drop(takes);
                let read = source.read(next_s, |mono| {
                    if let Some(mono) = mono {
                        transcription.push(mono, |stream, end_s| lock(&shared).add(Column::of(stream, end_s), end_s));
                        next_s = mono.end_s();
                    }
                    while goes_on() && next_s > lock(&shared).until_s {
                        std::thread::sleep(REST);
                    }
                    goes_on()
                });
                // The outline tells of a file that cannot be read.
                if !is_live || read.is_err() {
                    break;
                }
                std::thread::sleep(REST);
            }
            Ok(())
        });
        Self { subject: (id, settings), surveyed, _job: job }
    }

    pub fn surveyed(&self) -> MutexGuard<'_, Surveyed> {
        lock(&self.surveyed)
    }
}

impl Surveyed {
    fn add(&mut self, column: Option<Column>, end_s: f64) {
        self.columns.extend(column);
        self.span_s = self.span_s.start.max(end_s - LONGEST_S - 3.0 * MARGIN_S)..end_s;
        while self.columns.pop_front_if(|column| column.time_s() < self.span_s.start).is_some() {}
    }
}

/// The waveform of a file's take.
pub struct Outline {
    pub id: TakeId,
    /// An error says why the file cannot be read.
    pub waveform: Arc<OnceLock<Result<Waveform, String>>>,
    _job: Job,
}

impl Outline {
    pub fn start(link: &Link, id: TakeId, source: Source) -> Self {
        let waveform = Arc::<OnceLock<_>>::default();
        let result = waveform.clone();
        let job = Job::spawn(link, move |_, goes_on| {
            let mut waveform = Waveform::default();
            let read = source.read(0.0, |mono| {
                mono.into_iter().for_each(|mono| waveform.add(mono));
                goes_on()
            });
            result.get_or_init(|| read.map(|_| waveform).map_err(|error| format!("{error:#}")));
            Ok(())
        });
        Self { id, waveform, _job: job }
    }
}
