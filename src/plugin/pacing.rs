//! How long the audio thread may wait for the worker.
//!
//! A host's offline flag cannot be trusted, so this compares the audio delivered with the wall clock. A host that
//! is ahead of the clock can afford to wait for as long as it is ahead. A live host never is.

/// No wait is longer than this, whatever the host has saved up.
const LONGEST_LEAD_S: f64 = 1.0;
/// Wall time counts for more than its length, so that the lead left by a bounce drains away in playback.
const DRAIN: f64 = 1.25;

pub struct Pacing {
    headroom_s: f64,
    lead_s: f64,
    /// When the last block began, and how long its audio was.
    last: Option<(f64, f64)>,
}

impl Pacing {
    pub fn new(headroom_s: f64) -> Self {
        Self { headroom_s, lead_s: 0.0, last: None }
    }

    /// Call this as each block begins. Returns the seconds that it may wait.
    pub fn allowance_s(&mut self, now_s: f64, block_s: f64) -> f64 {
        let (last_s, last_block_s) = self.last.replace((now_s, block_s)).unwrap_or((now_s, 0.0));
        let elapsed_s = now_s - last_s;
        self.lead_s = (self.lead_s + last_block_s - DRAIN * elapsed_s).clamp(0.0, LONGEST_LEAD_S);
        let for_this_block_s = if block_s > self.headroom_s {
            // Its own audio is needed before it can return.
            block_s / 2.0
        } else if self.lead_s + block_s > self.headroom_s {
            // Blocks come in a burst, so the worker has had no time for the last.
            self.headroom_s / 2.0 - elapsed_s
        } else {
            0.0
        };
        // Some of the lead may only be jitter.
        for_this_block_s.max(self.lead_s - block_s.max(self.headroom_s)).max(0.0)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    #[test]
    fn a_live_host_never_waits_at_blocks_up_to_512() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(6);
        for block_s in [1.0, 32.0, 128.0, 300.0, 512.0].map(|samples| samples / 44_100.0) {
            let mut pacing = Pacing::new(0.0125);
            for block in 0..20_000 {
                let jitter_s = rng.random_range(0.0..0.4) * block_s;
                assert_eq!(pacing.allowance_s(f64::from(block) * block_s + jitter_s, block_s), 0.0);
            }
        }
    }

    #[test]
    fn a_bounce_waits_a_bounded_time_and_the_playback_after_it_stops_waiting() {
        let mut pacing = Pacing::new(0.0125);
        let bounce: Vec<_> = (0..1_000).map(|block| pacing.allowance_s(f64::from(block) * 1e-4, 0.01)).collect();
        assert!(bounce[1..].iter().all(|&allowance_s| allowance_s > 0.0 && allowance_s <= LONGEST_LEAD_S));
        let playback = (0..500).map(|block| pacing.allowance_s(0.1 + f64::from(block) * 0.01, 0.01));
        assert_eq!(playback.last(), Some(0.0));
    }
}
