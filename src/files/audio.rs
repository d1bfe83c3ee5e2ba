//! Streams an audio file's samples. The format is told by content, and encoder delay is taken out.

use std::fs::File;
use std::io::{ErrorKind, Read, Seek};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_ALAC, CODEC_ID_MP3, CODEC_ID_VORBIS};
use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream};

use super::{codec_names, mp4, truncated, wav};
use crate::features::Downmix;

/// What the common encoders put before the audio, for files that do not say.
const USUAL_AAC_DELAY_FRAMES: u64 = 1_024;
const USUAL_MP3_DELAY_FRAMES: u64 = 1_105;
/// Some encoders count their padding, so a file may be this much shorter than it claims and still be whole.
const PADDING_FRAMES: u64 = 4_096;

pub struct AudioFile {
    pub rate_hz: u32,
    pub channels: usize,
    /// The length that the file claims, if it does.
    pub stated_frames: Option<u64>,
    format: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    samples: Vec<f32>,
    /// The first packet is decoded on opening, since only that tells the format for certain.
    has_unread: bool,
    /// The decoder's rate and channel count. For WAV, that count is 1.
    decoded_format: (u32, usize),
    samples_to_skip: u64,
    samples_read: u64,
    tolerance_frames: u64,
    damaged_packets: usize,
    fault: Option<String>,
}

impl AudioFile {
    pub fn open(path: &Path) -> Result<Self> {
        let mut file = File::open(path)?;
        ensure!(!file.metadata()?.is_dir(), "it is a folder");
        ensure!(file.metadata()?.is_file(), "it is not an ordinary file");
        let mut head = Vec::new();
        (&mut file).take(1 << 16).read_to_end(&mut head)?;
        ensure!(!head.is_empty(), "the file is empty");
        let mp4_delay = mp4::delay_frames(&mut file);
        let mended = truncated::readable(&file, &head);
        let is_cut_short = mended.is_some();
        file.rewind()?;
        let (source, wav): (Box<dyn MediaSource>, _) = match wav::Header::parse(&head) {
            Some(header) => header.open(file, &head).map(|wav| (wav.source, Some((wav.channels, wav.frames))))?,
            None => (mended.unwrap_or(Box::new(file)), None),
        };
        let unsupported =
            |cause: String| codec_names::sniff(&head).map_or(anyhow!(cause), |name| anyhow!("{name} is not supported"));
        let stream = MediaSourceStream::new(source, Default::default());
        let format =
            symphonia::default::get_probe().probe(&Hint::new(), stream, Default::default(), Default::default());
        let format = format.map_err(|error| match error {
            Error::Unsupported(cause) if cause.contains("probe") => {
                unsupported("it is not audio in a known format".into())
            }
            error => unsupported(format!("its header is damaged, cut short or unsupported ({error})")),
        })?;
        let track =
            format.default_track(TrackType::Audio).ok_or_else(|| unsupported("it has no audio track".into()))?;
        let parameters = track.codec_params.as_ref().and_then(|parameters| parameters.audio());
        let parameters = parameters.ok_or_else(|| unsupported("its codec is unknown".into()))?;
        let decoder = symphonia::default::get_codecs().make_audio_decoder(parameters, &AudioDecoderOptions::default());
        let decoder = decoder.map_err(|error| match codec_names::name(parameters.codec) {
            Some(name) => anyhow!("{name} is not supported"),
            None => unsupported(format!("its codec is not supported ({error})")),
        })?;
        // The other decoders trim their own delay.
        let (frames_to_skip, length_is_a_guess) = match (parameters.codec, track.delay) {
            (CODEC_ID_AAC, stated) => {
                (stated.map(u64::from).or(mp4_delay).unwrap_or(USUAL_AAC_DELAY_FRAMES), !mp4::is_mp4(&head))
            }
            (CODEC_ID_MP3, None) => (USUAL_MP3_DELAY_FRAMES, true),
            _ => (0, false),
        };
        let pads = matches!(parameters.codec, CODEC_ID_AAC | CODEC_ID_ALAC | CODEC_ID_MP3 | CODEC_ID_VORBIS);
        let tolerance_frames = if pads { PADDING_FRAMES } else { 0 };
        let mut audio = Self {
            rate_hz: 0,
            channels: 0,
            stated_frames: wav.map_or(track.num_frames, |(_, frames)| frames).filter(|_| !length_is_a_guess),
            track: track.id,
            format,
            decoder,
            samples: Vec::new(),
            has_unread: true,
            decoded_format: (0, 0),
            samples_to_skip: 0,
            samples_read: 0,
            tolerance_frames,
            damaged_packets: 0,
            fault: None,
        };
        if !audio.decode() {
            bail!(
                "it has no audio that can be decoded{}",
                audio.fault.map_or(String::new(), |fault| format!(" ({fault})"))
            );
        }
        audio.rate_hz = audio.decoded_format.0;
        audio.channels = wav.map_or(audio.decoded_format.1, |(channels, _)| channels);
        audio.samples_to_skip = frames_to_skip.saturating_mul(audio.channels as u64);
        audio.fault = is_cut_short.then(|| "the file is truncated".to_owned());
        Ok(audio)
    }

