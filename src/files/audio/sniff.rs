//! Tells a file's format by how it begins, and by nothing else. Only ID3 tags may come first.

use anyhow::Result;

use super::packets::Opened;
use super::source::{Fields, Source, id3_length};
use super::{aiff, caf, flac, library, mp4, mpeg, wav};

const HEAD_BYTES: u64 = 1 << 15;

pub enum Kind {
    /// Its reader, and where it starts.
    Readable(fn(Source, u64) -> Result<Opened>, u64),
    /// Audio or video, by name, so that the user knows what to convert.
    Unsupported(&'static str),
    Midi,
    Unknown,
}

const UNSUPPORTED: [(usize, &[u8], &str); 26] = [
    (0, b"\x30\x26\xb2\x75", "WMA"),
    (0, b"wvpk", "WavPack"),
    (0, b"MAC ", "Monkey's Audio"),
    (0, b"tBaK", "TAK"),
    (0, b"TTA1", "True Audio"),
    (0, b"MPCK", "Musepack"),
    (0, b"MP+", "Musepack"),
    (0, b"OFR ", "OptimFROG"),
    (0, b"ajkg", "Shorten"),
    (0, b"#!AMR", "AMR"),
    (0, b"\x0b\x77", "Dolby audio (AC-3)"),
    (0, b"\x7f\xfe\x80\x01", "DTS"),
    (0, b".snd", "Sun AU"),
    (0, b"DSD ", "DSD"),
    (0, b"FRM8", "DSD"),
    (0, b"riff", "Wave64"),
    (0, b"FLV\x01", "Flash video (FLV)"),
    (0, b".RMF", "RealAudio"),
    (0, b".ra\xfd", "RealAudio"),
    (0, b"ADIF", "AAC in ADIF"),
    (0, b"Creative Voice", "Creative Voice"),
    (0, b"NIST_1A", "NIST SPHERE"),
    (0, b"\x00\x00\x01\xba", "MPEG program stream (MPG, VOB)"),
    (0, b"\x06\x0e\x2b\x34", "MXF"),
    (8, b"AVI ", "AVI"),
    (28, b"Speex   ", "Speex"),
];

pub fn sniff(source: &mut Source) -> Result<Kind> {
    let mut start = 0;
    let mut head = source.read(0, HEAD_BYTES)?;
    while let Some(length) = id3_length(&head) {
        start += length;
        head = source.read(start, HEAD_BYTES)?;
    }
    let is_one_of = |at: usize, marks: &[&[u8; 4]]| marks.iter().any(|mark| head.has(at, *mark));
    // Transport streams come in packets of 188 bytes, or 192 from a camcorder, and each starts with a G.
    let has_packets = |first: usize, step: usize| (0..4).all(|packet| head.has(first + packet * step, b"G"));
    if let Some((.., name)) = UNSUPPORTED.iter().find(|(at, mark, _)| head.has(*at, mark)) {
        return Ok(Kind::Unsupported(name));
    }
    let zeros = head.iter().take_while(|&&byte| byte == 0).count();
    Ok(match () {
        () if is_one_of(0, &[b"RIFF", b"RIFX", b"RF64", b"BW64"]) && head.has(8, b"WAVE") => {
            Kind::Readable(wav::open, start)
        }
        () if head.has(0, b"FORM") && is_one_of(8, &[b"AIFF", b"AIFC"]) => Kind::Readable(aiff::open, start),
        () if head.has(0, b"caff") => Kind::Readable(caf::open, start),
        () if head.has(0, b"fLaC") => Kind::Readable(flac::open, start),
        () if head.has(0, b"OggS") => Kind::Readable(library::open_ogg, start),
        () if head.has(0, b"\x1a\x45\xdf\xa3") => Kind::Readable(library::open_matroska, start),
        () if is_one_of(4, &[b"ftyp", b"moov", b"mdat", b"wide", b"free", b"skip"]) => Kind::Readable(mp4::open, start),
        () if head.has(0, b"MThd") => Kind::Midi,
        () if has_packets(0, 188) || has_packets(4, 192) => Kind::Unsupported("MPEG transport stream (TS)"),
        () if mpeg::begins(&head[zeros..]) => Kind::Readable(mpeg::open, start),
        () => Kind::Unknown,
    })
}
