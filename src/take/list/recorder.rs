//! Cuts what the worker hears into takes.
//!
//! Notes are settled a latency after their audio and the host's word. So those two wait here, and all three reach the
//! live take in order of time.

use std::collections::VecDeque;
use std::time::SystemTime;

use super::{NOTE_SIZE, Takes, size};
use crate::model::Sound;
use crate::notes::Action;
use crate::settings::Settings;
use crate::take::tape::{CHUNK_S, Hop, Tape};
use crate::take::{HostTime, Mark, Notice, Origin, Take, TakeId};

/// A take ends after this long without a note.
const LONGEST_REST_S: f64 = 30.0;
/// A note this long before a loop comes round belongs to the next pass.
const EARLY_S: f64 = 0.06;
/// A note this long after the song stops is the sound breaking off, and no start of another take.
const LATE_S: f64 = 0.15;
/// A song that is further than this from where it was expected has jumped.
const JUMP_BEATS: f64 = 0.25;
/// A host plays a track ahead by its latency, and so goes on from up to this long before where it stopped.
const SAME_PLACE_S: f64 = 0.6;
/// Of what comes before a first note, this many chunks are kept. A take with no transport then keeps only this long.
const WAITING_CHUNKS: usize = 20;
const LEAD_S: f64 = 1.0;
/// A take lasts this long after its last note, for soft notes that other settings would find.
const TAIL_S: f64 = 3.0;
const STILL_PLAYING_S: f64 = 0.7;
/// While takes are not kept, the roll has this many notes.
const UNKEPT_NOTES: usize = 2_000;
/// So many notes, after a silence this long, are someone playing and not a cough.
const PHRASE_NOTES: u32 = 4;
const PHRASE_GAP_S: f64 = 2.0;

/// News from the worker. Its clock runs while the host processes.
#[expect(clippy::large_enum_variant, reason = "few are queued at once, and a box would allocate for each hop")]
pub enum Entry {
    Gesture {
        time_s: f64,
        channel: u8,
        action: Action,
        sound: Sound,
    },
    Mark(Mark),
    Audio(f64, Hop),
    /// Notes are settled up to here.
    Clock(f64),
}

pub struct Recorder {
    pub take: Take,
    pub tape: Tape,
    pub is_keeping: bool,
    size: usize,
    /// How far the worker's clock is ahead of the take's. A pause is left out of a take.
    ahead_s: f64,
    now_s: f64,
    waiting: VecDeque<Entry>,
    last_mark: Mark,
    /// The take that the transport last stopped in, its revision, and where that was on the take's clock.
    paused: Option<(TakeId, u64, Mark)>,
    settings: Option<Settings>,
    /// A bit for each key, and the channel of the pedal.
    sounding: u128,
    pedal: Option<u8>,
    last_note_s: f64,
    phrase_notes: u32,
    phrases: u32,
}

impl Default for Recorder {
    fn default() -> Self {
        let start = Mark { time_s: 0.0, time: HostTime::STOPPED };
        Self {
            take: Take::new(Origin::Unknown, start),
            tape: Tape::default(),
            is_keeping: true,
            size: 0,
            ahead_s: 0.0,
            now_s: 0.0,
            waiting: VecDeque::new(),
            last_mark: start,
            paused: None,
            settings: None,
            sounding: 0,
            pedal: None,
            last_note_s: f64::NEG_INFINITY,
            phrase_notes: 0,
            phrases: 0,
        }
    }
}

impl Takes {
    /// On the worker's clock.
    pub fn now_s(&self) -> f64 {
        self.recorder.now_s
    }

    pub fn host_time(&self) -> HostTime {
        self.recorder.last_mark.time
    }

    /// Counts the times that someone has begun to play.
    pub fn phrases(&self) -> u32 {
        self.recorder.phrases
    }

    pub fn is_sounding(&self) -> bool {
        self.recorder.sounding != 0
    }

    /// Whether a note sounds, or has just ended, or the transport runs.
    pub fn is_being_played(&self) -> bool {
        self.is_sounding()
            || self.now_s() - self.recorder.last_note_s < STILL_PLAYING_S
            || self.host_time().song.is_some()
    }

    /// The settings that the worker has, and whether the user wants takes kept.
    pub fn follow(&mut self, settings: Settings, wants_takes: bool) {
        let settings = Some(settings.for_notes());
        if std::mem::replace(&mut self.recorder.settings, settings) != settings {
            self.recorder.take.settings = None;
        }
        let is_keeping = wants_takes && !self.is_full;
        if is_keeping != self.recorder.is_keeping {
            self.cut(self.recorder.now_s);
            self.recorder.is_keeping = is_keeping;
            if wants_takes && self.is_full {
                self.notice = Some(Notice::warning(
                    "The list is full of takes that you have named or edited. Delete some to keep more.",
                ));
            }
        }
    }

