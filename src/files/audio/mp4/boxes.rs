//! The boxes of an MP4 file: a length, four letters, and a body that may hold more boxes.

use crate::files::audio::source::Fields;

/// From the start of a box: the lengths of its header and of all of it. A length of zero means all that is `left`.
pub fn lengths(header: &[u8], left: u64) -> Option<(u64, u64)> {
    let (header_length, length) = match header.big(0, 4) {
        0 => (8, left),
        1 => (16, header.big(8, 8)),
        length => (8, length),
    };
    (header.len() as u64 >= header_length && length >= header_length).then_some((header_length, length))
}

/// Each name and body.
pub fn children(mut bytes: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    std::iter::from_fn(move || {
        let (header_length, length) = lengths(bytes, bytes.len() as u64)?;
        let whole = bytes.split_off(..length.min(bytes.len() as u64) as usize)?;
        Some((&whole[4..8], &whole[header_length as usize..]))
    })
}

pub fn all<'a>(bytes: &'a [u8], name: &'a [u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    children(bytes).filter(move |child| child.0 == name).map(|child| child.1)
}

/// The body of the first box down a path of names, or nothing.
pub fn find<'a>(bytes: &'a [u8], path: &[&'a [u8; 4]]) -> &'a [u8] {
    path.iter().try_fold(bytes, |within, name| all(within, name).next()).unwrap_or_default()
}

/// The entries of a table that starts with a version, flags and a count. There are no more than the box has room for.
pub fn entries(table: &[u8], entry_bytes: usize) -> impl Iterator<Item = &[u8]> + Clone {
    table.after(8).chunks_exact(entry_bytes).take(table.big(4, 4) as usize)
}

/// The field after the two dates of a movie's, a track's or a medium's header: its time scale, or its ID.
pub fn after_dates(header: &[u8]) -> u64 {
    header.big(if header.big(0, 1) == 1 { 20 } else { 12 }, 4)
}
