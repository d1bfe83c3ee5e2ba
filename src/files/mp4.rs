//! Finds the encoder delay of an M4A file, which the decoder library does not take out.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

pub fn is_mp4(head: &[u8]) -> bool {
    head.get(4..8) == Some(b"ftyp")
}

/// From the sound track's edit list, or else from Apple's `iTunSMPB` tag.
pub fn delay_frames(file: &mut File) -> Option<u64> {
    if !is_mp4(&read(file, 0..8)?) {
        return None;
    }
    let whole = 0..file.metadata().ok()?.len();
    let movie = find(file, whole, &[b"moov"])?;
    edit_list_delay(file, movie.clone()).or_else(|| {
        let tags = find(file, movie, &[b"udta"])?;
        let tags = read(file, tags)?;
        let after = |bytes: &[u8], mark: &[u8]| {
            bytes.windows(mark.len()).position(|window| window == mark).map(|at| at + mark.len())
        };
        let tag = &tags[after(&tags, b"iTunSMPB")?..];
        let text = String::from_utf8_lossy(tag.get(after(tag, b"data")? + 8..)?);
        u64::from_str_radix(text.split_whitespace().nth(1)?, 16).ok()
    })
}

fn edit_list_delay(file: &mut File, mut movie: Range<u64>) -> Option<u64> {
    let track = loop {
        let track = find(file, movie.clone(), &[b"trak"])?;
        let handler = find(file, track.clone(), &[b"mdia", b"hdlr"])?;
        if read(file, handler)?.get(8..12)? == b"soun" {
            break track;
        }
        movie.start = track.end;
    };
    let list = find(file, track, &[b"edts", b"elst"])?;
    let list = read(file, list)?;
    // An entry is a duration, a start time and a rate. An empty edit has a negative start.
    let width = if *list.first()? == 1 { 8 } else { 4 };
    let mut starts = list.get(8..)?.chunks_exact(2 * width + 4).map(|entry| &entry[width..2 * width]);
    starts.find(|start| start[0] < 0x80).map(big_endian)
}

/// The body of the first box down a path of names.
fn find(file: &mut File, mut within: Range<u64>, path: &[&[u8; 4]]) -> Option<Range<u64>> {
    let Some((name, rest)) = path.split_first() else { return Some(within) };
    while within.start < within.end {
        let header = read(file, within.start..within.start + 16)?;
        let (header_length, length) = match big_endian(header.get(..4)?) {
            0 => (8, within.end - within.start),
            1 => (16, big_endian(header.get(8..16)?)),
            length => (8, length),
        };
        let body = within.start + header_length..within.start.checked_add(length.max(header_length))?;
        if header.get(4..8)? == *name {
            return find(file, body, rest);
        }
        within.start = body.end;
    }
    None
}

fn read(file: &mut File, range: Range<u64>) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(range.start)).ok()?;
    file.take((range.end - range.start).min(1 << 22)).read_to_end(&mut bytes).ok()?;
    Some(bytes)
}

pub fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}
