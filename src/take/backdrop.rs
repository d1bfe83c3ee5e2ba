//! What is drawn behind the notes.

use crate::features::{BINS, BINS_PER_SEMITONE, HOP_S, KEYS};
use crate::model::sigmoid;
use crate::pipeline::Stream;

const BINS_ON_KEYS: usize = KEYS * BINS_PER_SEMITONE;
const _: () = assert!(BINS_ON_KEYS <= BINS);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Backdrop {
    #[default]
    Plain,
    Spectrum,
    Probabilities,
}

/// One hop of both backdrops, each with its time and its brightness from the lowest row up.
pub struct Column {
    spectrum: (f64, [u8; BINS_ON_KEYS]),
    probabilities: (f64, [u8; KEYS]),
}

impl Column {
    /// For the hop that ended at `newest_s`. There is none under the gate.
    pub fn of(stream: &Stream, newest_s: f64) -> Option<Self> {
        let (extractor, evidence, age_s) = stream.latest()?;
        let loudness = |bin: usize| (255.0 * extractor.brightness(bin).powi(3)) as u8;
        let chance = |key: usize| sigmoid(evidence.onset[key]).max(0.55 * sigmoid(evidence.sounding[key]));
        Some(Self {
            spectrum: (newest_s - 2.0 * HOP_S, std::array::from_fn(loudness)),
            probabilities: (newest_s - HOP_S - age_s, std::array::from_fn(|key| (255.0 * chance(key).powf(0.7)) as u8)),
        })
    }

    pub fn time_s(&self) -> f64 {
        self.spectrum.0
    }

    pub fn shown_as(&self, backdrop: Backdrop) -> (f64, &[u8]) {
        match backdrop {
            Backdrop::Spectrum => (self.spectrum.0, &self.spectrum.1),
            _ => (self.probabilities.0, &self.probabilities.1),
        }
    }
}
