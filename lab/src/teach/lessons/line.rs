//! The lesson for one line.
//!
//! A singer between two keys shares each probability between them, and a scoop is known only by where it ends. So the
//! line waits while its key is in doubt, and is then struck once. It lasts while its key or a neighbour sounds.

use rollcall::internals::{Evidence, Frame, KEYS, KeySet, sigmoid};

use super::fallible::{Fallibility, STRIKE_SLACK, Step, around, best_of, strength, strongest_near};
use crate::rng::Rng;

/// A note is named from the keys this near to its strike, when one of them has this share of their chance.
const SCOOP_SEMITONES: usize = 2;
const SURE_SHARE: f32 = 0.95;
/// A note that was missed, or named wrong by more than a semitone, should take the line at this age.
const OVERDUE_FRAMES: usize = 6;
/// The decoder gives the line to such a note if it hears it this clearly, with this chance in each frame.
const CLEAR_LOG_ODDS: f32 = 1.1;
const TAKEOVER_CHANCE: f32 = 0.4;

pub fn lesson(rng: &mut Rng, decoder: Fallibility, heard: &[Evidence], truth: &[Frame]) -> Vec<Step> {
    let strengths: Vec<f32> = heard.iter().map(pooled_strength).collect();
    let mut due = vec![None; heard.len()];
    let mut heard_keys = vec![None; heard.len()];
    let mut is_awaited = vec![false; heard.len()];
    for frame in 0..heard.len() {
        if let Some(key) = truth[frame].struck.iter().next() {
            // The wait must not depend on the true key, or the first guess would be worth striking at once.
            let (named_frame, _) = name(heard, strongest_near(&strengths, frame));
            let due_frame = named_frame.min(frame + STRIKE_SLACK + 1);
            due[due_frame] = Some(key);
            is_awaited[due_frame.min(frame)..=due_frame].fill(true);
        }
        if decoder.hears_strike(&strengths, frame) {
            let (named_frame, key) = name(heard, frame);
            heard_keys[named_frame.saturating_sub(rng.chance(decoder.haste).into())] = Some(key);
        }
    }

    let mut playing: Option<usize> = None;
    let mut ready = 0;
    let mut true_onset = 0;
    let step = |frame: usize| {
        let Frame { struck, sounding } = truth[frame];
        true_onset = if struck.is_empty() { true_onset } else { frame };
        let is_ready = frame >= ready;
        let is_overdue = frame >= true_onset + OVERDUE_FRAMES;
        let is_played = |key: usize| playing.is_some_and(|playing| playing.abs_diff(key) <= 1);

        let neglected = sounding.iter().find(|&key| is_overdue && !is_played(key));
        let should_strike = due[frame].or(neglected).filter(|_| is_ready);
        let rings = decoder.ringing(frame).any(|at| truth[at].sounding.iter().any(is_played));
        // A slur leaves no gap while the next note is named.
        let should_hold = !is_ready || is_awaited[frame] || rings;
        let should_release = playing.filter(|&key| should_strike.map_or(!should_hold, |next| next != key));

        let rival = best_of(0..KEYS, &heard[frame].sounding);
        let is_clear = is_overdue && !is_played(rival) && pooled(&heard[frame].sounding, rival) > CLEAR_LOG_ODDS;
        let takeover = (is_clear && rng.chance(TAKEOVER_CHANCE)).then_some(rival);
        let strike = heard_keys[frame].or(takeover).filter(|_| is_ready);
        let held = playing.filter(|&key| !is_ready || decoder.holds(rng, frame, |at| pooled(&heard[at].sounding, key)));
        playing = strike.or(held);
        ready = if strike.is_some() { frame + STRIKE_SLACK + 1 } else { ready };

        let set = KeySet::from_iter::<Option<usize>>;
        let history = Frame { struck: set(strike), sounding: set(playing) };
        Step { history, should_strike: set(should_strike), should_release: set(should_release) }
    };
    (0..heard.len()).map(step).collect()
}

/// The log-odds of a key or either neighbour.
fn pooled(log_odds: &[f32; KEYS], key: usize) -> f32 {
    let chance = log_odds[around(key, 1, KEYS)].iter().map(|&log_odds| sigmoid(log_odds)).sum::<f32>().min(0.999);
    (chance / (1.0 - chance)).ln()
}

