//! The arguments of `rollcall transcribe`.

use std::path::PathBuf;

use crate::files::{Grid, Metre};
use crate::settings::Settings;

/// Turns polyphonic audio into MIDI
#[derive(clap::Parser)]
#[command(name = "rollcall", version)]
pub enum Command {
    #[command(about = "Transcribe audio files: WAV, AIFF, CAF, FLAC, MP3, AAC, Ogg, Opus, MP4, WebM and more")]
    Transcribe(Options),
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
    /// 10 to 999. The MIDI file's tempo. Notes keep their times in seconds
    #[arg(long, value_name = "BPM", default_value_t = 120.0)]
    pub tempo: f64,
    /// The MIDI file's metre
    #[arg(long, alias = "meter", value_name = "3/4", default_value_t = Metre::COMMON)]
    pub metre: Metre,
    /// Move the notes to a grid at that tempo, such as 1/16, or 1/8T for triplets
    #[arg(long, alias = "quantize", value_name = "GRID")]
    pub quantise: Option<Grid>,
    /// 0 to 100. How far toward the grid they move
    #[arg(long, aliases = ["quantise-strength", "quantize-strength"], value_name = "PERCENT", default_value_t = 100.0, requires = "quantise")]
    pub strength: f64,
    /// Other weights than the built-in ones
    #[arg(long, value_name = "FILE")]
    pub model: Option<PathBuf>,
    #[command(flatten, next_help_heading = "Notes")]
    pub settings: Settings,
}
