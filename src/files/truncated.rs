//! The readers of AIFF, CAF and M4A look over a whole file first, and give up if its last chunk runs past its end.
//! This shows them such a file in a way that lets the audio which is there be read.

use std::fs::File;
use std::io::{Read, Result, Seek, SeekFrom};

use symphonia::core::io::{MediaSource, ReadOnlySource};

use super::mp4::{big_endian, is_mp4};

/// `None` if the file is whole, or of another format.
pub fn readable(file: &File, head: &[u8]) -> Option<Box<dyn MediaSource>> {
    if !head.starts_with(b"FORM") {
        return Some(Box::new(Mended::open(file, head)?));
    }
    // The AIFF reader does not look ahead in a source that cannot seek.
    let stated = 8 + big_endian(head.get(4..8)?);
    let source = ReadOnlySource::new(file.try_clone().ok()?);
    (stated > file.metadata().ok()?.len() + 1).then(|| Box::new(source) as _)
}

/// A file with its last chunk's length put right.
struct Mended {
    file: File,
    length: u64,
    /// Where the length field is, and what it should hold.
    field_at: u64,
    field: Vec<u8>,
}

impl Mended {
    fn open(file: &File, head: &[u8]) -> Option<Self> {
        let length = file.metadata().ok()?.len();
        let mut file = file.try_clone().ok()?;
        let is_caf = head.starts_with(b"caff");
        let mut at = if is_caf { 8 } else { is_mp4(head).then_some(0)? };
        loop {
            let mut header = [0; 16];
            file.seek(SeekFrom::Start(at)).and_then(|_| file.read_exact(&mut header)).ok()?;
            // A CAF chunk's length leaves out its header. An MP4 box's does not, and 1 means that 64 bits follow.
            let (field, counted_from) = match header {
                _ if is_caf => (4..12, at + 12),
                [0, 0, 0, 1, ..] => (8..16, at),
                _ => (0..4, at),
            };
            let stated = big_endian(&header[field.clone()]);
            let end = counted_from.saturating_add(stated);
            if end > length {
                let bytes = (length - counted_from).to_be_bytes()[8 - field.len()..].to_vec();
                return Some(Self { file, length, field_at: at + field.start as u64, field: bytes });
            }
            at = Some(end).filter(|&end| end > at)?;
        }
    }
}

impl Read for Mended {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let start = self.file.stream_position()?;
        let count = self.file.read(buffer)?;
        for (at, &byte) in (self.field_at..).zip(&self.field) {
            if let Some(slot) = at.checked_sub(start).and_then(|index| buffer[..count].get_mut(index as usize)) {
                *slot = byte;
            }
        }
        Ok(count)
    }
}

impl Seek for Mended {
    fn seek(&mut self, position: SeekFrom) -> Result<u64> {
        self.file.seek(position)
    }
}

impl MediaSource for Mended {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.length)
    }
}
