//! A file that is read at any place, and never beyond its end, whatever a header says.

use std::fs::File;
use std::io::{BufReader, Read, Result, Seek};
use std::ops::Range;

pub struct Source {
    reader: BufReader<File>,
    position: u64,
    pub length: u64,
}

impl Source {
    pub fn new(mut file: File) -> Result<Self> {
        file.rewind()?;
        Ok(Self { length: file.metadata()?.len(), reader: BufReader::with_capacity(1 << 16, file), position: 0 })
    }

    /// As many of `count` bytes as the file has.
    pub fn read(&mut self, at: u64, count: u64) -> Result<Vec<u8>> {
        let at = at.min(self.length);
        let mut bytes = vec![0; count.min(self.length - at) as usize];
        self.reader.seek_relative(at as i64 - self.position as i64)?;
        self.position = at;
        self.reader.read_exact(&mut bytes)?;
        self.position += bytes.len() as u64;
        Ok(bytes)
    }

    /// No more than `most` bytes of a range.
    pub fn read_range(&mut self, range: &Range<u64>, most: u64) -> Result<Vec<u8>> {
        self.read(range.start, range.end.saturating_sub(range.start).min(most))
    }

    pub fn into_reader(mut self, at: u64) -> Result<BufReader<File>> {
        self.reader.seek_relative(at as i64 - self.position as i64)?;
        Ok(self.reader)
    }
}

/// Numbers in a header. What lies beyond its end reads as zero, which is then refused for what it is.
pub trait Fields {
    fn big(&self, at: usize, width: usize) -> u64;
    fn little(&self, at: usize, width: usize) -> u64;
    fn has(&self, at: usize, mark: &[u8]) -> bool;
    fn after(&self, at: usize) -> &[u8];
}

impl Fields for [u8] {
    fn big(&self, at: usize, width: usize) -> u64 {
        self.after(at).get(..width).map_or(0, |bytes| bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte)))
    }

    fn little(&self, at: usize, width: usize) -> u64 {
        self.after(at)
            .get(..width)
            .map_or(0, |bytes| bytes.iter().rfold(0, |value, &byte| value << 8 | u64::from(byte)))
    }

    fn has(&self, at: usize, mark: &[u8]) -> bool {
        self.after(at).starts_with(mark)
    }

    fn after(&self, at: usize) -> &[u8] {
        self.get(at..).unwrap_or_default()
    }
}

/// The length of an ID3v2 tag at the start of `bytes`.
pub fn id3_length(bytes: &[u8]) -> Option<u64> {
    let [b'I', b'D', b'3', 2..=4, _, flags, size @ ..] = bytes.first_chunk::<10>()? else { return None };
    let footer = if flags & 0x10 == 0 { 0 } else { 10 };
    size.iter()
        .try_fold(0, |length, &byte| (byte < 128).then_some(length << 7 | u64::from(byte)))
        .map(|length| 10 + length + footer)
}
