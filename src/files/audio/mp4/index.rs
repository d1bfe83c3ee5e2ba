//! Where a track's packets are, and when: from its tables, and from any fragments.

use anyhow::{Result, ensure};

use super::boxes::{all, entries, find};
use crate::files::audio::packets::LONGEST_PACKET_BYTES;
use crate::files::audio::source::Fields;

/// A day of AAC at 48 kHz.
const MOST_PACKETS: usize = 4_100_000;
/// Plain samples are indexed in runs of this many.
const RUN_SAMPLES: u64 = 4_096;

#[derive(Clone, Copy)]
pub struct Packet {
    pub at: u64,
    pub length: u32,
    /// In the track's time scale.
    pub time: u64,
}

pub struct Index {
    pub packets: Vec<Packet>,
    pub is_truncated: bool,
    time: u64,
    /// Packets cannot add up to more than the file.
    unclaimed_bytes: u64,
    file_length: u64,
}

/// Codecs whose tables count samples, and not packets.
#[derive(Clone, Copy)]
pub enum Counting {
    Packets,
    Samples { bytes: u64 },
    Blocks { bytes: u64, samples: u64 },
}

impl Index {
    pub fn new(file_length: u64) -> Self {
        Self { packets: Vec::new(), is_truncated: false, time: 0, unclaimed_bytes: file_length, file_length }
    }

    /// Returns false once the file has run out.
    fn add(&mut self, at: &mut u64, length: u64, duration: u64) -> Result<bool> {
        self.is_truncated |= at.saturating_add(length) > self.file_length;
        if self.is_truncated {
            return Ok(false);
        }
        ensure!((1..=LONGEST_PACKET_BYTES.min(self.unclaimed_bytes)).contains(&length), "its MP4 index is damaged");
        ensure!(self.packets.len() < MOST_PACKETS, "it has more than {MOST_PACKETS} packets");
        self.packets.push(Packet { at: *at, length: length as u32, time: self.time });
        self.unclaimed_bytes -= length;
        self.time = self.time.saturating_add(duration);
        *at += length;
        Ok(true)
    }

    /// From the body of a sample table.
    pub fn add_tables(&mut self, tables: &[u8], counting: Counting) -> Result<()> {
        let short = entries(find(tables, &[b"stco"]), 4).map(|entry| entry.big(0, 4));
        let chunks = short.chain(entries(find(tables, &[b"co64"]), 8).map(|entry| entry.big(0, 8)));
        let mut runs = entries(find(tables, &[b"stsc"]), 12).peekable();
        let mut durations = entries(find(tables, &[b"stts"]), 8)
            .flat_map(|entry| std::iter::repeat_n(entry.big(4, 4), entry.big(0, 4) as usize));
        let sizes = find(tables, &[b"stsz"]);
        let same_length = sizes.big(4, 4);
        let mut lengths = (0..sizes.big(8, 4) as usize)
            .map(|index| if same_length == 0 { sizes.big(12 + 4 * index, 4) } else { same_length });
        let mut count = 0;
        for (number, mut at) in (1..).zip(chunks) {
            while let Some(run) = runs.next_if(|run| run.big(0, 4) <= number) {
                count = run.big(4, 4);
            }
            let mut left = count;
            while left > 0 {
                let (taken, length, duration) = match counting {
                    Counting::Samples { bytes } => {
                        (left.min(RUN_SAMPLES), left.min(RUN_SAMPLES) * bytes, left.min(RUN_SAMPLES))
                    }
                    Counting::Blocks { bytes, samples } if same_length == 1 => (left.min(samples), bytes, samples),
                    _ => {
                        let Some(length) = lengths.next() else { return Ok(()) };
                        (1, length, durations.next().unwrap_or(0))
                    }
                };
                if !self.add(&mut at, length, duration)? {
                    return Ok(());
                }
                left -= taken;
            }
        }
        Ok(())
    }

    /// From the body of a fragment that starts at `start`. `movie` has the defaults.
    pub fn add_fragment(&mut self, fragment: &[u8], start: u64, movie: &[u8], track_id: u64) -> Result<()> {
        let defaults =
            all(find(movie, &[b"mvex"]), b"trex").find(|defaults| defaults.big(4, 4) == track_id).unwrap_or_default();
        for track in all(fragment, b"traf").filter(|track| find(track, &[b"tfhd"]).big(4, 4) == track_id) {
            let mut header = Optional::new(find(track, &[b"tfhd"]));
            let base = header.field(0x1, 8).unwrap_or(start);
            header.field(0x2, 4);
            let usual_duration = header.field(0x8, 4).unwrap_or(defaults.big(12, 4));
            let usual_length = header.field(0x10, 4).unwrap_or(defaults.big(16, 4));
            let mut at = base;
            for bytes in all(track, b"trun") {
                let mut run = Optional::new(bytes);
                at = run
                    .field(0x1, 4)
                    .map_or(at, |offset| base.saturating_add_signed((offset as u32).cast_signed().into()));
                run.field(0x4, 4);
                for _ in 0..bytes.big(4, 4) {
                    let duration = run.field(0x100, 4).unwrap_or(usual_duration);
                    let length = run.field(0x200, 4).unwrap_or(usual_length);
                    run.field(0x400, 4);
                    run.field(0x800, 4);
                    if !self.add(&mut at, length, duration)? {
                        return Ok(());
                    }
                }
            }
        }
        Ok(())
    }
}

/// A box whose flags say which fields follow its first.
struct Optional<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Optional<'a> {
    fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 8 }
    }

    fn field(&mut self, flag: u64, width: usize) -> Option<u64> {
        (self.bytes.big(1, 3) & flag != 0).then(|| {
            self.at += width;
            self.bytes.big(self.at - width, width)
        })
    }
}
