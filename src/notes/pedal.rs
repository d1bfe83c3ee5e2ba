//! Decides whether the sustain pedal is down.
//!
//! The network's own pedal misses many quick changes. The notes that only the pedal holds show those: if they have
//! stopped it must have lifted, and while they ring it cannot have.

use crate::model::{Evidence, KeySet, sigmoid};

const DOWN_LOG_ODDS: f32 = 0.5;
const UP_LOG_ODDS: f32 = -0.5;
/// The most that the network's pedal counts for, and what each held note does.
const SUREST_LOG_ODDS: f32 = 3.0;
const TAIL_LOG_ODDS: f32 = 3.0;

#[derive(Default)]
pub struct Pedal {
    is_down: bool,
    /// The keys that have been down since the pedal was.
    caught: KeySet,
}

impl Pedal {
    /// `held` has the keys that are down.
    pub fn follow(&mut self, evidence: &Evidence, held: KeySet) -> bool {
        let ringing = |key: usize| 2.0 * sigmoid(evidence.sounding[key]) - 1.0;
        let tails: f32 = (self.caught - held).iter().map(ringing).sum();
        let log_odds = evidence.pedal.clamp(-SUREST_LOG_ODDS, SUREST_LOG_ODDS) + TAIL_LOG_ODDS * tails;
        self.is_down = log_odds > if self.is_down { UP_LOG_ODDS } else { DOWN_LOG_ODDS };
        self.caught = if self.is_down { self.caught | held } else { KeySet::EMPTY };
        self.is_down
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The pedal in each frame, after it has caught a chord whose keys are then let go.
    fn after_a_chord<const N: usize>(pedal_and_sounding: [(f32, f32); N]) -> [bool; N] {
        let mut pedal = Pedal::default();
        assert!(pedal.follow(&Evidence { pedal: 5.0, ..Evidence::SILENCE }, [39, 43, 46].into_iter().collect()));
        pedal_and_sounding.map(|(log_odds, sounding)| {
            let evidence = Evidence { pedal: log_odds, sounding: [sounding; _], ..Evidence::SILENCE };
            pedal.follow(&evidence, KeySet::EMPTY)
        })
    }

    #[test]
    fn it_stays_down_while_its_notes_ring_and_is_changed_when_they_stop() {
        assert_eq!(after_a_chord([(-2.0, 4.0), (-2.0, -4.0), (-2.0, -4.0)]), [true, false, false]);
        assert_eq!(after_a_chord([(5.0, 4.0), (5.0, -4.0), (5.0, -4.0)]), [true, false, true]);
    }
}
