//! What is played.

mod corpus;
pub mod guitar;
mod harmony;
pub mod lines;
pub mod piano;

pub use corpus::{Corpus, read_midi};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Note {
    pub key: i32,
    pub onset_s: f32,
    /// When the damper falls, so the pedal extends it.
    pub offset_s: f32,
    pub velocity: f32,
}

impl From<Note> for rollcall::internals::Note {
    fn from(Note { key, onset_s, offset_s, velocity }: Note) -> Self {
        Self {
            onset_s: onset_s.into(),
            offset_s: offset_s.into(),
            key: key as u8,
            velocity: velocity as u8,
            channel: 1,
        }
    }
}

/// Sorts by onset, and makes the notes playable on one instrument: a key that is struck again ends its last
/// note, and cannot be struck twice within `shortest_repeat_s`.
pub fn one_string_per_key(notes: &mut Vec<Note>, shortest_repeat_s: f32) {
    notes.retain(|note| (21..=108).contains(&note.key));
    notes.sort_by(|a, b| a.onset_s.total_cmp(&b.onset_s));
    let mut kept: Vec<Note> = Vec::with_capacity(notes.len());
    let mut last = [None::<usize>; 128];
    for note in notes.iter() {
        if let Some(before) = last[note.key as usize].map(|index| &mut kept[index]) {
            if note.onset_s - before.onset_s < shortest_repeat_s {
                before.offset_s = before.offset_s.max(note.offset_s);
                continue;
            }
            before.offset_s = before.offset_s.min(note.onset_s);
        }
        last[note.key as usize] = Some(kept.len());
        kept.push(*note);
    }
    *notes = kept;
}

/// Holds each note that ends within a span of the pedal to the end of that span.
pub fn sustain(notes: &mut [Note], pedal_s: &[(f32, f32)]) {
    for note in notes {
        let next = pedal_s.partition_point(|&(_, up_s)| up_s <= note.offset_s);
        if let Some(&(_, up_s)) = pedal_s.get(next).filter(|&&(down_s, _)| down_s <= note.offset_s) {
            note.offset_s = up_s;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pedal_holds_a_note_until_it_lifts_or_the_key_is_struck_again() {
        let note = |key, onset_s, offset_s| Note { key, onset_s, offset_s, velocity: 64.0 };
        let mut notes = vec![note(60, 0.0, 0.4), note(62, 0.0, 0.6), note(62, 1.0, 1.1), note(62, 1.01, 1.1)];
        sustain(&mut notes, &[(0.5, 2.0)]);
        one_string_per_key(&mut notes, 0.06);
        assert_eq!(notes, [note(60, 0.0, 0.4), note(62, 0.0, 1.0), note(62, 1.0, 2.0)]);
    }
}
