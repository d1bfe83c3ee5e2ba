//! What a host says of the song: its tempo, its metre, and where it is playing.

use crate::rhythm::Metre;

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
    /// The number of that bar, from 0.
    pub bar: i32,
}

impl HostTime {
    pub const STOPPED: Self = Self { bpm: 120.0, metre: Metre::COMMON, song: None, loops: false };
}
