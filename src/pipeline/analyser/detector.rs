//! Settles which kind of sound is being played, from what the network makes of each frame.

use crate::model::{Evidence, Sound, sigmoid};
use crate::settings::Instrument;

/// Half a second of music.
const MEMORY_FRAMES: f32 = 30.0;
/// Another kind takes over once it is this much the likelier.
const MARGIN: f32 = 0.25;

#[derive(Default)]
pub struct Detector {
    chances: [f32; Sound::ALL.len()],
    /// How many frames of music they are the mean of.
    frames: f32,
    sound: Option<Sound>,
}

impl Detector {
    /// `None` until a note has been heard.
    #[cfg(feature = "plugin")]
    pub fn heard(&self) -> Option<Sound> {
        self.sound
    }

    /// What is playing, as far as the setting leaves that open.
    pub fn sound(&self, setting: Instrument) -> Sound {
        match (setting, self.sound) {
            (Instrument::Auto, heard) => heard.unwrap_or_default(),
            (Instrument::Piano, _) => Sound::Keys,
            (Instrument::Guitar, _) | (_, Some(Sound::Guitar)) if setting != Instrument::Ensemble => Sound::Guitar,
            (Instrument::Solo, None | Some(Sound::Voice)) => Sound::Voice,
            (Instrument::Solo, _) => Sound::Line,
            _ => Sound::Ensemble,
        }
    }

    /// What to decode as.
    pub fn instrument(&self, setting: Instrument) -> Instrument {
        if setting == Instrument::Auto { self.sound.unwrap_or_default().instrument() } else { setting }
    }

    pub fn hear(&mut self, chances: [f32; Sound::ALL.len()], evidence: &Evidence) {
        let music = sigmoid(evidence.sounding.into_iter().fold(f32::MIN, f32::max));
        if music < 0.3 {
            return;
        }
        self.frames = (self.frames + music).min(MEMORY_FRAMES);
        self.chances.iter_mut().zip(chances).for_each(|(mean, chance)| *mean += (chance - *mean) * music / self.frames);
        let chance = |sound: Sound| self.chances[sound as usize];
        let likeliest = Sound::ALL.into_iter().max_by(|&a, &b| chance(a).total_cmp(&chance(b)));
        if likeliest.map(chance) > self.sound.map(|sound| chance(sound) + MARGIN) {
            self.sound = likeliest;
        }
    }
}
