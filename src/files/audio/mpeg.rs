//! Bare streams of MPEG audio frames: MP3, MP2, and AAC in ADTS. Files may be joined, each with its own tags and format.

use std::collections::VecDeque;

use anyhow::{Result, ensure};
use symphonia::core::codecs::audio::AudioCodecId;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_MP1, CODEC_ID_MP2, CODEC_ID_MP3};

use super::codec::{AAC_RATES_HZ, Codec, Shape, USUAL_AAC_DELAY_SAMPLES, USUAL_MP3_DELAY_SAMPLES};
use super::packets::{Flaw, Item, Opened, Packets};
use super::source::{Fields, Source, id3_length};

const LONGEST_FRAME_BYTES: usize = 8_192;
/// An MP3 decoder's own delay, beside the encoder's.
const DECODER_DELAY_SAMPLES: u64 = 529;
/// In units of 8 kbit/s: for MPEG-1's layers I, II and III, then for the later versions' layer I, and their others.
const BIT_RATES: [[u8; 14]; 5] = [
    [4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52, 56],
    [4, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48],
    [4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40],
    [4, 6, 7, 8, 10, 12, 14, 16, 18, 20, 22, 24, 28, 32],
    [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 18, 20],
];

#[derive(Clone, Copy)]
struct Header {
    /// What must stay the same from frame to frame. For AAC the number is its profile.
    format: (AudioCodecId, Shape, u64),
    length: usize,
    /// Where AAC's packet begins, or an MP3's summary would.
    body: usize,
}

impl Header {
    fn parse(bytes: &[u8]) -> Option<Self> {
        let word = bytes.big(0, 4) as usize;
        let bits = |lowest: usize, count: usize| word >> lowest & ((1 << count) - 1);
        if bits(20, 12) == 0xfff && bits(17, 2) == 0 {
            let shape = Shape { rate_hz: *AAC_RATES_HZ.get(bits(10, 4))?, channels: bits(6, 3) };
            let body = 9 - 2 * bits(16, 1);
            let length = Some(bytes.big(3, 3) as usize >> 5 & 0x1fff).filter(|&length| length > body)?;
            return Some(Self { format: (CODEC_ID_AAC, shape, bits(14, 2) as u64), length, body });
        }
        let halvings = [Some(2), None, Some(1), Some(0)][bits(19, 2)].filter(|_| bits(21, 11) == 0x7ff)?;
        let layer = Some(3 - bits(17, 2)).filter(|&layer| layer < 3)?;
        let rate_hz = [44_100, 48_000, 32_000].get(bits(10, 2))? >> halvings;
        let table = if halvings == 0 { layer } else { 3 + layer.min(1) };
        let bytes_per_s = 1_000 * usize::from(*BIT_RATES[table].get(bits(12, 4).wrapping_sub(1))?);
        let length = match (layer, halvings) {
            (0, _) => (96 * bytes_per_s / rate_hz + bits(9, 1)) * 4,
            (2, 1..) => 576 * bytes_per_s / rate_hz + bits(9, 1),
            _ => 1_152 * bytes_per_s / rate_hz + bits(9, 1),
        };
        let channels = if bits(6, 2) == 3 { 1 } else { 2 };
        let body = 4 + [[17, 32], [9, 17]][halvings.min(1)][channels - 1];
        Some(Self {
            format: ([CODEC_ID_MP1, CODEC_ID_MP2, CODEC_ID_MP3][layer], Shape { rate_hz: rate_hz as u32, channels }, 0),
            length,
            body,
        })
    }

    /// How many bytes the frames cover that follow each other from the start of `bytes`, and how many they are.
    fn run(bytes: &[u8], most: usize) -> (usize, usize) {
        let mut run = (0, 0);
        while let Some(header) = Self::parse(bytes.after(run.0)).filter(|_| run.1 < most) {
            run = (run.0 + header.length, run.1 + 1);
        }
        run
    }
}

/// Whether a file is such a stream from its start. One that was cut from a longer stream begins within a frame.
pub fn begins(head: &[u8]) -> bool {
    let covers_the_rest = |start: usize| {
        Some(Header::run(&head[start..], usize::MAX))
            .is_some_and(|(bytes, frames)| frames >= 8 && start + bytes + 132 >= head.len())
    };
    let (bytes, frames) = Header::run(head, 3);
    frames == 3 || frames > 0 && bytes >= head.len() || (1..head.len().min(1_442)).any(covers_the_rest)
}

struct Frames {
    source: Source,
    at: u64,
    format: Option<(AudioCodecId, Shape, u64)>,
    /// Whether a frame ended here.
    is_in_step: bool,
    /// How many more frames the latest summary promises.
    promised: u64,
}

