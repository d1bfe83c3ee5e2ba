//! Hum that is already there when listening begins. The network takes all before that for silence, so to its young
//! heads the hum starts as a note does. The older ones have heard enough to know better.

use crate::features::HOP;
use crate::model::Evidence;

const KNOWING_AGE_SAMPLES: isize = 1_280;
/// A strike is placed within this much of the beginning.
const STARTUP_SAMPLES: isize = 3 * HOP as isize;
/// A louder opening is music, such as a bounce that begins on a note.
const LOUDEST_HUM_DB: f32 = -36.0;
/// Those under middle C.
const HUM_KEYS: usize = 39;

#[derive(Default)]
pub struct StartupHum {
    heard_samples: isize,
}

impl StartupHum {
    pub fn count_hop(&mut self) {
        self.heard_samples = self.heard_samples.saturating_add_unsigned(HOP);
    }

    /// `ages_samples` are those of the heads up to the mode's. No young head is trusted, since the mode still has its say.
    pub fn suppress(&self, follower_db: f32, ages_samples: &[isize], evidence: &mut Evidence, early: &mut [Evidence]) {
        let young = ages_samples.last().filter(|&&age_samples| age_samples < KNOWING_AGE_SAMPLES);
        for (age_samples, evidence) in ages_samples.iter().zip(early).chain(young.map(|age| (age, evidence))) {
            if follower_db < LOUDEST_HUM_DB && self.heard_samples <= age_samples + STARTUP_SAMPLES {
                evidence.rule_out_lowest(HUM_KEYS);
            }
        }
    }
}
