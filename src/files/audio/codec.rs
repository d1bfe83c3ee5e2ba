//! From packets to samples, by Symphonia's decoders and one for Opus.

use anyhow::{Context, Result, anyhow, bail, ensure};
use opus_pure::OpusMSDecoder;
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known::*;
use symphonia::core::codecs::audio::{AudioCodecId, AudioCodecParameters, AudioDecoder};
use symphonia::core::packet::PacketRef;
use symphonia::core::units::{Duration, Timestamp};

use super::pcm::Pcm;
use super::source::Fields;
use crate::pipeline::check_format;

const OPUS_RATE_HZ: u32 = 48_000;
/// 120 ms.
const LONGEST_OPUS_SAMPLES: usize = 5_760;
pub const AAC_RATES_HZ: [u32; 13] =
    [96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8_000, 7_350];
/// What the common encoders put before the audio, for files that do not say.
pub const USUAL_AAC_DELAY_SAMPLES: u64 = 1_024;
pub const USUAL_MP3_DELAY_SAMPLES: u64 = 1_105;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shape {
    pub rate_hz: u32,
    pub channels: usize,
}

#[derive(Clone)]
pub enum Codec {
    Pcm(Pcm, Shape),
    /// The `OpusHead` of Ogg, from its channel count on.
    Opus(Vec<u8>),
    Library(AudioCodecParameters),
}

impl Codec {
    /// `setup` is whatever the codec keeps in its container.
    pub fn library(codec: AudioCodecId, shape: Shape, setup: Option<&[u8]>) -> Self {
        let mut parameters = AudioCodecParameters::new();
        parameters
            .for_codec(codec)
            .with_sample_rate(shape.rate_hz)
            .with_channels(Channels::Discrete(shape.channels as u16));
        parameters.extra_data = setup.map(Into::into);
        Self::Library(parameters)
    }

    /// Each packet is one block.
    pub fn adpcm(codec: AudioCodecId, shape: Shape, block_samples: u16) -> Result<Self> {
        ensure!(shape.channels <= 2, "ADPCM with more than two channels is not supported");
        let Self::Library(mut parameters) = Self::library(codec, shape, None) else { unreachable!("it was just made") };
        parameters.with_max_frames_per_packet(block_samples.into()).with_frames_per_block(block_samples.into());
        Ok(Self::Library(parameters))
    }

    /// From an AudioSpecificConfig. The decoder does not read a layout that is spelled out, so it is only told the count.
    pub fn aac(config: &[u8]) -> Result<Self> {
        let mut position = 0;
        let mut bits = |count: usize| {
            position += count;
            (position - count..position)
                .fold(0, |value, bit| value << 1 | config.big(bit / 8, 1) as usize >> (7 - bit % 8) & 1)
        };
        match bits(5) {
            2 => {}
            5 | 29 => bail!("HE-AAC is not supported"),
            _ => bail!("AAC in a profile other than LC is not supported"),
        }
        let rate_hz = match bits(4) {
            15 => bits(24) as u32,
            index => AAC_RATES_HZ.get(index).copied().unwrap_or(0),
        };
        let mut channels = bits(4);
        ensure!(bits(1) == 0, "AAC in frames of 960 samples is not supported");
        if channels == 0 {
            bits(2 + 4 + 2 + 4);
            let elements = bits(4) + bits(4) + bits(4);
            channels = bits(2);
            bits(3 + 4);
            for mixdown_bits in [4, 4, 3] {
                let is_present = bits(1);
                bits(is_present * mixdown_bits);
            }
            channels += (0..elements).map(|_| 1 + (bits(5) >> 4)).sum::<usize>();
        }
        ensure!(channels <= 2, "AAC with more than two channels is not supported");
        Ok(Self::library(CODEC_ID_AAC, Shape { rate_hz, channels }, None))
    }

    /// What an Opus encoder put before the audio.
    pub fn delay_s(&self) -> Option<f64> {
        let Self::Opus(head) = self else { return None };
        Some(head.little(1, 2) as f64 / f64::from(OPUS_RATE_HZ))
    }
}

pub enum Decoder {
    Pcm(Pcm, Shape),
    Opus(Box<OpusMSDecoder>, Shape),
    Library(Box<dyn AudioDecoder>),
}

