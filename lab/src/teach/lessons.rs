//! Examples for the language model: what the ConvNet made of a clip, and what to do about it.
//!
//! The 2013 paper warns that a model fed the true history cannot recover from its own mistakes, and suggests noise.
//! Here the history is that of a fallible decoder, and the lesson is the change that puts each key right.

use std::ops::RangeInclusive;

use anyhow::Result;
use rollcall::internals::{
    ConvNetStream, Evidence, Extractor, InstructionSet, KEYS, ModePlan, Output, Reference, SEMITONES, Sound, sigmoid,
};
use rollcall::{Instrument, Mode, Model};

use super::feed::{Example, FRAMES, example, stream};
use crate::render::Renderer;
use crate::rng::Rng;

/// For each key: the four log-odds and the timing of [`Evidence`], struck and sounding in the history, and
/// whether to strike and to release.
const VALUES: usize = 9;
/// How far from its label a strike may be moved, in frames. That stays within the scorer's 50 ms.
const STRIKE_SLACK: usize = 2;
/// Of the chance that a key has with its neighbours.
const SURE_SHARE: f32 = 0.9;
const SHARE_WORTH_A_FRAME: f32 = 0.03;

/// The fallible decoder of one record.
struct FallibleDecoder {
    strike_above: f32,
    release_below: f32,
    /// The chance, in each frame, of holding on to a note that it has stopped hearing.
    hesitation: f32,
}

/// One record for each mode of each clip, from clip `first` on.
pub fn language(renderer: &Renderer, model: &Model, seed: u64, first: u64) -> Result<()> {
    let parts = model.parts();
    let mut extractor = Extractor::new(&parts.settings.features, 440.0);
    let mut convnet = ConvNetStream::new(&parts.convnet, InstructionSet::best());
    let header = serde_json::json!({ "settings": {}, "shapes": [[1], [FRAMES, KEYS, VALUES]] });
    let records = (first..).flat_map(|index| {
        let Example { setting, features, targets, sounds, .. } =
            example(renderer, &mut extractor, &parts.settings.head_ages_samples, seed, index);
        let mut rng = Rng::new(!seed, index);
        convnet.reset();
        let mut heard = Mode::ALL.map(|_| Vec::new());
        for frame in features.chunks(SEMITONES * parts.settings.features.channels()) {
            let heads = convnet.push(&parts.convnet, setting, frame);
            for (heard, plan) in heard.iter_mut().zip(parts.settings.modes) {
                heard.push(Evidence::read(heads, plan.head, plan.second_head, Reference::default()));
            }
        }
        // Auto uses the language model of the instrument that it hears.
        let sound = Sound::ALL[sounds[FRAMES / 2].max(0.0) as usize];
        let instrument = if setting == Instrument::Auto { sound.instrument() } else { setting };
        Mode::ALL.map(|mode| {
            let plan = parts.settings.modes[mode as usize];
            let record = lesson(&mut rng, &heard[mode as usize], &targets, plan, instrument == Instrument::Solo);
            vec![vec![(instrument as usize * Mode::ALL.len() + mode as usize) as f32], record]
        })
    });
    stream(&header, records)
}

