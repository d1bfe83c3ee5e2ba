//! What is played.

mod contour;
mod corpus;
mod figures;
pub mod guitar;
mod harmony;
pub mod keyboards;
pub mod lines;
mod midi;
pub mod piano;
mod song;

pub use contour::{Contour, ease, vibrato};
pub use corpus::Corpus;
pub use midi::MidiFile;
pub use song::Song;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Note {
    pub key: i32,
    pub onset_s: f32,
    pub offset_s: f32,
    pub velocity: f32,
}

impl Note {
    pub fn length_s(&self) -> f32 {
        self.offset_s - self.onset_s
    }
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

#[derive(Clone, Debug)]
pub struct BentNote {
    pub note: Note,
    pub bend: Contour,
}

impl From<Note> for BentNote {
    fn from(note: Note) -> Self {
        Self { note, bend: Contour::default() }
    }
}

pub fn unbent(notes: Vec<Note>) -> Vec<BentNote> {
    notes.into_iter().map(BentNote::from).collect()
}

/// Moves notes by octaves into an instrument's range: all together first, then those that still lie outside.
pub fn fold_into(notes: &mut Vec<Note>, (lowest, highest): (i32, i32)) {
    let octaves_over = |key: i32| (key - key.clamp(lowest, highest)) as f32 / 12.0;
    let mean = notes.iter().map(|note| octaves_over(note.key)).sum::<f32>() / notes.len().max(1) as f32;
    for note in notes.iter_mut() {
        note.key -= 12 * (1.5 * mean).round() as i32;
        let over = octaves_over(note.key);
        note.key -= 12 * over.abs().ceil().copysign(over) as i32;
    }
    one_string_per_key(notes, 0.06, 0.01);
}

/// What a pianist does. Notes end when their keys are released.
#[derive(Clone, Default)]
pub struct Performance {
    pub notes: Vec<Note>,
    /// When the pedal goes down and up, in order.
    pub pedal_s: Vec<(f32, f32)>,
}

impl Performance {
    pub fn without_pedal(notes: Vec<Note>) -> Self {
        Self { notes, pedal_s: Vec::new() }
    }

    /// The span of the pedal that holds a time.
    pub fn pedal_at(&self, time_s: f32) -> Option<(f32, f32)> {
        let next = self.pedal_s.partition_point(|&(_, up_s)| up_s <= time_s);
        self.pedal_s.get(next).copied().filter(|&(down_s, _)| down_s <= time_s)
    }

    /// The notes, which must be in order of onset, held on until the pedal lifts or the key is struck again.
    pub fn sustained(&self) -> Vec<Note> {
        let mut notes = self.notes.clone();
        let mut next_strike_s = [f32::INFINITY; 128];
        for note in notes.iter_mut().rev() {
            if let Some((_, up_s)) = self.pedal_at(note.offset_s) {
                note.offset_s = up_s.min(next_strike_s[note.key as usize]);
            }
            next_strike_s[note.key as usize] = note.onset_s;
        }
        notes
    }
}

impl AsMut<Note> for Note {
    fn as_mut(&mut self) -> &mut Note {
        self
    }
}

impl AsMut<Note> for BentNote {
    fn as_mut(&mut self) -> &mut Note {
        &mut self.note
    }
}

/// Sorts by onset, and makes the notes playable on one instrument: a key that is struck again ends its last
/// note `gap_s` before, and cannot be struck twice within `shortest_repeat_s`.
pub fn one_string_per_key<T: AsMut<Note>>(notes: &mut Vec<T>, shortest_repeat_s: f32, gap_s: f32) {
    let mut timed: Vec<(Note, T)> = notes.drain(..).map(|mut item| (*item.as_mut(), item)).collect();
    timed.retain(|(note, _)| (21..=108).contains(&note.key));
    timed.sort_by(|a, b| a.0.onset_s.total_cmp(&b.0.onset_s));
    let mut last = [None::<usize>; 128];
    for (note, item) in timed {
        if let Some(before) = last[note.key as usize].map(|index| notes[index].as_mut()) {
            if note.onset_s - before.onset_s < shortest_repeat_s {
                before.offset_s = before.offset_s.max(note.offset_s);
                continue;
            }
            before.offset_s = before.offset_s.min(note.onset_s - gap_s);
        }
        last[note.key as usize] = Some(notes.len());
        notes.push(item);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pedal_holds_a_note_until_it_lifts_or_the_key_is_struck_again() {
        let note = |key, onset_s, offset_s| Note { key, onset_s, offset_s, velocity: 64.0 };
        let mut notes = vec![note(60, 0.0, 0.4), note(62, 0.0, 0.6), note(62, 1.0, 1.1), note(62, 1.01, 1.1)];
        one_string_per_key(&mut notes, 0.06, 0.0);
        let sustained = Performance { notes, pedal_s: vec![(0.5, 2.0)] }.sustained();
        assert_eq!(sustained, [note(60, 0.0, 0.4), note(62, 0.0, 1.0), note(62, 1.0, 2.0)]);
    }
}
