//! Examples for the language model: what the ConvNet made of a clip, and what to do about it.
//!
//! The 2013 paper warns that a model fed the true history cannot recover from its own mistakes, and suggests noise.
//! Here the history is that of a fallible decoder, and the lesson is the change that puts each key right.

mod chords;
mod fallible;
mod line;

use anyhow::Result;
use rollcall::internals::{
    ConvNetStream, Evidence, Extractor, Frame, InstructionSet, KEYS, Output, Reference, SEMITONES, Sound,
};
use rollcall::{Instrument, Mode, Model};

use super::feed::{Example, FRAMES, example, stream};
use crate::render::Renderer;
use crate::rng::Rng;
use fallible::{Fallibility, Step};

/// For each key: the four log-odds and the timing of [`Evidence`], struck and sounding in the history, and
/// whether to strike and to release.
const VALUES: usize = 9;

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
        let lesson = if instrument == Instrument::Solo { line::lesson } else { chords::lesson };
        Mode::ALL.map(|mode| {
            let heard = &heard[mode as usize];
            let truth = true_frames(&targets, parts.settings.modes[mode as usize].head);
            let fallibility = Fallibility::draw(&mut rng, instrument);
            let steps = lesson(&mut rng, fallibility, heard, &truth);
            vec![vec![(instrument as usize * Mode::ALL.len() + mode as usize) as f32], record(heard, &steps)]
        })
    });
    stream(&header, records)
}

fn true_frames(targets: &[f32], head: usize) -> Vec<Frame> {
    let stride = targets.len() / FRAMES / KEYS;
    let frame = |targets: &[f32]| {
        let target = |key: usize, output: Output| targets[key * stride + head * Output::COUNT + output as usize];
        // A vague onset is marked in full in several frames, and lies in one.
        let is_struck =
            |&key: &usize| target(key, Output::Onset) == 1.0 && (-0.5..0.5).contains(&target(key, Output::Timing));
        Frame {
            struck: (0..KEYS).filter(is_struck).collect(),
            sounding: (0..KEYS).filter(|&key| target(key, Output::Sounding) == 1.0).collect(),
        }
    };
    targets.chunks(KEYS * stride).map(frame).collect()
}

fn record(heard: &[Evidence], steps: &[Step]) -> Vec<f32> {
    let mut record = Vec::with_capacity(FRAMES * KEYS * VALUES);
    for (evidence, step) in heard.iter().zip(steps) {
        let Evidence { onset, sounding, second_onset, second_sounding, timing_hops, .. } = evidence;
        let sets = [step.history.struck, step.history.sounding, step.should_strike, step.should_release];
        for key in 0..KEYS {
            record.extend([onset, sounding, second_onset, second_sounding, timing_hops].map(|row| row[key]));
            record.extend(sets.map(|keys| f32::from(keys.contains(key))));
        }
    }
    record
}