fn lesson(rng: &mut Rng, heard: &[Evidence], targets: &[f32], plan: ModePlan, is_one_line: bool) -> Vec<f32> {
    let stride = targets.len() / FRAMES / KEYS;
    let decoder = FallibleDecoder {
        strike_above: rng.uniform(-0.75, 1.5),
        release_below: rng.uniform(-4.5, -1.0),
        hesitation: rng.uniform(0.0, 0.7),
    };
    let mut record = vec![0.0; FRAMES * KEYS * VALUES];
    for key in 0..KEYS {
        let target = |frame: usize, output: Output| {
            targets[(frame * KEYS + key) * stride + plan.head * Output::COUNT + output as usize]
        };
        // A vague onset is marked in full in several frames, and lies in one.
        let has_onset = |&frame: &usize| {
            target(frame, Output::Onset) == 1.0 && (-0.5..0.5).contains(&target(frame, Output::Timing))
        };
        let strengths: Vec<f32> = heard.iter().map(|evidence| strength(evidence, key)).collect();
        let mut struck = [false; FRAMES];
        let mut sounding: [bool; FRAMES] = std::array::from_fn(|frame| target(frame, Output::Sounding) == 1.0);
        for labelled in (0..FRAMES).filter(has_onset) {
            let strongest = strongest_near(&strengths, labelled);
            let latest = if is_one_line { (labelled + STRIKE_SLACK).min(FRAMES - 1) } else { strongest };
            let frame = clearest(heard, key, strongest..=latest);
            struck[frame] = true;
            sounding[frame.min(labelled)..=frame.max(labelled)].fill(true);
        }
        let mut down = false;
        let mut ready = 0;
        for (frame, evidence) in heard.iter().enumerate() {
            let should_strike = struck[frame] && frame >= ready;
            let should_release = down && !sounding[frame];
            let is_peak =
                |at: usize| at < FRAMES && strengths[at] > decoder.strike_above && strongest_near(&strengths, at) == at;
            let strikes = frame >= ready && (is_peak(frame) || is_peak(frame + 1) && rng.chance(0.15));
            down =
                strikes || down && (evidence.sounding[key] > decoder.release_below || rng.chance(decoder.hesitation));
            ready = if strikes { frame + STRIKE_SLACK + 1 } else { ready };
            let values = &mut record[(frame * KEYS + key) * VALUES..][..VALUES];
            values[..4].copy_from_slice(
                &[evidence.onset, evidence.sounding, evidence.second_onset, evidence.second_sounding]
                    .map(|row| row[key]),
            );
            values[4] = evidence.timing_hops[key];
            values[5..].copy_from_slice(&[strikes, down, should_strike, should_release].map(f32::from));
        }
    }
    record
}

/// How clearly a strike is heard. The second head hears it late, so it counts for less.
fn strength(evidence: &Evidence, key: usize) -> f32 {
    // Of two frames that are both sure, the one that holds the onset can place it exactly.
    let off_centre = ((evidence.timing_hops[key] - 0.2).abs() - 0.3).clamp(0.0, 1.0);
    (evidence.onset[key].min(3.0) - 1.5 * off_centre).max(evidence.second_onset[key].min(2.5) - 1.5)
}

/// A strike is moved to the nearby frame where it was best heard. Doubt about the exact frame would otherwise
/// spread a sure note's probability thin, and a note that is heard late could never be sent.
fn strongest_near(strengths: &[f32], frame: usize) -> usize {
    let near = frame.saturating_sub(STRIKE_SLACK)..FRAMES.min(frame + STRIKE_SLACK + 1);
    near.max_by(|&a, &b| strengths[a].total_cmp(&strengths[b])).unwrap_or(frame)
}

/// A scoop is known only by where it ends. So one line waits for the frame in which its key best stands out from its
/// neighbours, unless that is sure already.
fn clearest(heard: &[Evidence], key: usize, frames: RangeInclusive<usize>) -> usize {
    let merit = |frame: usize| {
        let Evidence { onset, sounding, .. } = &heard[frame];
        let chance = |key: usize| sigmoid(onset[key].max(sounding[key]));
        let share = chance(key) / (key.saturating_sub(2)..KEYS.min(key + 3)).map(chance).sum::<f32>();
        share.min(SURE_SHARE) - SHARE_WORTH_A_FRAME * frame as f32
    };
    frames.clone().max_by(|&a, &b| merit(a).total_cmp(&merit(b))).unwrap_or(*frames.start())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_waits_only_while_its_key_is_in_doubt() {
        let wait = |neighbours_log_odds: [f32; 3]| {
            let heard = neighbours_log_odds.map(|log_odds| {
                let mut evidence = Evidence::SILENCE;
                evidence.sounding[39..41].copy_from_slice(&[log_odds, 1.0]);
                evidence
            });
            clearest(&heard, 40, 0..=2)
        };
        assert_eq!([[-4.0, -6.0, -9.0], [1.0, -4.0, -9.0], [1.0, 0.0, -2.0], [1.0; 3]].map(wait), [0, 1, 2, 0]);
    }
}
