//! The lesson for chords, in which each key is decoded by itself.

use rollcall::internals::{Evidence, Frame, KEYS, KeySet};

use super::fallible::{Fallibility, STRIKE_SLACK, Step, strength, strongest_near};
use crate::rng::Rng;

pub fn lesson(rng: &mut Rng, decoder: Fallibility, heard: &[Evidence], truth: &[Frame]) -> Vec<Step> {
    let mut steps = vec![Step::default(); heard.len()];
    for key in 0..KEYS {
        let strengths: Vec<f32> =
            heard.iter().map(|at| strength(at.onset[key], at.second_onset[key], at.timing_hops[key])).collect();
        let mut struck = vec![false; heard.len()];
        let mut sounding: Vec<bool> = truth.iter().map(|frame| frame.sounding.contains(key)).collect();
        for labelled in (0..truth.len()).filter(|&frame| truth[frame].struck.contains(key)) {
            let frame = strongest_near(&strengths, labelled);
            struck[frame] = true;
            sounding[frame.min(labelled)..=frame.max(labelled)].fill(true);
        }
        let mark = |keys: &mut KeySet, is_so: bool| *keys = if is_so { *keys | KeySet::only(key) } else { *keys };
        let mut down = false;
        let mut ready = 0;
        for (frame, step) in steps.iter_mut().enumerate() {
            mark(&mut step.should_strike, struck[frame] && frame >= ready);
            mark(&mut step.should_release, down && !sounding[decoder.ringing(frame)].contains(&true));
            let is_hasty = decoder.hears_strike(&strengths, frame + 1) && rng.chance(decoder.haste);
            let strikes = frame >= ready && (is_hasty || decoder.hears_strike(&strengths, frame));
            down = strikes || down && decoder.holds(rng, frame, |at| heard[at].sounding[key]);
            ready = if strikes { frame + STRIKE_SLACK + 1 } else { ready };
            mark(&mut step.history.struck, strikes);
            mark(&mut step.history.sounding, down);
        }
    }
    steps
}
