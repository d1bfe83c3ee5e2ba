//! All the takes of an instance, and the one that is being played.
//!
//! A take goes only if the user deletes it, if another has all its notes, or if the list is full and it is the oldest
//! that the user has neither named nor changed.

mod history;
mod recorder;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use history::History;
pub use recorder::Entry;
use recorder::Recorder;

use super::tape::Tape;
use super::{Notice, Origin, Source, Take, TakeId, Waveform, repeat};

/// The list holds this many notes, which is 75 minutes at 55 a second.
const MOST_NOTES: usize = 250_000;
const MOST_TAKES: usize = 500;
/// Sizes count a point of a bend, a press of the pedal and a change of tempo as one each.
const NOTE_SIZE: usize = 12;
/// Ten minutes. With what is kept before a first note, that is under 40 MB.
const MOST_CHUNKS: usize = 587;

#[derive(Default)]
pub struct Takes {
    /// In order of their numbers.
    finished: Vec<Take>,
    finished_size: usize,
    /// Oldest first. That of a deleted take stays, for Undo.
    tapes: VecDeque<(TakeId, Tape)>,
    recorder: Recorder,
    history: History,
    /// The one that was last finished or brought in.
    latest: Option<TakeId>,
    /// Whether named and changed takes leave no room for another.
    is_full: bool,
    /// The first counts every change, and the second is what that was at the last change of what is stored.
    pub revision: u64,
    pub stored_revision: u64,
    /// It waits here until the editor takes it.
    pub notice: Option<Notice>,
}

fn size(take: &Take) -> usize {
    let notes: usize = take.score.notes.iter().map(|bent| NOTE_SIZE + bent.contour.len()).sum();
    notes + take.score.pedal.len() + take.marks.len()
}

fn is_users(take: &Take) -> bool {
    take.name.is_some() || take.is_edited || take.pulse.is_some()
}

