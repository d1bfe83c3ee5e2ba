//! MP4, M4A, MOV and 3GP. Only the sound track is looked at, and it is played as its edit list says.

mod boxes;
mod entry;
mod index;

use std::collections::VecDeque;
use std::ops::Range;

use anyhow::{Context, Result, anyhow, ensure};
use boxes::{after_dates, all, entries, find};
pub use entry::described_codec;
use index::{Counting, Index, Packet};
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_ADPCM_IMA_QT};

use super::aiff::{IMA_BLOCK_BYTES, IMA_BLOCK_SAMPLES};
use super::codec::{Codec, USUAL_AAC_DELAY_SAMPLES};
use super::packets::{Flaw, Item, LONGEST_HEADER_BYTES, Opened, Packets};
use super::source::{Fields, Source};

/// A decoder needs this much before an edit in order to be right at its start.
const RUN_UP_S: f64 = 0.2;
/// Edits may play the track this many times over, and no more.
const MOST_REPEATS: usize = 16;

/// Its name, its start and its body.
type TopBox = ([u8; 4], u64, Range<u64>);

enum Edit {
    Rest(f64),
    Play { from_s: f64, length_s: f64 },
}

struct Track {
    source: Source,
    codec: Codec,
    packets: Vec<Packet>,
    ticks_per_s: f64,
    edits: std::vec::IntoIter<Edit>,
    /// The packets of the present edit that are still to come.
    rest: Range<usize>,
    played: usize,
}

/// The name, start and body of the box at `at`, which moves on to the next.
fn next_box(source: &mut Source, at: &mut u64) -> Result<Option<TopBox>> {
    let header = source.read(*at, 16)?;
    let Some((header_length, length)) = boxes::lengths(&header, source.length.saturating_sub(*at)) else {
        return Ok(None);
    };
    let start = std::mem::replace(at, at.saturating_add(length));
    Ok(Some(([header[4], header[5], header[6], header[7]], start, start + header_length..*at)))
}

pub fn open(mut source: Source, start: u64) -> Result<Opened> {
    let mut at = start;
    let movie = loop {
        let found = next_box(&mut source, &mut at)?
            .context("its MP4 index is missing, so it was cut short or never finished")?;
        if let (ref name, _, body) = found
            && name == b"moov"
        {
            ensure!(body.end <= source.length, "its MP4 index is cut short");
            ensure!(
                body.end - body.start <= LONGEST_HEADER_BYTES,
                "its MP4 index is over {} MB",
                LONGEST_HEADER_BYTES >> 20
            );
            break source.read_range(&body, LONGEST_HEADER_BYTES)?;
        }
    };
    let (track, codec) = sound_track(&movie)?;
    let counting = match &codec {
        Codec::Pcm(pcm, shape) => Counting::Samples { bytes: (pcm.bytes * shape.channels) as u64 },
        Codec::Library(parameters) if parameters.codec == CODEC_ID_ADPCM_IMA_QT => {
            let channels = parameters.channels.as_ref().map_or(1, |channels| channels.count());
            Counting::Blocks { bytes: IMA_BLOCK_BYTES * channels as u64, samples: IMA_BLOCK_SAMPLES.into() }
        }
        _ => Counting::Packets,
    };
    let mut index = Index::new(source.length);
    index.add_tables(find(track, &[b"mdia", b"minf", b"stbl"]), counting)?;
    while let Some((name, start, body)) = next_box(&mut source, &mut at)? {
        if &name == b"moof" {
            index.is_truncated |= body.end > source.length;
            let fragment = source.read_range(&body, LONGEST_HEADER_BYTES)?;
            index.add_fragment(&fragment, start, &movie, after_dates(find(track, &[b"tkhd"])))?;
        }
    }
    let ticks_per_s = ticks_per_s(track).max(1) as f64;
    let edits = edits(&movie, track, &codec, ticks_per_s).into_iter();
    let items = index.is_truncated.then_some(Item::Flaw(Flaw::Truncated)).into_iter().collect();
    Ok((Box::new(Track { source, codec, packets: index.packets, ticks_per_s, edits, rest: 0..0, played: 0 }), items))
}

