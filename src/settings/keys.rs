//! The names of keys.

pub const CLASS_NAMES: [&str; 12] = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];

/// A key's name, where 60 is C4.
pub fn key_name(key: u8) -> String {
    format!("{}{}", CLASS_NAMES[usize::from(key % 12)], i32::from(key / 12) - 1)
}

pub fn is_black_key(key: u8) -> bool {
    matches!(key % 12, 1 | 3 | 6 | 8 | 10)
}

/// Reads a number, or a name such as `F#3` or `Bb2`.
pub fn parse_key(text: &str) -> Option<i32> {
    let lower = text.trim().to_lowercase();
    lower.parse().ok().or_else(|| {
        let class = "c d ef g a b".find(lower.get(..1)?)? as i32;
        let (accidental, octave) = match lower[1..].split_at_checked(1)? {
            ("#", octave) => (1, octave),
            ("b", octave) => (-1, octave),
            _ => (0, &lower[1..]),
        };
        Some(class + accidental + 12 * (i32::from(octave.parse::<i8>().ok()?) + 1))
    })
}

pub(super) fn key_argument(text: &str) -> Result<u8, &'static str> {
    parse_key(text).and_then(|key| key.try_into().ok()).ok_or("give a MIDI number or a name such as F#3")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn key_names_read_back() {
        assert!((0..128).all(|key| parse_key(&key_name(key)) == Some(key.into())));
        assert_eq!([" Bb2", "60", "H2", "é", "c", ""].map(parse_key), [Some(46), Some(60), None, None, None, None]);
    }
}
