//! Apple's Core Audio Format.

use std::collections::HashMap;

use anyhow::{Context, Result, ensure};
use symphonia::core::codecs::audio::well_known::*;

use super::aiff::{IMA_BLOCK_BYTES, IMA_BLOCK_SAMPLES};
use super::codec::{Codec, Shape, refusal};
use super::mp4;
use super::packets::{Flaw, Item, LONGEST_HEADER_BYTES, Opened, Stretch};
use super::pcm::{Coding, Pcm};
use super::source::{Fields, Source};
use crate::pipeline::check_format;

const IS_FLOAT: u64 = 1;
const IS_LITTLE_ENDIAN: u64 = 2;

pub fn open(mut source: Source, start: u64) -> Result<Opened> {
    let mut headers = HashMap::new();
    let mut data = None;
    let mut items = Vec::new();
    let mut at = start + 8;
    while at.saturating_add(12) <= source.length {
        let header = source.read(at, 12)?;
        let stated = header.big(4, 8);
        let body = at + 12..(at + 12).saturating_add(stated);
        at = body.end;
        if header.has(0, b"data") {
            // A length of -1 means all the rest.
            items.extend((body.end > source.length && stated != u64::MAX).then_some(Item::Flaw(Flaw::Truncated)));
            data = Some(body.start + 4..body.end);
        } else if let Some(&name) = [b"desc", b"kuki", b"pakt"].iter().find(|name| header.has(0, &name[..])) {
            headers.insert(name, source.read_range(&body, LONGEST_HEADER_BYTES)?);
        }
    }
    let (description, data) = headers.get(b"desc").zip(data).context("its CAF header is damaged or cut short")?;
    let shape = Shape {
        rate_hz: f64::from_bits(description.big(0, 8)).round() as u32,
        channels: description.big(24, 4) as usize,
    };
    check_format(shape.rate_hz, shape.channels)?;
    let name = description.get(8..12).unwrap_or_default();
    let [flags, packet_bytes, packet_samples] = [12, 16, 20].map(|at| description.big(at, 4));
    let coding = if flags & IS_FLOAT == 0 { Coding::Signed } else { Coding::Float };
    let linear = (name == b"lpcm")
        .then(|| Pcm::new(coding, packet_bytes as usize / shape.channels, flags & IS_LITTLE_ENDIAN == 0));
    if let Some(pcm) = linear.or_else(|| Pcm::named(name, 1)) {
        ensure!(
            packet_samples == 1,
            "its CAF header is damaged: it has {packet_samples} samples in each packet of plain PCM"
        );
        items.push(Item::Codec(Codec::Pcm(pcm, shape)));
        return Ok((Stretch::of_samples(source, data, pcm.bytes * shape.channels), items));
    }

    let cookie = headers.get(b"kuki").map_or(&[][..], Vec::as_slice);
    items.push(Item::Codec(match name {
        b"ima4" => Codec::adpcm(CODEC_ID_ADPCM_IMA_QT, shape, IMA_BLOCK_SAMPLES)?,
        // Older cookies are wrapped as in QuickTime.
        b"alac" => Codec::library(
            CODEC_ID_ALAC,
            shape,
            Some(cookie.after(if cookie.has(4, b"frma") { 24 } else { 0 }).get(..24).unwrap_or_default()),
        ),
        b"aac " => mp4::described_codec(cookie, shape)?,
        b".mp3" => Codec::library(CODEC_ID_MP3, shape, None),
        b"opus" if shape.channels <= 2 => Codec::Opus(vec![shape.channels as u8]),
        _ => return Err(refusal(name)),
    }));
    if name == b"ima4" {
        return Ok((
            Stretch::of_packets(source, data, std::iter::repeat(IMA_BLOCK_BYTES * shape.channels as u64)),
            items,
        ));
    }
    let table =
        headers.remove(b"pakt").context("its table of packets is missing, so it was cut short or never finished")?;
    items.push(Item::skip(table.big(16, 4) as f64 / f64::from(shape.rate_hz)));
    let mut bytes = table.into_iter().skip(24);
    let mut number = move || {
        let mut value = 0u64;
        bytes.by_ref().find(|byte| {
            value = value << 7 | u64::from(byte & 127);
            *byte < 128
        })?;
        Some(value)
    };
    let lengths = std::iter::from_fn(move || {
        let length = if packet_bytes == 0 { number()? } else { packet_bytes };
        (packet_samples != 0 || number().is_some()).then_some(length)
    });
    Ok((Stretch::of_packets(source, data, lengths), items))
}