impl Takes {
    /// Those that are kept, with the live one last.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Take> {
        self.finished.iter().chain(Some(self.live()).filter(|live| self.is_keeping() && !live.is_empty()))
    }

    /// It has no notes between takes, and only its latest while takes are not kept.
    pub fn live(&self) -> &Take {
        &self.recorder.take
    }

    pub fn get(&self, id: TakeId) -> Option<&Take> {
        self.finished.iter().chain([self.live()]).find(|take| take.id == id)
    }

    /// The one to show a user who has chosen none.
    pub fn newest(&self) -> &Take {
        let finished = self.latest.and_then(|id| self.get(id)).or(self.finished.last());
        finished.filter(|_| self.live().is_empty()).unwrap_or(self.live())
    }

    pub fn is_keeping(&self) -> bool {
        self.recorder.is_keeping
    }

    fn tape(&self, id: TakeId) -> Option<&Tape> {
        let finished = self.tapes.iter().find(|tape| tape.0 == id).map(|tape| &tape.1);
        if id == self.live().id { Some(&self.recorder.tape) } else { finished }
    }

    /// `None` for a file's take, and for one whose audio has gone.
    pub fn waveform(&self, id: TakeId) -> Option<&Waveform> {
        self.tape(id).map(|tape| &tape.waveform)
    }

    pub fn source(&self, id: TakeId) -> Option<Source> {
        match &self.get(id)?.origin {
            Origin::File(path) => Some(Source::File(path.into())),
            _ => self.tape(id).cloned().map(Source::Tape),
        }
    }

    /// A finished take from a file.
    pub fn add(&mut self, mut take: Take) {
        take.number = self.next_number();
        self.make_room(size(&take));
        self.insert(take);
    }

    /// Takes that were stored. They join those that are here, and one that replaces its own later self can be undone.
    pub fn restore(&mut self, stored: Vec<Take>) {
        for mut take in stored.into_iter().filter(|take| take.id != self.recorder.take.id).collect::<Vec<_>>() {
            match self.get(take.id).map(|known| known.number) {
                Some(number) => self.replace(take.id, "loading the take", Some(Take { number, ..take })),
                None => {
                    if take.number == 0 || self.iter().any(|other| other.number == take.number) {
                        take.number = self.next_number();
                    }
                    self.insert(take);
                }
            }
        }
    }

    /// An empty name gives it back its number.
    pub fn rename(&mut self, id: TakeId, name: &str) {
        let revision = self.note_change();
        if let Some(take) = self.finished.iter_mut().chain([&mut self.recorder.take]).find(|take| take.id == id) {
            take.name = Some(name.trim().to_owned()).filter(|name| !name.is_empty());
            take.revision = revision;
        }
        self.count();
    }

    /// For a change of anything that is stored. Returns the new revision.
    pub fn note_change(&mut self) -> u64 {
        self.revision += 1;
        self.stored_revision = self.revision;
        self.revision
    }

    fn next_number(&self) -> u32 {
        let numbers = self.iter().map(|take| take.number).chain(self.history.numbers());
        numbers.max().unwrap_or(0).saturating_add(1)
    }

    fn insert(&mut self, mut take: Take) {
        take.revision = self.note_change();
        self.latest = Some(take.id);
        self.finished.insert(self.finished.partition_point(|other| other.number <= take.number), take);
        self.count();
    }

    fn remove(&mut self, id: TakeId) -> Option<Take> {
        let take = self.finished.remove(self.finished.iter().position(|take| take.id == id)?);
        self.note_change();
        self.count();
        Some(take)
    }

    fn forget(&mut self, id: TakeId) -> Option<Take> {
        self.tapes.retain(|tape| tape.0 != id);
        self.history.forget(id);
        self.remove(id)
    }

    fn count(&mut self) {
        let sizes: Vec<_> = self.finished.iter().map(|take| (size(take), is_users(take))).collect();
        let users = sizes.iter().filter(|(_, is_users)| *is_users).map(|(size, _)| size);
        self.finished_size = sizes.iter().map(|(size, _)| size).sum();
        self.is_full = users.clone().count() >= MOST_TAKES || users.sum::<usize>() >= MOST_NOTES * NOTE_SIZE;
    }

    /// For one more take of this size. Returns whether there is room now.
    fn make_room(&mut self, size: usize) -> bool {
        while self.finished.len() >= MOST_TAKES || self.finished_size + size > MOST_NOTES * NOTE_SIZE {
            let Some(oldest) = self.finished.iter().find(|take| !is_users(take)) else { return false };
            self.notice = Some(Notice::warning(format!(
                "The list of takes is full, so {} has gone. A take that you have named or edited never goes.",
                oldest.title()
            )));
            self.forget(oldest.id);
        }
        true
    }

    /// A live take that has ended. Returns its ID, unless it only repeated another.
    fn keep(&mut self, mut take: Take, mut tape: Tape) -> Option<TakeId> {
        let is_untouched = |earlier: &&Take| !is_users(earlier) && !self.history.has(earlier.id);
        if let Some(earlier) =
            self.finished.iter().filter(is_untouched).find(|earlier| repeat::contains(&take, earlier))
        {
            take.number = earlier.number;
            self.forget(earlier.id);
        } else if let Some(earlier) =
            self.finished.iter().rfind(|earlier| take.name.is_none() && repeat::contains(earlier, &take))
        {
            let mut text = format!("That pass had the same notes as {}, so it is not kept twice.", earlier.title());
            let id = earlier.id;
            if self.tape(id).is_none() {
                if repeat::contains(&take, earlier) {
                    tape.waveform.start_s = repeat::time_in_s(tape.waveform.start_s, &take, earlier);
                    self.tapes.push_back((id, tape));
                } else {
                    text.push_str(" Play all of that take to give it its audio back.");
                }
            }
            self.notice.get_or_insert(Notice::remark(text));
            self.latest = Some(id);
            self.note_change();
            return None;
        }
        let id = take.id;
        self.tapes.push_back((id, tape));
        self.insert(take);
        Some(id)
    }

    fn let_old_audio_go(&mut self) {
        let live_chunks = if self.is_keeping() && !self.live().is_empty() { self.recorder.tape.chunks() } else { 0 };
        let chunks = live_chunks + self.tapes.iter().map(|tape| tape.1.chunks()).sum::<usize>();
        for _ in MOST_CHUNKS..chunks {
            self.tapes.retain(|tape| tape.1.chunks() > 0);
            self.tapes.front_mut().map_or(&mut self.recorder.tape, |oldest| &mut oldest.1).drop_oldest_chunk();
        }
        if self.tapes.pop_front_if(|oldest| oldest.1.chunks() == 0).is_some() {
            self.revision += 1;
        }
    }
}
