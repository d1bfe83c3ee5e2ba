//! Follows the host's transport: when it stops, when it jumps, and when its tempo or metre changes.

use nice_plug::prelude::Transport;

use crate::files::Metre;

/// A position this far from where the tempo predicts is a jump.
const JUMP_BEATS: f64 = 0.05;
/// A tempo ramp is recorded in steps of at least this long.
const SHORTEST_TEMPO_S: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HostTime {
    pub bpm: f64,
    pub metre: Metre,
    /// `None` while the host is stopped.
    pub song: Option<SongPosition>,
    pub loops: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SongPosition {
    pub beat: f64,
    pub bar_start_beat: f64,
}

impl HostTime {
    pub const STOPPED: Self = Self { bpm: 120.0, metre: Metre::COMMON, song: None, loops: false };

    /// Whatever is missing or absurd is taken as 120 BPM in 4/4.
    pub fn read(transport: &Transport) -> Self {
        let bpm = transport.tempo.filter(|bpm| (4.0..=2_000.0).contains(bpm)).unwrap_or(Self::STOPPED.bpm);
        let metre = match (transport.time_sig_numerator, transport.time_sig_denominator) {
            (Some(top @ 1..=255), Some(bottom @ (1 | 2 | 4 | 8 | 16 | 32 | 64))) => {
                Metre { numerator: top as u8, denominator: bottom as u8 }
            }
            _ => Metre::COMMON,
        };
        let is_sane = |beat: &f64| beat.abs() < 1e7;
        let beat =
            transport.pos_beats().or(transport.pos_seconds().map(|seconds| seconds * bpm / 60.0)).filter(is_sane);
        let position =
            |beat| SongPosition { beat, bar_start_beat: transport.bar_start_pos_beats.filter(is_sane).unwrap_or(0.0) };
        Self {
            bpm,
            metre,
            song: beat.filter(|_| transport.playing).map(position),
            loops: transport.loop_range_beats().is_some(),
        }
    }
}

#[derive(Default)]
pub struct Motion {
    pub stopped: bool,
    /// It began to play, or went elsewhere. The wrap of a loop does not count, since the music goes on.
    pub relocated: bool,
    /// The take's tempo map needs an entry.
    pub needs_mark: bool,
}

#[derive(Default)]
pub struct TransportWatch {
    /// The last block's time and length.
    last: Option<(HostTime, f64)>,
    marked_bpm: f64,
    since_mark_s: f64,
}

impl TransportWatch {
    pub fn follow(&mut self, time: HostTime, block_s: f64) -> Motion {
        let is_first = self.last.is_none();
        let (last, last_block_s) = self.last.replace((time, block_s)).unwrap_or((time, 0.0));
        let (stopped, jumped, wrapped) = match (last.song, time.song) {
            (Some(before), Some(now)) => {
                // The tempo may have changed anywhere within the last block.
                let moved = now.beat - before.beat;
                let expected = last_block_s * last.bpm / 60.0;
                let tolerance = JUMP_BEATS + last_block_s * (time.bpm - last.bpm).abs() / 60.0;
                (false, moved != 0.0 && (moved - expected).abs() > tolerance, time.loops && moved < 0.0)
            }
            (before, now) => (before.is_some(), now.is_some(), false),
        };
        self.since_mark_s += last_block_s;
        let new_tempo = time.bpm != self.marked_bpm && self.since_mark_s >= SHORTEST_TEMPO_S;
        let needs_mark = is_first || stopped || jumped || new_tempo || time.metre != last.metre;
        if needs_mark {
            self.marked_bpm = time.bpm;
            self.since_mark_s = 0.0;
        }
        Motion { stopped, relocated: jumped && !wrapped, needs_mark }
    }
}
