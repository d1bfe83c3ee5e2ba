//! What the editor knows of the take in view without the lock. It is worked out once for each change of the takes.

use std::ops::Range;

use chrono::{DateTime, Local};
use egui::Rangef;

use crate::model::Sound;
use crate::rhythm::Pulse;
use crate::settings::{Instrument, Scale, Settings};
use crate::take::{Bars, Origin, Take, TakeId, Takes};

pub struct Summary {
    pub id: TakeId,
    pub revision: u64,
    pub title: String,
    pub caption: String,
    pub is_live: bool,
    /// Whether it is in the list.
    pub is_kept: bool,
    pub is_file: bool,
    pub is_edited: bool,
    pub has_tape: bool,
    pub settings: Option<Settings>,
    pub notes: usize,
    pub notes_s: Range<f64>,
    pub keys: Option<Rangef>,
    pub key: Option<Scale>,
    /// What Auto took most of its notes for.
    pub sound: Option<Sound>,
    pub bars: Bars,
    pub pulse: Pulse,
    pub has_own_pulse: bool,
    pub fits_song: bool,
    pub next_steps: [Option<&'static str>; 2],
}

impl Summary {
    pub fn of(take: &Take, takes: &Takes) -> Self {
        let is_auto = take.settings.is_some_and(|settings| settings.instrument == Instrument::Auto);
        let keys = take.score.plain_notes().map(|note| Rangef::point(note.key.into()));
        Self {
            id: take.id,
            revision: takes.revision,
            title: take.title(),
            caption: caption(take),
            is_live: takes.live().id == take.id,
            is_kept: takes.iter().any(|kept| kept.id == take.id),
            is_file: matches!(take.origin, Origin::File(_)),
            is_edited: take.is_edited,
            has_tape: takes.waveform(take.id).is_some(),
            settings: take.settings,
            notes: take.score.notes.len(),
            notes_s: take.first_note_s()..take.last_note_s(),
            keys: keys.reduce(|all, one| Rangef::new(all.min.min(one.min), all.max.max(one.max))),
            key: take.key(),
            sound: (is_auto && !take.score.notes.is_empty()).then(|| take.score.sound()),
            bars: Bars::of(take),
            pulse: take.pulse_or_hosts(),
            has_own_pulse: take.pulse.is_some(),
            fits_song: take.fits_song,
            next_steps: takes.next_steps(),
        }
    }
}

/// Its title, and where or when it was played.
pub fn caption(take: &Take) -> String {
    let length = clock(take.span_s.end - take.span_s.start);
    let place = match &take.origin {
        Origin::Song => {
            let bars = Bars::of_host(take);
            let last_s = take.score.notes.back().map_or(take.span_s.end, |last| last.note.onset_s);
            let first = bars.bar_of_note(take.first_note_s()).number;
            let last = bars.bar_at(bars.beat_at(last_s)).number;
            if last > first { format!("bars {first}–{last}") } else { format!("bar {first}") }
        }
        Origin::Clock(since_1970_s) => {
            let began = DateTime::from_timestamp(*since_1970_s as i64, 0).unwrap_or_default().with_timezone(&Local);
            let is_today = began.date_naive() == Local::now().date_naive();
            began.format(if is_today { "at %H:%M" } else { "%-d %b, %H:%M" }).to_string()
        }
        Origin::File(path) if take.name.is_some() => {
            std::path::Path::new(path).file_name().unwrap_or_default().to_string_lossy().into_owned()
        }
        Origin::File(_) | Origin::Unknown => length,
    };
    format!("{}, {place}", take.title())
}

/// In minutes and seconds.
pub fn clock(time_s: f64) -> String {
    let seconds = time_s.round() as u64;
    format!("{}:{:02}", seconds / 60, seconds % 60)
}
