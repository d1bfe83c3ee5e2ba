//! How long the audio thread may wait for the worker.
//!
//! Most hosts do not say that they are bouncing, so this compares the audio delivered with the wall clock. A host that
//! is well ahead of the clock can afford to wait for as long as it is ahead. Any other is taken to be live.

/// A live host waits for this share of the audio that it has just delivered, so that eight instances take under half.
const LIVE_SHARE: f64 = 0.05;
/// A smaller lead may be one period of a live host, cut into several blocks.
const SURE_LEAD_S: f64 = 0.05;
/// The lead is kept within this, either way.
const LONGEST_LEAD_S: f64 = 2.0;
/// A lead drains by this share of the time that passes, so that a clock which runs a little fast builds none.
const DRAIN: f64 = 0.25;
/// A host that pauses for half of the blocks on either side, and at least this long, has waited for the clock.
const SHORTEST_PAUSE_S: f64 = 0.000_25;
/// Two such blocks in a row, with this much audio, show that it is playing live. What it gained or lost is forgotten.
const STEADY_S: f64 = 0.004;
/// After two such blocks, this much audio without a pause may be a live host that was woken late.
const JITTER_S: f64 = 0.002;
/// A host that works ahead in bursts of such lengths can spare this share of one.
const BURST_S: std::ops::Range<f64> = 0.1..1.0;
const BURST_SHARE: f64 = 0.75;
/// A declared render waits for any worker that is alive.
const RENDER_PATIENCE_S: f64 = 30.0;

#[derive(Clone, Copy, Default)]
struct Span {
    began_s: f64,
    audio_s: f64,
}

/// A run of blocks that have each followed a pause, but for a little jitter.
#[derive(Default)]
struct Steady {
    blocks: u32,
    audio_s: f64,
    /// The audio since the last pause.
    hurried_s: f64,
}

impl Steady {
    fn count(&mut self, audio_s: f64, has_paused: bool) {
        if has_paused {
            *self = Self { blocks: self.blocks.saturating_add(1), audio_s: self.audio_s + audio_s, hurried_s: 0.0 };
        } else if self.blocks >= 2 && self.hurried_s + audio_s <= JITTER_S {
            self.hurried_s += audio_s;
        } else {
            *self = Self::default();
        }
    }

    fn may_be_live(&self) -> bool {
        self.blocks > 0
    }

    fn is_live(&self) -> bool {
        self.blocks >= 2 && self.audio_s >= STEADY_S
    }
}

#[derive(Default)]
pub struct Pacing {
    /// Audio delivered, less time passed. It is negative after a hiccup, until the host has caught up.
    lead_s: f64,
    last_block: Option<Span>,
    ended_s: f64,
    /// The blocks since the last pause.
    burst: Span,
    /// How long the burst before it was, if the host then rested until the clock had caught up.
    rhythm_s: f64,
    steady: Steady,
}

impl Pacing {
    /// Call this as each block begins. Returns the time until which it may wait.
    pub fn begin(&mut self, now_s: f64, block_s: f64, is_render: bool) -> f64 {
        let last = self.last_block.replace(Span { began_s: now_s, audio_s: block_s });
        let pause_s = now_s - self.ended_s;
        let has_paused = last.is_none_or(|last| pause_s >= SHORTEST_PAUSE_S.max(last.audio_s.max(block_s) / 2.0));
        if let Some(last) = last {
            self.count_lead(last, now_s - last.began_s, has_paused);
        }
        if has_paused {
            let is_rhythmic = BURST_S.contains(&self.burst.audio_s)
                && (0.7..1.3).contains(&((now_s - self.burst.began_s) / self.burst.audio_s))
                && pause_s >= (1.0 - BURST_SHARE) / 2.0 * self.burst.audio_s;
            self.rhythm_s = if is_rhythmic { self.burst.audio_s } else { 0.0 };
            self.burst = Span { began_s: now_s, audio_s: 0.0 };
        }
        self.burst.audio_s += block_s;
        if is_render {
            return now_s + RENDER_PATIENCE_S;
        }
        let live_s = now_s + LIVE_SHARE * self.burst.audio_s.min(SURE_LEAD_S).min(block_s + self.lead_s.max(0.0));
        let ahead_s = if self.is_ahead() { now_s + self.lead_s - SURE_LEAD_S / 2.0 } else { 0.0 };
        live_s.max(ahead_s).max(self.burst.began_s + BURST_SHARE * self.rhythm_s)
    }

    /// Whether the block in hand is surely ahead of the clock, as in a bounce.
    pub fn is_ahead(&self) -> bool {
        !self.steady.may_be_live() && self.lead_s > SURE_LEAD_S
    }

    /// Call this as each block ends.
    pub fn end(&mut self, now_s: f64) {
        self.ended_s = now_s;
    }

    /// The host has started afresh, so it has nothing to catch up on.
    pub fn forgive(&mut self, now_s: f64) {
        if let Some(last) = &mut self.last_block {
            last.began_s = last.began_s.max(now_s - last.audio_s - self.lead_s.max(0.0));
        }
        self.lead_s = self.lead_s.max(0.0);
    }

