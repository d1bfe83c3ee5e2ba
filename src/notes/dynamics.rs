//! From a note's level to its velocity.

use crate::features::LOWEST_KEY;
use crate::settings::Instrument;

/// The level that gives velocity 100 in a recording of usual loudness.
const USUAL_FORTE_DB: f32 = -14.0;
/// In a quieter one, that level is this far over the loudest note so far. In a hotter one, this far under it.
const MOST_HEADROOM_DB: f32 = 8.0;
const LEAST_HEADROOM_DB: f32 = -4.0;
/// A real piano's level rises this much for a tenfold velocity.
const DB_PER_DECADE: f32 = 54.0;
/// On real pianos, the treble is played harder than it sounds.
const TREBLE_DB_PER_KEY: f32 = 0.15;
/// After a silence of this many frames, half a minute, the input may be another one.
const FRAMES_BEFORE_FORGETTING: u64 = 1_875;

/// Velocity follows the loudest playing so far and never drifts down, so a soft passage stays soft however long it is.
#[derive(Default)]
pub struct Dynamics {
    /// And the frame of the latest note.
    loudest_db: Option<(f32, u64)>,
}

impl Dynamics {
    pub fn velocity(&mut self, level_db: f32, index: usize, instrument: Instrument, frame: u64) -> u8 {
        let level_db = level_db + TREBLE_DB_PER_KEY * keys_into_treble(index, instrument);
        let before = self.loudest_db.filter(|&(_, latest)| frame < latest + FRAMES_BEFORE_FORGETTING);
        // One stray bang moves it only part of the way.
        let loudest_db = before.map_or(level_db, |(loudest_db, _)| loudest_db + 0.6 * (level_db - loudest_db).max(0.0));
        self.loudest_db = Some((loudest_db, frame));
        let forte_db = USUAL_FORTE_DB.clamp(loudest_db + LEAST_HEADROOM_DB, loudest_db + MOST_HEADROOM_DB);
        ((100.0 * 10f32.powf((level_db - forte_db) / DB_PER_DECADE)).round() as u8).clamp(1, 127)
    }
}

/// A version 1 model was taught a narrower range of levels, and its velocity follows the absolute one.
pub fn velocity_v1(level_db: f32, index: usize, instrument: Instrument) -> u8 {
    let level_db = level_db + 0.25 * keys_into_treble(index, instrument);
    ((127.0 + 2.0 * (level_db - 10.0)).round() as u8).clamp(1, 127)
}

fn keys_into_treble(index: usize, instrument: Instrument) -> f32 {
    if instrument == Instrument::Piano { (f32::from(LOWEST_KEY) + index as f32).clamp(55.0, 90.0) - 64.0 } else { 0.0 }
}
