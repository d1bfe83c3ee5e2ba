//! Time signatures.

use crate::error::Error;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Metre {
    pub numerator: u8,
    /// A power of two.
    pub denominator: u8,
}

impl Metre {
    pub const COMMON: Self = Self { numerator: 4, denominator: 4 };

    /// `None` for one that a file cannot hold.
    pub fn new(numerator: i32, denominator: i32) -> Option<Self> {
        let is_valid = matches!((numerator, denominator), (1..=255, 1 | 2 | 4 | 8 | 16 | 32 | 64));
        is_valid.then_some(Self { numerator: numerator as u8, denominator: denominator as u8 })
    }

    /// The plainest that has this many beats, if any has.
    pub fn lasting(beats: f64) -> Option<Self> {
        let in_notes_of = |denominator: i32| {
            let count = beats * f64::from(denominator) / 4.0;
            Self::new(count.round() as i32, denominator).filter(|_| (count - count.round()).abs() < 0.016)
        };
        [4, 8, 16, 32, 64].into_iter().find_map(in_notes_of)
    }

    /// What a foot would tap: a dotted quarter in 6/8, and a quarter in 2/2.
    pub fn pulse_beats(self) -> f64 {
        let is_compound = self.denominator >= 8 && self.numerator > 3 && self.numerator.is_multiple_of(3);
        (4.0 / f64::from(self.denominator)).min(1.0) * if is_compound { 3.0 } else { 1.0 }
    }

    /// In quarter notes, as all beats here are.
    pub fn bar_beats(self) -> f64 {
        4.0 * f64::from(self.numerator) / f64::from(self.denominator)
    }
}

impl std::str::FromStr for Metre {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parts =
            text.split_once('/').and_then(|(top, bottom)| top.trim().parse().ok().zip(bottom.trim().parse().ok()));
        parts
            .and_then(|(top, bottom)| Self::new(top, bottom))
            .ok_or_else(|| Error::new("give a metre such as 3/4 or 6/8"))
    }
}

impl std::fmt::Display for Metre {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{}/{}", self.numerator, self.denominator)
    }
}