    pub fn hear(&mut self, entry: Entry) {
        match entry {
            Entry::Gesture { time_s, channel, action, sound } => {
                self.catch_up(time_s);
                self.play(time_s, channel, action, sound);
            }
            Entry::Clock(time_s) => self.catch_up(time_s),
            Entry::Mark(_) | Entry::Audio(..) => self.recorder.waiting.push_back(entry),
        }
    }

    /// For when the worker stops.
    pub fn end_open_notes(&mut self) {
        let recorder = &mut self.recorder;
        recorder.take.score.close(recorder.take.span_s.end);
        recorder.sounding = 0;
        recorder.pedal = None;
    }

    /// Returns the take that now has its notes, which is an earlier one if it only repeated that.
    pub fn finish_if_live(&mut self, id: TakeId) -> TakeId {
        if id != self.live().id || self.live().is_empty() {
            return id;
        }
        self.cut(self.recorder.now_s).or(self.latest.filter(|_| self.is_keeping())).unwrap_or(id)
    }

    fn catch_up(&mut self, time_s: f64) {
        self.recorder.now_s = self.recorder.now_s.max(time_s);
        let now_s = self.recorder.now_s;
        while self.recorder.is_next_due()
            && let Some(entry) = self.recorder.waiting.pop_front()
        {
            match entry {
                Entry::Mark(mark) => self.follow_transport(mark),
                Entry::Audio(time_s, hop) => self.record(time_s, &hop),
                _ => {}
            }
        }
        let recorder = &mut self.recorder;
        recorder.take.span_s.end = recorder.take.span_s.end.max(now_s - recorder.ahead_s);
        if !recorder.take.is_empty() && recorder.sounding == 0 && now_s - recorder.last_note_s > LONGEST_REST_S {
            self.cut(now_s);
        }
    }

    fn record(&mut self, time_s: f64, hop: &Hop) {
        let recorder = &mut self.recorder;
        let chunks = recorder.tape.chunks();
        recorder.tape.record(time_s - recorder.ahead_s, hop);
        if recorder.tape.chunks() == chunks {
            return;
        }
        if recorder.take.is_empty() || !recorder.is_keeping {
            recorder.forget_before(time_s - (WAITING_CHUNKS - 1) as f64 * CHUNK_S);
        }
        self.let_old_audio_go();
    }

    fn play(&mut self, time_s: f64, channel: u8, action: Action, sound: Sound) {
        match action {
            Action::Start { key, .. } => self.start_note(time_s, key),
            Action::End { key } => self.recorder.sounding &= !(1 << key),
            Action::Pedal { is_down } => self.recorder.pedal = is_down.then_some(channel),
            Action::Bend { .. } => {}
        }
        let recorder = &mut self.recorder;
        if action.key().is_some() {
            recorder.last_note_s = time_s;
        }
        if !recorder.take.is_empty() || matches!(action, Action::Start { .. }) {
            let has_new_point = recorder.take.score.add_played(time_s - recorder.ahead_s, channel, action, sound);
            recorder.size += usize::from(has_new_point || action == Action::Pedal { is_down: true });
            self.recorder.take.revision = if self.is_keeping() { self.note_change() } else { self.revision + 1 };
            self.revision = self.recorder.take.revision;
        }
    }

    fn start_note(&mut self, time_s: f64, key: u8) {
        if self.is_keeping() && !self.make_room(self.recorder.size + NOTE_SIZE) && !self.live().is_empty() {
            self.cut(time_s);
        }
        if self.live().is_empty() {
            let number = self.next_number();
            self.recorder.begin(time_s, number);
        }
        let recorder = &mut self.recorder;
        if !recorder.is_keeping && recorder.take.score.notes.len() >= UNKEPT_NOTES {
            recorder.take.score.notes.pop_front();
        }
        let is_after_gap = recorder.sounding == 0 && time_s - recorder.last_note_s > PHRASE_GAP_S;
        recorder.phrase_notes = if is_after_gap { 1 } else { recorder.phrase_notes.saturating_add(1) };
        recorder.phrases += u32::from(recorder.phrase_notes == PHRASE_NOTES);
        recorder.sounding |= 1 << key;
        recorder.size += NOTE_SIZE;
    }

