//! Follows the host's transport: when it starts, stops or jumps, and when its tempo or metre changes.

use std::ops::Range;

use nice_plug::prelude::Transport;

use crate::rhythm::Metre;
use crate::take::{HostTime, SongPosition};

/// A position this far from where the tempo predicts needs a mark.
const DRIFT_BEATS: f64 = 0.05;
/// A host may play this much faster than its tempo says. A greater step is a jump.
const FASTEST: f64 = 4.0;
/// A tempo ramp is recorded in steps of at least this long.
const SHORTEST_TEMPO_S: f64 = 0.05;

/// Whatever is missing or absurd is taken as 120 BPM in 4/4. The input is `ahead_s` further on than the host says.
pub fn host_time(transport: &Transport, ahead_s: f64) -> HostTime {
    let bpm = transport.tempo.filter(|bpm| (4.0..=2_000.0).contains(bpm)).unwrap_or(HostTime::STOPPED.bpm);
    let signature = transport.time_sig_numerator.zip(transport.time_sig_denominator);
    let metre = signature.and_then(|(top, bottom)| Metre::new(top, bottom)).unwrap_or(Metre::COMMON);
    let is_sane = |beat: &f64| beat.abs() < 1e7;
    let beat = transport.pos_beats().or(transport.pos_seconds().map(|seconds| seconds * bpm / 60.0)).filter(is_sane);
    let bar_start_beat = transport.bar_start_pos_beats.filter(is_sane).unwrap_or(0.0);
    let bar = transport.bar_number.unwrap_or((bar_start_beat / metre.bar_beats()).round() as i32);
    let looped_beats = transport.loop_range_beats().map(|(start, end)| start..end);
    let position =
        |beat| SongPosition { beat: moved_on(beat, ahead_s * bpm / 60.0, looped_beats), bar_start_beat, bar };
    HostTime {
        bpm,
        metre,
        song: beat.filter(|_| transport.playing).map(position),
        loops: transport.loop_range_beats().is_some(),
    }
}

fn moved_on(beat: f64, beats: f64, looped_beats: Option<Range<f64>>) -> f64 {
    let passed =
        looped_beats.filter(|looped| beats > 0.0 && (looped.end..looped.end + 1.0 + beats).contains(&(beat + beats)));
    beat + beats - passed.map_or(0.0, |looped| looped.end - looped.start)
}

#[derive(Default)]
pub struct Motion {
    /// It began to play, or went elsewhere. The wrap of a loop does not count, since the music goes on.
    pub relocated: bool,
    /// An entry for the take's tempo map. Its tempo is the one that is heard, at whatever speed the host plays.
    pub mark: Option<HostTime>,
}

/// What the host said, and how much audio has passed since.
#[derive(Clone, Copy)]
struct Reading {
    time: HostTime,
    age_s: f64,
}

impl Reading {
    /// How far the song has moved since, and how far it would at this tempo.
    fn progress(&self, now: HostTime) -> Option<(f64, f64)> {
        Some((now.song?.beat - self.time.song?.beat, self.age_s * self.time.bpm / 60.0))
    }
}

pub struct TransportWatch {
    /// The latest that had a new position. A host that splits a block may give every part the same one.
    last: Option<Reading>,
    marked: Reading,
    /// How much faster the host plays than its tempo says.
    speed: f64,
}

impl Default for TransportWatch {
    fn default() -> Self {
        Self { last: None, marked: Reading { time: HostTime::STOPPED, age_s: 0.0 }, speed: 1.0 }
    }
}

impl TransportWatch {
    pub fn follow(&mut self, time: HostTime, block_s: f64) -> Motion {
        let is_stale = self.last.and_then(|last| last.progress(time)).is_some_and(|(moved, _)| moved == 0.0);
        let motion = if is_stale { Motion::default() } else { self.read(time) };
        for reading in self.last.iter_mut().chain([&mut self.marked]) {
            reading.age_s += block_s;
        }
        motion
    }

    fn read(&mut self, time: HostTime) -> Motion {
        let last = self.last.replace(Reading { time, age_s: 0.0 });
        let was_playing = last.is_some_and(|last| last.time.song.is_some());
        let progress = last.and_then(|last| last.progress(time));
        let jumped =
            progress.is_some_and(|(moved, expected)| !(0.0..=FASTEST * expected + DRIFT_BEATS).contains(&moved));
        let wrapped = time.loops && progress.is_some_and(|(moved, _)| moved < 0.0);
        let new_tempo = time.bpm != self.marked.time.bpm && self.marked.age_s >= SHORTEST_TEMPO_S;
        let has_drifted = self
            .marked
            .progress(time)
            .is_some_and(|(moved, expected)| (moved - self.speed * expected).abs() > DRIFT_BEATS);
        if let Some((moved, expected)) = progress.filter(|_| has_drifted && !jumped && time.bpm == self.marked.time.bpm)
        {
            let speed = moved / expected;
            self.speed = if (speed - 1.0).abs() < 0.005 { 1.0 } else { speed.clamp(1.0 / FASTEST, FASTEST) };
        }
        let needs_mark = last.is_none()
            || was_playing != time.song.is_some()
            || jumped
            || has_drifted
            || new_tempo
            || time.metre != self.marked.time.metre;
        if needs_mark {
            self.marked = Reading { time, age_s: 0.0 };
        }
        let speed = if time.song.is_some() { self.speed } else { 1.0 };
        Motion {
            relocated: jumped && !wrapped || time.song.is_some() && !was_playing,
            mark: needs_mark.then_some(HostTime { bpm: speed * time.bpm, ..time }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For blocks of 10 ms: how many relocate, and the tempo of each mark.
    fn watch(beat_of: impl Fn(f64) -> f64) -> (usize, Vec<f64>) {
        let mut watch = TransportWatch::default();
        let time = |block: i32| HostTime {
            song: Some(SongPosition { beat: beat_of(block.into()), bar_start_beat: 0.0, bar: 0 }),
            ..HostTime::STOPPED
        };
        let motions: Vec<_> = (0..500).map(|block| watch.follow(time(block), 0.01)).collect();
        (
            motions.iter().filter(|motion| motion.relocated).count(),
            motions.iter().filter_map(|motion| Some(motion.mark?.bpm.round())).collect(),
        )
    }

    #[test]
    fn an_input_that_is_ahead_comes_round_a_loop_before_the_host_does() {
        assert_eq!(
            [3.0, 7.5, 7.875, 20.0].map(|beat| moved_on(beat, 0.25, Some(4.0..8.0))),
            [3.25, 7.75, 4.125, 20.25]
        );
        assert_eq!([moved_on(7.875, 0.25, None), moved_on(8.0, 0.0, Some(4.0..8.0))], [8.125, 8.0]);
    }

    #[test]
    fn split_blocks_and_another_speed_are_not_jumps() {
        assert_eq!(watch(|block| 0.02 * 16.0 * (block / 16.0).floor()), (1, vec![120.0]));
        assert_eq!(watch(|block| 0.03 * block), (1, vec![120.0, 180.0]));
        assert_eq!(watch(|block| 0.02 * (block % 300.0)), (2, vec![120.0, 120.0]));
    }
}
