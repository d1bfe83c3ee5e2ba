//! Cuts a FLAC file into frames, by their checksums. Each frame says its own format, so that may change, and files may
//! be joined. No tag or picture is read.

use std::collections::VecDeque;

use anyhow::{Result, ensure};
use symphonia::core::checksum::{Crc8Ccitt, Crc16Ansi};
use symphonia::core::codecs::audio::well_known::CODEC_ID_FLAC;
use symphonia::core::io::Monitor;

use super::codec::{Codec, Shape};
use super::packets::{Flaw, Item, Opened, Packets};
use super::source::{Fields, Source, id3_length};

const RATES_HZ: [u64; 12] =
    [0, 88_200, 176_400, 192_000, 8_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 96_000];
const LONGEST_HEADER_BYTES: usize = 16;

#[derive(Clone, Copy, Default, PartialEq)]
struct Format {
    rate_hz: u64,
    channels: u64,
    bits: u64,
}

impl Format {
    /// With a STREAMINFO that allows for any frame.
    fn codec(self) -> Codec {
        let packed = self.rate_hz << 44 | (self.channels - 1) << 41 | (self.bits - 1) << 36;
        let info = [&[0, 16, 255, 255, 0, 0, 0, 0, 0, 0][..], &packed.to_be_bytes(), &[0; 16]].concat();
        Codec::library(
            CODEC_ID_FLAC,
            Shape { rate_hz: self.rate_hz as u32, channels: self.channels as usize },
            Some(&info),
        )
    }
}

/// The format and the number of samples in each channel, if a frame starts here. `usual` is the stream's format.
fn frame_header(bytes: &[u8], usual: Format) -> Option<(Format, u64)> {
    let &[0xff, 0xf8 | 0xf9, codes, layout, number, ..] = bytes else { return None };
    let mut at = 4 + number.leading_ones().max(1) as usize;
    let mut extra = |width: usize| {
        at += width;
        bytes.big(at - width, width)
    };
    let samples = match codes >> 4 {
        0 => return None,
        1 => 192,
        code @ 2..=5 => 144 << code,
        code @ 6..=7 => extra(usize::from(code) - 5) + 1,
        code => 1 << code,
    };
    let rate_hz = match codes & 15 {
        0 => usual.rate_hz,
        12 => 1_000 * extra(1),
        13 => extra(2),
        14 => 10 * extra(2),
        code => *RATES_HZ.get(usize::from(code))?,
    };
    let channels = [1, 2, 3, 4, 5, 6, 7, 8, 2, 2, 2].get(usize::from(layout >> 4)).copied()?;
    let bits = Some([usual.bits, 8, 12, 0, 16, 20, 24, 32][usize::from(layout >> 1 & 7)]).filter(|&bits| bits > 0)?;
    let mut checksum = Crc8Ccitt::new(0);
    checksum.process_buf_bytes(bytes.get(..=at)?);
    (checksum.crc() == 0).then_some((Format { rate_hz, channels, bits }, samples))
}

struct Frames {
    source: Source,
    at: u64,
    usual: Format,
    format: Option<Format>,
    /// How many more samples of each channel the latest STREAMINFO promises.
    promised: u64,
}

pub fn open(source: Source, start: u64) -> Result<Opened> {
    Ok((Box::new(Frames { source, at: start, usual: Format::default(), format: None, promised: 0 }), Vec::new()))
}

impl Frames {
    fn read_metadata(&mut self) -> Result<()> {
        let info = self.source.read(self.at + 8, 18)?.big(10, 8);
        self.usual = Format { rate_hz: info >> 44, channels: (info >> 41 & 7) + 1, bits: (info >> 36 & 31) + 1 };
        self.promised = info & ((1 << 36) - 1);
        self.at += 4;
        loop {
            let header = self.source.read(self.at, 4)?;
            self.at += 4 + header.big(1, 3);
            ensure!(self.at <= self.source.length, "its FLAC header is damaged or cut short");
            if header[0] >= 128 {
                return Ok(());
            }
        }
    }

    /// The frame here, if its checksum comes right where something else begins.
    fn read_frame(&mut self, format: Format, samples: u64) -> Result<Option<Vec<u8>>> {
        let most = (samples * format.channels * (format.bits + 1) / 8) as usize + 64;
        let mut bytes = Vec::new();
        let mut checksum = Crc16Ansi::new(0);
        let mut first_right = None;
        let mut length = 0;
        while length < 2 * most {
            if bytes.len() < length + 1 + LONGEST_HEADER_BYTES {
                bytes.extend(self.source.read(self.at + bytes.len() as u64, 4_096)?);
            }
            let Some(&byte) = bytes.get(length) else { break };
            checksum.process_byte(byte);
            length += 1;
            if checksum.crc() == 0 && length > 8 {
                let rest = &bytes[length..];
                let is_followed = rest.is_empty()
                    || [&b"fLaC"[..], b"ID3", b"TAG", b"APET"].iter().any(|mark| rest.starts_with(mark));
                if is_followed || frame_header(rest, self.usual).is_some() {
                    first_right = Some(length);
                    break;
                }
                // The last frame may be followed by anything.
                first_right = first_right.or((self.promised == samples).then_some(length));
            }
        }
        bytes.truncate(first_right.unwrap_or(0));
        Ok(first_right.map(|_| bytes))
    }
}

impl Packets for Frames {
    fn read(&mut self, items: &mut VecDeque<Item>) -> Result<()> {
        let mut lost_samples = None;
        while self.at < self.source.length {
            let bytes = self.source.read(self.at, LONGEST_HEADER_BYTES as u64)?;
            if bytes.has(0, b"fLaC") {
                self.read_metadata()?;
                continue;
            }
            let Some((format, samples)) = frame_header(&bytes, self.usual) else {
                self.at += id3_length(&bytes).unwrap_or(1);
                continue;
            };
            let Some(frame) = self.read_frame(format, samples)? else {
                // A frame whose checksum is wrong leaves a gap of its own length.
                if self.format == Some(format) {
                    *lost_samples.get_or_insert(0) += samples;
                }
                self.at += 1;
                continue;
            };
            if let Some(lost) = lost_samples {
                items.extend([Item::Flaw(Flaw::Junk), Item::Rest(lost as f64 / format.rate_hz.max(1) as f64)]);
            }
            if self.format.replace(format) != Some(format) {
                items.push_back(Item::Codec(format.codec()));
            }
            self.at += frame.len() as u64;
            self.promised = self.promised.saturating_sub(samples + lost_samples.unwrap_or(0));
            items.push_back(Item::Packet(frame));
            return Ok(());
        }
        items.extend(
            (std::mem::take(&mut self.promised) > 0 || lost_samples.is_some()).then_some(Item::Flaw(Flaw::Truncated)),
        );
        Ok(())
    }

    fn progress(&self) -> f64 {
        self.at as f64 / self.source.length as f64
    }
}
