//! The hashed beam (2016 paper, Algorithm 2): the best `w` entries, of which at most `k` share a hash.
//!
//! The paper keeps a priority queue for each hash. At these widths one sorted list is faster.

#[derive(Clone, Copy, Debug)]
pub struct BeamShape {
    /// `w`
    pub width: usize,
    /// `K`: candidates for each path.
    pub branching: usize,
    /// `k`. At `width` or more, this is the plain beam.
    pub per_hash: usize,
    /// Paths this many nats under the best are dropped. The paper has no such limit. It lets the search
    /// shrink to one path while there is nothing to decide.
    pub margin: f32,
}

impl BeamShape {
    pub const DEFAULT: Self = Self { width: 10, branching: 4, per_hash: 2, margin: 4.0 };
}

pub struct HashedBeam<Hash, Item> {
    shape: BeamShape,
    /// Best first.
    entries: Vec<(f32, Hash, Item)>,
}

impl<Hash: PartialEq, Item> HashedBeam<Hash, Item> {
    pub fn new(shape: BeamShape) -> Self {
        Self { shape, entries: Vec::new() }
    }

    pub fn insert(&mut self, score: f32, hash: Hash, item: Item) {
        let rank = self.entries.partition_point(|entry| entry.0 >= score);
        if rank >= self.shape.width {
            return;
        }
        let mut alike = self.entries.iter().enumerate().filter(|(_, entry)| entry.1 == hash);
        if let Some((weakest, _)) = alike.nth(self.shape.per_hash - 1) {
            if weakest < rank {
                return;
            }
            self.entries.remove(weakest);
        }
        self.entries.insert(rank, (score, hash, item));
        self.entries.truncate(self.shape.width);
    }

    /// Best first, with scores counted from the best so that they never grow.
    pub fn into_ranked(self) -> impl Iterator<Item = (f32, Hash, Item)> {
        let best = self.entries.first().map_or(0.0, |entry| entry.0);
        let relative = self.entries.into_iter().map(move |(score, hash, item)| (score - best, hash, item));
        relative
            .enumerate()
            .take_while(move |(rank, entry)| *rank == 0 || entry.0 >= -self.shape.margin)
            .map(|pair| pair.1)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    #[test]
    fn keeps_what_sorting_and_filtering_would() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(4);
        for _ in 0..200 {
            let width = rng.random_range(1..8);
            let per_hash = rng.random_range(1..4);
            let mut beam = HashedBeam::new(BeamShape { width, per_hash, margin: f32::INFINITY, branching: 1 });
            let mut all: Vec<(f32, usize, usize)> =
                (0..30).map(|item| (rng.random(), rng.random_range(0..4), item)).collect();
            all.iter().for_each(|&(score, hash, item)| beam.insert(score, hash, item));
            all.sort_by(|a, b| b.0.total_cmp(&a.0));
            let mut seen = [0; 4];
            all.retain(|entry| {
                seen[entry.1] += 1;
                seen[entry.1] <= per_hash
            });
            assert!(beam.into_ranked().map(|entry| entry.2).eq(all.iter().take(width).map(|entry| entry.2)));
        }
    }
}