    /// The next interleaved samples, which may end in mid-frame. Damage ends the audio early or leaves silence,
    /// and `warning` then tells of it.
    pub fn read(&mut self) -> Option<&[f32]> {
        if !std::mem::take(&mut self.has_unread) && !self.decode() {
            return None;
        }
        let skipped = self.samples_to_skip.min(self.samples.len() as u64);
        self.samples_to_skip -= skipped;
        self.samples_read += self.samples.len() as u64 - skipped;
        Some(&self.samples[skipped as usize..])
    }

    pub fn frames_read(&self) -> u64 {
        self.samples_read / self.channels.max(1) as u64
    }

    /// What was wrong with the file, once it has been read to its end.
    pub fn warning(&self) -> Option<String> {
        let seconds = |frames: u64| frames as f64 / f64::from(self.rate_hz);
        let ends = format!("the audio ends at {:.1} s", seconds(self.frames_read()));
        match (self.stated_frames.filter(|&stated| stated > self.frames_read() + self.tolerance_frames), &self.fault) {
            (Some(stated), _) => Some(format!("the file is truncated: {ends} of {:.1} s", seconds(stated))),
            (None, Some(fault)) => Some(format!("{fault}: {ends}")),
            _ => (self.damaged_packets > 0)
                .then(|| format!("{} damaged packets were taken as silence", self.damaged_packets)),
        }
    }

    fn decode(&mut self) -> bool {
        self.try_decode().unwrap_or_else(|fault| {
            self.fault = Some(fault.to_string());
            false
        })
    }

    fn try_decode(&mut self) -> Result<bool> {
        loop {
            let mut packet = match self.format.next_packet() {
                Ok(Some(packet)) if packet.track_id != self.track => continue,
                Ok(Some(packet)) => packet,
                Ok(None) => return Ok(false),
                Err(Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                    // Where no length is stated, these formats have no other way to end.
                    let is_open_ended = ["wave", "aac", "mp3"].contains(&self.format.format_info().short_name);
                    let is_whole = self.stated_frames.map_or(is_open_ended, |stated| self.frames_read() >= stated);
                    ensure!(is_whole, "the file is truncated");
                    return Ok(false);
                }
                Err(Error::ResetRequired) => bail!("a second stream follows, which is not read"),
                Err(error) => return Err(error).context("the file is damaged"),
            };
            if self.samples_read > 0 {
                // Some Ogg files' timestamps make the reader trim in mid-stream, and the click would be heard as notes.
                (packet.trim_start, packet.trim_end) = Default::default();
            }
            let Ok(decoded) = self.decoder.decode(&packet) else {
                self.damaged_packets += 1;
                if self.decoded_format.1 == 0 {
                    continue;
                }
                self.samples.clear();
                self.samples.resize(packet.dur.get().min(1 << 16) as usize * self.decoded_format.1, 0.0);
                return Ok(true);
            };
            let found = (decoded.spec().rate(), decoded.spec().channels().count());
            if self.decoded_format.1 == 0 {
                self.decoded_format = found;
            }
            ensure!(found == self.decoded_format, "the sample rate or channel count changes");
            decoded.copy_to_vec_interleaved(&mut self.samples);
            if !self.samples.is_empty() {
                return Ok(true);
            }
        }
    }
}

/// A whole file as one channel, and its rate.
pub fn read_mono(path: &Path) -> Result<(Vec<f32>, u32)> {
    let mut file = AudioFile::open(path)?;
    let mut downmix = Downmix::new(file.rate_hz, file.channels);
    let mut mono = Vec::new();
    while let Some(samples) = file.read() {
        downmix.process(samples, &mut mono);
    }
    Ok((mono, file.rate_hz))
}
