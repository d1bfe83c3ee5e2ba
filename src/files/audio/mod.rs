//! Streams an audio file's samples, at the times that a player would play them.
//!
//! Decoding is Symphonia's, and so are the readers of Ogg and Matroska. The other containers are read here, since in
//! Symphonia 0.6.1:
//!
//! - WAV ends where its header says, which loses a piped or unfinished recording, and there is no RF64. AIFF shares our
//!   WAV reader's chunks and samples.
//! - CAF panics on some damaged headers, or takes as much memory as they ask for.
//! - MP4 plays what an edit list hides, and refuses AAC whose layout is spelled out.
//! - FLAC loses its last frame before a tag, and the second of two joined files.
//! - MP3 and bare AAC fall silent where the rate changes.
//!
//! A length in samples is of each channel. Here a frame is FLAC's or MPEG's packet.

mod aiff;
mod caf;
mod chunks;
mod codec;
mod flac;
mod library;
mod mp4;
mod mpeg;
mod packets;
mod pcm;
mod sniff;
mod source;
mod wav;

use std::collections::VecDeque;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use codec::{Decoder, Shape};
use packets::{Flaw, Item, Packets};
use sniff::{Kind, sniff};
use source::Source;

use crate::features::Downmix;
use crate::pipeline::check_format;

/// Of the files that are usually readable.
pub const AUDIO_EXTENSIONS: &[&str] = &[
    "wav", "aif", "aiff", "aifc", "caf", "flac", "mp3", "mp2", "aac", "m4a", "mp4", "mov", "ogg", "oga", "opus",
    "webm", "mka", "mkv",
];
/// A file's rests may add up to this.
const LONGEST_REST_S: f64 = 86_400.0;

pub enum Piece<'a> {
    /// Interleaved, with as many for each channel.
    Samples { samples: &'a [f32], rate_hz: u32, channels: usize },
    /// A time in which nothing plays.
    Rest,
}

pub struct AudioFile {
    packets: Box<dyn Packets>,
    items: VecDeque<Item>,
    decoder: Option<Decoder>,
    samples: Vec<f32>,
    /// That of the latest packet that was sound, and how many samples it had.
    shape: Option<(Shape, usize)>,
    /// The part of the coming audio that is played, in seconds from here.
    window_s: Range<f64>,
    seconds: f64,
    rested_s: f64,
    flaws: Vec<Flaw>,
    damaged_packets: usize,
    /// What ended the audio early.
    fault: Option<anyhow::Error>,
    has_audio: bool,
}

/// Whether a file is audio or video, by its name or by how it begins. It may still be refused.
pub fn looks_like_audio(path: &Path) -> bool {
    let is_named_so =
        path.extension().is_some_and(|found| AUDIO_EXTENSIONS.iter().any(|known| found.eq_ignore_ascii_case(known)));
    let kind = || sniff(&mut Source::new(File::open(path)?)?);
    path.is_file() && (is_named_so || matches!(kind(), Ok(Kind::Readable(..) | Kind::Unsupported(_))))
}

impl AudioFile {
    pub fn open(path: &Path) -> Result<Self> {
        ensure!(!path.is_dir(), "it is a folder");
        let file = File::open(path)?;
        #[cfg(unix)]
        if std::os::unix::fs::FileTypeExt::is_fifo(&file.metadata()?.file_type()) {
            return Self::from_stream(file);
        }
        ensure!(file.metadata()?.is_file(), "it is not an ordinary file");
        Self::from_file(file)
    }

    /// An index may come last, so the stream is first copied to a temporary file.
    pub fn from_stream(mut stream: impl Read) -> Result<Self> {
        let mut file = tempfile::tempfile().context("no temporary file can be made")?;
        std::io::copy(&mut stream, &mut file)?;
        Self::from_file(file)
    }

    fn from_file(file: File) -> Result<Self> {
        let mut source = Source::new(file)?;
        ensure!(source.length > 0, "the file is empty");
        let (packets, items) = match sniff(&mut source)? {
            Kind::Readable(open, start) => open(source, start)?,
            Kind::Unsupported(name) => bail!("{name} is not supported"),
            Kind::Midi => bail!("it is MIDI, and not audio"),
            Kind::Unknown => bail!("it is not audio in a known format"),
        };
        Ok(Self {
            packets,
            items: items.into(),
            decoder: None,
            samples: Vec::new(),
            shape: None,
            window_s: 0.0..f64::INFINITY,
            seconds: 0.0,
            rested_s: 0.0,
            flaws: Vec::new(),
            damaged_packets: 0,
            fault: None,
            has_audio: false,
        })
    }

