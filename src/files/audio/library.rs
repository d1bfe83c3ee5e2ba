//! Ogg, Matroska and WebM, by Symphonia's readers. They are shown the file as a stream, since one that was written to a
//! pipe has no index and no length.

use std::collections::VecDeque;
use std::io::{ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result, anyhow, bail};
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_MP3, CODEC_ID_OPUS};
use symphonia::core::errors::Error;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::{MediaSourceStream, ReadOnlySource};
use symphonia::default::formats::{MkvReader, OggReader};

use super::codec::{Codec, USUAL_AAC_DELAY_SAMPLES, USUAL_MP3_DELAY_SAMPLES, check_opus_family};
use super::packets::{Flaw, Item, Opened, Packets};
use super::source::{Fields, Source};

const FIRST_PACKET_BYTE: u64 = 28;
const LONGEST_PAGE_BYTES: u64 = 65_307;
/// A track that starts later than this starts after its video.
const LATE_START_S: f64 = 0.03;

/// Counts the bytes that have been read.
struct Counted<R>(R, Arc<AtomicU64>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

struct Tracks {
    reader: Box<dyn FormatReader>,
    track: u32,
    /// For a container whose first packet's time counts, until that has come: the seconds in a tick.
    tick_s: Option<f64>,
    bytes_read: Arc<AtomicU64>,
    length: u64,
    has_ended: bool,
}

pub fn open_ogg(mut source: Source, start: u64) -> Result<Opened> {
    // Symphonia would pass over such a stream without a word.
    if let Some(head) = source.read(start + FIRST_PACKET_BYTE, 19)?.strip_prefix(b"OpusHead") {
        check_opus_family(head.big(10, 1) as u8)?;
    }
    let tail = source.read(source.length.saturating_sub(2 * LONGEST_PAGE_BYTES), 2 * LONGEST_PAGE_BYTES)?;
    let page_end = |at: usize| {
        let segments = tail.big(at + 26, 1) as usize;
        at + 27 + segments + tail.after(at + 27).iter().take(segments).map(|&length| usize::from(length)).sum::<usize>()
    };
    let is_cut = (0..tail.len()).rfind(|&at| tail.has(at, b"OggS\0")).is_some_and(|at| page_end(at) > tail.len());
    open(source, start, is_cut, false, |stream| Ok(Box::new(OggReader::try_new(stream, Default::default())?)))
}

pub fn open_matroska(mut source: Source, start: u64) -> Result<Opened> {
    let head = source.read(start, 256)?;
    // A size is a number whose first set bit says how long it is. All ones mean that it is not known.
    let end_of_element = |at: usize| {
        let width = (head.big(at + 4, 1) as u8).leading_zeros() as usize + 1;
        let ones = (1u64 << (7 * width.min(8))) - 1;
        Some(head.big(at + 4, width.min(8)) & ones)
            .filter(|&size| size != ones)
            .map(|size| (at + 4 + width) as u64 + size)
    };
    let is_cut = end_of_element(0)
        .and_then(|segment| end_of_element(segment.min(256) as usize))
        .is_some_and(|end| start + end > source.length);
    open(source, start, is_cut, true, |stream| Ok(Box::new(MkvReader::try_new(stream, Default::default())?)))
}

type Construct = fn(MediaSourceStream<'static>) -> Result<Box<dyn FormatReader>, Error>;

fn open(source: Source, start: u64, is_cut: bool, has_clock: bool, construct: Construct) -> Result<Opened> {
    let bytes_read = Arc::<AtomicU64>::default();
    let length = source.length;
    let stream = ReadOnlySource::new(Counted(source.into_reader(start)?, bytes_read.clone()));
    let reader = construct(MediaSourceStream::new(Box::new(stream), Default::default()));
    let reader = reader.map_err(|error| anyhow!("its header is damaged or cut short ({error})"))?;
    let mut tracks = Tracks { reader, track: 0, tick_s: None, bytes_read, length, has_ended: false };
    let mut items = tracks.choose(has_clock)?;
    items.extend(is_cut.then_some(Item::Flaw(Flaw::Truncated)));
    Ok((Box::new(tracks), items))
}

impl Tracks {
    fn choose(&mut self, has_clock: bool) -> Result<Vec<Item>> {
        let track =
            self.reader.default_track(TrackType::Audio).context("it has no audio track in a codec that is known")?;
        let Some(parameters) = track.codec_params.as_ref().and_then(|parameters| parameters.audio()) else {
            bail!("its audio codec is not known")
        };
        self.track = track.id;
        self.tick_s =
            track.time_base.filter(|_| has_clock).map(|base| f64::from(base.numer.get()) / f64::from(base.denom.get()));
        let setup = parameters.extra_data.as_deref().unwrap_or_default();
        let (codec, usual_delay_samples) = match parameters.codec {
            CODEC_ID_OPUS => (Codec::Opus(setup.after(9).to_vec()), 0),
            CODEC_ID_AAC if !setup.is_empty() => (Codec::aac(setup)?, USUAL_AAC_DELAY_SAMPLES),
            CODEC_ID_MP3 => (Codec::Library(parameters.clone()), USUAL_MP3_DELAY_SAMPLES),
            _ => (Codec::Library(parameters.clone()), 0),
        };
        let skip_s = codec
            .delay_s()
            .unwrap_or(usual_delay_samples as f64 / f64::from(parameters.sample_rate.unwrap_or(1).max(1)));
        Ok(vec![Item::Codec(codec), Item::skip(skip_s)])
    }
}

impl Packets for Tracks {
    fn read(&mut self, items: &mut VecDeque<Item>) -> Result<()> {
        while items.is_empty() && !self.has_ended {
            match self.reader.next_packet() {
                Ok(Some(packet)) if packet.track_id != self.track => {}
                Ok(Some(packet)) => {
                    let start_s = self.tick_s.take().map(|tick_s| tick_s * packet.pts.get() as f64);
                    items.extend(start_s.filter(|&start_s| start_s > LATE_START_S).map(Item::Rest));
                    items.push_back(Item::Packet(packet.data.into()));
                }
                Err(Error::ResetRequired) => items.extend(self.choose(false)?),
                // Whether it ended too soon was seen when it was opened.
                Ok(None) => self.has_ended = true,
                Err(Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => self.has_ended = true,
                Err(error) => return Err(error.into()),
            }
        }
        Ok(())
    }

    fn progress(&self) -> f64 {
        self.bytes_read.load(Ordering::Relaxed) as f64 / self.length as f64
    }
}
