//! Which devices the standalone uses, and the bars that it lays a take on.

use serde::{Deserialize, Serialize};

use crate::rhythm::{BPM, Metre};
use crate::take::HostTime;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Input {
    /// JACK if it is running, and otherwise the system's default.
    Automatic,
    SystemDefault,
    Jack,
    Device(String),
    None,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MidiPort {
    /// One of its own, named Rollcall. Windows has no such thing.
    Virtual,
    Named(String),
    None,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Choices {
    pub input: Input,
    /// From 1. In stereo the next one is heard too, if there is one.
    pub channel: u16,
    pub is_stereo: bool,
    /// `None` is the system's default.
    pub output: Option<String>,
    pub midi: MidiPort,
    pub bpm: f64,
    pub metre: String,
}

impl Default for Choices {
    fn default() -> Self {
        Self {
            input: Input::Automatic,
            channel: 1,
            is_stereo: true,
            output: None,
            midi: if cfg!(windows) { MidiPort::None } else { MidiPort::Virtual },
            bpm: HostTime::STOPPED.bpm,
            metre: Metre::COMMON.to_string(),
        }
    }
}

impl Choices {
    pub fn metre(&self) -> Metre {
        self.metre.parse().unwrap_or(Metre::COMMON)
    }

    /// The transport never plays, so a take starts at its first note.
    pub fn time(&self) -> HostTime {
        let bpm = Some(self.bpm).filter(|bpm| BPM.contains(bpm)).unwrap_or(HostTime::STOPPED.bpm);
        HostTime { bpm, metre: self.metre(), ..HostTime::STOPPED }
    }

    /// The ones to listen to, from 0, of a device that has `count`. `None` if it has too few.
    pub fn channels(&self, count: usize) -> Option<std::ops::Range<usize>> {
        let first = usize::from(self.channel.max(1)) - 1;
        (first < count).then(|| first..count.min(first + 1 + usize::from(self.is_stereo)))
    }
}
