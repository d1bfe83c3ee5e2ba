//! The host's parameters. Their IDs and ranges are stored in users' projects, and must never change.

use std::ops::RangeInclusive;
use std::sync::atomic::AtomicU32;
use std::sync::{Arc, Mutex};

use nice_plug::prelude::*;

use super::session::Session;
use super::stored_takes::StoredTakes;
use crate::settings::{
    self, Bend, CLASS_NAMES, Decoder, Instrument, Mode, SCALES, Scale, Settings, key_name, parse_key,
};
use crate::take::Quantising;

pub const STATE_VERSION: u32 = 3;
/// It is on in a new instance, and off in whatever was stored without it, which then sounds as it did.
pub const DETECT_INSTRUMENT_ID: &str = "detect_instrument";
pub const DEFAULT_EDITOR_SIZE: [f32; 2] = [1080.0, 680.0];

#[derive(Enum, PartialEq)]
pub enum ModeChoice {
    #[id = "live"]
    Live,
    #[id = "balanced"]
    Balanced,
    #[id = "accurate"]
    Accurate,
}

#[derive(Enum, PartialEq)]
pub enum InstrumentChoice {
    #[id = "piano"]
    Piano,
    #[id = "guitar"]
    Guitar,
    #[id = "ensemble"]
    Ensemble,
    #[id = "solo"]
    Solo,
}

#[derive(Enum, PartialEq)]
pub enum DecoderChoice {
    #[id = "beam"]
    Beam,
    #[id = "hmm"]
    #[name = "HMM"]
    Hmm,
    #[id = "threshold"]
    Threshold,
}

#[derive(Enum, PartialEq)]
pub enum VelocityChoice {
    #[id = "dynamic"]
    Dynamic,
    #[id = "fixed"]
    Fixed,
}

#[derive(Enum, PartialEq)]
pub enum BendChoice {
    #[id = "off"]
    Off,
    #[id = "channel"]
    Channel,
    #[id = "mpe"]
    #[name = "MPE"]
    Mpe,
}

#[derive(Params)]
pub struct RollcallParams {
    #[persist = "state_version"]
    state_version: AtomicU32,
    /// In logical points. The audio thread never reads it.
    #[persist = "editor_size"]
    pub editor_size: Mutex<[f32; 2]>,
    #[persist = "takes"]
    takes: StoredTakes,
    #[persist = "quantising"]
    pub quantising: Mutex<Quantising>,
    #[id = "mode"]
    pub mode: EnumParam<ModeChoice>,
    #[id = "instrument"]
    pub instrument: EnumParam<InstrumentChoice>,
    #[id = "sensitivity"]
    pub sensitivity: FloatParam,
    #[id = "gate"]
    pub gate: FloatParam,
    #[id = "lowest_key"]
    pub lowest_key: IntParam,
    #[id = "highest_key"]
    pub highest_key: IntParam,
    #[id = "shortest_note"]
    pub shortest_note: IntParam,
    #[id = "tuning"]
    pub tuning: FloatParam,
    #[id = "velocity"]
    pub velocity: EnumParam<VelocityChoice>,
    #[id = "fixed_velocity"]
    pub fixed_velocity: IntParam,
    #[id = "transpose"]
    pub transpose: IntParam,
    #[id = "channel"]
    pub channel: IntParam,
    #[id = "dry_audio"]
    pub dry_audio: BoolParam,
    #[id = "latency_compensation"]
    pub latency_compensation: BoolParam,
    #[id = "decoder"]
    pub decoder: EnumParam<DecoderChoice>,
    #[id = "beam_width"]
    pub beam_width: IntParam,
    #[id = "language_weight"]
    pub language_weight: FloatParam,
    /// Each change of it, either way, ends all notes.
    #[id = "panic"]
    pub panic: BoolParam,
    #[id = "bypass"]
    pub bypass: BoolParam,
    #[id = "follow_tuning"]
    pub follow_tuning: BoolParam,
    #[id = "send_early"]
    pub send_early: BoolParam,
    #[id = "pitch_bend"]
    pub pitch_bend: EnumParam<BendChoice>,
    /// 0 is the usual range for the kind of bend.
    #[id = "bend_range"]
    pub bend_range: IntParam,
    #[id = "pedal"]
    pub pedal: BoolParam,
    #[id = "key"]
    pub key: IntParam,
    /// 0 is none, and the rest count from 1 into `SCALES`.
    #[id = "scale"]
    pub scale: IntParam,
    #[id = "listen"]
    pub listen: BoolParam,
    #[id = "listen_level"]
    pub listen_level: FloatParam,
    #[id = "keep_takes"]
    pub keep_takes: BoolParam,
    /// While it is on, `instrument` is not used.
    #[id = "detect_instrument"]
    pub detect_instrument: BoolParam,
}

