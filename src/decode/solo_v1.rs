//! The one line of Solo, for a version 1 model: the key that is heard best. Such a model hears no strike where a voice
//! slides into a note, so a key can also take the line just by sounding.

use crate::features::KEYS;
use crate::model::{Evidence, Frame, KeySet, sigmoid};

/// How much better, in log-odds, a key must be heard to take the line without a strike. It keeps vibrato and
/// slides from trilling between two keys.
const TAKEOVER_MARGIN: f32 = 1.0;
/// A breath or a consonant is heard as a strike just before or after the tone starts. It is not a repeat.
const SETTLING_FRAMES: u8 = 9;
/// The level output means nothing where a strike is less likely than this.
const LEVEL_LOG_ODDS: f32 = -3.0;

pub struct MonophonicV1 {
    playing: Option<usize>,
    age_frames: u8,
    /// The level of the latest likely strike, for a note that takes the line without one.
    level_db: f32,
}

impl Default for MonophonicV1 {
    fn default() -> Self {
        Self { playing: None, age_frames: 0, level_db: -20.0 }
    }
}

impl MonophonicV1 {
    /// Also fills in the evidence's level and timing for a note that had no strike.
    pub fn choose(&mut self, frame: Frame, evidence: &mut Evidence) -> Frame {
        let likeliest = (0..KEYS).max_by(|&a, &b| evidence.onset[a].total_cmp(&evidence.onset[b]));
        if let Some(key) = likeliest.filter(|&key| evidence.onset[key] > LEVEL_LOG_ODDS) {
            self.level_db = evidence.level_db[key];
        }
        let last = self.playing;
        self.playing = self.best_heard(frame, evidence);
        let Some(key) = self.playing else { return Frame::default() };
        if !frame.struck.contains(key) {
            evidence.level_db[key] = self.level_db;
            evidence.timing_hops[key] = -0.5;
        }
        let repeats = frame.struck.contains(key) && self.age_frames >= SETTLING_FRAMES && evidence.onset[key] > 0.0;
        let starts = last != self.playing || repeats;
        self.age_frames = if starts { 0 } else { self.age_frames.saturating_add(1) };
        Frame { struck: if starts { KeySet::only(key) } else { KeySet::EMPTY }, sounding: KeySet::only(key) }
    }

    fn best_heard(&self, frame: Frame, evidence: &Evidence) -> Option<usize> {
        // A pitch between two keys shares its probability between them.
        let chance = |key: usize| evidence.sounding.get(key).map_or(0.0, |&log_odds| sigmoid(log_odds));
        let is_clear = |key: usize| chance(key) + chance(key + 1).max(chance(key.wrapping_sub(1))) > 0.5;
        let is_held = |key: usize| self.playing == Some(key) && frame.sounding.contains(key);
        let merit = |key: usize| match (frame.struck.contains(key), self.playing == Some(key)) {
            (true, _) => evidence.sounding[key] + TAKEOVER_MARGIN + evidence.onset[key].max(0.0),
            (_, true) => evidence.sounding[key] + TAKEOVER_MARGIN,
            _ => evidence.sounding[key],
        };
        let candidates = (0..KEYS).filter(|&key| frame.struck.contains(key) || is_held(key) || is_clear(key));
        candidates.max_by(|&a, &b| merit(a).total_cmp(&merit(b)))
    }
}
