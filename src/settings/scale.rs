//! Scales that notes can be kept to.

use std::str::FromStr;

use super::keys::{CLASS_NAMES, parse_key};
use crate::error::Error;

/// Each scale's name and steps. The order is that of a host parameter, so it can never change.
pub const SCALES: [(&str, &[u8]); 13] = [
    ("major", &[0, 2, 4, 5, 7, 9, 11]),
    ("minor", &[0, 2, 3, 5, 7, 8, 10]),
    ("harmonic minor", &[0, 2, 3, 5, 7, 8, 11]),
    ("melodic minor", &[0, 2, 3, 5, 7, 9, 11]),
    ("dorian", &[0, 2, 3, 5, 7, 9, 10]),
    ("phrygian", &[0, 1, 3, 5, 7, 8, 10]),
    ("lydian", &[0, 2, 4, 6, 7, 9, 11]),
    ("mixolydian", &[0, 2, 4, 5, 7, 9, 10]),
    ("locrian", &[0, 1, 3, 5, 6, 8, 10]),
    ("major pentatonic", &[0, 2, 4, 7, 9]),
    ("minor pentatonic", &[0, 3, 5, 7, 10]),
    ("blues", &[0, 3, 5, 6, 7, 10]),
    ("whole tone", &[0, 2, 4, 6, 8, 10]),
];

/// A key and a scale. Parse one from text such as `D minor` or `Bb mixolydian`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scale {
    /// Semitones above C.
    pub(crate) tonic: u8,
    /// An index into `SCALES`.
    pub(crate) kind: usize,
}

impl Scale {
    /// As a musician would write it, with a flat where its signature has flats.
    #[cfg(feature = "plugin")]
    pub(crate) fn name(self) -> String {
        let flat = format!("{}b {}", CLASS_NAMES[usize::from((self.tonic + 1) % 12)], SCALES[self.kind].0);
        if super::is_black_key(self.tonic) && self.signature().0 < 0 { flat } else { self.to_string() }
    }

    /// The MIDI key in the scale that is nearest to a pitch `sharp_semitones` above `key`. A key in the scale stays.
    pub(crate) fn nearest(self, key: u8, sharp_semitones: f32) -> u8 {
        let is_member = |key: &u8| SCALES[self.kind].1.contains(&((key + 12 - self.tonic) % 12));
        let pitch = f32::from(key) + sharp_semitones.clamp(-0.49, 0.49);
        let distance = |key: &u8| (f32::from(*key) - pitch).abs();
        let near = key.saturating_sub(3)..=(key + 3).min(127);
        near.filter(is_member).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(key)
    }
}

/// Semitones from each scale's tonic up to that of the major key whose signature it is written with.
const TO_MAJOR: [u8; SCALES.len()] = [0, 3, 3, 3, 10, 8, 7, 5, 1, 0, 3, 3, 0];

impl Scale {
    /// How many sharps its signature has, or if negative flats, and whether it is a minor one.
    pub(crate) fn signature(self) -> (i8, bool) {
        let is_minor = TO_MAJOR[self.kind] == 3;
        let sharps = ((self.tonic + TO_MAJOR[self.kind]) * 7 % 12) as i8;
        (if sharps > 6 - i8::from(is_minor) { sharps - 12 } else { sharps }, is_minor)
    }
}

impl FromStr for Scale {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let plain = text.trim().to_lowercase().replace(['-', '_'], " ");
        let plain = [("♯", "#"), ("♭", "b"), (" sharp", "#"), (" flat", "b")]
            .into_iter()
            .fold(plain, |plain, (long, short)| plain.replace(long, short));
        let has_accidental = plain.get(1..).is_some_and(|rest| rest.starts_with(['#', 'b']) && rest != "blues");
        let (tonic, name) = plain.split_at_checked(1 + usize::from(has_accidental)).unwrap_or_default();
        let tonic = parse_key(&format!("{tonic}4")).filter(|_| tonic.starts_with(char::is_alphabetic));
        let in_full = |word| match word {
            "maj" | "ionian" => "major",
            "m" | "min" | "aeolian" => "minor",
            "pent" => "pentatonic",
            word => word,
        };
        let name = name.split_whitespace().map(in_full).collect::<Vec<_>>().join(" ");
        let name = match &name[..] {
            "" => "major",
            "natural minor" => "minor",
            "pentatonic" => "major pentatonic",
            name => name,
        };
        match (tonic, SCALES.iter().position(|scale| scale.0 == name)) {
            (Some(tonic), Some(kind)) => Ok(Self { tonic: tonic.rem_euclid(12) as u8, kind }),
            _ => Err(Error::new(format!(
                "give a key such as D or Bb, then one of: {}",
                SCALES.map(|scale| scale.0).join(", ")
            ))),
        }
    }
}

impl std::fmt::Display for Scale {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} {}", CLASS_NAMES[usize::from(self.tonic)], SCALES[self.kind].0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn all() -> impl Iterator<Item = Scale> {
        (0..12).flat_map(|tonic| (0..SCALES.len()).map(move |kind| Scale { tonic, kind }))
    }

    #[test]
    fn names_read_back_however_they_are_typed() {
        assert!(all().all(|scale| scale.to_string().parse::<Scale>().unwrap() == scale));
        assert_eq!(" b♭  Harmonic-Minor ".parse::<Scale>().unwrap().to_string(), "A# harmonic minor");
        assert!(["", "H minor", "6 major", "D sad"].iter().all(|text| text.parse::<Scale>().is_err()));
    }

    #[test]
    fn short_names_are_read_and_each_has_its_signature() {
        for (text, name, signature) in [
            ("Am", "A minor", (0, true)),
            ("F# maj", "F# major", (6, false)),
            ("BBM", "A# minor", (-5, true)),
            ("e flat", "D# major", (-3, false)),
            ("c#min", "C# minor", (4, true)),
            ("D Dorian", "D dorian", (0, false)),
            ("B blues", "B blues", (2, true)),
            ("E min pent", "E minor pentatonic", (1, true)),
        ] {
            let scale: Scale = text.parse().unwrap();
            assert_eq!((&scale.to_string()[..], scale.signature()), (name, signature));
        }
    }

    #[test]
    fn every_key_lands_in_the_scale_and_members_stay() {
        for (scale, key) in all().flat_map(|scale| (0..128).map(move |key| (scale, key))) {
            let is_member = |key: u8| SCALES[scale.kind].1.contains(&((key + 12 - scale.tonic) % 12));
            let moved = scale.nearest(key, 0.7);
            assert!(is_member(moved) && moved.abs_diff(key) <= 2 && (moved == key) == is_member(key));
        }
    }

    #[test]
    fn a_note_between_two_members_goes_the_way_that_it_leans() {
        let scale: Scale = "C major".parse().unwrap();
        assert_eq!([-0.1, 0.1].map(|sharp| scale.nearest(61, sharp)), [60, 62]);
    }
}
