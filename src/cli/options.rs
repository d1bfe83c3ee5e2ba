//! The arguments of `rollcall transcribe`.

use std::path::PathBuf;

use crate::rhythm::{Grid, Metre};
use crate::settings::{Settings, typed};

/// Turns polyphonic audio into MIDI
#[derive(clap::Parser)]
#[command(name = "rollcall", version)]
pub enum Command {
    #[command(about = "Transcribe audio files: WAV, AIFF, CAF, FLAC, MP3, AAC, Ogg, Opus, MP4, WebM and more")]
    Transcribe(Options),
}

#[derive(Clone, Copy)]
pub enum Tempo {
    Auto,
    Bpm(f64),
}

impl std::str::FromStr for Tempo {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.trim().eq_ignore_ascii_case("auto") {
            return Ok(Self::Auto);
        }
        typed::in_unit("BPM")(text).map(Self::Bpm).map_err(|_| "give a number of beats a minute, or auto")
    }
}

#[derive(clap::Args)]
pub struct Options {
    /// Audio files, folders of them, or - for standard input. Without -o or --out-dir, each gives STEM.mid beside it
    #[arg(required = true, value_name = "IN")]
    pub inputs: Vec<PathBuf>,
    /// The file to write, for one input, or - for standard output. It is MIDI unless it ends in .tsv or .png
    #[arg(short, long, value_name = "OUT.mid", conflicts_with = "out_dir")]
    pub output: Option<PathBuf>,
    /// Write DIR/STEM.mid for each input
    #[arg(long, value_name = "DIR")]
    pub out_dir: Option<PathBuf>,
    /// Replace whatever is in an output's place, unless it is an input
    #[arg(long)]
    pub force: bool,
    /// Also write the notes as a table, STEM.tsv
    #[arg(long)]
    pub tsv: bool,
    /// Also draw the piano roll, STEM.png
    #[arg(long)]
    pub picture: bool,
    /// The MIDI file's tempo: 10 to 999, or auto to find it and its drift. It is 120 by default. Notes keep their times in seconds
    #[arg(long, alias = "bpm", value_name = "BPM|auto")]
    pub tempo: Option<Tempo>,
    /// The MIDI file's metre. Without it, 4/4, or with --tempo auto whichever of 4/4 and 3/4 fits
    #[arg(long, aliases = ["meter", "time-signature"], value_name = "3/4")]
    pub metre: Option<Metre>,
    /// When a bar begins in the audio. What comes before the first full bar is a pickup
    #[arg(long, value_name = "SECONDS", value_parser = typed::seconds)]
    pub first_beat: Option<f64>,
    /// Move the notes to a grid at that tempo, such as 1/16, or 1/8T for triplets
    #[arg(long, alias = "quantize", value_name = "GRID")]
    pub quantise: Option<Grid>,
    /// 0 to 100. How far toward the grid they move
    #[arg(long, aliases = ["quantise-strength", "quantize-strength"], value_name = "PERCENT", value_parser = typed::in_unit::<f64>("%"), default_value_t = 100.0, requires = "quantise")]
    pub strength: f64,
    /// Other weights than the built-in ones
    #[arg(long, value_name = "FILE")]
    pub model: Option<PathBuf>,
    #[command(flatten, next_help_heading = "Notes")]
    pub settings: Settings,
}
