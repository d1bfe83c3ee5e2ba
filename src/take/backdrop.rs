//! What is drawn behind the notes.

use crate::features::{BINS, BINS_PER_SEMITONE, HOP, KEYS, RATE_HZ};
use crate::model::sigmoid;
use crate::pipeline::Stream;

pub const COLUMN_ROWS: usize = KEYS * BINS_PER_SEMITONE;
pub const COLUMN_SECONDS: f64 = HOP as f64 / RATE_HZ as f64;
const _: () = assert!(COLUMN_ROWS <= BINS);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Backdrop {
    #[default]
    Plain,
    Spectrum,
    Probabilities,
}

/// One hop of a backdrop, lowest row first.
#[derive(Clone)]
pub struct Column {
    pub time_s: f64,
    pub brightness: [u8; COLUMN_ROWS],
}

impl Backdrop {
    pub const ALL: [Self; 3] = [Self::Plain, Self::Spectrum, Self::Probabilities];

    /// For the hop that ended at `newest_s`.
    pub fn column(self, stream: &Stream, newest_s: f64) -> Option<Column> {
        let (spectrum, evidence, age_s) = stream.latest().filter(|_| self != Self::Plain)?;
        let brightness = |row: usize| match (self, row / BINS_PER_SEMITONE) {
            (Self::Spectrum, _) => spectrum.brightness(row).powi(3),
            (_, key) => sigmoid(evidence.onset[key]).max(0.55 * sigmoid(evidence.sounding[key])).powf(0.7),
        };
        let time_s = newest_s - COLUMN_SECONDS - if self == Self::Spectrum { COLUMN_SECONDS } else { age_s };
        Some(Column { time_s, brightness: std::array::from_fn(|row| (255.0 * brightness(row)) as u8) })
    }
}
