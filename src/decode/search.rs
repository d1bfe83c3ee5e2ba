//! High-dimensional beam search (2016 paper, Algorithm 1), with a fixed lag.
//!
//! The paper decides at the end of the piece. Here each step commits the best path's frame from `lag` steps
//! ago and drops every path that disagrees, so nothing sent is taken back and memory is bounded.

use std::collections::VecDeque;

use super::beam::{BeamShape, HashedBeam};
use crate::model::Frame;

/// The models' view of one step.
pub trait Scorer {
    type State;

    /// At least one and at most `shape.branching` frames that may follow, each with its log-score.
    fn candidates(&self, state: &Self::State, shape: BeamShape) -> Vec<(Frame, f32)>;

    fn advance(&self, state: &Self::State, frame: Frame) -> Self::State;
}

struct Path<State> {
    score: f32,
    /// The frames not yet committed, oldest first.
    pending: VecDeque<Frame>,
    state: State,
}

pub struct LaggedSearch<State> {
    /// Best first.
    paths: Vec<Path<State>>,
}

impl<State> LaggedSearch<State> {
    pub fn new(state: State, lag: usize) -> Self {
        Self { paths: vec![Path { score: 0.0, pending: vec![Frame::default(); lag].into(), state }] }
    }

    /// The best path's frames that are not yet committed.
    pub fn pending(&self) -> impl Iterator<Item = Frame> {
        self.paths.iter().take(1).flat_map(|path| path.pending.iter().copied())
    }

    /// Returns the frame that is committed.
    pub fn push(&mut self, scorer: &impl Scorer<State = State>, shape: BeamShape) -> Frame {
        // The hash is the last frame: the paper's n = 1.
        let mut beam = HashedBeam::new(shape);
        for path in &self.paths {
            for (frame, score) in scorer.candidates(&path.state, shape) {
                beam.insert(path.score + score, frame, path);
            }
        }
        let mut committed = None;
        let mut survivors = Vec::new();
        for (score, frame, parent) in beam.into_ranked() {
            let oldest = *parent.pending.front().unwrap_or(&frame);
            // Only survivors pay for a step of the RNN.
            if oldest == *committed.get_or_insert(oldest) {
                let pending = parent.pending.iter().copied().chain([frame]).skip(1).collect();
                survivors.push(Path { score, pending, state: scorer.advance(&parent.state, frame) });
            }
        }
        self.paths = survivors;
        committed.unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::KeySet;

    const STEPS: usize = 5;

    /// Scores that depend on the whole history, so that no shortcut finds the best path.
    struct Maze(u64);

    fn frame(choice: usize) -> Frame {
        Frame::default().then(KeySet::only(choice), KeySet::EMPTY)
    }

    impl Scorer for Maze {
        type State = Vec<usize>;

        fn candidates(&self, history: &Vec<usize>, _: BeamShape) -> Vec<(Frame, f32)> {
            if history.len() >= STEPS {
                return vec![(Frame::default(), 0.0)];
            }
            let mix =
                |hash: u64, choice: &usize| (hash ^ *choice as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
            (0..3)
                .map(|choice| (frame(choice), (history.iter().chain([&choice]).fold(self.0, mix) % 9_973) as f32))
                .collect()
        }

        fn advance(&self, history: &Vec<usize>, frame: Frame) -> Vec<usize> {
            history.iter().copied().chain(frame.struck.iter()).collect()
        }
    }

    /// The best way on from `history`, by trying them all.
    fn best(maze: &Maze, history: Vec<usize>, depth: usize) -> (f32, Vec<usize>) {
        if depth == 0 || history.len() == STEPS {
            return (0.0, history);
        }
        let branches = maze.candidates(&history, BeamShape::DEFAULT).into_iter().map(|(frame, score)| {
            let (rest, path) = best(maze, maze.advance(&history, frame), depth - 1);
            (score + rest, path)
        });
        branches.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
    }

    #[test]
    fn a_wide_beam_commits_what_brute_force_would_at_any_lag() {
        let wide = BeamShape { width: 999, branching: 3, per_hash: 999, margin: f32::INFINITY };
        for (seed, lag) in (1..=40).zip((0..=STEPS).cycle()) {
            let maze = Maze(seed << 20);
            let mut search = LaggedSearch::new(Vec::new(), lag);
            let found: Vec<_> = (0..STEPS + lag).map(|_| search.push(&maze, wide)).collect();
            let mut expected = Vec::new();
            for step in 0..STEPS {
                expected.push(best(&maze, expected.clone(), lag + 1).1[step]);
            }
            assert_eq!(found[lag..], expected.into_iter().map(frame).collect::<Vec<_>>(), "lag {lag}");
        }
    }
}
