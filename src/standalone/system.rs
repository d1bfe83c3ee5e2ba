//! The system's own audio: ALSA, Core Audio or WASAPI.
//!
//! The engine runs in the input's callback, so nothing is buffered on the way in. Each event is sent as long after
//! that callback as it lies into the block, which keeps the delay even: one block, and whatever the device adds.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{BufferSize, Device, FromSample, InputCallbackInfo, SampleFormat, SizedSample, Stream, StreamConfig};
use crossbeam_channel::Sender;
use rtrb::Producer;

use super::chain::{Chain, Instance, LONGEST_BLOCK};
use super::choices::{Choices, Input};
use super::midi_port::Outlet;
use super::options::Options;
use super::speakers::{Bridge, bridge};
use crate::midi::MidiEvent;

/// A device that claims more is a converter, which takes any number.
const MOST_CHANNELS: u16 = 31;

pub struct Running {
    _input: Stream,
    _output: Option<Stream>,
    pub name: String,
    pub channels: usize,
    /// Why there is no output.
    pub silence: Option<anyhow::Error>,
}

fn name_of(device: &Device) -> String {
    device.description().map_or_else(|_| device.to_string(), |description| description.name().to_owned())
}

pub fn names(of_inputs: bool) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for name in devices(of_inputs).iter().map(name_of) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    names
}

fn devices(of_inputs: bool) -> Vec<Device> {
    let host = cpal::default_host();
    if of_inputs { host.input_devices() } else { host.output_devices() }.map_or(Vec::new(), Iterator::collect)
}

/// By its name, or by the system's own ID for it.
fn find(name: &str, of_inputs: bool) -> Result<Device> {
    let is_it = |device: &Device| {
        name_of(device) == name
            || device.id().is_ok_and(|id| id.to_string().split_once(':').is_some_and(|parts| parts.1 == name))
    };
    devices(of_inputs).into_iter().find(is_it).with_context(|| format!("{name} is missing"))
}

/// `None` is the system's default.
fn output(name: Option<&str>) -> Result<Device> {
    match name {
        Some(name) => find(name, false),
        None => cpal::default_host().default_output_device().context("this system has no output"),
    }
}

pub fn has_output(name: Option<&str>) -> bool {
    output(name).is_ok()
}

/// A stream's handler of errors.
fn telling(lost: &Sender<String>) -> impl FnMut(cpal::Error) + Send + 'static {
    let lost = lost.clone();
    move |error| {
        if matches!(error.kind(), cpal::ErrorKind::DeviceNotAvailable | cpal::ErrorKind::StreamInvalidated) {
            let _ = lost.try_send(error.to_string());
        }
    }
}

/// `lost` is told if the input or the output stops for good.
pub fn start(
    instance: &Arc<Instance>,
    choices: &Choices,
    options: &Options,
    mut outlet: Option<Outlet>,
    lost: &Sender<String>,
) -> Result<Running> {
    let device = match &choices.input {
        Input::Device(name) => find(name, true)?,
        _ => cpal::default_host().default_input_device().context("this system has no input")?,
    };
    let name = name_of(&device);
    let usual = device.default_input_config().context(name.clone())?;
    let counts = device.supported_input_configs().into_iter().flatten().map(|range| range.channels());
    let most = counts.max().filter(|&most| most <= MOST_CHANNELS).unwrap_or(usual.channels()).max(usual.channels());
    let heard = choices.channels(most.into()).with_context(|| format!("{name} has no channel {}", choices.channel))?;
    let channels = if heard.end <= usual.channels().into() { usual.channels() } else { most };
    let rate_hz = options.sample_rate.map_or(usual.sample_rate(), |rate_hz| rate_hz as u32);

    let (output, speakers) = match open_output(choices.output.as_deref(), rate_hz, options.period_size, lost) {
        Ok((stream, speakers)) => (Ok(stream), Some(speakers)),
        Err(error) => (Err(error), None),
    };
    let capture = Capture {
        chain: Chain::new(instance.clone(), rate_hz, heard.len())?,
        buffers: vec![vec![0.0; LONGEST_BLOCK]; heard.len()],
        first_channel: heard.start,
        channels: channels.into(),
        rate_hz: rate_hz.into(),
        latency_s: None,
        outlet: outlet.take(),
        speakers,
    };
    let mut config =
        StreamConfig { channels, sample_rate: rate_hz, buffer_size: BufferSize::Fixed(options.period_size) };
    // The capture cannot be had back from a stream that fails, so the block size is tried on an empty one.
    if device.build_input_stream_raw(config, usual.sample_format(), |_, _| {}, |_| {}, None).is_err() {
        config.buffer_size = BufferSize::Default;
    }
    let input = match usual.sample_format() {
        SampleFormat::F32 => listen::<f32>(&device, config, capture, lost),
        SampleFormat::F64 => listen::<f64>(&device, config, capture, lost),
        SampleFormat::I32 => listen::<i32>(&device, config, capture, lost),
        SampleFormat::I24 => listen::<cpal::I24>(&device, config, capture, lost),
        _ => listen::<i16>(&device, config, capture, lost),
    };
    let input = input.context(name.clone())?;
    let (output, silence) = output.map_or_else(|error| (None, Some(error)), |stream| (Some(stream), None));
    Ok(Running { _input: input, _output: output, name, channels: most.into(), silence })
}