/// One block's reading of the parameters.
#[derive(Clone, Copy)]
pub struct Controls {
    pub settings: Settings,
    pub dry_audio: bool,
    pub latency_compensation: bool,
    pub panic: bool,
    pub bypass: bool,
    pub listen: bool,
    pub listen_db: f32,
    pub keep_takes: bool,
}

fn whole<T: Into<i32> + Copy>(name: &str, default: T, range: RangeInclusive<T>) -> IntParam {
    IntParam::new(name, default.into(), IntRange::Linear { min: (*range.start()).into(), max: (*range.end()).into() })
        .with_string_to_value(Arc::new(number))
}

fn key(name: &str, default: u8) -> IntParam {
    whole(name, default, settings::KEY)
        .with_value_to_string(Arc::new(|key| key_name(key as u8)))
        .with_string_to_value(Arc::new(parse_key))
}

fn real(name: &str, default: f32, range: RangeInclusive<f32>, step: f32, unit: &'static str) -> FloatParam {
    FloatParam::new(name, default, FloatRange::Linear { min: *range.start(), max: *range.end() })
        .with_step_size(step)
        .with_unit(unit)
        // Adding zero turns the -0 that rounding gives into 0.
        .with_value_to_string(Arc::new(move |value| format!("{:.*}", usize::from(step < 1.0), value + 0.0)))
        .with_string_to_value(Arc::new(number))
}

/// Whatever follows it is taken for its unit.
pub fn number<T: std::str::FromStr>(text: &str) -> Option<T> {
    let digits = text.trim().trim_end_matches(|end: char| !end.is_ascii_digit());
    digits.replace(',', ".").replace('−', "-").parse().ok()
}

/// A whole number from 0 that is shown, and can be typed, as one of `names`.
fn named(name: &str, names: Vec<String>) -> IntParam {
    let names: Arc<[String]> = names.into();
    let known = names.clone();
    let find = move |text: &str| {
        known.iter().position(|name| name.eq_ignore_ascii_case(text.trim())).map(|index| index as i32)
    };
    whole(name, 0, 0..=names.len() as i32 - 1)
        .with_value_to_string(Arc::new(move |index| names.get(index as usize).cloned().unwrap_or_default()))
        .with_string_to_value(Arc::new(find))
}

fn bend_range() -> IntParam {
    let parse = |text: &str| if text.trim().eq_ignore_ascii_case("auto") { Some(0) } else { number(text) };
    whole("Bend range", 0, 0..=*settings::BEND_RANGE_SEMITONES.end())
        .with_value_to_string(Arc::new(|range| if range == 0 { "Auto".to_owned() } else { format!("{range} st") }))
        .with_string_to_value(Arc::new(parse))
}

/// Where the parameters are used, which decides some defaults.
#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Host,
    /// It is for playing, and a microphone must not feed the speakers.
    #[cfg(feature = "live")]
    Standalone,
}

impl RollcallParams {
    pub fn new(place: Place, session: Arc<Session>) -> Self {
        let is_hosted = place == Place::Host;
        let capitalised = |name: &str| name[..1].to_uppercase() + &name[1..];
        let default = Settings::default();
        Self {
            state_version: STATE_VERSION.into(),
            editor_size: DEFAULT_EDITOR_SIZE.into(),
            takes: StoredTakes(session),
            quantising: Mutex::default(),
            mode: EnumParam::new("Mode", ModeChoice::Balanced),
            instrument: EnumParam::new("Instrument", InstrumentChoice::Piano),
            sensitivity: real("Sensitivity", default.sensitivity_percent, settings::SENSITIVITY_PERCENT, 1.0, " %"),
            gate: real("Gate", default.gate_db, settings::GATE_DB, 1.0, " dB"),
            lowest_key: key("Lowest key", default.lowest_key),
            highest_key: key("Highest key", default.highest_key),
            shortest_note: whole("Shortest note", default.shortest_note_ms, settings::SHORTEST_NOTE_MS)
                .with_unit(" ms"),
            tuning: real("Tuning of A", default.tuning_hz, settings::TUNING_HZ, 0.5, " Hz"),
            velocity: EnumParam::new("Velocity", VelocityChoice::Dynamic),
            fixed_velocity: whole("Fixed velocity", 100, settings::VELOCITY),
            transpose: whole("Transpose", default.transpose_semitones, settings::TRANSPOSE_SEMITONES).with_unit(" st"),
            channel: whole("MIDI channel", default.channel, settings::CHANNEL),
            dry_audio: BoolParam::new("Dry audio", is_hosted),
            latency_compensation: BoolParam::new("Latency compensation", is_hosted),
            decoder: EnumParam::new("Decoder", DecoderChoice::Beam),
            beam_width: whole("Beam width", default.beam_width, settings::BEAM_WIDTH).with_unit(" paths"),
            language_weight: real(
                "Language weight",
                default.language_weight_percent,
                settings::LANGUAGE_WEIGHT_PERCENT,
                1.0,
                " %",
            ),
            panic: BoolParam::new("Panic", false),
            bypass: BoolParam::new("Bypass", false).make_bypass(),
            follow_tuning: BoolParam::new("Follow tuning", default.follow_tuning),
            send_early: BoolParam::new("Send early", !is_hosted),
            pitch_bend: EnumParam::new("Pitch bend", BendChoice::Off),
            bend_range: bend_range(),
            pedal: BoolParam::new("Pedal", default.pedal),
            key: named("Key", CLASS_NAMES.map(str::to_owned).into()),
            scale: named("Scale", ["off"].into_iter().chain(SCALES.map(|scale| scale.0)).map(capitalised).collect()),
            listen: BoolParam::new("Listen", false),
            listen_level: real("Listen level", -6.0, -40.0..=0.0, 1.0, " dB"),
            keep_takes: BoolParam::new("Keep takes", true),
            detect_instrument: BoolParam::new("Detect instrument", true),
        }
    }

