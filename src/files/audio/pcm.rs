//! Samples that are stored as they are, or companded.

use super::source::Fields;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Coding {
    Signed,
    Unsigned,
    Float,
    ALaw,
    MuLaw,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pcm {
    pub coding: Coding,
    pub bytes: usize,
    pub is_big_endian: bool,
}

impl Pcm {
    pub fn new(coding: Coding, bytes: usize, is_big_endian: bool) -> Self {
        let bytes = if matches!(coding, Coding::ALaw | Coding::MuLaw) { 1 } else { bytes };
        Self { coding, bytes, is_big_endian }
    }

    /// By the four letters that AIFF, CAF and QuickTime share. Some say their own width, and `bytes` is that of the rest.
    pub fn named(name: &[u8], bytes: usize) -> Option<Self> {
        Some(match &name.to_ascii_lowercase()[..] {
            b"none" | b"twos" => Self::new(Coding::Signed, bytes, true),
            b"sowt" => Self::new(Coding::Signed, bytes, false),
            b"raw " => Self::new(Coding::Unsigned, 1, true),
            b"in24" => Self::new(Coding::Signed, 3, true),
            b"in32" => Self::new(Coding::Signed, 4, true),
            b"42ni" => Self::new(Coding::Signed, 3, false),
            b"23ni" => Self::new(Coding::Signed, 4, false),
            b"fl32" => Self::new(Coding::Float, 4, true),
            b"fl64" => Self::new(Coding::Float, 8, true),
            b"alaw" => Self::new(Coding::ALaw, 1, true),
            b"ulaw" => Self::new(Coding::MuLaw, 1, true),
            _ => return None,
        })
    }

    pub fn is_valid(&self) -> bool {
        if self.coding == Coding::Float { matches!(self.bytes, 4 | 8) } else { (1..=8).contains(&self.bytes) }
    }

    pub fn decode(&self, bytes: &[u8], samples: &mut Vec<f32>) {
        let words = bytes
            .chunks_exact(self.bytes)
            .map(|word| if self.is_big_endian { word.big(0, word.len()) } else { word.little(0, word.len()) });
        let fraction = |word: u64| (word << (64 - 8 * self.bytes)).cast_signed() as f32 / 2f32.powi(63);
        match (self.coding, self.bytes) {
            (Coding::Signed, _) => samples.extend(words.map(fraction)),
            (Coding::Unsigned, _) => samples.extend(words.map(|word| fraction(word ^ 1 << (8 * self.bytes - 1)))),
            (Coding::Float, 4) => samples.extend(words.map(|word| f32::from_bits(word as u32))),
            (Coding::Float, _) => samples.extend(words.map(|word| f64::from_bits(word) as f32)),
            (Coding::ALaw, _) => samples.extend(words.map(|word| a_law(word as u8))),
            (Coding::MuLaw, _) => samples.extend(words.map(|word| mu_law(word as u8))),
        }
    }
}

/// G.711: a sign, three bits of exponent and four of mantissa, with every other bit inverted.
fn a_law(byte: u8) -> f32 {
    let bits = i32::from(byte ^ 0x55);
    let mantissa = (bits & 15) << 4 | 8;
    let size = match bits >> 4 & 7 {
        0 => mantissa,
        exponent => (mantissa + 256) << (exponent - 1),
    };
    (if bits & 128 == 0 { -size } else { size }) as f32 / 32_768.0
}

/// The same, with every bit inverted and a bias of 132.
fn mu_law(byte: u8) -> f32 {
    let bits = i32::from(!byte);
    let size = ((((bits & 15) << 3) + 132) << (bits >> 4 & 7)) - 132;
    (if bits & 128 == 0 { size } else { -size }) as f32 / 32_768.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn companded_samples_have_g711s_values() {
        assert_eq!([0xd5, 0x55, 0xaa, 0x2a].map(|byte| a_law(byte) * 32_768.0), [8.0, -8.0, 32_256.0, -32_256.0]);
        assert_eq!([0xff, 0xfe, 0x80, 0x00].map(|byte| mu_law(byte) * 32_768.0), [0.0, 8.0, 32_124.0, -32_124.0]);
    }
}