struct Capture {
    chain: Chain,
    buffers: Vec<Vec<f32>>,
    first_channel: usize,
    channels: usize,
    rate_hz: f64,
    /// Smoothed.
    latency_s: Option<f32>,
    outlet: Option<Outlet>,
    speakers: Option<Producer<[f32; 2]>>,
}

impl Capture {
    fn hear<T: SizedSample>(&mut self, interleaved: &[T], info: &InputCallbackInfo)
    where
        f32: FromSample<T>,
    {
        let began = Instant::now();
        let block_s = (interleaved.len() / self.channels) as f32 / self.rate_hz as f32;
        let age_s =
            info.timestamp().callback.saturating_duration_since(info.timestamp().capture).as_secs_f32().max(block_s);
        let latency_s = self.latency_s.get_or_insert(age_s);
        *latency_s += 0.02 * (age_s - *latency_s);
        for (index, piece) in interleaved.chunks(LONGEST_BLOCK * self.channels).enumerate() {
            let length = piece.len() / self.channels;
            for (offset, buffer) in self.buffers.iter_mut().enumerate() {
                let samples = piece.iter().skip(self.first_channel + offset).step_by(self.channels);
                buffer.iter_mut().zip(samples).for_each(|(to, from)| *to = from.to_sample());
            }
            let count = self.buffers.len();
            let mut buffers = self.buffers.iter_mut().map(|buffer| &mut buffer[..length]);
            let mut pair = [(); 2].map(|()| buffers.next().unwrap_or_default());
            let mut send = |event: MidiEvent| {
                let after =
                    Duration::from_secs_f64(((index * LONGEST_BLOCK) as u64 + event.sample) as f64 / self.rate_hz);
                self.outlet.as_mut().is_none_or(|outlet| outlet.send(began + after, event))
            };
            self.chain.process(&mut pair[..count], None, *latency_s, false, &mut send);
            if let Some(speakers) = &mut self.speakers {
                // If the output has stalled, it misses these.
                pair[0]
                    .iter()
                    .zip(&*pair[count - 1])
                    .for_each(|(&left, &right)| speakers.push([left, right]).unwrap_or_default());
            }
        }
    }
}

fn listen<T: SizedSample>(
    device: &Device,
    config: StreamConfig,
    mut capture: Capture,
    lost: &Sender<String>,
) -> Result<Stream>
where
    f32: FromSample<T>,
{
    let stream = device.build_input_stream(
        config,
        move |samples: &[T], info| capture.hear(samples, info),
        telling(lost),
        None,
    )?;
    stream.play()?;
    Ok(stream)
}

fn open_output(
    name: Option<&str>,
    input_rate_hz: u32,
    block: u32,
    lost: &Sender<String>,
) -> Result<(Stream, Producer<[f32; 2]>)> {
    let device = output(name)?;
    let usual = device.default_output_config()?;
    let open = |buffer_size| {
        let config = StreamConfig { buffer_size, ..usual.config() };
        let (speakers, bridge) = bridge(input_rate_hz, config.sample_rate);
        let stream = match usual.sample_format() {
            SampleFormat::F32 => play::<f32>(&device, config, bridge, lost),
            SampleFormat::I32 => play::<i32>(&device, config, bridge, lost),
            SampleFormat::I24 => play::<cpal::I24>(&device, config, bridge, lost),
            SampleFormat::I16 => play::<i16>(&device, config, bridge, lost),
            other => bail!("{} takes only {other} samples", name_of(&device)),
        };
        Ok((stream?, speakers))
    };
    open(BufferSize::Fixed(block)).or_else(|_| open(BufferSize::Default))
}

fn play<T: SizedSample + FromSample<f32>>(
    device: &Device,
    config: StreamConfig,
    mut bridge: Bridge,
    lost: &Sender<String>,
) -> Result<Stream> {
    let channels = usize::from(config.channels);
    let fill = move |samples: &mut [T], _: &_| {
        for (sound, outputs) in bridge.pull(samples.len() / channels).zip(samples.chunks_mut(channels)) {
            outputs
                .iter_mut()
                .zip(sound.into_iter().chain(std::iter::repeat(0.0)))
                .for_each(|(to, from)| *to = T::from_sample(from));
        }
    };
    let stream = device.build_output_stream(config, fill, telling(lost), None)?;
    stream.play()?;
    Ok(stream)
}
