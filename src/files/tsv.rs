//! Notes as a table: onset and offset in seconds, MIDI key, velocity.

use crate::notes::Note;

pub const TSV_HEADINGS: &str = "onset\toffset\tpitch\tvelocity";

pub fn tsv_bytes(notes: &[Note]) -> Vec<u8> {
    let row = |note: &Note| format!("{:.4}\t{:.4}\t{}\t{}\n", note.onset_s, note.offset_s, note.key, note.velocity);
    [format!("{TSV_HEADINGS}\n")].into_iter().chain(notes.iter().map(row)).collect::<String>().into_bytes()
}
