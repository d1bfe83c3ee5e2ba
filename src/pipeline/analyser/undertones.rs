//! Distortion gives a power chord a tone an octave under its root. Under D2, a guitar is unlikely to have played that.

use crate::features::LOWEST_KEY;
use crate::model::Evidence;

const DROPPED_D: usize = (38 - LOWEST_KEY) as usize;
const FIFTH: usize = 7;
const OCTAVE: usize = 12;
const LIKELY_LOG_ODDS: f32 = -2.0;

/// Gives the root what was heard of such a tone. A low string with its own fifth is a real power chord, and stays.
pub fn give_to_roots(evidence: &mut Evidence) {
    for low in 0..DROPPED_D {
        let root = low + OCTAVE;
        let is_likely = |key: usize| evidence.onset[key].max(evidence.sounding[key]) > LIKELY_LOG_ODDS;
        if !is_likely(root + FIFTH) || is_likely(low + FIFTH) {
            continue;
        }
        if evidence.onset[low] > evidence.onset[root] {
            evidence.level_db[root] = evidence.level_db[low];
            evidence.timing_hops[root] = evidence.timing_hops[low];
        }
        let Evidence { onset, sounding, second_onset, second_sounding, .. } = evidence;
        for log_odds in [onset, sounding, second_onset, second_sounding] {
            log_odds[root] = log_odds[root].max(log_odds[low]);
            log_odds[low] = Evidence::SILENCE.onset[low];
        }
    }
}
