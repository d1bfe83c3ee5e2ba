//! Every choice that changes which notes come out, shared by the library, the plugin and the command line.

mod keys;
mod scale;
pub mod typed;

use std::ops::RangeInclusive;

use keys::key_argument;
pub use keys::{is_black_key, key_name, parse_key};
pub use scale::Scale;
use typed::in_unit;
#[cfg(feature = "plugin")]
pub use {keys::CLASS_NAMES, scale::SCALES};

use crate::error::Error;

/// The trade between how soon notes come and how many are right.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Mode {
    /// About 69 ms of latency
    Live,
    /// About 125 ms
    #[default]
    Balanced,
    /// About 253 ms
    Accurate,
}

/// What is being played.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Instrument {
    /// Pianos, organs, synths, bars and bells
    #[default]
    #[value(aliases = ["keys", "keyboard", "organ", "synth", "harp", "marimba", "vibraphone", "bells"])]
    Piano,
    /// Acoustic or electric guitar
    #[value(aliases = ["guitars", "ukulele", "banjo", "mandolin"])]
    Guitar,
    /// Several instruments or voices, or a band
    #[value(aliases = ["band", "choir", "orchestra", "strings", "brass"])]
    Ensemble,
    /// One line at a time: voice, wind or bass
    #[value(aliases = ["voice", "vocal", "vocals", "singer", "singing", "bass", "mono", "wind", "flute", "clarinet"])]
    #[value(aliases = ["oboe", "sax", "saxophone", "trumpet", "trombone", "violin", "viola", "cello"])]
    Solo,
    /// Whichever of those it hears, from moment to moment
    Auto,
}

/// How the network's probabilities become notes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Decoder {
    /// Beam search with the music language model
    #[default]
    Beam,
    /// A hidden Markov model for each key
    Hmm,
    /// Fixed thresholds
    Threshold,
}

/// How a pitch that moves within a note is sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Bend {
    /// A pitch that settles on another key is a new note
    #[default]
    Off,
    /// One pitch bend for the whole channel
    Channel,
    /// A channel for each note, as MIDI Polyphonic Expression
    Mpe,
}

impl Mode {
    #[doc(hidden)]
    pub const ALL: [Self; 3] = [Self::Live, Self::Balanced, Self::Accurate];
}

impl Instrument {
    /// Those that Auto chooses among.
    #[doc(hidden)]
    pub const ALL: [Self; 4] = [Self::Piano, Self::Guitar, Self::Ensemble, Self::Solo];
}

pub const SENSITIVITY_PERCENT: RangeInclusive<f32> = 0.0..=100.0;
pub const GATE_DB: RangeInclusive<f32> = -90.0..=-20.0;
pub const KEY: RangeInclusive<u8> = 21..=108;
pub const SHORTEST_NOTE_MS: RangeInclusive<u16> = 0..=250;
pub const TUNING_HZ: RangeInclusive<f32> = 415.0..=466.0;
pub const VELOCITY: RangeInclusive<u8> = 1..=127;
pub const TRANSPOSE_SEMITONES: RangeInclusive<i8> = -24..=24;
pub const CHANNEL: RangeInclusive<u8> = 1..=16;
pub const BEND_RANGE_SEMITONES: RangeInclusive<u8> = 1..=48;
pub const BEAM_WIDTH: RangeInclusive<u8> = 1..=16;
pub const LANGUAGE_WEIGHT_PERCENT: RangeInclusive<f32> = 0.0..=100.0;

