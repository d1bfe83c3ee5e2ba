//! A take's own beats and bars, whether they were found in its notes or given by the user.

use std::ops::RangeInclusive;

use super::downbeat::{self, NEAR_BEATS};
use super::feel::Feel;
use super::fit::{Anchor, Fit, fit};
use super::strokes::strokes;
use super::tracker::{tempo_cost, track};
use super::{Metre, TempoMark};
use crate::notes::Note;

pub const BPM: RangeInclusive<f64> = 10.0..=999.0;
/// Of 60 rows of notes at random times, one had more evidence than this.
const LEAST_EVIDENCE: f32 = 8.0;
/// A steady tempo is rounded to a whole number if that moves no beat further than this.
const ROUNDING_S: f64 = 0.012;
/// A shorter silence before the first beat is too short to be a beat itself, and becomes part of that one.
const SHORTEST_LEAD_S: f64 = 0.06;

#[derive(Clone, Debug, PartialEq)]
pub struct Pulse {
    /// Two or more, in order. Beats are quarter notes, and beat 0 begins a bar. The first and last tempos go on for ever.
    anchors: Vec<Anchor>,
    pub metre: Metre,
}

impl Pulse {
    pub fn steady(bpm: f64, metre: Metre, first_beat_s: f64) -> Self {
        let anchors = [0.0, 1.0].map(|beat| Anchor { time_s: first_beat_s + beat * 60.0 / bpm, beat });
        Self { anchors: anchors.into(), metre }
    }

    /// `None` if there is no clear pulse. Without a metre, it chooses between 4/4 and 3/4. `notes` are in order of onset.
    pub fn find(notes: &[Note], metre: Option<Metre>) -> Option<Self> {
        let strokes = strokes(notes);
        let opening_s = strokes.first()?.time_s;
        let fits = Feel::ALL.into_iter().map(|feel| fit(&track(&strokes, feel), &strokes, feel));
        let merit = |fit: &Fit| {
            let [first, last] = [fit.anchors[0], fit.anchors[fit.anchors.len() - 1]];
            fit.evidence - (last.beat - first.beat) as f32 * tempo_cost(60.0 / bpm_between(first, last) as f32)
        };
        let best = fits.filter(|fit| fit.evidence > LEAST_EVIDENCE).max_by(|a, b| merit(a).total_cmp(&merit(b)))?;
        let mut pulse = Self { anchors: best.anchors, metre: Metre::COMMON };
        pulse.round_tempo();

        let strengths = downbeat::strengths(notes, &strokes, |time_s| pulse.beat_at(time_s));
        let lengths = metre.map_or(vec![3, 4], |metre| vec![(metre.bar_beats() / metre.pulse_beats()) as usize]);
        let opening = (pulse.beat_at(opening_s) - NEAR_BEATS).ceil() as usize;
        let (length, first) = downbeat::choose(&strengths, &lengths, opening);
        let first_in_take = first + length * opening.saturating_sub(first).div_ceil(length);
        pulse.anchors.iter_mut().for_each(|anchor| anchor.beat -= first_in_take as f64);
        pulse.metre = metre.unwrap_or(Metre { numerator: length as u8, denominator: 4 });
        Some(pulse.faster_by(pulse.metre.pulse_beats()))
    }

    fn round_tempo(&mut self) {
        let bpm = self.bpm().round();
        if let [from, to] = &mut self.anchors[..] {
            let error_s = (to.time_s - from.time_s - (to.beat - from.beat) * 60.0 / bpm) / 2.0;
            if error_s.abs() < ROUNDING_S {
                from.time_s += error_s;
                to.time_s -= error_s;
            }
        }
    }

    pub fn is_steady(&self) -> bool {
        self.anchors.len() == 2
    }

    /// The mean.
    pub fn bpm(&self) -> f64 {
        bpm_between(self.anchors[0], self.anchors[self.anchors.len() - 1])
    }

    pub fn beat_at(&self, time_s: f64) -> f64 {
        let [from, to] = self.stretch(|anchor| anchor.time_s <= time_s);
        from.beat + (time_s - from.time_s) * bpm_between(from, to) / 60.0
    }

    pub fn time_s(&self, beat: f64) -> f64 {
        let [from, to] = self.stretch(|anchor| anchor.beat <= beat);
        from.time_s + (beat - from.beat) * 60.0 / bpm_between(from, to)
    }

    fn stretch(&self, has_begun: impl Fn(&Anchor) -> bool) -> [Anchor; 2] {
        let next = self.anchors.partition_point(has_begun).clamp(1, self.anchors.len() - 1);
        [self.anchors[next - 1], self.anchors[next]]
    }

