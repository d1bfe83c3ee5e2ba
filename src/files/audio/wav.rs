//! WAV, with its big-endian form RIFX and its long forms RF64 and BW64.

use anyhow::{Context, Result, bail};
use symphonia::core::codecs::audio::well_known::{CODEC_ID_ADPCM_IMA_WAV, CODEC_ID_ADPCM_MS};

use super::chunks::Chunks;
use super::codec::{Codec, Shape};
use super::mpeg;
use super::packets::{Item, Opened, Stretch};
use super::pcm::{Coding, Pcm};
use super::source::{Fields, Source};
use crate::pipeline::check_format;

const EXTENSIBLE: u64 = 0xfffe;

pub fn open(mut source: Source, start: u64) -> Result<Opened> {
    let is_big_endian = source.read(start, 4)? == b"RIFX";
    let mut chunks = Chunks { at: start + 12, is_big_endian };
    let mut format = None;
    let mut data = None;
    let mut long_length = None;
    while let Some(mut chunk) =
        (format.is_none() || data.is_none()).then(|| chunks.next(&mut source)).transpose()?.flatten()
    {
        match &chunk.name {
            b"ds64" => long_length = Some(source.read_range(&chunk.body, 16)?.little(8, 8)),
            b"fmt " => format = Some(source.read_range(&chunk.body, 64)?).filter(|format| format.len() >= 14),
            b"data" => {
                if let Some(length) = long_length.filter(|_| chunk.body.end - chunk.body.start == u64::from(u32::MAX)) {
                    chunk.body.end = chunk.body.start + if length >= 1 << 62 { 0 } else { length };
                }
                data = Some(chunk.body);
            }
            _ => {}
        }
    }
    let (format, data) = format.zip(data).context("its WAV header is damaged or cut short")?;
    let field = |at, width| if is_big_endian { format.big(at, width) } else { format.little(at, width) };
    let shape = Shape { rate_hz: field(4, 4) as u32, channels: field(2, 2) as usize };
    check_format(shape.rate_hz, shape.channels)?;
    let block_bytes = field(12, 2) as usize;
    let bytes = block_bytes / shape.channels;
    let (samples, flaw) = chunks.samples(&mut source, data)?;
    let tag = if field(0, 2) == EXTENSIBLE { field(24, 2) } else { field(0, 2) };
    let coding = match tag {
        1 if bytes == 1 => Coding::Unsigned,
        1 => Coding::Signed,
        3 => Coding::Float,
        6 => Coding::ALaw,
        7 => Coding::MuLaw,
        2 | 0x11 => {
            let (codec, block_samples) = match tag {
                2 => (CODEC_ID_ADPCM_MS, 2 * bytes.saturating_sub(7) + 2),
                _ => (CODEC_ID_ADPCM_IMA_WAV, 2 * bytes.saturating_sub(4) + 1),
            };
            let codec = Codec::adpcm(codec, shape, block_samples as u16)?;
            let packets = Stretch::of_packets(source, samples, std::iter::repeat(block_bytes as u64));
            return Ok((packets, [Item::Codec(codec)].into_iter().chain(flaw).collect()));
        }
        0x50 | 0x55 => {
            return mpeg::open(source, samples.start).map(|(packets, _)| (packets, flaw.into_iter().collect()));
        }
        0x31 => bail!("GSM in WAV is not supported"),
        0x160..=0x163 => bail!("WMA is not supported"),
        0x2000 => bail!("Dolby audio (AC-3) is not supported"),
        0x2001 => bail!("DTS is not supported"),
        tag => bail!("WAV codec {tag:#06x} is not supported"),
    };
    let pcm = Pcm::new(coding, bytes, is_big_endian);
    let packets = Stretch::of_samples(source, samples, pcm.bytes * shape.channels);
    Ok((packets, [Item::Codec(Codec::Pcm(pcm, shape))].into_iter().chain(flaw).collect()))
}
