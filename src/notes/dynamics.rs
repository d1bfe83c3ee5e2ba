//! From a note's level to its velocity.

use crate::features::LOWEST_KEY;
use crate::settings::Instrument;

const FORTE_VELOCITY: f32 = 100.0;
/// The level of a forte in a recording of usual loudness.
const USUAL_FORTE_DB: f32 = -6.0;
/// A first note further under it than this shows a quieter recording, whose forte is lower by a little more than the
/// excess: the fainter the note, the likelier that the gain is the cause, and not the playing.
const FIRST_HEADROOM_DB: f32 = 18.0;
const LOWERING: f32 = 1.2;
/// Only a note that the scale has no room for raises it.
const FORTISSIMO_DB: f32 = (127.0 - FORTE_VELOCITY) / VELOCITY_PER_DB;
/// One stray bang raises it only part of the way.
const RAISED_SHARE: f32 = 0.6;
/// About as on real pianos.
const VELOCITY_PER_DB: f32 = 2.25;
/// On real pianos, the treble is played a little harder than it sounds.
const TREBLE_DB_PER_KEY: f32 = 0.03;
/// After a silence of this many frames, half a minute, the input may be another one.
const FRAMES_BEFORE_FORGETTING: u64 = 1_875;

/// The scale moves only to make room for louder playing, so a soft passage stays soft however long it is.
#[derive(Default)]
pub struct Dynamics {
    /// And the frame of the latest note.
    forte_db: Option<(f32, u64)>,
}

impl Dynamics {
    pub fn velocity(&mut self, level_db: f32, keys_into_treble: f32, frame: u64) -> u8 {
        let level_db = level_db + TREBLE_DB_PER_KEY * keys_into_treble;
        let before = self.forte_db.filter(|&(_, latest)| frame < latest + FRAMES_BEFORE_FORGETTING);
        let first_db = USUAL_FORTE_DB - LOWERING * (USUAL_FORTE_DB - FIRST_HEADROOM_DB - level_db).max(0.0);
        let before_db = before.map_or(first_db, |(forte_db, _)| forte_db);
        let forte_db = before_db + RAISED_SHARE * (level_db - FORTISSIMO_DB - before_db).max(0.0);
        self.forte_db = Some((forte_db, frame));
        ((FORTE_VELOCITY + VELOCITY_PER_DB * (level_db - forte_db)).round() as u8).clamp(1, 127)
    }
}

pub fn keys_into_treble(index: usize, instrument: Instrument) -> f32 {
    if instrument == Instrument::Piano { (f32::from(LOWEST_KEY) + index as f32).clamp(55.0, 90.0) - 64.0 } else { 0.0 }
}
