//! A tempo map as a MIDI file has it.

use super::Metre;

/// From `time_s` of the audio, which is `beat` in the file, this tempo and metre hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TempoMark {
    pub time_s: f64,
    pub beat: f64,
    pub bpm: f64,
    pub metre: Metre,
    /// The bar line from which this metre holds.
    pub bar_line_beat: f64,
}

impl TempoMark {
    pub fn steady(bpm: f64, metre: Metre) -> Self {
        Self { time_s: 0.0, beat: 0.0, bpm, metre, bar_line_beat: 0.0 }
    }

    pub fn beat_at(&self, time_s: f64) -> f64 {
        self.beat + (time_s - self.time_s) * self.bpm / 60.0
    }
}

/// The first of `marks` holds from the start.
pub fn mark_at(marks: &[TempoMark], time_s: f64) -> TempoMark {
    marks[marks.partition_point(|mark| mark.time_s <= time_s).saturating_sub(1)]
}
