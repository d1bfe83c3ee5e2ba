//! The ConvNet's outputs for one frame, by name.

use super::frame::KeySet;
use crate::features::KEYS;
use crate::settings::Instrument;

/// The level output counts in these steps, from the peak follower.
pub const LEVEL_UNIT_DB: f32 = 10.0;

/// What a head says of each key, in this order. A version 1 model has only the first four.
#[derive(Clone, Copy)]
pub enum Output {
    /// Log-odds that a note starts.
    Onset,
    /// Log-odds that it sounds, whether the key or the pedal holds it.
    Sounding,
    /// How hard it was struck.
    Level,
    /// When it was struck, in hops from the middle of the head's.
    Timing,
    /// Log-odds that the key is down.
    Down,
    /// How far the pitch is above the key, in semitones.
    Pitch,
    /// Log-odds that a note which starts is one nearby, bent or slid to this key.
    Glide,
    /// The mean over the active keys is the log-odds that the pedal is down.
    Pedal,
}

impl Output {
    pub const COUNT: usize = 8;
}

/// The kinds of sound that the network tells apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sound {
    /// Pianos, organs, synths, bars and bells.
    #[default]
    Keys,
    /// Or a bass.
    Guitar,
    Ensemble,
    /// One wind or bowed instrument.
    Line,
    Voice,
}

impl Sound {
    pub const ALL: [Self; 5] = [Self::Keys, Self::Guitar, Self::Ensemble, Self::Line, Self::Voice];

    /// As a musician is told of it.
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Keys => "a piano or keys",
            Self::Guitar => "a guitar or bass",
            Self::Ensemble => "an ensemble",
            Self::Line => "a solo line",
            Self::Voice => "a singer",
        }
    }

    /// The setting that is right for it.
    pub fn instrument(self) -> Instrument {
        match self {
            Self::Keys => Instrument::Piano,
            Self::Guitar => Instrument::Guitar,
            Self::Ensemble => Instrument::Ensemble,
            Self::Line | Self::Voice => Instrument::Solo,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Heads<'a> {
    /// The active keys. Of the others the network has nothing to say.
    pub keys: KeySet,
    /// A row for each of them: `[head][output]`, then the log-odds of each [`Sound`], then padding.
    pub values: &'a [f32],
    pub stride: usize,
    pub outputs_in_each: usize,
    pub first_sound: Option<usize>,
}

impl Heads<'_> {
    /// `missing` stands in for an idle key, and for an output that the model lacks.
    pub fn get(&self, head: usize, output: Output, missing: f32) -> [f32; KEYS] {
        let mut by_key = [missing; KEYS];
        for (key, value) in self.keys.iter().zip(self.of_head(head, output)) {
            by_key[key] = value;
        }
        by_key
    }

    /// Over the active keys.
    pub fn mean(&self, head: usize, output: Output) -> Option<f32> {
        self.of_head(head, output).reduce(|sum, value| sum + value).map(|sum| sum / self.keys.len() as f32)
    }

    /// The chance of each kind, if any key is active and the model knows them.
    pub fn sounds(&self) -> Option<[f32; Sound::ALL.len()]> {
        let first = self.first_sound.filter(|_| !self.keys.is_empty())?;
        let means = Sound::ALL.map(|sound| self.column(first + sound as usize).sum::<f32>() / self.keys.len() as f32);
        let greatest = means.into_iter().fold(f32::MIN, f32::max);
        let odds = means.map(|log_odds| (log_odds - greatest).exp());
        Some(odds.map(|each| each / odds.iter().sum::<f32>()))
    }

    fn of_head(&self, head: usize, output: Output) -> impl Iterator<Item = f32> {
        let rows = if (output as usize) < self.outputs_in_each { KEYS } else { 0 };
        self.column(head * self.outputs_in_each + output as usize).take(rows)
    }

    fn column(&self, column: usize) -> impl Iterator<Item = f32> {
        self.values.iter().copied().skip(column).step_by(self.stride).take(self.keys.len())
    }
}
