//! The chunks of WAV and AIFF: four letters, a length, and a body that is padded to an even length.

use std::ops::Range;

use anyhow::Result;

use super::packets::{Flaw, Item};
use super::source::{Fields, Source};

/// Less than this after the stated samples is padding, or a tag of some kind.
const LEAST_EXTRA_BYTES: u64 = 2_048;

pub struct Chunk {
    pub name: [u8; 4],
    /// As stated, so it may run past the end of the file.
    pub body: Range<u64>,
}

pub struct Chunks {
    pub at: u64,
    pub is_big_endian: bool,
}

impl Chunks {
    pub fn next(&mut self, source: &mut Source) -> Result<Option<Chunk>> {
        // Some writers leave the padding out.
        let is_padded = self.at % 2 == 1 && !source.read(self.at, 1)?.first().is_some_and(u8::is_ascii_graphic);
        let start = self.at + u64::from(is_padded);
        let header = source.read(start, 8)?;
        let Some(&name) =
            header.first_chunk().filter(|name| header.len() == 8 && name.iter().all(|byte| (32..127).contains(byte)))
        else {
            return Ok(None);
        };
        self.at = start + 8 + if self.is_big_endian { header.big(4, 4) } else { header.little(4, 4) };
        Ok(Some(Chunk { name, body: start + 8..self.at }))
    }

    /// Where the samples really are, and what is wrong with their stated length.
    pub fn samples(&self, source: &mut Source, stated: Range<u64>) -> Result<(Range<u64>, Option<Item>)> {
        let all = stated.start..source.length;
        let length = stated.end.saturating_sub(stated.start);
        if stated.end > source.length + 1 {
            // A program that writes to a pipe cannot know the length, and states one near 2 or 4 GB.
            let is_placeholder = matches!(length, 0x7e00_0000..=0x8000_1000 | 0xfe00_0000..=0xffff_ffff);
            return Ok((all, (!is_placeholder).then_some(Item::Flaw(Flaw::Truncated))));
        }
        let after = source.read(stated.end, LEAST_EXTRA_BYTES)?;
        let next = Self { at: stated.end, ..*self }.next(source)?;
        let is_tag = next.is_some_and(|next| next.body.end <= source.length + 1)
            || [&b"ID3"[..], b"TAG", b"APETAGEX"].iter().any(|tag| after.starts_with(tag));
        let tail = source.read(source.length.saturating_sub(LEAST_EXTRA_BYTES), LEAST_EXTRA_BYTES)?;
        let is_padding = (after.len() as u64) < LEAST_EXTRA_BYTES
            || source.length - stated.end <= 1 << 16 && after.iter().chain(&tail).all(|&byte| byte == 0);
        Ok(match length {
            _ if is_tag => (stated, None),
            0 => (all, None),
            _ if is_padding => (stated, None),
            _ => (all, Some(Item::Flaw(Flaw::Unfinished))),
        })
    }
}