pub fn open(source: Source, start: u64) -> Result<Opened> {
    Ok((Box::new(Frames { source, at: start, format: None, is_in_step: false, promised: 0 }), Vec::new()))
}

impl Frames {
    /// Passes over tags and junk. `None` at the end.
    fn find_frame(&mut self, items: &mut VecDeque<Item>) -> Result<Option<Header>> {
        let mut junk = 0;
        while self.at < self.source.length {
            let bytes = self.source.read(self.at, 32)?;
            let ape_length =
                || bytes.has(0, b"APETAGEX").then(|| 32 + bytes.little(12, 4) * (bytes.little(20, 4) >> 29 & 1));
            if let Some(length) = id3_length(&bytes).or_else(ape_length).or(bytes.has(0, b"TAG").then_some(128)) {
                self.at += length;
                continue;
            }
            if let Some(header) = Header::parse(&bytes) {
                let goes_on = self.is_in_step && self.format == Some(header.format);
                let ahead =
                    if goes_on { Vec::new() } else { self.source.read(self.at, 3 * LONGEST_FRAME_BYTES as u64)? };
                let (covered, frames) = Header::run(&ahead, 3);
                if goes_on || frames == 3 || covered == ahead.len() {
                    items.extend((junk > 0 && self.format.is_some()).then_some(Item::Flaw(Flaw::Junk)));
                    return Ok(Some(header));
                }
            }
            junk += usize::from(bytes[0] != 0);
            self.is_in_step = false;
            self.at += 1;
        }
        Ok(None)
    }

    fn begin_format(&mut self, header: Header, items: &mut VecDeque<Item>) -> Result<()> {
        let (codec, shape, profile) = header.format;
        ensure!(codec != CODEC_ID_AAC || profile == 1, "AAC in a profile other than LC is not supported");
        ensure!(shape.channels != 0, "bare AAC with a layout of its own is not supported");
        ensure!(shape.channels <= 2, "AAC with more than two channels is not supported");
        items.push_back(Item::Codec(Codec::library(codec, shape, None)));
        if self.format.replace(header.format).is_none() {
            let delay_samples = match codec {
                CODEC_ID_AAC => USUAL_AAC_DELAY_SAMPLES,
                CODEC_ID_MP3 => USUAL_MP3_DELAY_SAMPLES,
                _ => 481,
            };
            items.push_back(Item::skip(delay_samples as f64 / f64::from(shape.rate_hz)));
        }
        Ok(())
    }

    /// An encoder may begin with a silent frame that states the length and its delay. Returns whether this is one.
    fn read_summary(&mut self, header: Header, frame: &[u8], items: &mut VecDeque<Item>) -> bool {
        let summary = frame.after(header.body);
        if !(summary.has(0, b"Xing") || summary.has(0, b"Info")) {
            return frame.has(36, b"VBRI");
        }
        let flags = summary.big(4, 4);
        self.promised = summary.big(8, 4) * (flags & 1);
        let encoder = summary.after(
            8 + [4, 4, 100, 4].iter().zip(0..).map(|(bytes, bit)| bytes * (flags >> bit & 1) as usize).sum::<usize>(),
        );
        // A player leaves out only the first file's delay, and times are those that a player shows.
        if let Some(Item::Window { skip_s, .. }) =
            items.back_mut().filter(|_| encoder.first().is_some_and(u8::is_ascii_alphabetic))
        {
            *skip_s = ((encoder.big(21, 2) >> 4) + DECODER_DELAY_SAMPLES) as f64 / f64::from(header.format.1.rate_hz);
        }
        true
    }
}

impl Packets for Frames {
    fn read(&mut self, items: &mut VecDeque<Item>) -> Result<()> {
        while let Some(header) = self.find_frame(items)? {
            let mut frame = self.source.read(self.at, header.length as u64)?;
            self.at += header.length as u64;
            self.is_in_step = true;
            if frame.len() < header.length {
                items.push_back(Item::Flaw(Flaw::Truncated));
                return Ok(());
            }
            if self.format != Some(header.format) {
                self.begin_format(header, items)?;
            }
            if header.format.0 == CODEC_ID_AAC {
                frame.drain(..header.body);
            } else if self.read_summary(header, &frame, items) {
                continue;
            }
            self.promised = self.promised.saturating_sub(1);
            items.push_back(Item::Packet(frame));
            return Ok(());
        }
        // Some encoders count the summary too.
        items.extend((std::mem::take(&mut self.promised) > 2).then_some(Item::Flaw(Flaw::Truncated)));
        Ok(())
    }

    fn progress(&self) -> f64 {
        self.at as f64 / self.source.length as f64
    }
}
