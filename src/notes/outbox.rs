//! Gestures that a later frame may still precede or cancel, in order of time.

use std::collections::VecDeque;

use super::{Action, Gesture};

#[derive(Default)]
pub struct Outbox(VecDeque<Gesture>);

impl Outbox {
    pub fn hold(&mut self, gesture: Gesture) {
        self.0.insert(self.0.partition_point(|held| held.sample <= gesture.sample), gesture);
    }

    /// Takes back a note and its bends. Returns false if it has gone already.
    pub fn cancel(&mut self, start: Gesture) -> bool {
        let Some(first) = self.0.iter().position(|held| *held == start) else { return false };
        let later = self.0.split_off(first);
        self.0.extend(later.into_iter().filter(|held| held.action.key() != start.action.key()));
        true
    }

    /// Hands over all that lies before a sample.
    pub fn settle(&mut self, sample: u64, gestures: &mut Vec<Gesture>) {
        gestures.extend(self.0.drain(..self.0.partition_point(|held| held.sample < sample)));
    }
}

/// Ends by `end_sample` what had begun by then, and drops what had not.
pub fn cut_off(gestures: &mut Vec<Gesture>, end_sample: u64) {
    let mut is_unborn = [false; 129];
    gestures.retain_mut(|gesture| {
        let is_late = gesture.sample >= end_sample;
        let is_unborn = &mut is_unborn[gesture.action.key().map_or(128, usize::from)];
        *is_unborn |= is_late && matches!(gesture.action, Action::Start { .. } | Action::Pedal { is_down: true });
        gesture.sample = gesture.sample.min(end_sample);
        !(*is_unborn || is_late && matches!(gesture.action, Action::Bend { .. }))
    });
}
