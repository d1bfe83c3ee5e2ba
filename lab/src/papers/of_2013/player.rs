//! Plays the four symbolic sets on a SoundFont.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use rollcall::internals::{KeySet, LOWEST_KEY, RATE_HZ};
use rustysynth::{SoundFont, Synthesizer, SynthesizerSettings};

use super::dbn::HOP;
use crate::papers::common::at_analysis_rate;

/// Each set's file, and the General MIDI program that plays it: piano, or strings for the orchestral one.
pub const SETS: [(&str, i32); 4] = [("piano-midi-de", 0), ("nottingham", 0), ("musedata", 48), ("jsb-chorales", 0)];
/// The rolls have no tempo. A step lasts 256 ms.
const FRAMES_PER_STEP: usize = 4;
/// The synthesizer does not filter what it transposes, so it runs fast enough not to alias.
const RENDER_RATE_HZ: u32 = 2 * RATE_HZ;

/// A roll at the front end's frame rate.
pub fn frames(steps: &[KeySet]) -> Vec<KeySet> {
    steps.iter().flat_map(|&keys| [keys; FRAMES_PER_STEP]).collect()
}

pub struct Player(Arc<SoundFont>);

impl Player {
    pub fn load(path: &Path) -> Result<Self> {
        let open = || anyhow::Ok(SoundFont::new(&mut BufReader::new(File::open(path)?))?);
        Ok(Self(Arc::new(open().with_context(|| path.display().to_string())?)))
    }

    /// Audio at the analysis rate, whose frame `n` is centred on `frames(steps)[n]`. `bend` gives each step's
    /// shift of pitch in semitones, up to 2.
    pub fn play(&self, steps: &[KeySet], program: i32, mut bend: impl FnMut() -> f32) -> Vec<f32> {
        let mut settings = SynthesizerSettings::new(RENDER_RATE_HZ as i32);
        settings.enable_reverb_and_chorus = false;
        let mut synthesizer = Synthesizer::new(&self.0, &settings).expect("the settings are in range");
        synthesizer.process_midi_message(0, 0xc0, program, 0);
        let mut audio = Vec::new();
        let mut last = KeySet::EMPTY;
        let [mut left, mut right] = [[0.0; 2 * FRAMES_PER_STEP * HOP]; 2];
        for &keys in steps {
            let wheel = (8_192.0 + 4_096.0 * bend()).clamp(0.0, 16_383.0) as i32;
            synthesizer.process_midi_message(0, 0xe0, wheel & 127, wheel >> 7);
            (last - keys).iter().for_each(|key| synthesizer.note_off(0, i32::from(LOWEST_KEY) + key as i32));
            (keys - last).iter().for_each(|key| synthesizer.note_on(0, i32::from(LOWEST_KEY) + key as i32, 90));
            synthesizer.render(&mut left, &mut right);
            audio.extend(left.iter().zip(right).map(|(left, right)| left + right));
            last = keys;
        }
        at_analysis_rate(&audio, RENDER_RATE_HZ).split_off(HOP / 2)
    }
}