    /// The same playing, counted in more beats or fewer.
    pub fn faster_by(&self, factor: f64) -> Self {
        self.with_beats(|beat| factor * beat)
    }

    /// A pulse that drifts was laid on the playing, so near one of its eighths only the counting changes.
    pub fn with_first_beat(&self, time_s: f64) -> Self {
        let exact = self.beat_at(time_s);
        let nearest = (2.0 * exact).round() / 2.0;
        let first = if !self.is_steady() && (exact - nearest).abs() < NEAR_BEATS { nearest } else { exact };
        self.with_beats(|beat| beat - first)
    }

    fn with_beats(&self, change: impl Fn(f64) -> f64) -> Self {
        let anchors = self.anchors.iter().map(|anchor| Anchor { beat: change(anchor.beat), ..*anchor });
        Self { anchors: anchors.collect(), metre: self.metre }
    }

    /// For a file that begins at `zero_s`, and keeps the notes' times. What comes before the first full bar is a pickup.
    ///
    /// The silence before the first beat gets a tempo of its own, which makes it whole beats. The notes are then on
    /// the beats even of a program that ignores the metre.
    pub fn marks_from(&self, zero_s: f64, first_note_s: f64) -> Vec<TempoMark> {
        let count = self.metre.pulse_beats().min(1.0);
        let first = ((self.beat_at(first_note_s) + NEAR_BEATS) / count).floor() * count;
        let (start, joint) = match self.time_s(first) - zero_s < SHORTEST_LEAD_S {
            true => (first, first + count),
            false => (first - count * ((first - self.beat_at(zero_s)) / count).round().max(1.0), first),
        };
        let bar = self.metre.bar_beats();
        let pickup = Metre::lasting((-start).rem_euclid(bar));
        let bar_line = start + pickup.map_or(0.0, Metre::bar_beats);
        let lead_bpm = 60.0 * (joint - start) / (self.time_s(joint) - zero_s);
        let mark = |beat: f64| {
            let mut mark = TempoMark { beat: beat - start, bar_line_beat: bar_line - start, ..self.mark(beat) };
            if beat < joint {
                mark = TempoMark { time_s: zero_s + (beat - start) * 60.0 / lead_bpm, bpm: lead_bpm, ..mark };
            }
            pickup.filter(|_| beat < bar_line).map_or(mark, |metre| TempoMark { metre, bar_line_beat: 0.0, ..mark })
        };
        let mut beats: Vec<f64> = [start, joint, bar_line].into_iter().chain(self.changes_after(joint)).collect();
        beats.sort_by(f64::total_cmp);
        beats.dedup();
        beats.into_iter().map(mark).collect()
    }

    /// For a clip that begins with the bar of its first note.
    #[cfg(feature = "plugin")]
    pub fn marks_from_bar(&self, first_note_s: f64) -> Vec<TempoMark> {
        let bar = self.metre.bar_beats();
        let start = ((self.beat_at(first_note_s) + NEAR_BEATS) / bar).floor() * bar;
        let beats = [start].into_iter().chain(self.changes_after(start));
        beats.map(|beat| TempoMark { beat: beat - start, ..self.mark(beat) }).collect()
    }

    fn changes_after(&self, beat: f64) -> impl Iterator<Item = f64> {
        self.anchors[1..self.anchors.len() - 1].iter().map(|anchor| anchor.beat).filter(move |&change| change > beat)
    }

    fn mark(&self, beat: f64) -> TempoMark {
        let [from, to] = self.stretch(|anchor| anchor.beat <= beat);
        TempoMark { time_s: self.time_s(beat), beat, bpm: bpm_between(from, to), metre: self.metre, bar_line_beat: 0.0 }
    }

    /// Times and beats, for storing.
    #[cfg(feature = "plugin")]
    pub fn anchors(&self) -> Vec<[f64; 2]> {
        self.anchors.iter().map(|anchor| [anchor.time_s, anchor.beat]).collect()
    }

    /// `None` unless they go forward at a tempo that a file can hold.
    #[cfg(feature = "plugin")]
    pub fn of_anchors(anchors: &[[f64; 2]], metre: Metre) -> Option<Self> {
        let anchors: Vec<_> = anchors.iter().map(|&[time_s, beat]| Anchor { time_s, beat }).collect();
        let is_sane =
            |&[from, to]: &[Anchor; 2]| to.time_s > from.time_s && (4.0..2e3).contains(&bpm_between(from, to));
        (anchors.len() >= 2 && anchors.array_windows().all(is_sane)).then_some(Self { anchors, metre })
    }
}

fn bpm_between(from: Anchor, to: Anchor) -> f64 {
    60.0 * (to.beat - from.beat) / (to.time_s - from.time_s)
}
