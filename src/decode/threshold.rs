//! Thresholding (2016 paper, section IV-E): a key is struck when its onset first passes one threshold, and sounds
//! until it falls under another.

use std::collections::VecDeque;

use crate::features::KEYS;
use crate::model::{Evidence, Frame, KeySet, Thresholds};

pub struct Threshold {
    last: Frame,
    was_over: KeySet,
    /// It has no use for a lag, but keeps the same latency as the other decoders.
    pending: VecDeque<Frame>,
}

impl Threshold {
    pub fn new(lag: usize) -> Self {
        Self { last: Frame::default(), was_over: KeySet::EMPTY, pending: vec![Frame::default(); lag].into() }
    }

    pub fn push(&mut self, evidence: &Evidence, thresholds: &Thresholds) -> Frame {
        let over: KeySet = (0..KEYS).filter(|&key| evidence.onset[key] > thresholds.onset_threshold).collect();
        let quiet: KeySet = (0..KEYS).filter(|&key| evidence.sounding[key] < thresholds.sounding_threshold).collect();
        self.last = self.last.then(over - self.was_over, quiet - over);
        self.was_over = over;
        self.pending.push_back(self.last);
        self.pending.pop_front().unwrap_or_default()
    }
}
