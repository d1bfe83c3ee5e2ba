//! What the decoder library does not do for WAV: RF64, any channel count, headers that a crashed recorder left
//! unfinished, and refusals that name their cause.

use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom};

use anyhow::{Result, bail, ensure};
use symphonia::core::io::{MediaSource, ReadOnlySource};

use crate::transcriber::check_format;

pub struct Header {
    /// Where the body of the format chunk lies, and where the samples begin.
    format: std::ops::Range<usize>,
    data_start: usize,
    /// `None` if the length was never filled in.
    data_bytes: Option<u64>,
}

/// A file's samples under a plain header, and what its own header said.
pub struct Wav {
    pub source: Box<dyn MediaSource>,
    pub channels: usize,
    pub frames: Option<u64>,
}

impl Header {
    /// `None` unless `head` is WAV as far as the start of its samples.
    pub fn parse(head: &[u8]) -> Option<Self> {
        if !matches!(head.get(..4)?, b"RIFF" | b"RF64" | b"BW64") || head.get(8..12)? != b"WAVE" {
            return None;
        }
        let mut at = 12;
        let mut format = None;
        let mut long_bytes = None;
        loop {
            let body = at + 8;
            let length = u32::from_le_bytes(*head.get(at + 4..)?.first_chunk()?);
            match &head[at..at + 4] {
                b"ds64" => long_bytes = Some(u64::from_le_bytes(*head.get(body + 8..)?.first_chunk()?)),
                b"fmt " if length >= 16 => format = Some(body..body + length as usize),
                b"data" => {
                    let data_bytes = if length == u32::MAX { long_bytes } else { Some(length.into()) };
                    return Some(Self {
                        format: format?,
                        data_start: body,
                        data_bytes: data_bytes.filter(|&bytes| bytes > 0),
                    });
                }
                _ => {}
            }
            at = body + (length as usize).next_multiple_of(2);
        }
    }

    pub fn open(&self, mut file: File, head: &[u8]) -> Result<Wav> {
        let mut format = head[self.format.clone()].to_vec();
        let field = |at: usize| u16::from_le_bytes([format[at], format[at + 1]]);
        let channels = field(2);
        let rate_hz = u32::from(field(4)) | u32::from(field(6)) << 16;
        let frame_bytes = field(12);
        check_format(rate_hz, channels.into())?;
        let is_extensible = field(0) == 0xfffe && format.len() >= 40;
        let tag = field(if is_extensible { 24 } else { 0 });
        let sample_bytes = frame_bytes / channels;
        let mut frames = None;
        match tag {
            // The library knows only speaker layouts. Interleaved samples decode just as well as one long channel.
            1 | 3 | 6 | 7 => {
                ensure!((1..=8).contains(&sample_bytes), "WAV of {sample_bytes} bytes a sample is not supported");
                frames = self.data_bytes.map(|bytes| bytes / u64::from(frame_bytes));
                let halves = |value: u32| [value as u16, (value >> 16) as u16];
                let fields = [
                    [tag, 1],
                    halves(rate_hz),
                    halves(rate_hz * u32::from(sample_bytes)),
                    [sample_bytes, 8 * sample_bytes],
                ];
                format = fields.as_flattened().iter().chain(&[0]).flat_map(|field| field.to_le_bytes()).collect();
            }
            2 | 0x11 => {}
            0x31 => bail!("GSM in WAV is not supported"),
            0x50 | 0x55 => bail!("MP3 in WAV is not supported"),
            tag => bail!("WAV codec {tag:#06x} is not supported"),
        }
        let present =
            file.metadata()?.len().saturating_sub(self.data_start as u64).min(self.data_bytes.unwrap_or(u64::MAX));
        // Past 4 GB the length goes unstated, and the library then drops the last few milliseconds.
        let length = u32::try_from(present).unwrap_or(u32::MAX).to_le_bytes();
        let format_length = (format.len() as u32).to_le_bytes();
        let header = [b"RIFF", &[0xff; 4], b"WAVE", b"fmt ", &format_length, &format[..], b"data", &length].concat();
        file.seek(SeekFrom::Start(self.data_start as u64))?;
        let source = Box::new(ReadOnlySource::new(Cursor::new(header).chain(file.take(present))));
        Ok(Wav { source, channels: channels.into(), frames })
    }
}
