//! Bars and beats: the host's where it was playing, and elsewhere those that a file of the take would have.

use std::ops::Range;

use egui::{Align2, Painter, Stroke, pos2};

use super::plot::Plot;
use crate::plugin::editor::theme;
use crate::rhythm::{TempoMark, mark_at};
use crate::take::{Mark, Take};

/// Lines and numbers closer than this many points are left out.
const CLOSEST_LINES: f64 = 14.0;
const CLOSEST_NUMBERS: f64 = 36.0;

/// A stretch in which the bars are steady.
#[derive(Clone)]
pub struct Stretch {
    span_s: Range<f64>,
    /// When one bar begins, and its number from 0.
    line_s: f64,
    bar: i64,
    beat_s: f64,
    beats: i64,
}

/// Laying a long take out is slow, so it is done again only when the take has another tempo or start.
#[derive(Default)]
pub struct Bars {
    of_file: Vec<TempoMark>,
    made_for: Option<(f64, f64)>,
}

impl Bars {
    pub fn within(&mut self, take: &Take, visible_s: &Range<f64>) -> Vec<Stretch> {
        let now_for = take
            .score
            .notes
            .front()
            .map(|first| (first.note.onset_s, take.marks.back().map_or(0.0, |last| last.time_s)));
        if std::mem::replace(&mut self.made_for, now_for) != now_for {
            self.of_file = take.bars().unwrap_or_default();
        }
        let first = take.marks.partition_point(|mark| mark.time_s <= visible_s.start).saturating_sub(1);
        let mut marks: Vec<_> =
            take.marks.range(first..).take_while(|mark| mark.time_s < visible_s.end).map(|&mark| Some(mark)).collect();
        if marks.is_empty() {
            marks.push(None);
        }
        let start_s = |mark: &Option<Mark>| mark.map_or(f64::NEG_INFINITY, |mark| mark.time_s);
        let ends_s = marks.iter().skip(1).map(start_s).chain([f64::INFINITY]);
        marks.iter().zip(ends_s).filter_map(|(mark, end_s)| self.stretch(*mark, start_s(mark)..end_s)).collect()
    }

    fn stretch(&self, mark: Option<Mark>, span_s: Range<f64>) -> Option<Stretch> {
        let (bpm, metre, line_s, bar, start_s) = match mark.and_then(|mark| Some((mark, mark.time.song?))) {
            Some((Mark { time_s, time }, song)) => (
                time.bpm,
                time.metre,
                time_s - (song.beat - song.bar_start_beat) * 60.0 / time.bpm,
                song.bar.into(),
                span_s.start,
            ),
            None => {
                let start_s = span_s.start.max(self.made_for?.0);
                let TempoMark { time_s, beat, bpm, metre, bar_line_beat } = mark_at(&self.of_file, start_s);
                (
                    bpm,
                    metre,
                    time_s - (beat - bar_line_beat) * 60.0 / bpm,
                    (bar_line_beat / metre.bar_beats()).round() as i64,
                    start_s,
                )
            }
        };
        let beat_s = 4.0 / f64::from(metre.denominator) * 60.0 / bpm;
        Some(Stretch { span_s: start_s..span_s.end, line_s, bar, beat_s, beats: metre.numerator.into() })
    }
}

/// The nearest beat after a time, or before it.
pub fn next_beat_s(stretches: &[Stretch], time_s: f64, forward: bool) -> f64 {
    let here = stretches.iter().rfind(|stretch| stretch.span_s.start <= time_s).or(stretches.first());
    let (line_s, beat_s) = here.map_or((0.0, 0.5), |stretch| (stretch.line_s, stretch.beat_s));
    let beats = (time_s - line_s) / beat_s;
    line_s + beat_s * if forward { (beats + 1e-3).ceil() } else { (beats - 1e-3).floor() }
}

pub fn paint(painter: &Painter, plot: &Plot, stretches: &[Stretch], ruler_top: f32) {
    for &Stretch { ref span_s, line_s, bar, beat_s, beats } in stretches {
        let bar_points = beat_s * beats as f64 * plot.points_per_s();
        let every = |points: f64| ((points / bar_points).ceil() as u64).max(1).next_power_of_two() as i64;
        let shows_beats = beat_s * plot.points_per_s() > CLOSEST_LINES;
        let [first, end] = [span_s.start.max(plot.visible_s.start - 1.0), span_s.end.min(plot.visible_s.end)]
            .map(|time_s| ((time_s - line_s) / beat_s - 1e-6).ceil() as i64);
        for beat in first..end {
            let x = plot.x(line_s + beat as f64 * beat_s);
            let number = bar + beat.div_euclid(beats);
            if beat.rem_euclid(beats) != 0 {
                if shows_beats {
                    painter.vline(x, plot.area.y_range(), Stroke::new(1.0, theme::WELL.gamma_multiply(0.7)));
                }
            } else if number.rem_euclid(every(CLOSEST_NUMBERS)) == 0 {
                painter.vline(x, ruler_top + 4.0..=plot.area.bottom(), Stroke::new(1.0, theme::LINE));
                painter.text(pos2(x + 4.0, ruler_top + 4.0), Align2::LEFT_TOP, number + 1, theme::TINY, theme::FAINT);
            } else if number.rem_euclid(every(CLOSEST_LINES)) == 0 {
                painter.vline(x, plot.area.y_range(), Stroke::new(1.0, theme::WELL));
            }
        }
    }
}
