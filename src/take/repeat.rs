//! Tells whether one pass over a song only repeats another.

use super::{Bars, Origin, Take};
use crate::notes::Note;

/// Where the hops fall moves the same note by up to this much, and changes its velocity by up to this.
const SAME_ONSET_S: f64 = 0.035;
const SAME_VELOCITY: u8 = 12;
/// Two passes are never stopped at quite the same place, and the stop may cut a note short of being heard.
const LOOSE_END_S: f64 = 0.4;

/// Whether `whole` covers the same place in the song as `part`, with the same notes there.
pub fn contains(whole: &Take, part: &Take) -> bool {
    if (&whole.origin, &part.origin) != (&Origin::Song, &Origin::Song) {
        return false;
    }
    let [whole, part] = [whole, part].map(Pass::of);
    let end_s = part.take.span_s.end.min(whole.time_in_s(whole.take.span_s.end, &part)) - LOOSE_END_S;
    let is_before_end = |time_s: f64| time_s < end_s;
    let in_part_s = |note: &Note| whole.time_in_s(note.onset_s, &part);
    let mut wholes_there = whole
        .take
        .score
        .plain_notes()
        .filter(|note| in_part_s(note) >= part.take.span_s.start && is_before_end(in_part_s(note)));
    let is_settled = |note: &Note| note.onset_s < part.take.span_s.end - LOOSE_END_S;
    is_before_end(part.take.first_note_s())
        && part.take.score.plain_notes().filter(is_settled).all(|note| whole.has(note, &part))
        && wholes_there.all(|note| part.has(note, &whole))
}

/// When `other` was at the place in the song where `take` was then.
pub fn time_in_s(time_s: f64, take: &Take, other: &Take) -> f64 {
    Pass::of(take).time_in_s(time_s, &Pass::of(other))
}

struct Pass<'a> {
    take: &'a Take,
    /// The host's, even if the take has been given a pulse.
    bars: Bars,
}

impl<'a> Pass<'a> {
    fn of(take: &'a Take) -> Self {
        Self { take, bars: Bars::of_host(take) }
    }

    /// When another pass was at the place in the song that this was at then.
    fn time_in_s(&self, time_s: f64, other: &Self) -> f64 {
        other.bars.time_s(self.bars.beat_at(time_s))
    }

    fn has(&self, note: Note, of: &Self) -> bool {
        let onset_s = of.time_in_s(note.onset_s, self);
        let notes = &self.take.score.notes;
        let first = notes.partition_point(|bent| bent.note.onset_s < onset_s - SAME_ONSET_S);
        let mut near =
            notes.range(first..).map(|bent| bent.note).take_while(|near| near.onset_s <= onset_s + SAME_ONSET_S);
        near.any(|near| near.key == note.key && near.velocity.abs_diff(note.velocity) <= SAME_VELOCITY)
    }
}
