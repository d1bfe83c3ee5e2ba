//! `rollcall transcribe`: its arguments, and a batch of files over all cores.

mod job;
mod plan;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use anyhow::{Context, Result, anyhow};
use clap::Parser;
use indicatif::{ProgressBar, ProgressStyle};

use crate::model::Model;
use crate::settings::{Settings, check};

/// The progress bar counts this many steps for each file.
const STEPS_PER_FILE: u64 = 1_000;

/// Turns polyphonic audio into MIDI
#[derive(Parser)]
#[command(name = "rollcall", version)]
enum Command {
    #[command(about = "Transcribe audio files: WAV, AIFF, CAF, FLAC, MP3, Ogg Vorbis or M4A")]
    Transcribe(Options),
}

#[derive(clap::Args)]
struct Options {
    /// Audio files. Without -o or --out-dir, each gives STEM.mid beside it
    #[arg(required = true, value_name = "IN")]
    inputs: Vec<PathBuf>,
    /// The file to write, for one input. It is MIDI unless it ends in .tsv or .png
    #[arg(short, long, value_name = "OUT.mid", conflicts_with = "out_dir")]
    output: Option<PathBuf>,
    /// Write DIR/STEM.mid for each input
    #[arg(long, value_name = "DIR")]
    out_dir: Option<PathBuf>,
    /// Also write the notes as a table, STEM.tsv
    #[arg(long)]
    tsv: bool,
    /// Also draw the piano roll, STEM.png
    #[arg(long)]
    picture: bool,
    /// 10 to 999. The MIDI file's tempo. Notes keep their times in seconds
    #[arg(long, value_name = "BPM", default_value_t = 120.0)]
    tempo: f64,
    /// Other weights than the built-in ones
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    #[command(flatten, next_help_heading = "Notes")]
    settings: Settings,
}

pub fn run_command_line() -> ExitCode {
    let Command::Transcribe(options) = Command::parse();
    match transcribe_all(&options) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("rollcall: {error:#}");
            ExitCode::from(2)
        }
    }
}

/// Whether every file went well. An error means that none was tried.
fn transcribe_all(options: &Options) -> Result<bool> {
    options.settings.check()?;
    check("tempo", options.tempo, 10.0..=999.0)?;
    let model = match &options.model {
        Some(path) => {
            let load = || anyhow::Ok(Model::from_bytes(&std::fs::read(path)?)?);
            load().with_context(|| path.display().to_string())?
        }
        None => Model::built_in(),
    };
    let jobs = plan::jobs(options)?;

    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left")?;
    let bar = ProgressBar::new(jobs.len() as u64 * STEPS_PER_FILE).with_style(style);
    // A decoder may panic on a damaged file. That becomes the file's one line of error.
    std::panic::set_hook(Box::new(|_| {}));
    let next = AtomicUsize::new(0);
    let all_well = AtomicBool::new(true);
    let work = || {
        while let Some(job) = jobs.get(next.fetch_add(1, Ordering::Relaxed)) {
            let mut shown = 0;
            let mut progress = |fraction: f64| {
                let steps = ((fraction * STEPS_PER_FILE as f64) as u64).clamp(shown, STEPS_PER_FILE);
                bar.inc(steps - std::mem::replace(&mut shown, steps));
            };
            let run = std::panic::AssertUnwindSafe(|| job.run(&model, options, &mut progress));
            let outcome = std::panic::catch_unwind(run).unwrap_or_else(|_| Err(anyhow!("it could not be decoded")));
            progress(1.0);
            let input = job.input.display();
            bar.suspend(|| match outcome {
                Ok(report) => {
                    report.warnings.iter().for_each(|warning| eprintln!("rollcall: {input}: warning: {warning}"));
                    // Nobody may be reading, and the files are what matters.
                    let _ =
                        writeln!(std::io::stdout(), "{input}: {} notes in {}", report.notes, job.outputs[0].display());
                }
                Err(error) => {
                    all_well.store(false, Ordering::Relaxed);
                    eprintln!("rollcall: {input}: {error:#}");
                }
            });
        }
    };
    let threads = std::thread::available_parallelism().map_or(1, usize::from).min(jobs.len());
    std::thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(work))));
    bar.finish_and_clear();
    Ok(all_well.into_inner())
}
