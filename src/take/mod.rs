//! All that an instance has heard, on a clock that runs while the host processes. When it is full, the oldest goes.

mod backdrop;
mod host_time;
pub mod stored;
mod tempo_map;

use std::collections::VecDeque;
use std::ops::Range;

pub use backdrop::{Backdrop, COLUMN_ROWS, COLUMN_SECONDS, Column};
pub use host_time::{HostTime, SongPosition};
pub use tempo_map::Mark;

use crate::notes::{Action, Score};
use crate::rhythm::{Grid, TempoMark, quantise};

/// An hour at 55 notes a second.
pub const MOST_NOTES: usize = 200_000;
/// Two hours of one line.
const MOST_BENDS: usize = 450_000;
const MOST_PEDALS: usize = 50_000;
/// An hour of one unbroken tempo ramp.
const MOST_MARKS: usize = 72_000;
/// Two minutes.
const MOST_COLUMNS: usize = 7_500;

/// News from the worker, with times on the takes' clock.
#[expect(clippy::large_enum_variant, reason = "few are queued at once, and a box would allocate for each hop")]
pub enum Entry {
    Gesture {
        time_s: f64,
        channel: u8,
        action: Action,
    },
    Mark(f64, HostTime),
    /// `None` says that no backdrop is wanted any more.
    Column(Option<Column>),
    /// Notes are settled up to here.
    Clock(f64),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Take {
    pub score: Score,
    pub marks: VecDeque<Mark>,
}

/// How a take is put on a grid on its way out.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Quantising {
    pub grid: Option<Grid>,
    pub strength_percent: f64,
}

impl Default for Quantising {
    fn default() -> Self {
        Self { grid: None, strength_percent: 100.0 }
    }
}

impl Take {
    pub fn is_empty(&self) -> bool {
        self.score.notes.is_empty()
    }

    /// From its first note to the end of its last, or to infinity while one sounds.
    pub fn span_s(&self) -> Option<Range<f64>> {
        let ends_s =
            self.score.plain_notes().map(|note| note.offset_s).chain(self.score.pedal.back().map(|pedal| pedal.0.end));
        Some(self.score.notes.front()?.note.onset_s..ends_s.fold(f64::NEG_INFINITY, f64::max))
    }

    /// Its bars, as a file of the whole take would have them.
    pub fn bars(&self) -> Option<Vec<TempoMark>> {
        Some(tempo_map::tempo_map(self.marks.iter().copied(), self.score.notes.front()?.note.onset_s))
    }

    /// The notes that start in the selection, or all, with their bars. `None` if there are none. The take must be closed.
    pub fn clip(&self, selection_s: Option<&Range<f64>>, quantising: Quantising) -> Option<(Score, Vec<TempoMark>)> {
        let mut score = self.score.clone();
        let mut marks = self.bars()?;
        if let Some(selection_s) = selection_s {
            score = score.within(selection_s);
        }
        if let Some(grid) = quantising.grid {
            score = quantise(&score, &marks, grid, quantising.strength_percent / 100.0);
        }
        let first_s = score.notes.front()?.note.onset_s;
        if selection_s.is_some() {
            marks = tempo_map::from_bar_of(&marks, first_s);
        }
        Some((score, marks))
    }

    fn shift(&mut self, by_s: f64) {
        for bent in &mut self.score.notes {
            bent.note.onset_s += by_s;
            bent.note.offset_s += by_s;
        }
        self.score.pedal.iter_mut().for_each(|(span_s, _)| *span_s = span_s.start + by_s..span_s.end + by_s);
        self.marks.iter_mut().for_each(|mark| mark.time_s += by_s);
    }
}

/// The take that is being added to, and the one before it.
#[derive(Default)]
pub struct Takes {
    current: Take,
    bends: usize,
    /// What the current one replaced.
    earlier: Take,
    /// The host's latest word, which a new take goes on from.
    last_mark: Option<Mark>,
    pub columns: VecDeque<Column>,
    pub now_s: f64,
    /// Counts the times that the current take was replaced.
    pub replacements: u32,
}

fn keep_last<T>(items: &mut VecDeque<T>, most: usize) {
    items.drain(..items.len().saturating_sub(most));
}

impl Takes {
    pub fn current(&self) -> &Take {
        &self.current
    }

    /// The current take as if all its notes had ended now.
    pub fn closed(&self) -> Take {
        let mut take = self.current.clone();
        take.score.close(self.now_s);
        take
    }

    pub fn host_time(&self) -> HostTime {
        self.last_mark.map_or(HostTime::STOPPED, |mark| mark.time)
    }

    pub fn has_earlier(&self) -> bool {
        !self.earlier.is_empty()
    }

