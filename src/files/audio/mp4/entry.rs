//! What an MP4 or QuickTime sound track is coded in.

use anyhow::{Context, Result, bail};
use symphonia::core::codecs::audio::well_known::*;

use super::boxes::{children, find};
use crate::files::audio::aiff::IMA_BLOCK_SAMPLES;
use crate::files::audio::codec::{Codec, Shape, refusal};
use crate::files::audio::pcm::{Coding, Pcm};
use crate::files::audio::source::Fields;

/// From the body of the sample description. `rate_hz` is the track's time scale, for rates that the entry cannot hold.
pub fn codec(description: &[u8], rate_hz: u32) -> Result<Codec> {
    let (name, entry) = children(description.after(8)).next().context("its MP4 header is damaged")?;
    // QuickTime's later versions have more fields, and wrap their boxes in another. MP4's version 1 has neither.
    let version = if description.big(0, 1) == 0 { entry.big(8, 2) } else { 0 };
    let (shape, bits, boxes) = match version {
        2 => (
            Shape { rate_hz: f64::from_bits(entry.big(32, 8)) as u32, channels: entry.big(40, 4) as usize },
            entry.big(48, 4),
            entry.after(64),
        ),
        _ => {
            let rate_hz = if rate_hz > 65_535 || entry.big(24, 2) == 0 { rate_hz } else { entry.big(24, 2) as u32 };
            (
                Shape { rate_hz, channels: entry.big(16, 2) as usize },
                entry.big(18, 2),
                entry.after(if version == 1 { 44 } else { 28 }),
            )
        }
    };
    let setup =
        |name| Some(find(boxes, &[name])).filter(|setup| !setup.is_empty()).unwrap_or(find(boxes, &[b"wave", name]));
    let plain = |is_float: bool, bits: u64, is_big_endian: bool| {
        Codec::Pcm(
            Pcm::new(if is_float { Coding::Float } else { Coding::Signed }, bits as usize / 8, is_big_endian),
            shape,
        )
    };
    Ok(match name {
        b"mp4a" => described_codec(setup(b"esds").after(4), shape)?,
        b".mp3" | b"ms\0U" => Codec::library(CODEC_ID_MP3, shape, None),
        b"alac" => Codec::library(CODEC_ID_ALAC, shape, Some(setup(b"alac").after(4))),
        b"fLaC" => Codec::library(CODEC_ID_FLAC, shape, Some(setup(b"dfLa").get(8..42).unwrap_or_default())),
        b"ima4" => Codec::adpcm(CODEC_ID_ADPCM_IMA_QT, shape, IMA_BLOCK_SAMPLES)?,
        b"Opus" => {
            // This is Ogg's header, but with its numbers the other way round.
            let mut head = setup(b"dOps").after(1).to_vec();
            head.get_mut(1..3).into_iter().for_each(<[u8]>::reverse);
            Codec::Opus(head)
        }
        b"lpcm" => plain(entry.big(52, 4) & 1 != 0, bits, entry.big(52, 4) & 2 != 0),
        b"ipcm" | b"fpcm" => plain(name == b"fpcm", setup(b"pcmC").big(5, 1), setup(b"pcmC").big(4, 1) & 1 == 0),
        _ => {
            let pcm = Pcm::named(name, bits as usize / 8).ok_or_else(|| refusal(name))?;
            Codec::Pcm(Pcm { is_big_endian: pcm.is_big_endian && setup(b"enda").big(0, 2) == 0, ..pcm }, shape)
        }
    })
}

/// From an elementary stream descriptor.
pub fn described_codec(bytes: &[u8], shape: Shape) -> Result<Codec> {
    let stream = descriptor(bytes, 3);
    let flags = stream.big(2, 1) as usize;
    let mut at = 3 + 2 * (flags >> 7);
    at += (flags >> 6 & 1) * (1 + stream.big(at, 1) as usize) + 2 * (flags >> 5 & 1);
    let decoder = descriptor(stream.after(at), 4);
    match decoder.big(0, 1) {
        0x40 | 0x66..=0x68 => Codec::aac(descriptor(decoder.after(13), 5)),
        0x69 | 0x6b => Ok(Codec::library(CODEC_ID_MP3, shape, None)),
        0xa5 | 0xa6 => Err(refusal(b"ac-3")),
        0xa9..=0xac => Err(refusal(b"dtsc")),
        0xdd => bail!("Vorbis in MP4 is not supported"),
        0 => bail!("its MP4 header is damaged"),
        other => bail!("MP4 audio of type {other:#04x} is not supported"),
    }
}

/// What follows a tag and its length, or nothing if it is another tag.
fn descriptor(bytes: &[u8], tag: u8) -> &[u8] {
    let length_bytes = bytes.after(1).iter().take(4).position(|&byte| byte < 128).unwrap_or(3) + 1;
    if bytes.first() == Some(&tag) { bytes.after(1 + length_bytes) } else { &[] }
}
