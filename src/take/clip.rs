//! A take, or part of one, on its way out as a MIDI file.

use super::{Bars, Origin, Selection, Take};
use crate::files::midi_bytes;
use crate::notes::Score;
use crate::rhythm::{Grid, TempoMark, mark_at, quantise};
use crate::settings::{Bend, Settings};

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

impl Quantising {
    pub fn apply(self, score: Score, bars: &Bars) -> Score {
        match self.grid {
            Some(grid) => quantise(&score, &bars.marks, grid, self.strength_percent / 100.0),
            None => score,
        }
    }
}

impl Take {
    /// Of the selection, or of all if nothing is selected. `None` if that has no notes.
    pub fn midi(
        &self,
        selection: &Selection,
        quantising: Quantising,
        settings: Settings,
        song_bpm: f64,
    ) -> Option<Vec<u8>> {
        let (score, marks) = self.clip(selection, quantising, song_bpm)?;
        // A few notes may seem to be in any key.
        let settings = Settings { scale: settings.scale.or_else(|| self.key()), ..settings };
        Some(midi_bytes(&self.title(), &score, &keeping_bends(settings, &score), &marks))
    }

    pub(super) fn clip(
        &self,
        selection: &Selection,
        quantising: Quantising,
        song_bpm: f64,
    ) -> Option<(Score, Vec<TempoMark>)> {
        let bars = Bars::of(self);
        let mut score = quantising.apply(selection.of(self.closed_score()), &bars);
        let first_s = score.notes.front()?.note.onset_s;
        let marks = match (&self.pulse, &self.origin) {
            _ if !selection.is_empty() => {
                let start_s = selection.span_s.as_ref().map_or(first_s, |span_s| span_s.start);
                bars.marks_from(bars.bar_of_note(start_s))
            }
            (Some(pulse), Origin::File(_)) if !self.fits_song => pulse.marks_from(0.0, first_s),
            (Some(pulse), Origin::Song) if !self.fits_song => {
                pulse.marks_from(Bars::of_host(self).time_s(0.0), first_s)
            }
            _ => bars.marks,
        };
        let Some(pulse) = self.pulse.as_ref().filter(|_| self.fits_song) else { return Some((score, marks)) };
        score.retime(|time_s| mark_at(&marks, time_s).beat_at(time_s) * 60.0 / song_bpm);
        Some((score, vec![TempoMark::steady(song_bpm, pulse.metre)]))
    }
}

/// Bends that the roll shows are not lost because Pitch bend has been turned off since.
pub fn keeping_bends(settings: Settings, score: &Score) -> Settings {
    let has_bends = score.notes.iter().any(|bent| !bent.contour.is_empty());
    Settings { bend: if has_bends && settings.bend == Bend::Off { Bend::Channel } else { settings.bend }, ..settings }
}
