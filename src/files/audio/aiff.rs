//! AIFF and AIFF-C.

use anyhow::{Context, Result};
use symphonia::core::codecs::audio::well_known::CODEC_ID_ADPCM_IMA_QT;

use super::chunks::Chunks;
use super::codec::{Codec, Shape, refusal};
use super::packets::{Item, Opened, Packets, Stretch};
use super::pcm::Pcm;
use super::source::{Fields, Source};

/// Apple's IMA ADPCM, for each channel.
pub const IMA_BLOCK_BYTES: u64 = 34;
pub const IMA_BLOCK_SAMPLES: u16 = 64;

pub fn open(mut source: Source, start: u64) -> Result<Opened> {
    let names_codec = source.read(start + 8, 4)? == b"AIFC";
    let mut chunks = Chunks { at: start + 12, is_big_endian: true };
    let mut common = None;
    let mut sound = None;
    while let Some(chunk) =
        (common.is_none() || sound.is_none()).then(|| chunks.next(&mut source)).transpose()?.flatten()
    {
        match &chunk.name {
            b"COMM" => common = Some(source.read_range(&chunk.body, 22)?).filter(|common| common.len() >= 18),
            b"SSND" => sound = Some(chunk.body),
            _ => {}
        }
    }
    let (common, sound) = common.zip(sound).context("its AIFF header is damaged or cut short")?;
    // The rate is an 80-bit float.
    let rate_hz = common.big(10, 8) as f64 * (common.big(8, 2) as f64 - 16_383.0 - 63.0).exp2();
    let shape = Shape { rate_hz: rate_hz.round() as u32, channels: common.big(0, 2) as usize };
    let first = sound.start + 8 + source.read(sound.start, 4)?.big(0, 4);
    let (samples, flaw) = chunks.samples(&mut source, first..sound.end.max(first))?;
    let name = common.get(18..22).filter(|_| names_codec).unwrap_or(b"NONE");
    let (packets, codec): (Box<dyn Packets>, _) = match Pcm::named(name, common.big(6, 2).div_ceil(8) as usize) {
        Some(pcm) => (Stretch::of_samples(source, samples, pcm.bytes * shape.channels), Codec::Pcm(pcm, shape)),
        None if name == b"ima4" => {
            let lengths = std::iter::repeat(IMA_BLOCK_BYTES * shape.channels as u64);
            (
                Stretch::of_packets(source, samples, lengths),
                Codec::adpcm(CODEC_ID_ADPCM_IMA_QT, shape, IMA_BLOCK_SAMPLES)?,
            )
        }
        None => return Err(refusal(name)),
    };
    Ok((packets, [Item::Codec(codec)].into_iter().chain(flaw).collect()))
}
