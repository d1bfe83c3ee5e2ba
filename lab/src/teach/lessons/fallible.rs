//! What the fallible decoders of chords and of one line have in common.

use std::ops::{Range, RangeInclusive};

use rollcall::Instrument;
use rollcall::internals::{Frame, KeySet};

use crate::rng::Rng;

/// How far from its label a strike may be moved, in frames. That stays within the scorer's 50 ms.
pub const STRIKE_SLACK: usize = 2;
/// Real strings and breaths are heard for longer than the renderer labels them. A bias toward holding would make up for
/// that too, but would keep a faint note for seconds.
const RING_FRAMES: usize = 2;

/// What the decoder did in one frame, and what it should have done.
#[derive(Clone, Copy, Default)]
pub struct Step {
    pub history: Frame,
    pub should_strike: KeySet,
    pub should_release: KeySet,
}

/// How the decoder of one record errs.
#[derive(Clone, Copy)]
pub struct Fallibility {
    pub strike_above: f32,
    pub release_below: f32,
    /// The chance, in each frame, of holding on to a note that it has stopped hearing.
    pub hesitation: f32,
    /// The chance of striking a frame too soon.
    pub haste: f32,
    /// How long a note should outlast its label. The decoder holds on as long.
    pub ring_frames: usize,
}

impl Fallibility {
    pub fn draw(rng: &mut Rng, instrument: Instrument) -> Self {
        Self {
            strike_above: rng.uniform(-0.75, 1.5),
            release_below: rng.uniform(-4.5, -1.0),
            hesitation: rng.uniform(0.0, 0.7),
            haste: 0.15,
            ring_frames: if instrument == Instrument::Piano { 0 } else { RING_FRAMES },
        }
    }

    pub fn hears_strike(self, strengths: &[f32], frame: usize) -> bool {
        strengths.get(frame) > Some(&self.strike_above) && strongest_near(strengths, frame) == frame
    }

    /// The frames whose sound lasts into `frame`.
    pub fn ringing(self, frame: usize) -> RangeInclusive<usize> {
        frame.saturating_sub(self.ring_frames)..=frame
    }

    pub fn holds(self, rng: &mut Rng, frame: usize, sounding_log_odds: impl Fn(usize) -> f32) -> bool {
        self.ringing(frame).any(|at| sounding_log_odds(at) > self.release_below) || rng.chance(self.hesitation)
    }
}

/// How clearly a strike is heard. The second head hears it late, so it counts for less.
pub fn strength(onset: f32, second_onset: f32, timing_hops: f32) -> f32 {
    // Of two frames that are both sure, the one that holds the onset can place it exactly.
    let off_centre = ((timing_hops - 0.2).abs() - 0.3).clamp(0.0, 1.0);
    (onset.min(3.0) - 1.5 * off_centre).max(second_onset.min(2.5) - 1.5)
}

/// A strike is moved to the nearby frame where it was best heard. Doubt about the exact frame would otherwise
/// spread a sure note's probability thin, and a note that is heard late could never be sent.
pub fn strongest_near(strengths: &[f32], frame: usize) -> usize {
    best_of(around(frame, STRIKE_SLACK, strengths.len()), strengths)
}

pub fn around(index: usize, reach: usize, count: usize) -> Range<usize> {
    index.saturating_sub(reach)..count.min(index + reach + 1)
}

pub fn best_of(indices: Range<usize>, merits: &[f32]) -> usize {
    let first = indices.start;
    indices.max_by(|&a, &b| merits[a].total_cmp(&merits[b])).unwrap_or(first)
}