    fn follow_transport(&mut self, mark: Mark) {
        let expected = std::mem::replace(&mut self.recorder.last_mark, mark).moved_to(mark.time_s);
        let on_takes_clock = Mark { time_s: mark.time_s - self.recorder.ahead_s, ..mark };
        match (expected.time.song, mark.time.song) {
            // With no song to keep to, the whole take has the latest tempo.
            (None, None) => self.recorder.take.marks = vec![Mark { time_s: self.live().span_s.start, ..mark }],
            (Some(expected), Some(song)) if (expected.beat - song.beat).abs() < JUMP_BEATS => {
                self.recorder.take.marks.push(on_takes_clock);
                self.recorder.size += 1;
            }
            (Some(_), None) => {
                let stop = Mark { time_s: on_takes_clock.time_s, ..expected };
                self.recorder.paused =
                    self.cut(self.now_s().clamp(mark.time_s, mark.time_s + LATE_S)).map(|id| (id, self.revision, stop));
            }
            (_, Some(_)) => {
                if expected.time.song.is_none() {
                    self.recorder.phrase_notes = 0;
                }
                let paused = self.recorder.paused.take();
                self.cut(mark.time_s);
                paused.and_then(|paused| self.resume(paused, mark));
            }
        }
        self.revision += 1;
    }

    /// Goes on with the take that was stopped, if the song has started from there and the take is as it was.
    fn resume(&mut self, (id, revision, stop): (TakeId, u64, Mark), mark: Mark) -> Option<()> {
        let later_s = (mark.time.song?.beat - stop.time.song?.beat) * 60.0 / mark.time.bpm;
        let time_s = stop.time_s + later_s;
        self.get(id).filter(|take| take.revision == revision && take.first_note_s() < time_s)?;
        (later_s.abs() < SAME_PLACE_S && self.is_keeping()).then_some(())?;
        let mut tape = self.tapes.iter().position(|tape| tape.0 == id).and_then(|index| self.tapes.remove(index))?.1;
        let mut take = self.remove(id)?;
        take.marks.retain(|earlier| earlier.time_s < time_s);
        take.marks.push(Mark { time_s, ..mark });
        take.span_s.end = take.span_s.end.min(time_s);
        take.score = take.score.within(&(f64::NEG_INFINITY..time_s));
        tape.end_at(time_s);
        let recorder = &mut self.recorder;
        recorder.ahead_s = mark.time_s - time_s;
        recorder.last_note_s = take.last_note_s() + recorder.ahead_s;
        recorder.size = size(&take);
        take.settings = take.settings.filter(|_| take.settings == recorder.settings);
        recorder.take = take;
        recorder.tape = tape;
        Some(())
    }

    /// Ends the live take and waits for another. Returns the ID of the one that ended, if it was kept.
    fn cut(&mut self, time_s: f64) -> Option<TakeId> {
        let recorder = &mut self.recorder;
        let next = Take::new(Origin::Unknown, recorder.last_mark.moved_to(time_s));
        let mut take = std::mem::replace(&mut recorder.take, next);
        let mut tape = std::mem::take(&mut recorder.tape);
        let end_s = time_s - std::mem::take(&mut recorder.ahead_s);
        recorder.size = 0;
        self.revision += 1;
        if take.is_empty() || !recorder.is_keeping {
            return None;
        }
        take.score.close(end_s);
        take.span_s.end = end_s.min(take.last_note_s() + TAIL_S);
        tape.end_at(take.span_s.end);
        self.keep(take, tape)
    }
}

impl Recorder {
    fn is_next_due(&self) -> bool {
        let has_later_mark = || self.waiting.iter().skip(1).any(|entry| matches!(entry, Entry::Mark(_)));
        match self.waiting.front() {
            Some(Entry::Mark(stop)) if stop.time.song.is_none() && self.last_mark.time.song.is_some() => {
                stop.time_s + LATE_S <= self.now_s || has_later_mark()
            }
            Some(Entry::Mark(Mark { time_s, .. }) | Entry::Audio(time_s, _)) => *time_s <= self.now_s + EARLY_S,
            _ => false,
        }
    }

    /// For a take's first note.
    fn begin(&mut self, time_s: f64, number: u32) {
        self.take.number = number;
        self.take.settings = self.settings;
        self.take.origin = Origin::Song;
        if self.last_mark.time.song.is_none() {
            self.take.origin = Origin::Clock(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs());
            self.forget_before(time_s - LEAD_S);
        }
        let pedal = self.pedal.map(|channel| (time_s..f64::INFINITY, channel));
        self.take.score.pedal.extend(pedal);
    }

    /// Lets go of the whole chunks of audio before a time, and of what the host said then.
    fn forget_before(&mut self, time_s: f64) {
        while self.tape.chunks() > 1 && self.tape.waveform.start_s + CHUNK_S <= time_s {
            self.tape.drop_oldest_chunk();
        }
        let start_s = self.take.span_s.start.max(self.tape.waveform.start_s.min(time_s));
        self.take.span_s.start = self.take.score.notes.front().map_or(start_s, |first| first.note.onset_s.min(start_s));
        let stale = self.take.marks.partition_point(|mark| mark.time_s <= self.take.span_s.start).saturating_sub(1);
        self.take.marks.drain(..stale);
        while self.take.score.pedal.pop_front_if(|pedal| pedal.0.end < self.take.span_s.start).is_some() {}
    }
}
