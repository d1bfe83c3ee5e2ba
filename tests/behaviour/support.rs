//! Audio to play, and ways to compare what comes of it.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::LazyLock;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rollcall::internals::{Note, Score, Stream, read_mono};
use rollcall::{Instrument, MidiEvent, Model, NoteEvent, Settings, Transcriber};

pub const DEMO_RATE_HZ: u32 = 16_000;

pub fn path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

pub fn rng(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

/// The start of the demo at any rate, by cubic interpolation.
pub fn demo(seconds: f64, rate_hz: u32) -> Vec<f32> {
    static DEMO: LazyLock<Vec<f32>> = LazyLock::new(|| read_mono(&path("assets/demo.ogg")).unwrap().0);
    let sample = |n: usize| {
        let position = n as f64 * f64::from(DEMO_RATE_HZ) / f64::from(rate_hz);
        let [a, b, c, d] =
            [0, 1, 2, 3].map(|step| DEMO.get((position as usize + step).wrapping_sub(1)).copied().unwrap_or(0.0));
        let t = position.fract() as f32;
        b + 0.5 * t * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a)))
    };
    (0..(seconds * f64::from(rate_hz)) as usize).map(sample).collect()
}

/// The first three bars of the demo, with the pedal held through each.
pub fn pedalled() -> Vec<f32> {
    read_mono(&path("tests/fixtures/pedalled.ogg")).unwrap().0
}

/// The notes that the demo was rendered from.
pub fn demo_score(seconds: f64) -> Vec<Note> {
    read_tsv(&path("tests/fixtures/demo.tsv")).into_iter().filter(|note| note.onset_s < seconds).collect()
}

pub fn read_tsv(path: &Path) -> Vec<Note> {
    let note = |line: &str| {
        let fields: Vec<f64> = line.split('\t').map(|field| field.parse().unwrap()).collect();
        Note { onset_s: fields[0], offset_s: fields[1], key: fields[2] as u8, velocity: fields[3] as u8, channel: 1 }
    };
    std::fs::read_to_string(path).unwrap().lines().skip(1).map(note).collect()
}

pub fn settings(change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::default();
    change(&mut settings);
    settings
}

pub fn events(audio: &[f32], rate_hz: u32, settings: Settings) -> Vec<NoteEvent> {
    let mut transcriber = Transcriber::new(rate_hz, 1, settings).unwrap();
    [transcriber.push(audio), transcriber.finish()].concat()
}

pub fn midi(audio: &[f32], rate_hz: u32, settings: Settings) -> Vec<MidiEvent> {
    let mut transcriber = Transcriber::new(rate_hz, 1, settings).unwrap();
    [transcriber.push_midi(audio), transcriber.finish_midi()].concat()
}

pub fn score(audio: &[f32], rate_hz: u32, settings: Settings) -> Score {
    Stream::score_of(&Model::built_in(), audio, rate_hz, settings).unwrap()
}

pub fn notes(audio: &[f32], rate_hz: u32, settings: Settings) -> Vec<Note> {
    score(audio, rate_hz, settings).plain_notes().collect()
}

/// Note F1 in percent. No key in these tests repeats within the tolerance, so pairing is plain.
pub fn agreement(a: &[Note], b: &[Note], tolerance_s: f64) -> f64 {
    let is_in_b = |x: &&Note| b.iter().any(|y| x.key == y.key && (x.onset_s - y.onset_s).abs() <= tolerance_s);
    200.0 * a.iter().filter(is_in_b).count() as f64 / (a.len() + b.len()) as f64
}

pub fn heard_as(instrument: Instrument, audio: &[f32]) -> Vec<Note> {
    notes(audio, DEMO_RATE_HZ, settings(|settings| settings.instrument = instrument))
}

#[track_caller]
pub fn assert_f1(truth: &[Note], found: &[Note], least: f64, name: &str) {
    let f1 = agreement(truth, found, 0.05);
    assert!(f1 >= least, "{name}: F1 {f1:.1}, with {} notes for {}", found.len(), truth.len());
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub fn write_wav(path: &Path, interleaved: &[f32], rate_hz: u32, channels: u16) {
    let spec = hound::WavSpec {
        channels,
        sample_rate: rate_hz,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    let mut writer = hound::WavWriter::create(path, spec).unwrap();
    interleaved.iter().for_each(|&sample| writer.write_sample(sample).unwrap());
}

/// A folder in which to run the command line.
pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With three seconds of the demo under each name.
    pub fn with_audio(names: &[&str]) -> Self {
        let desk = Self::new();
        for name in names {
            std::fs::create_dir_all(desk.at(name).parent().unwrap()).unwrap();
            write_wav(&desk.at(name), &demo(3.0, DEMO_RATE_HZ), DEMO_RATE_HZ, 1);
        }
        desk
    }

    pub fn at(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rollcall"));
        command.arg("transcribe").args(arguments).current_dir(&self.0);
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Output {
        self.command(arguments).output().unwrap()
    }

    /// The notes of a run that must succeed, and what it said on the error stream.
    pub fn transcribe(&self, arguments: &[&str]) -> (Vec<Note>, String) {
        let output = self.run(&[arguments, &["-o", "notes.tsv"]].concat());
        assert!(output.status.success(), "{output:?}");
        (read_tsv(&self.at("notes.tsv")), String::from_utf8(output.stderr).unwrap())
    }

    /// The one line of a run that must fail.
    pub fn refusal(&self, arguments: &[&str]) -> String {
        let output = self.run(arguments);
        let line = String::from_utf8(output.stderr).unwrap();
        assert!(!output.status.success() && line.lines().count() == 1, "{line}");
        line
    }

    pub fn list(&self, folder: &str) -> Vec<String> {
        let mut names: Vec<_> = self
            .at(folder)
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }
}
