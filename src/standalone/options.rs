//! The standalone's flags. Those that name a device hold for one run, and are not remembered.

use std::path::PathBuf;

use super::choices::{Choices, Input, MidiPort};
use crate::rhythm::Metre;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Backend {
    /// What was used last. At first, JACK if it is running, and otherwise the system's own
    Auto,
    Jack,
    /// ALSA, Core Audio or WASAPI
    #[value(aliases = ["alsa", "core-audio", "wasapi"])]
    System,
    /// No audio, for opening files
    Dummy,
}

/// Rollcall without a DAW: an audio input, the editor, and a MIDI port out
#[derive(Clone, clap::Parser)]
#[command(name = "rollcall-live", version)]
pub struct Options {
    /// Audio files to make takes of
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[arg(short, long, value_enum, ignore_case = true, default_value = "auto")]
    pub backend: Backend,
    /// 1 listens in stereo, and 2 in mono
    #[arg(short = 'l', long, value_parser = clap::value_parser!(u8).range(1..=2))]
    audio_layout: Option<u8>,
    /// In Hz, if not the device's own
    #[arg(short = 'r', long)]
    pub sample_rate: Option<f32>,
    /// Samples in a block, where the device allows
    #[arg(short, long, default_value_t = 256, value_parser = clap::value_parser!(u32).range(16..=8_192))]
    pub period_size: u32,
    /// An empty name lists them, as for the next three
    #[arg(long, value_name = "NAME")]
    pub input_device: Option<String>,
    /// For Listen and the dry audio
    #[arg(long, value_name = "NAME")]
    pub output_device: Option<String>,
    /// A port whose MIDI is passed on
    #[arg(long, value_name = "NAME")]
    pub midi_input: Option<String>,
    #[arg(long, value_name = "NAME")]
    pub midi_output: Option<String>,
    /// One JACK port, or two with a comma between
    #[arg(long, value_name = "PORTS")]
    pub connect_jack_inputs: Option<String>,
    #[arg(long, value_name = "PORT")]
    pub connect_jack_midi_input: Option<String>,
    #[arg(long, value_name = "PORT")]
    pub connect_jack_midi_output: Option<String>,
    /// The window's scale, where the system does not give one
    #[arg(long)]
    pub dpi_scale: Option<f64>,
    /// For the take's bars, where there is no JACK transport
    #[arg(long, value_name = "BPM")]
    tempo: Option<f64>,
    #[arg(long)]
    timesig_num: Option<i32>,
    #[arg(long)]
    timesig_denom: Option<i32>,
    // These sized buffers that there are no more. They are taken so that scripts go on working.
    #[arg(long, hide = true)]
    input_latency: Option<f32>,
    #[arg(long, hide = true)]
    input_capacity: Option<f32>,
    #[arg(long, hide = true)]
    midi_capacity: Option<u32>,
}

impl Options {
    pub fn laid_over(&self, mut choices: Choices) -> Choices {
        let is_device = matches!(choices.input, Input::Device(_));
        match (self.backend, &self.input_device) {
            (Backend::Dummy, _) => choices.input = Input::None,
            (Backend::Jack, _) => choices.input = Input::Jack,
            (_, Some(name)) => choices.input = Input::Device(name.clone()),
            (Backend::System, None) if !is_device => choices.input = Input::SystemDefault,
            (Backend::Auto, None) if self.connect_jack_inputs.is_some() => choices.input = Input::Jack,
            _ => {}
        }
        choices.is_stereo = self.audio_layout.map_or(choices.is_stereo, |layout| layout == 1);
        choices.output = self.output_device.clone().or(choices.output);
        choices.midi = self.midi_output.clone().map_or(choices.midi, MidiPort::Named);
        choices.bpm = self.tempo.unwrap_or(choices.bpm);
        let Metre { numerator, denominator } = choices.metre();
        let metre =
            Metre::new(self.timesig_num.unwrap_or(numerator.into()), self.timesig_denom.unwrap_or(denominator.into()));
        choices.metre = metre.unwrap_or(Metre::COMMON).to_string();
        choices
    }
}