    fn count_lead(&mut self, last: Span, elapsed_s: f64, has_paused: bool) {
        let lead_s = (self.lead_s + last.audio_s - elapsed_s).clamp(-LONGEST_LEAD_S, LONGEST_LEAD_S);
        self.lead_s = lead_s - (DRAIN * elapsed_s).min(lead_s.max(0.0));
        self.steady.count(last.audio_s, has_paused);
        if has_paused && self.steady.is_live() {
            self.lead_s = (last.audio_s - elapsed_s).min(0.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    const BLOCKS: [f64; 5] = [32.0, 128.0, 512.0, 1_024.0, 2_048.0];

    #[derive(Default)]
    struct Host {
        pacing: Pacing,
        now_s: f64,
    }

    impl Host {
        /// Returns how long the block may wait.
        fn block(&mut self, pause_s: f64, block_s: f64) -> f64 {
            self.now_s += pause_s;
            let patience_s = self.pacing.begin(self.now_s, block_s, false) - self.now_s;
            self.now_s += 1e-5;
            self.pacing.end(self.now_s);
            patience_s
        }

        /// Returns the longest that a block may wait, in blocks.
        fn run(&mut self, seconds: f64, pause_s: f64, block_s: f64) -> f64 {
            (0..(seconds / block_s).ceil() as usize).map(|_| self.block(pause_s, block_s) / block_s).fold(0.0, f64::max)
        }
    }

    #[test]
    fn a_live_host_waits_a_small_share_of_a_block_whatever_its_jitter() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(6);
        for block_s in BLOCKS.map(|samples| samples / 44_100.0) {
            let mut host = Host::default();
            for block in 0..5_000 {
                let due_s = (f64::from(block) + rng.random_range(0.0..0.4)) * block_s;
                assert!(host.block(due_s - host.now_s, block_s) < block_s / 16.0);
            }
        }
    }

    #[test]
    fn a_bounce_waits_and_the_playback_after_it_does_not() {
        for block_s in BLOCKS.map(|samples| samples / 48_000.0) {
            let mut host = Host::default();
            host.run(0.3, 0.0, block_s);
            assert!(host.block(0.0, block_s) > 0.2);
            host.run(10.0, 0.0, block_s);
            assert!(host.run(0.05, block_s, block_s) < 1.0 / 16.0);
            assert!(host.block(0.0, block_s) < block_s / 8.0, "nor does a block that comes early");
        }
    }

    #[test]
    fn playback_with_jitter_after_a_bounce_does_not_wait() {
        let block_s = 32.0 / 48_000.0;
        let mut host = Host::default();
        host.run(10.0, 0.0, block_s);
        for _ in 0..20 {
            for pause_blocks in [1.0, 3.0, 0.0, 0.0] {
                assert!(host.block(pause_blocks * block_s, block_s) < block_s / 4.0);
            }
        }
    }

    #[test]
    fn a_bounce_that_is_interrupted_once_waits_again_in_its_next_block() {
        let block_s = 32.0 / 48_000.0;
        let mut host = Host::default();
        host.run(1.0, 0.0, block_s);
        host.block(0.01, block_s);
        assert!(host.block(0.0, block_s) > 0.2);
    }

    #[test]
    fn a_gap_after_a_tiny_block_is_no_pause_before_a_long_one() {
        let mut host = Host::default();
        host.run(1.0, 0.0, 0.02);
        host.block(0.0, 0.000_1);
        assert!(host.block(0.001, 0.02) > 0.2);
    }

    #[test]
    fn a_short_bounce_that_was_no_faster_than_the_clock_is_no_burst() {
        let block_s = 1_024.0 / 48_000.0;
        let mut host = Host::default();
        for _ in 0..40 {
            host.pacing.begin(host.now_s, block_s, false);
            host.now_s += 0.9 * block_s;
            host.pacing.end(host.now_s);
        }
        assert!(host.block(block_s, block_s) < block_s / 16.0);
    }

    #[test]
    fn catching_up_after_a_hiccup_is_no_bounce_but_a_fresh_start_after_a_pause_is() {
        for block_s in BLOCKS.map(|samples| samples / 48_000.0) {
            let mut host = Host::default();
            host.run(1.0, block_s, block_s);
            host.now_s += 0.3;
            assert!(host.run(0.3, 0.0, block_s).max(host.run(0.3, block_s, block_s)) < 1.0 / 8.0);
            host.now_s += 60.0;
            host.pacing.forgive(host.now_s);
            host.run(0.3, 0.0, block_s);
            assert!(host.block(0.0, block_s) > 0.2);
        }
    }

    #[test]
    fn a_host_that_works_in_bursts_can_wait_from_the_start_of_each() {
        let mut host = Host::default();
        host.run(0.2, 0.0, 0.01);
        assert!(host.block(0.2, 0.01) > 0.14);
    }
}