fn pooled_strength(Evidence { onset, second_onset, timing_hops, .. }: &Evidence) -> f32 {
    let [key, second_key] = [onset, second_onset].map(|log_odds| best_of(0..KEYS, log_odds));
    strength(pooled(onset, key), pooled(second_onset, second_key), timing_hops[key])
}

/// The frame in which a strike that is heard in `first` gets its key, and that key.
fn name(heard: &[Evidence], first: usize) -> (usize, usize) {
    let near = around(best_of(0..KEYS, &heard[first].onset), SCOOP_SEMITONES, KEYS);
    let last = (first + STRIKE_SLACK).min(heard.len() - 1);
    let named = |frame: usize| {
        let Evidence { onset, sounding, .. } = &heard[frame];
        let chances: [f32; KEYS] = std::array::from_fn(|key| sigmoid(onset[key].max(sounding[key])));
        let key = best_of(near.clone(), &chances);
        let is_sure = chances[key] > SURE_SHARE * chances[near.clone()].iter().sum::<f32>();
        (is_sure || frame == last).then_some((frame, key))
    };
    (first..=last).find_map(named).expect("the last frame is always named")
}

#[cfg(test)]
mod tests {
    use super::*;

    const STEADY: Fallibility =
        Fallibility { strike_above: 0.0, release_below: -2.0, hesitation: 0.0, haste: 0.0, ring_frames: 0 };

    /// Key 40 is sung from frame 5 to frame 24. Gives the frames and keys that should be struck, then released.
    fn taught(decoder: Fallibility, hear: impl Fn(usize, &mut Evidence)) -> [Vec<(usize, usize)>; 2] {
        let sung = |frames: std::ops::Range<usize>, frame| frames.contains(&frame).then_some(40).into_iter().collect();
        let truth: Vec<_> = (0..30).map(|at| Frame { struck: sung(5..6, at), sounding: sung(5..25, at) }).collect();
        let mut heard = vec![Evidence::SILENCE; 30];
        (5..25).for_each(|frame| hear(frame, &mut heard[frame]));
        let steps = lesson(&mut Rng::new(1, 0), decoder, &heard, &truth);
        [|step: &Step| step.should_strike, |step: &Step| step.should_release]
            .map(|keys| (0..30).flat_map(|frame| keys(&steps[frame]).iter().map(move |key| (frame, key))).collect())
    }

    #[test]
    fn a_line_waits_only_while_its_key_is_in_doubt() {
        for (doubt_frames, due_frame) in [(0, 5), (1, 6), (2, 7), (9, 7)] {
            let lesson = taught(STEADY, |frame, evidence| {
                evidence.onset[40] = if frame == 5 { 3.0 } else { -9.0 };
                evidence.sounding[40] = 2.0;
                evidence.sounding[39] = if frame < 5 + doubt_frames { 0.0 } else { -9.0 };
            });
            assert_eq!(lesson, [[(due_frame, 40)], [(25, 40)]]);
        }
    }

    #[test]
    fn a_note_that_is_named_a_semitone_wrong_is_held_to_its_end() {
        let lesson = taught(STEADY, |frame, evidence| {
            evidence.onset[39] = if frame == 5 { 3.0 } else { -9.0 };
            evidence.sounding[if frame < 10 { 39 } else { 40 }] = 4.0;
        });
        assert_eq!(lesson, [[(5, 40)], [(25, 39)]]);
    }

    #[test]
    fn a_note_rings_on_after_its_label() {
        let lesson = taught(Fallibility { ring_frames: 2, ..STEADY }, |frame, evidence| {
            evidence.onset[40] = if frame == 5 { 3.0 } else { -9.0 };
            evidence.sounding[40] = 4.0;
        });
        assert_eq!(lesson, [[(5, 40)], [(27, 40)]]);
    }

    #[test]
    fn a_note_that_was_missed_is_struck_late() {
        let [strikes, _] = taught(Fallibility { strike_above: 9.0, ..STEADY }, |frame, evidence| {
            evidence.onset[40] = if frame == 5 { 3.0 } else { -9.0 };
            evidence.sounding[40] = 4.0;
        });
        assert_eq!(strikes[..2], [(5, 40), (5 + OVERDUE_FRAMES, 40)]);
    }
}
