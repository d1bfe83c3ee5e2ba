//! Which stretch of the take is on screen.

use std::ops::Range;

const USUAL_SPAN_S: f64 = 8.0;
const SPAN_S: Range<f64> = 1.0..600.0;
/// The take's clock moves a block at a time. The picture glides, and is drawn towards it at this rate.
const CATCH_UP_PER_S: f64 = 4.0;
/// A clock that has not moved for this long has stopped.
const STALL_S: f64 = 0.25;

pub struct Timeline {
    pub span_s: f64,
    /// The right edge while the user looks back.
    held_s: Option<f64>,
    live_s: f64,
    last_clock_s: f64,
    stalled_s: f64,
}

impl Default for Timeline {
    fn default() -> Self {
        Self { span_s: USUAL_SPAN_S, held_s: None, live_s: 0.0, last_clock_s: 0.0, stalled_s: STALL_S }
    }
}

impl Timeline {
    pub fn follow(&mut self, clock_s: f64, step_s: f64) {
        self.stalled_s = if clock_s == self.last_clock_s { self.stalled_s + step_s } else { 0.0 };
        self.last_clock_s = clock_s;
        let glided_s = self.live_s + step_s;
        self.live_s = match self.stalled_s >= STALL_S || (clock_s - glided_s).abs() > 2.0 * STALL_S {
            true => clock_s,
            false => glided_s + (clock_s - glided_s) * (CATCH_UP_PER_S * step_s).min(1.0),
        };
    }

    pub fn visible_s(&self) -> Range<f64> {
        let end_s = self.held_s.unwrap_or(self.live_s);
        end_s - self.span_s..end_s
    }

    pub fn is_live(&self) -> bool {
        self.held_s.is_none()
    }

    pub fn is_running(&self) -> bool {
        self.is_live() && self.stalled_s < STALL_S
    }

    pub fn go_live(&mut self) {
        self.held_s = None;
    }

    pub fn zoom(&mut self, factor: f64) {
        self.span_s = (self.span_s / factor).clamp(SPAN_S.start, SPAN_S.end);
    }

    /// For another take, of which as much is shown as can be read.
    pub fn fit(&mut self, length_s: Option<f64>) {
        self.span_s = length_s.map_or(USUAL_SPAN_S, |length_s| (1.4 * length_s).clamp(USUAL_SPAN_S, 45.0));
        self.go_live();
    }

    /// Stops following the playing, and moves no further than it must.
    pub fn bring_into_sight(&mut self, time_s: f64) {
        self.held_s = Some(self.visible_s().end.clamp(time_s, time_s + self.span_s).min(self.live_s));
    }

    pub fn start_at(&mut self, time_s: f64) {
        self.held_s = Some(time_s + 0.95 * self.span_s).filter(|&end_s| end_s < self.live_s);
    }

    /// Scrolling up to the present is live again.
    pub fn scroll(&mut self, by_s: f64, first_note_s: f64) {
        let earliest_s = first_note_s + 0.2 * self.span_s;
        self.held_s = Some((self.visible_s().end + by_s).max(earliest_s)).filter(|&end_s| end_s < self.live_s);
    }
}