    /// `None` at the end. Damage ends the audio early or leaves silence, and `warning` then tells of it. It is an error
    /// only if there is no audio at all.
    pub fn read(&mut self) -> Result<Option<Piece<'_>>> {
        match self.fault.is_none().then(|| self.advance()) {
            Some(Ok(Some(Step::Samples(Shape { rate_hz, channels }, kept)))) => {
                return Ok(Some(Piece::Samples { samples: &self.samples[kept], rate_hz, channels }));
            }
            Some(Ok(Some(Step::Rest))) => return Ok(Some(Piece::Rest)),
            Some(Err(error)) if !self.has_audio => return Err(error),
            Some(Err(error)) => self.fault = Some(error),
            Some(Ok(None)) | None => {}
        }
        ensure!(self.has_audio || self.damaged_packets == 0, "none of its audio can be decoded");
        ensure!(self.has_audio || !self.flaws.contains(&Flaw::Truncated), "it is cut short before any audio");
        ensure!(self.has_audio, "it has no audio");
        Ok(None)
    }

    /// From 0 to 1.
    pub fn progress(&self) -> f64 {
        self.packets.progress()
    }

    /// How much has been read.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// What was wrong with the file, once it has been read to its end.
    pub fn warning(&self) -> Option<String> {
        let seconds = self.seconds;
        let has = |flaw| self.flaws.contains(&flaw);
        Some(match &self.fault {
            _ if has(Flaw::Truncated) => format!("the file is truncated: the audio ends at {seconds:.1} s"),
            Some(fault) => format!("it cannot be read beyond {seconds:.1} s: {fault}"),
            None if has(Flaw::Unfinished) => format!(
                "its header states less audio than it has, as if the recorder had died; all {seconds:.1} s were read"
            ),
            None if has(Flaw::Junk) => "damaged parts of it were passed over".to_owned(),
            None if self.damaged_packets > 0 => {
                format!("{} damaged packets were taken as silence", self.damaged_packets)
            }
            None => return None,
        })
    }

    fn advance(&mut self) -> Result<Option<Step>> {
        loop {
            if self.items.is_empty() {
                self.packets.read(&mut self.items)?;
            }
            match self.items.pop_front() {
                None => return Ok(None),
                Some(Item::Codec(codec)) => self.decoder = Some(Decoder::new(&codec)?),
                Some(Item::Window { skip_s, length_s }) => self.window_s = skip_s..skip_s + length_s,
                Some(Item::Flaw(flaw)) => self.flaws.extend((!self.flaws.contains(&flaw)).then_some(flaw)),
                Some(Item::Rest(seconds)) => {
                    self.rested_s += seconds;
                    ensure!(self.rested_s <= LONGEST_REST_S, "its times are damaged");
                    self.seconds += seconds;
                    return Ok(Some(Step::Rest));
                }
                Some(Item::Packet(packet)) => {
                    if let Some(step) = self.decode(&packet)? {
                        return Ok(Some(step));
                    }
                }
            }
        }
    }

    /// `None` if nothing of the packet is played.
    fn decode(&mut self, packet: &[u8]) -> Result<Option<Step>> {
        match self.decoder.as_mut().and_then(|decoder| decoder.decode(packet, &mut self.samples)) {
            Some(shape) => self.shape = Some((shape, self.samples.len())),
            None => {
                // An edit's run-up, or a stream's first frames, may need packets from before it.
                self.damaged_packets += usize::from(self.window_s.start <= 0.0 || self.shape.is_none());
                self.samples.clear();
                self.samples.resize(self.shape.map_or(0, |last| last.1), 0.0);
            }
        }
        let Some((shape, _)) = self.shape else { return Ok(None) };
        check_format(shape.rate_hz, shape.channels)?;
        let length = self.samples.len() / shape.channels;
        let rate_hz = f64::from(shape.rate_hz);
        let [first, end] =
            [self.window_s.start, self.window_s.end].map(|time_s| ((time_s * rate_hz).round() as usize).min(length));
        self.window_s = self.window_s.start - length as f64 / rate_hz..self.window_s.end - length as f64 / rate_hz;
        self.seconds += end.saturating_sub(first) as f64 / rate_hz;
        self.has_audio |= first < end;
        Ok((first < end).then_some(Step::Samples(shape, first * shape.channels..end * shape.channels)))
    }
}

/// A [`Piece`] that borrows nothing.
enum Step {
    Samples(Shape, Range<usize>),
    Rest,
}

/// A whole file as one channel, and its rate. Rests are left out.
pub fn read_mono(path: &Path) -> Result<(Vec<f32>, u32)> {
    let mut file = AudioFile::open(path)?;
    let mut mono = Vec::new();
    let mut first = None;
    while let Some(piece) = file.read()? {
        if let Piece::Samples { samples, rate_hz, channels } = piece {
            let (shape, downmix) =
                first.get_or_insert_with(|| (Shape { rate_hz, channels }, Downmix::new(rate_hz, channels)));
            ensure!(*shape == Shape { rate_hz, channels }, "its sample rate or channel count changes");
            downmix.process(samples, &mut mono);
        }
    }
    Ok((mono, first.map_or(0, |(shape, _)| shape.rate_hz)))
}