/// Start from [`Settings::default`] and change what you need.
#[derive(Clone, Copy, Debug, PartialEq, clap::Args)]
#[command(allow_negative_numbers = true)]
#[non_exhaustive]
pub struct Settings {
    /// Sooner notes, or more of them right
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    pub mode: Mode,
    /// What is being played
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    pub instrument: Instrument,
    /// How probabilities become notes
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    pub decoder: Decoder,
    /// 0 to 100. Higher finds more soft notes, and more false ones
    #[arg(long = "sensitivity", value_name = "PERCENT", value_parser = in_unit::<f32>("%"), default_value_t = Self::DEFAULT.sensitivity_percent)]
    pub sensitivity_percent: f32,
    /// -90 to -20. No note starts while the input peaks under this
    #[arg(long = "gate", allow_hyphen_values = true, value_name = "DBFS", value_parser = in_unit::<f32>("dB"), default_value_t = Self::DEFAULT.gate_db)]
    pub gate_db: f32,
    /// 21 to 108. Lower notes are left out, before transposing
    #[arg(long, value_name = "KEY", value_parser = key_argument, default_value_t = Self::DEFAULT.lowest_key)]
    pub lowest_key: u8,
    /// 21 to 108. Higher notes are left out, before transposing
    #[arg(long, value_name = "KEY", value_parser = key_argument, default_value_t = Self::DEFAULT.highest_key)]
    pub highest_key: u8,
    /// 0 to 250. Shorter notes are left out, which adds as much latency
    #[arg(long = "shortest-note", value_name = "MS", value_parser = in_unit::<u16>("ms"), default_value_t = Self::DEFAULT.shortest_note_ms)]
    pub shortest_note_ms: u16,
    /// 415 to 466. The pitch of A4 on the instrument
    #[arg(long = "tuning", value_name = "HZ", value_parser = in_unit::<f32>("Hz"), default_value_t = Self::DEFAULT.tuning_hz)]
    pub tuning_hz: f32,
    /// Follow the instrument's own tuning, within 50 cents of that
    #[arg(long, value_name = "true|false", action = clap::ArgAction::Set, value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true, default_value_t = Self::DEFAULT.follow_tuning)]
    pub follow_tuning: bool,
    /// Settle each note as soon as the network is sure of it. Notes keep their true times
    #[arg(long)]
    pub early: bool,
    /// Follow scoops, vibrato, slides and string bends
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    pub bend: Bend,
    /// 1 to 48. How far a full bend goes. Without it, 2 for a channel and 48 for MPE
    #[arg(long = "bend-range", value_name = "SEMITONES")]
    pub bend_range_semitones: Option<u8>,
    /// For piano: end notes when their keys are released, and send the sustain pedal as CC64
    #[arg(long)]
    pub pedal: bool,
    /// Move each note to the nearest in a scale, such as "D minor" or Dm, after transposing
    #[arg(long, value_name = "KEY SCALE")]
    pub scale: Option<Scale>,
    /// 1 to 127. One velocity for every note, instead of following the playing
    #[arg(long, value_name = "VELOCITY")]
    pub fixed_velocity: Option<u8>,
    /// -24 to 24
    #[arg(long = "transpose", value_name = "SEMITONES", value_parser = in_unit::<i8>("st"), default_value_t = Self::DEFAULT.transpose_semitones)]
    pub transpose_semitones: i8,
    /// 1 to 16. The MIDI channel
    #[arg(long, default_value_t = Self::DEFAULT.channel)]
    pub channel: u8,
    /// 1 to 16. How many readings of the music the beam keeps
    #[arg(long, value_name = "PATHS", default_value_t = Self::DEFAULT.beam_width)]
    pub beam_width: u8,
    /// 0 to 100. The language model's share of the beam's score
    #[arg(long = "language-weight", value_name = "PERCENT", value_parser = in_unit::<f32>("%"), default_value_t = Self::DEFAULT.language_weight_percent)]
    pub language_weight_percent: f32,
}

impl Settings {
    const DEFAULT: Self = Self {
        mode: Mode::Balanced,
        instrument: Instrument::Piano,
        decoder: Decoder::Beam,
        sensitivity_percent: 50.0,
        gate_db: -85.0,
        lowest_key: *KEY.start(),
        highest_key: *KEY.end(),
        shortest_note_ms: 0,
        tuning_hz: 440.0,
        follow_tuning: true,
        early: false,
        bend: Bend::Off,
        bend_range_semitones: None,
        pedal: false,
        scale: None,
        fixed_velocity: None,
        transpose_semitones: 0,
        channel: 1,
        beam_width: 10,
        language_weight_percent: 90.0,
    };

    /// Names the first setting that is out of its range.
    pub fn check(&self) -> Result<(), Error> {
        check("sensitivity", self.sensitivity_percent, SENSITIVITY_PERCENT)?;
        check("gate", self.gate_db, GATE_DB)?;
        check("lowest key", self.lowest_key, KEY)?;
        check("highest key", self.highest_key, self.lowest_key..=*KEY.end())?;
        check("shortest note", self.shortest_note_ms, SHORTEST_NOTE_MS)?;
        check("tuning", self.tuning_hz, TUNING_HZ)?;
        check("fixed velocity", self.fixed_velocity.unwrap_or(1), VELOCITY)?;
        check("transpose", self.transpose_semitones, TRANSPOSE_SEMITONES)?;
        check("channel", self.channel, CHANNEL)?;
        check("bend range", self.bend_range(), BEND_RANGE_SEMITONES)?;
        check("beam width", self.beam_width, BEAM_WIDTH)?;
        check("language weight", self.language_weight_percent, LANGUAGE_WEIGHT_PERCENT)
    }

    /// In semitones. Each default is what synths assume.
    pub(crate) fn bend_range(&self) -> u8 {
        self.bend_range_semitones.unwrap_or(if self.bend == Bend::Mpe { 48 } else { 2 })
    }

    /// Without what only decides when and how the notes are sent.
    #[cfg(feature = "plugin")]
    pub(crate) fn for_notes(self) -> Self {
        let bend = if self.bend == Bend::Off { Bend::Off } else { Bend::Channel };
        Self { early: false, bend, bend_range_semitones: None, ..self }
    }

    /// Whether a stream can go from these settings to `next` without starting over.
    #[cfg(feature = "plugin")]
    pub(crate) fn can_become(&self, next: &Self) -> bool {
        let fixed = |settings: &Self| (settings.mode, settings.decoder, settings.shortest_note_ms, settings.early);
        fixed(self) == fixed(next)
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self::DEFAULT
    }
}

pub fn check<T: PartialOrd + std::fmt::Display>(name: &str, value: T, range: RangeInclusive<T>) -> Result<(), Error> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(Error::new(format!("{name} must be from {} to {}, not {value}", range.start(), range.end())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_setting_out_of_range_is_named() {
        let error = Settings { tuning_hz: f32::NAN, ..Settings::default() }.check().unwrap_err();
        assert_eq!(error.to_string(), "tuning must be from 415 to 466, not NaN");
    }
}