impl Decoder {
    pub fn new(codec: &Codec) -> Result<Self> {
        Ok(match codec {
            &Codec::Pcm(pcm, shape) => {
                check_format(shape.rate_hz, shape.channels)?;
                ensure!(pcm.is_valid(), "samples of {} bytes are not supported", pcm.bytes);
                Self::Pcm(pcm, shape)
            }
            Codec::Opus(head) => {
                let channels = head.big(0, 1) as usize;
                let family = head.big(9, 1) as u8;
                check_opus_family(family)?;
                let decoder = OpusMSDecoder::new(OPUS_RATE_HZ as i32, channels, family).ok();
                // The order of the channels does not matter to a downmix.
                let is_as_stated = |decoder: &OpusMSDecoder| {
                    let layout = decoder.layout();
                    family == 0
                        || [layout.nb_streams, layout.nb_coupled_streams] == [10, 11].map(|at| head.big(at, 1) as usize)
                };
                let decoder = decoder.filter(is_as_stated).context("this layout of Opus channels is not supported")?;
                Self::Opus(Box::new(decoder), Shape { rate_hz: OPUS_RATE_HZ, channels })
            }
            Codec::Library(parameters) => {
                if let Some(name) = unsupported_name(parameters.codec) {
                    bail!("{name} is not supported");
                }
                if let (Some(rate_hz), Some(channels)) = (parameters.sample_rate, &parameters.channels) {
                    check_format(rate_hz, channels.count())?;
                }
                let decoder = symphonia::default::get_codecs().make_audio_decoder(parameters, &Default::default());
                Self::Library(
                    decoder.map_err(|error| anyhow!("its codec is unknown, or its header is damaged ({error})"))?,
                )
            }
        })
    }

    /// Replaces `samples` with the packet's, interleaved. `None` if it is damaged.
    pub fn decode(&mut self, packet: &[u8], samples: &mut Vec<f32>) -> Option<Shape> {
        samples.clear();
        match self {
            Self::Pcm(pcm, shape) => {
                pcm.decode(&packet[..packet.len() - packet.len() % (pcm.bytes * shape.channels)], samples);
                Some(*shape)
            }
            Self::Opus(decoder, shape) => {
                samples.resize(LONGEST_OPUS_SAMPLES * shape.channels, 0.0);
                let length = decoder.decode(packet, LONGEST_OPUS_SAMPLES, samples).ok()?;
                samples.truncate(length * shape.channels);
                Some(*shape)
            }
            Self::Library(decoder) => {
                let length = Duration::new(decoder.codec_params().frames_per_block.unwrap_or(0));
                let decoded = decoder.decode_ref(&PacketRef::new(0, Timestamp::ZERO, length, packet)).ok()?;
                decoded.copy_to_vec_interleaved(samples);
                Some(Shape { rate_hz: decoded.spec().rate(), channels: decoded.spec().channels().count() })
            }
        }
    }
}

/// The decoder knows mono, stereo and the usual surround layouts.
pub fn check_opus_family(family: u8) -> Result<()> {
    ensure!(family <= 1, "Opus with ambisonic or unnamed channels (mapping family {family}) is not supported");
    Ok(())
}

fn unsupported_name(codec: AudioCodecId) -> Option<&'static str> {
    Some(match codec {
        CODEC_ID_SPEEX => "Speex",
        CODEC_ID_AC3 | CODEC_ID_EAC3 | CODEC_ID_TRUEHD => "Dolby audio (AC-3)",
        CODEC_ID_DCA => "DTS",
        CODEC_ID_WMA => "WMA",
        CODEC_ID_WAVPACK => "WavPack",
        CODEC_ID_TTA => "True Audio",
        CODEC_ID_MUSEPACK => "Musepack",
        _ => return None,
    })
}

/// Refuses a codec by the four letters that AIFF, CAF and MP4 know it by.
pub fn refusal(name: &[u8]) -> anyhow::Error {
    let known = match name {
        b"samr" | b"sawb" => "AMR",
        b"ac-3" | b"ec-3" | b"ac-4" | b"mlpa" => "Dolby audio (AC-3)",
        b"dtsc" | b"dtsh" | b"dtsl" | b"dtse" => "DTS",
        b"aach" | b"aacp" => "HE-AAC",
        b"enca" | b"drms" | b"aavd" => "copy-protected audio",
        b"GSM " | b"agsm" => "GSM",
        b"MAC3" | b"MAC6" => "MACE",
        b"QDMC" | b"QDM2" => "QDesign",
        b"ilbc" => "iLBC",
        b"apac" => "Apple's spatial audio",
        _ => return anyhow!("the codec `{}` is not supported", name.escape_ascii()),
    };
    anyhow!("{known} is not supported")
}
