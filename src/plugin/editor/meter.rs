//! The input's level, and what to say of it.

const QUIET_DB: f32 = -55.0;
const CLIPPING_DB: f32 = -0.05;
pub const FLOOR_DB: f32 = -90.0;
const FALL_DB_PER_S: f32 = 40.0;
/// The bar does not move for less, so that a steady hiss needs no drawing.
const SMALLEST_STEP_DB: f32 = 3.0;
/// The words describe the loudest moment in this long, so that they do not flicker between notes.
const HOLD_S: f32 = 2.5;
/// After this long with nothing at all, the signal has ended.
const ENDED_S: f32 = 0.4;

pub struct Meter {
    pub shown_db: f32,
    level_db: f32,
    pub held_db: f32,
    held_s: f32,
    /// Since the signal began.
    loudest_db: f32,
    silent_s: f32,
}

impl Default for Meter {
    fn default() -> Self {
        Self {
            shown_db: FLOOR_DB,
            level_db: FLOOR_DB,
            held_db: FLOOR_DB,
            held_s: 0.0,
            loudest_db: FLOOR_DB,
            silent_s: 0.0,
        }
    }
}

impl Meter {
    pub fn hear(&mut self, peak_db: f32, step_s: f32) {
        let peak_db = peak_db.clamp(FLOOR_DB, 0.0);
        self.level_db = peak_db.max(self.level_db - FALL_DB_PER_S * step_s);
        if (self.level_db - self.shown_db).abs() > SMALLEST_STEP_DB || self.level_db == FLOOR_DB {
            self.shown_db = self.level_db;
        }
        self.held_s += step_s;
        if peak_db >= self.held_db || self.held_s > HOLD_S && peak_db > FLOOR_DB {
            self.held_db = peak_db;
            self.held_s = 0.0;
        }
        self.loudest_db = self.loudest_db.max(peak_db);
        self.silent_s = if peak_db > FLOOR_DB { 0.0 } else { self.silent_s + step_s };
        if self.silent_s > ENDED_S {
            self.loudest_db = FLOOR_DB;
            self.held_db = FLOOR_DB;
        }
    }

    /// With whether they are a warning. A signal that has been loud enough gets no advice as it dies away.
    pub fn words(&self, gate_db: f32) -> (&'static str, bool) {
        match self.held_db {
            CLIPPING_DB.. => ("Clipping: turn it down", true),
            ..=FLOOR_DB => ("No signal", false),
            _ if self.loudest_db < gate_db => ("Under the gate", true),
            _ if self.loudest_db < QUIET_DB => ("Too quiet: turn it up", true),
            ..QUIET_DB => ("Quiet", false),
            _ => ("Good level", false),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words_for(peaks_db: impl IntoIterator<Item = f32>) -> Vec<&'static str> {
        let mut meter = Meter::default();
        let say = |peak_db| {
            meter.hear(peak_db, 0.05);
            meter.words(-85.0).0
        };
        let mut words: Vec<_> = peaks_db.into_iter().map(say).collect();
        words.dedup();
        words
    }

    #[test]
    fn each_level_has_its_words() {
        assert_eq!(
            words_for([-200.0, -87.0, -60.0, -10.0, 0.0]),
            ["No signal", "Under the gate", "Too quiet: turn it up", "Good level", "Clipping: turn it down"]
        );
    }

    #[test]
    fn a_signal_that_stops_or_dies_away_gets_no_advice() {
        assert_eq!(words_for([-10.0].into_iter().chain([-200.0; 200])), ["Good level", "No signal"]);
        assert_eq!(words_for((50..600).map(|step| -0.2 * step as f32)), ["Good level", "Quiet", "No signal"]);
    }
}