    /// Whether a parameter has a say in which notes are found.
    pub fn changes_notes(&self, parameter: ParamPtr) -> bool {
        let switches = [
            &self.dry_audio,
            &self.latency_compensation,
            &self.panic,
            &self.send_early,
            &self.listen,
            &self.keep_takes,
        ];
        !switches.map(Param::as_ptr).contains(&parameter)
            && ![self.listen_level.as_ptr(), self.bend_range.as_ptr()].contains(&parameter)
    }

    pub fn controls(&self) -> Controls {
        let ends = [self.lowest_key.value() as u8, self.highest_key.value() as u8];
        let settings = Settings {
            mode: Mode::ALL[self.mode.value() as usize],
            instrument: match self.detect_instrument.value() {
                true => Instrument::Auto,
                false => Instrument::ALL[self.instrument.value() as usize],
            },
            decoder: [Decoder::Beam, Decoder::Hmm, Decoder::Threshold][self.decoder.value() as usize],
            sensitivity_percent: self.sensitivity.value(),
            gate_db: self.gate.value(),
            lowest_key: ends[0].min(ends[1]),
            highest_key: ends[0].max(ends[1]),
            shortest_note_ms: self.shortest_note.value() as u16,
            tuning_hz: self.tuning.value(),
            follow_tuning: self.follow_tuning.value(),
            // A host that lines the notes up needs them all to be equally late.
            early: self.send_early.value() && !self.latency_compensation.value(),
            bend: [Bend::Off, Bend::Channel, Bend::Mpe][self.pitch_bend.value() as usize],
            bend_range_semitones: Some(self.bend_range.value() as u8).filter(|&range| range > 0),
            pedal: self.pedal.value(),
            scale: (self.scale.value() as usize)
                .checked_sub(1)
                .map(|kind| Scale { tonic: self.key.value() as u8, kind }),
            fixed_velocity: (self.velocity.value() == VelocityChoice::Fixed).then(|| self.fixed_velocity.value() as u8),
            transpose_semitones: self.transpose.value() as i8,
            channel: self.channel.value() as u8,
            beam_width: self.beam_width.value() as u8,
            language_weight_percent: self.language_weight.value(),
        };
        Controls {
            settings,
            dry_audio: self.dry_audio.value(),
            latency_compensation: self.latency_compensation.value(),
            panic: self.panic.value(),
            bypass: self.bypass.value(),
            listen: self.listen.value(),
            listen_db: self.listen_level.value(),
            keep_takes: self.keep_takes.value(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_text_comes_back_the_same_through_its_value() {
        let params = RollcallParams::new(Place::Host, Arc::default());
        for (id, parameter, _) in params.param_map() {
            for value in (0..=1_000).map(|step| step as f32 / 1e3) {
                // SAFETY: the pointer is into `params`.
                unsafe {
                    let text = parameter.normalized_value_to_string(value, true);
                    let back = parameter.string_to_normalized_value(&text);
                    assert_eq!(back.map(|value| parameter.normalized_value_to_string(value, true)), Some(text), "{id}");
                }
            }
        }
    }

    #[test]
    fn a_number_can_be_typed_with_any_unit_or_none() {
        let params = RollcallParams::new(Place::Host, Arc::default());
        let typed =
            |text| params.tuning.string_to_normalized_value(text).map(|value| params.tuning.preview_plain(value));
        assert_eq!(["442.5", "442,5 hz", " 442.5Hz "].map(typed), [Some(442.5); 3]);
        assert_eq!(["", "NaN", "high"].map(typed), [None; 3]);
    }

    #[test]
    fn the_defaults_are_the_command_lines_but_for_auto() {
        let settings = RollcallParams::new(Place::Host, Arc::default()).controls().settings;
        assert_eq!(settings, Settings { instrument: Instrument::Auto, ..Settings::default() });
    }
}
