//! Which stretch of the take is on screen.

use std::ops::Range;

const USUAL_SPAN_S: f64 = 8.0;
const SHORTEST_SPAN_S: f64 = 0.5;
/// A take is first shown whole, or for this long.
const LONGEST_FIRST_SPAN_S: f64 = 30.0;
/// The take's clock moves a block at a time. The picture glides, and is drawn towards it at this rate.
const CATCH_UP_PER_S: f64 = 4.0;
/// A clock that has not moved for this long has stopped.
const STALL_S: f64 = 0.25;

pub struct Timeline {
    pub span_s: f64,
    /// Whether that span was chosen to show a whole take, and not by the user.
    is_fitted: bool,
    take_s: Range<f64>,
    /// The right edge, unless it follows the playing.
    held_s: Option<f64>,
    live_s: f64,
    last_clock_s: f64,
    stalled_s: f64,
}

impl Default for Timeline {
    fn default() -> Self {
        Self {
            span_s: USUAL_SPAN_S,
            is_fitted: false,
            take_s: 0.0..0.0,
            held_s: None,
            live_s: 0.0,
            last_clock_s: 0.0,
            stalled_s: STALL_S,
        }
    }
}

impl Timeline {
    pub fn follow(&mut self, take_s: Range<f64>, clock_s: f64, step_s: f64) {
        self.take_s = take_s;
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
        if std::mem::take(&mut self.is_fitted) {
            self.span_s = USUAL_SPAN_S;
        }
        self.held_s = None;
    }

    /// For another take that is finished.
    pub fn fit(&mut self, take_s: Range<f64>, notes_s: &Range<f64>) {
        self.take_s = take_s;
        self.span_s = (1.08 * (notes_s.end - notes_s.start)).clamp(USUAL_SPAN_S / 2.0, LONGEST_FIRST_SPAN_S);
        self.is_fitted = true;
        self.start_at(notes_s.start);
    }

    /// What is at `about_s` stays in its place, unless the roll is running.
    pub fn zoom(&mut self, factor: f64, about_s: Option<f64>) {
        let longest_s = (1.1 * (self.take_s.end - self.take_s.start)).max(LONGEST_FIRST_SPAN_S);
        let span_s = (self.span_s / factor).clamp(SHORTEST_SPAN_S, longest_s.max(self.span_s));
        let Range { start, end } = self.visible_s();
        let about_s = about_s.unwrap_or((start + end) / 2.0);
        let end_s = about_s + (end - about_s) * span_s / self.span_s;
        self.span_s = span_s;
        self.is_fitted = false;
        if !self.is_running() {
            self.end_at(end_s);
        }
    }

    /// Some of the take stays in sight, and all of it if it fits.
    pub fn end_at(&mut self, end_s: f64) {
        let [first_s, last_s] = [self.take_s.start + 0.96 * self.span_s, self.take_s.end + 0.04 * self.span_s];
        self.held_s = Some(end_s.clamp(first_s.min(last_s), first_s.max(last_s)));
    }

    pub fn start_at(&mut self, time_s: f64) {
        self.end_at(time_s + 0.96 * self.span_s);
    }

    /// Stops following the playing, and moves no further than it must.
    pub fn bring_into_sight(&mut self, time_s: f64) {
        self.held_s = Some(self.visible_s().end.clamp(time_s, time_s + self.span_s));
    }

    /// Scrolling up to the playing follows it again.
    pub fn scroll(&mut self, by_s: f64) {
        self.end_at(self.visible_s().end + by_s);
        if by_s > 0.0 && self.stalled_s < STALL_S && self.visible_s().end >= self.live_s {
            self.go_live();
        }
    }
}
