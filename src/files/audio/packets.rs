//! What every container's reader gives.

use std::collections::VecDeque;
use std::ops::Range;

use anyhow::Result;

use super::codec::Codec;
use super::source::Source;

/// No packet is longer than this. A longer one is damage.
pub const LONGEST_PACKET_BYTES: u64 = 1 << 24;
/// Nor is a table of packets, or any other header.
pub const LONGEST_HEADER_BYTES: u64 = 1 << 26;
const PCM_PACKET_BYTES: u64 = 1 << 15;

pub enum Item {
    /// What the packets from here on hold. One comes first.
    Codec(Codec),
    /// Of the audio from here on, leave out the start, and all after the length.
    Window {
        skip_s: f64,
        length_s: f64,
    },
    /// Seconds in which nothing plays.
    Rest(f64),
    Packet(Vec<u8>),
    Flaw(Flaw),
}

impl Item {
    pub fn skip(skip_s: f64) -> Self {
        Self::Window { skip_s, length_s: f64::INFINITY }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Flaw {
    Truncated,
    /// The header states less audio than there is.
    Unfinished,
    /// Bytes that are no packet were passed over.
    Junk,
}

pub trait Packets {
    /// Adds at least one item, unless the file has ended.
    fn read(&mut self, items: &mut VecDeque<Item>) -> Result<()>;

    /// From 0 to 1.
    fn progress(&self) -> f64;
}

/// A reader, and the items that its header gave.
pub type Opened = (Box<dyn Packets>, Vec<Item>);

/// One stretch of a file, cut into packets whose lengths are known beforehand.
pub struct Stretch {
    source: Source,
    rest: Range<u64>,
    lengths: Box<dyn Iterator<Item = u64>>,
    /// Whether the last packet is of use even if it is short.
    is_divisible: bool,
}

impl Stretch {
    pub fn of_packets(source: Source, bytes: Range<u64>, lengths: impl Iterator<Item = u64> + 'static) -> Box<Self> {
        Box::new(Self {
            rest: bytes.start..bytes.end.min(source.length),
            source,
            lengths: Box::new(lengths),
            is_divisible: false,
        })
    }

    pub fn of_samples(source: Source, bytes: Range<u64>, stride_bytes: usize) -> Box<Self> {
        let length = PCM_PACKET_BYTES.next_multiple_of(stride_bytes.max(1) as u64);
        Box::new(Self { is_divisible: true, ..*Self::of_packets(source, bytes, std::iter::repeat(length)) })
    }
}

impl Packets for Stretch {
    fn read(&mut self, items: &mut VecDeque<Item>) -> Result<()> {
        let Some(length) = self.lengths.next().filter(|length| (1..=LONGEST_PACKET_BYTES).contains(length)) else {
            return Ok(());
        };
        let packet = self.source.read_range(&self.rest, length)?;
        self.rest.start += packet.len() as u64;
        if packet.len() as u64 == length || self.is_divisible && !packet.is_empty() {
            items.push_back(Item::Packet(packet));
        }
        Ok(())
    }

    fn progress(&self) -> f64 {
        self.rest.start as f64 / self.source.length as f64
    }
}
