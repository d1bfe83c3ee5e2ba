//! Narrows any decoder's frames to one line: of the keys that sound, the one that is heard best.

use crate::features::KEYS;
use crate::model::{Evidence, Frame, KeySet};

/// How much better, in log-odds, a key must be heard to take the line back without a new strike. It keeps
/// vibrato and slides from trilling between two keys.
const TAKEOVER_MARGIN: f32 = 2.0;

/// A note that slides in may never be heard as a strike. It is taken once it has been this clear for these frames.
const CLEAR_LOG_ODDS: f32 = 1.0;
const CLEAR_FRAMES: u8 = 5;
/// The level output means nothing where a strike is less likely than this.
const LEVEL_LOG_ODDS: f32 = -3.0;

pub struct Soloist {
    playing: Option<usize>,
    clear_frames: [u8; KEYS],
    /// The level of the latest likely strike, for a note that gets the line a little later.
    level_db: f32,
}

impl Default for Soloist {
    fn default() -> Self {
        Self { playing: None, clear_frames: [0; KEYS], level_db: -20.0 }
    }
}

impl Soloist {
    pub fn choose(&mut self, frame: Frame, evidence: &mut Evidence) -> Frame {
        for (frames, &sounding) in self.clear_frames.iter_mut().zip(&evidence.sounding) {
            *frames = if sounding > CLEAR_LOG_ODDS { frames.saturating_add(1) } else { 0 };
        }
        let likeliest = (0..KEYS).max_by(|&a, &b| evidence.onset[a].total_cmp(&evidence.onset[b]));
        if let Some(key) = likeliest.filter(|&key| evidence.onset[key] > LEVEL_LOG_ODDS) {
            self.level_db = evidence.level_db[key];
        }
        let merit = |key: usize| match (frame.struck.contains(key), self.playing == Some(key)) {
            (true, _) => evidence.sounding[key] + TAKEOVER_MARGIN + evidence.onset[key].max(0.0),
            (_, true) => evidence.sounding[key] + TAKEOVER_MARGIN,
            _ => evidence.sounding[key],
        };
        let is_eligible = |&key: &usize| {
            let is_held = self.playing == Some(key) && (frame.sounding.contains(key) || evidence.sounding[key] > 0.0);
            is_held || frame.struck.contains(key) || self.clear_frames[key] >= CLEAR_FRAMES
        };
        let chosen = (0..KEYS).filter(is_eligible).max_by(|&a, &b| merit(a).total_cmp(&merit(b)));
        let last = std::mem::replace(&mut self.playing, chosen);
        let Some(key) = chosen else { return Frame::default() };
        if !frame.struck.contains(key) {
            (evidence.level_db[key], evidence.timing_hops[key]) = (self.level_db, -0.5);
        }
        let sounding = KeySet::only(key);
        Frame { struck: if last == chosen { frame.struck & sounding } else { sounding }, sounding }
    }
}