    pub fn add(&mut self, entry: Entry) {
        match entry {
            Entry::Gesture { time_s, channel, action } => {
                self.bends += usize::from(self.current.score.add(time_s, channel, action));
                self.now_s = self.now_s.max(time_s);
                self.trim();
            }
            Entry::Mark(time_s, time) => {
                // A new activation's clock starts a little before the last one's ended.
                let time_s = self.current.marks.back().map_or(time_s, |last| last.time_s.max(time_s));
                self.last_mark = Some(Mark { time_s, time });
                self.current.marks.extend(self.last_mark);
                keep_last(&mut self.current.marks, MOST_MARKS);
            }
            Entry::Column(Some(column)) => {
                self.columns.push_back(column);
                keep_last(&mut self.columns, MOST_COLUMNS);
            }
            Entry::Column(None) => self.columns = VecDeque::new(),
            Entry::Clock(time_s) => self.now_s = self.now_s.max(time_s),
        }
    }

    pub fn end_open_notes(&mut self) {
        self.current.score.close(self.now_s);
    }

    /// Makes `take` the current one, moved so that it ends now. The one that it replaces can be brought back.
    pub fn replace(&mut self, mut take: Take) {
        self.end_open_notes();
        match take.span_s() {
            Some(span_s) => take.shift(self.now_s - span_s.end),
            None => take = Take::default(),
        }
        while take.marks.pop_back_if(|mark| mark.time_s > self.now_s).is_some() {}
        take.marks.extend(self.last_mark.map(|mark| mark.moved_to(self.now_s)));
        self.bends = take.score.notes.iter().map(|bent| bent.contour.len()).sum();
        let replaced = std::mem::replace(&mut self.current, take);
        if !replaced.is_empty() {
            self.earlier = replaced;
        }
        self.replacements += 1;
        self.trim();
    }

    /// Swaps the two takes.
    pub fn bring_back(&mut self) {
        let earlier = std::mem::take(&mut self.earlier);
        self.replace(earlier);
    }

    fn trim(&mut self) {
        let score = &mut self.current.score;
        while let Some(oldest) =
            (score.notes.len() > MOST_NOTES || self.bends > MOST_BENDS).then(|| score.notes.pop_front()).flatten()
        {
            self.bends -= oldest.contour.len();
        }
        keep_last(&mut score.pedal, MOST_PEDALS);
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use crate::rhythm::Metre;

    pub fn play(takes: &mut Takes, onset_s: f64, key: u8, bends: usize) {
        let mut add =
            |after_s: f64, action| takes.add(Entry::Gesture { time_s: onset_s + after_s, channel: 1, action });
        add(0.0, Action::Start { key, velocity: 80, semitones: 0.0 });
        (1..=bends).for_each(|step| add(0.016 * step as f64, Action::Bend { key, semitones: 0.05 * step as f32 }));
        add(0.5, Action::End { key });
    }

    /// With more of everything than it keeps.
    pub fn overfull() -> Takes {
        let mut takes = Takes::default();
        for index in 0..MOST_NOTES + 10 {
            let time_s = index as f64;
            let song = Some(SongPosition {
                beat: 2.0 * time_s,
                bar_start_beat: (time_s / 2.0).floor() * 4.0,
                bar: index as i32 / 2,
            });
            takes.add(Entry::Mark(
                time_s,
                HostTime { bpm: 120.0 + 1e-5 * time_s, metre: Metre::COMMON, song, loops: false },
            ));
            takes.add(Entry::Gesture { time_s, channel: 1, action: Action::Pedal { is_down: index % 2 == 0 } });
            play(&mut takes, time_s, 21 + (index % 88) as u8, 2 + usize::from(index % 4 == 0));
        }
        takes
    }

    #[test]
    fn a_full_take_drops_its_oldest_notes() {
        let mut takes = overfull();
        assert_eq!(takes.current.score.notes.len(), MOST_NOTES);
        assert_eq!(takes.current.span_s().unwrap().start, 10.0);
        play(&mut takes, 1e6, 60, 25);
        assert!(takes.current.score.notes.iter().map(|bent| bent.contour.len()).sum::<usize>() <= MOST_BENDS);
    }

    #[test]
    fn a_take_that_is_replaced_or_cleared_can_be_brought_back_and_so_can_its_replacement() {
        let keys = |takes: &Takes| takes.current.score.plain_notes().map(|note| note.key).collect::<Vec<_>>();
        let mut takes = Takes::default();
        play(&mut takes, 1.0, 60, 0);
        takes.replace(Take::default());
        takes.replace(Take::default());
        play(&mut takes, 5.0, 62, 0);
        takes.bring_back();
        assert_eq!(keys(&takes), [60]);
        takes.bring_back();
        assert_eq!(keys(&takes), [62]);
    }
}