fn ticks_per_s(track: &[u8]) -> u64 {
    after_dates(find(track, &[b"mdia", b"mdhd"]))
}

/// The first that can be decoded, and an enabled one if there is any.
fn sound_track(movie: &[u8]) -> Result<(&[u8], Codec)> {
    let mut tracks: Vec<_> =
        all(movie, b"trak").filter(|track| find(track, &[b"mdia", b"hdlr"]).has(8, b"soun")).collect();
    tracks.sort_by_key(|track| find(track, &[b"tkhd"]).big(3, 1) & 1 == 0);
    let mut refusal = None;
    for track in tracks {
        match entry::codec(find(track, &[b"mdia", b"minf", b"stbl", b"stsd"]), ticks_per_s(track) as u32) {
            Ok(codec) => return Ok((track, codec)),
            Err(error) => refusal = refusal.or(Some(error)),
        }
    }
    Err(refusal.unwrap_or(anyhow!("it has no audio track")))
}

fn edits(movie: &[u8], track: &[u8], codec: &Codec, ticks_per_s: f64) -> Vec<Edit> {
    let list = find(track, &[b"edts", b"elst"]);
    let width = if list.big(0, 1) == 1 { 8 } else { 4 };
    let movie_ticks_per_s = after_dates(find(movie, &[b"mvhd"])).max(1) as f64;
    let edit = |entry: &[u8]| {
        let length_s = entry.big(0, width) as f64 / movie_ticks_per_s;
        match entry[width] {
            128.. => Edit::Rest(length_s),
            // A fragmented file does not know its length.
            _ => Edit::Play {
                from_s: entry.big(width, width) as f64 / ticks_per_s,
                length_s: if length_s == 0.0 { f64::INFINITY } else { length_s },
            },
        }
    };
    let edits: Vec<_> = entries(list, 2 * width + 4).map(edit).collect();
    if !edits.is_empty() {
        return edits;
    }
    let aac_rate_hz = match codec {
        Codec::Library(parameters) if parameters.codec == CODEC_ID_AAC => parameters.sample_rate,
        _ => None,
    };
    let aac_delay_s = aac_rate_hz.map(|rate_hz| {
        itunes_delay_samples(movie).unwrap_or(USUAL_AAC_DELAY_SAMPLES) as f64 / f64::from(rate_hz.max(1))
    });
    vec![Edit::Play { from_s: codec.delay_s().or(aac_delay_s).unwrap_or(0.0), length_s: f64::INFINITY }]
}

/// From Apple's `iTunSMPB` tag.
fn itunes_delay_samples(movie: &[u8]) -> Option<u64> {
    let tags = find(find(movie, &[b"udta", b"meta"]).after(4), &[b"ilst"]);
    let tag = all(tags, b"----").find(|tag| find(tag, &[b"name"]).has(4, b"iTunSMPB"))?;
    u64::from_str_radix(String::from_utf8_lossy(find(tag, &[b"data"]).after(8)).split_whitespace().nth(1)?, 16).ok()
}

impl Packets for Track {
    fn read(&mut self, items: &mut VecDeque<Item>) -> Result<()> {
        if let Some(index) = self.rest.next() {
            self.played += 1;
            ensure!(self.played <= MOST_REPEATS * self.packets.len(), "its edit list repeats the audio too often");
            items.push_back(Item::Packet(self.source.read(self.packets[index].at, self.packets[index].length.into())?));
            return Ok(());
        }
        match self.edits.next() {
            None => {}
            Some(Edit::Rest(seconds)) => items.push_back(Item::Rest(seconds)),
            Some(Edit::Play { from_s, length_s }) => {
                let seconds = |packet: &Packet| packet.time as f64 / self.ticks_per_s;
                let before = |time_s: f64| self.packets.partition_point(|packet| seconds(packet) < time_s);
                self.rest = before(from_s - RUN_UP_S).saturating_sub(1)..before(from_s + length_s);
                let skip_s = from_s - self.packets.get(self.rest.start).map_or(0.0, seconds);
                items.extend([Item::Codec(self.codec.clone()), Item::Window { skip_s, length_s }]);
            }
        }
        Ok(())
    }

    fn progress(&self) -> f64 {
        self.rest.start as f64 / self.packets.len().max(1) as f64
    }
}
