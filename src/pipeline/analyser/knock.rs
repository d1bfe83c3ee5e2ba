//! Lets the peak follower forget a knock, or any other noise that gave no note.
//!
//! The network's levels lean toward the follower. While a knock held that up, soft notes would be heard as louder, and
//! the first of them would set the scale of velocity too high for all the rest.

use std::collections::VecDeque;

use crate::features::Extractor;
use crate::model::Evidence;

/// By this age, the oldest head has said whether a peak was a note's.
const RECENT_HOPS: usize = 20;
const MUSIC_LOG_ODDS: f32 = -2.0;
/// Steady noise keeps this much room over its peaks.
const HEADROOM: f32 = 2.0;
/// For each frame: 2 dB.
const RELEASE: f32 = 0.8;

#[derive(Default)]
pub struct KnockRelease {
    recent_peaks: VecDeque<f32>,
    /// The follower as it would be if it had heard only the notes.
    music_level: f32,
}

impl KnockRelease {
    pub fn hear(&mut self, extractor: &mut Extractor, evidence: &Evidence) {
        self.recent_peaks.push_front(extractor.peak());
        self.recent_peaks.truncate(RECENT_HOPS);
        let recent_peak = self.recent_peaks.iter().copied().fold(0.0, f32::max);
        if evidence.onset.iter().chain(&evidence.sounding).any(|&log_odds| log_odds > MUSIC_LOG_ODDS) {
            self.music_level = self.music_level.max(recent_peak);
        }
        self.music_level = self.music_level.min(extractor.level());
        extractor.lower_level(self.music_level.max(HEADROOM * recent_peak).max(RELEASE * extractor.level()));
    }
}
