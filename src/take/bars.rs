//! A take's bars and beats: its own if it has a pulse, and otherwise the host's. Beats are quarter notes.

use super::{Take, tempo_map};
use crate::rhythm::{Metre, Pulse, TempoMark, mark_at};

/// A note this far ahead of a beat was meant for it. That is less than a sixteenth.
pub const EARLY_BEATS: f64 = 0.2;
const NEAR_BEATS: f64 = 1e-4;

#[derive(Clone, Copy)]
pub struct Bar {
    /// As a musician counts, from 1.
    pub number: i64,
    pub start_beat: f64,
    pub metre: Metre,
}

#[derive(Clone)]
pub struct Bars {
    pub marks: Vec<TempoMark>,
    /// Of the bar at each mark's bar line.
    numbers: Vec<i64>,
}

impl Bars {
    pub fn of(take: &Take) -> Self {
        match &take.pulse {
            Some(pulse) => Self::of_marks(pulse.marks_from_bar(take.first_note_s())),
            None => Self::of_host(take),
        }
    }

    /// Whether or not it has a pulse.
    pub fn of_host(take: &Take) -> Self {
        let mut bars = Self::of_marks(tempo_map::tempo_map(take.marks.iter().copied(), take.first_note_s()));
        // The song may have had other metres before the take began.
        let at_first_note = take.marks.iter().rfind(|mark| mark.time_s <= take.first_note_s()).or(take.marks.first());
        if let Some(mark) = at_first_note
            && let Some(song) = mark.time.song
        {
            let bar_start_beat = bars.beat_at(mark.time_s) - (song.beat - song.bar_start_beat);
            let behind = i64::from(song.bar) + 1 - bars.bar_at(bar_start_beat + 0.01).number;
            bars.numbers.iter_mut().for_each(|number| *number += behind);
        }
        bars
    }

    fn of_marks(marks: Vec<TempoMark>) -> Self {
        let mut numbers = vec![1];
        for [last, mark] in marks.array_windows() {
            let bars = ((mark.bar_line_beat - last.bar_line_beat) / last.metre.bar_beats()).round();
            numbers.push(numbers[numbers.len() - 1] + bars as i64);
        }
        Self { marks, numbers }
    }

    pub fn at(&self, time_s: f64) -> TempoMark {
        mark_at(&self.marks, time_s)
    }

    pub fn beat_at(&self, time_s: f64) -> f64 {
        self.at(time_s).beat_at(time_s)
    }

    fn index_at(&self, beat: f64) -> usize {
        self.marks.partition_point(|mark| mark.beat <= beat + NEAR_BEATS).saturating_sub(1)
    }

    pub fn time_s(&self, beat: f64) -> f64 {
        let mark = self.marks[self.index_at(beat)];
        mark.time_s + (beat - mark.beat) * 60.0 / mark.bpm
    }

    pub fn bar_at(&self, beat: f64) -> Bar {
        let index = self.index_at(beat);
        let TempoMark { bar_line_beat, metre, .. } = self.marks[index];
        let bars = ((beat + NEAR_BEATS - bar_line_beat) / metre.bar_beats()).floor();
        Bar { number: self.numbers[index] + bars as i64, start_beat: bar_line_beat + bars * metre.bar_beats(), metre }
    }

    /// The bar that a note at this time belongs to.
    pub fn bar_of_note(&self, onset_s: f64) -> Bar {
        self.bar_at(self.beat_at(onset_s) + EARLY_BEATS)
    }

    /// The nearest beat that a foot would tap, or one that is so many on from it.
    pub fn snap_s(&self, time_s: f64, steps: i32) -> f64 {
        let beat = self.beat_at(time_s);
        let Bar { start_beat, metre, .. } = self.bar_at(beat);
        let taps = ((beat - start_beat) / metre.pulse_beats()).round() + f64::from(steps);
        self.time_s(start_beat + taps * metre.pulse_beats())
    }

    /// The same bars, counted from the start of one of them.
    pub fn marks_from(&self, bar: Bar) -> Vec<TempoMark> {
        let moved = |mark: &TempoMark| TempoMark {
            beat: mark.beat - bar.start_beat,
            bar_line_beat: (mark.bar_line_beat - bar.start_beat).max(0.0),
            ..*mark
        };
        self.marks[self.index_at(bar.start_beat)..].iter().map(moved).collect()
    }
}

impl Take {
    /// Its own, or one like the host's at its first note.
    pub fn pulse_or_hosts(&self) -> Pulse {
        self.pulse.clone().unwrap_or_else(|| {
            let bars = Bars::of(self);
            let TempoMark { bpm, metre, .. } = bars.at(self.first_note_s());
            Pulse::steady(bpm, metre, bars.time_s(bars.bar_of_note(self.first_note_s()).start_beat))
        })
    }
}
