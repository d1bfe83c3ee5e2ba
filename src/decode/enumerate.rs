//! Independent outputs inference (2013 paper, Algorithm 2): settings of independent bits, most probable first.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// A set of bits to flip away from the most probable setting, by their rank in doubt.
struct Flips {
    cost: f32,
    ranks: Vec<usize>,
}

impl Ord for Flips {
    fn cmp(&self, other: &Self) -> Ordering {
        other.cost.total_cmp(&self.cost)
    }
}

impl PartialOrd for Flips {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Flips {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Flips {}

/// Yields the indices of the bits that are set. Settings more than `margin` nats under the best are left out,
/// which the paper does not do: it spares sorting the many bits that are beyond doubt.
pub struct MostProbable {
    /// `v_0`
    best: Vec<usize>,
    /// `L` and `R`: the cost of flipping each doubtful bit, cheapest first, and its index.
    doubtful: Vec<(f32, usize)>,
    queue: BinaryHeap<Flips>,
    margin: f32,
}

impl MostProbable {
    pub fn new(log_odds: &[f32], margin: f32) -> Self {
        let mut doubtful: Vec<_> =
            log_odds.iter().map(|odds| odds.abs()).zip(0..).filter(|bit| bit.0 <= margin).collect();
        doubtful.sort_by(|a, b| a.0.total_cmp(&b.0));
        let best = (0..log_odds.len()).filter(|&bit| log_odds[bit] >= 0.0).collect();
        Self { best, doubtful, queue: [Flips { cost: 0.0, ranks: Vec::new() }].into(), margin }
    }
}

impl Iterator for MostProbable {
    type Item = Vec<usize>;

    fn next(&mut self) -> Option<Vec<usize>> {
        let Flips { cost, ranks } = self.queue.pop().filter(|flips| flips.cost <= self.margin)?;
        let next = ranks.last().map_or(0, |last| last + 1);
        if let Some(&(next_cost, _)) = self.doubtful.get(next) {
            // Either flip the next bit as well, or flip it instead of the last.
            self.queue.push(Flips { cost: cost + next_cost, ranks: [&ranks[..], &[next]].concat() });
            if let Some((&last, others)) = ranks.split_last() {
                self.queue
                    .push(Flips { cost: cost + next_cost - self.doubtful[last].0, ranks: [others, &[next]].concat() });
            }
        }
        let mut bits = self.best.clone();
        for bit in ranks.into_iter().map(|rank| self.doubtful[rank].1) {
            match bits.binary_search(&bit) {
                Ok(at) => drop(bits.remove(at)),
                Err(at) => bits.insert(at, bit),
            }
        }
        Some(bits)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    #[test]
    fn matches_sorting_every_setting() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
        for case in 0..100 {
            let log_odds: Vec<f32> = (0..case % 8).map(|_| rng.random_range(-4.0..4.0)).collect();
            let score = |bits: &Vec<usize>| bits.iter().map(|&bit| log_odds[bit]).sum::<f32>();
            let mut all: Vec<Vec<usize>> =
                (0..1 << log_odds.len()).map(|mask| (0..8).filter(|bit| mask >> bit & 1 == 1).collect()).collect();
            all.sort_by(|a, b| score(b).total_cmp(&score(a)));
            assert_eq!(MostProbable::new(&log_odds, f32::INFINITY).collect::<Vec<_>>(), all);
            let best = score(&all[0]);
            all.retain(|bits| score(bits) >= best - 3.0);
            assert_eq!(MostProbable::new(&log_odds, 3.0).collect::<Vec<_>>(), all);
        }
    }
}
