//! A hidden Markov model for each key (2016 paper, section IV-E), decoded by Viterbi with a fixed lag.
//!
//! The paper's has two states. A third, struck, lets a key be played again while it sounds.

use crate::features::KEYS;
use crate::model::{Evidence, Frame, KeySet, Thresholds};

const SILENT: usize = 0;
const STRUCK: usize = 1;
const HELD: usize = 2;
const NEVER: f32 = f32::NEG_INFINITY;

/// Log-weights from each state to each, in the order silent, struck, held.
#[derive(Clone, Copy)]
pub struct Transitions(pub [[f32; 3]; 3]);

impl Transitions {
    /// The onset output already says how rare strikes are, so only letting go has a price.
    pub const WITH_ONSETS: Self = Self([[0.0, 0.0, NEVER], [-3.0, NEVER, 0.0], [-1.0, 0.0, 0.0]]);
}

/// The best path into a state. Its history has two bits for each step, the newest lowest.
#[derive(Clone, Copy)]
struct Survivor {
    score: f32,
    history: u128,
}

pub struct KeyHmms {
    transitions: [Transitions; KEYS],
    survivors: [[Survivor; 3]; KEYS],
    lag: usize,
}

impl KeyHmms {
    /// The lag may be up to 63 frames.
    pub fn new(transitions: [Transitions; KEYS], lag: usize) -> Self {
        Self { transitions, survivors: [[0.0, NEVER, NEVER].map(|score| Survivor { score, history: 0 }); KEYS], lag }
    }

    pub fn push(&mut self, evidence: &Evidence, thresholds: &Thresholds) -> Frame {
        let mut frame = Frame::default();
        for key in 0..KEYS {
            let sounding = evidence.sounding[key] - thresholds.sounding_threshold;
            let struck = evidence.onset[key] - thresholds.onset_threshold + sounding;
            match self.step(key, [0.0, struck, sounding]) {
                STRUCK => {
                    frame =
                        Frame { struck: frame.struck | KeySet::only(key), sounding: frame.sounding | KeySet::only(key) }
                }
                HELD => frame.sounding = frame.sounding | KeySet::only(key),
                _ => {}
            }
        }
        frame
    }

    /// Returns the state that is committed.
    fn step(&mut self, key: usize, emissions: [f32; 3]) -> usize {
        let better = |a: Survivor, b: Survivor| if b.score > a.score { b } else { a };
        let next = [SILENT, STRUCK, HELD].map(|to| {
            let [a, b, c] = std::array::from_fn(|from| {
                let Survivor { score, history } = self.survivors[key][from];
                Survivor {
                    score: score + self.transitions[key].0[from][to] + emissions[to],
                    history: history << 2 | to as u128,
                }
            });
            better(better(a, b), c)
        });
        let best = better(better(next[0], next[1]), next[2]);
        let lagged = |survivor: Survivor| (survivor.history >> (2 * self.lag)) as usize & 3;
        self.survivors[key] = next.map(|survivor| Survivor {
            score: if lagged(survivor) == lagged(best) { survivor.score - best.score } else { NEVER },
            ..survivor
        });
        lagged(best)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    #[test]
    fn viterbi_matches_brute_force() {
        const STEPS: usize = 7;
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(5);
        for _ in 0..50 {
            let mut emissions: Vec<[f32; 3]> =
                (0..STEPS).map(|_| [0; 3].map(|_| rng.random_range(-4.0..4.0))).collect();
            emissions.extend([[0.0, -99.0, -99.0]; STEPS]);
            let score = |path: &Vec<usize>| {
                let steps = [&SILENT].into_iter().chain(path).zip(path.iter().chain([&SILENT])).zip(&emissions);
                steps.map(|((&from, &to), emission)| Transitions::WITH_ONSETS.0[from][to] + emission[to]).sum::<f32>()
            };
            let paths = (0..3usize.pow(STEPS as u32))
                .map(|code| (0..STEPS as u32).map(|at| code / 3usize.pow(at) % 3).collect());
            let best = paths.max_by(|a, b| score(a).total_cmp(&score(b))).unwrap();
            let mut hmms = KeyHmms::new([Transitions::WITH_ONSETS; KEYS], STEPS);
            let found: Vec<_> = emissions.iter().map(|&emission| hmms.step(0, emission)).collect();
            assert_eq!(found[STEPS..], best);
        }
    }
}
