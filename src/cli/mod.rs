//! `rollcall transcribe`: a batch of files over all cores.

mod job;
mod options;
mod output;
mod plan;

use std::io::Write;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use anyhow::{Context, Result, anyhow};
use clap::Parser;
use indicatif::{ProgressBar, ProgressStyle};
use options::{Command, Options, Tempo};

use crate::model::Model;
use crate::rhythm::BPM;
use crate::settings::{Bend, Instrument, check};

/// The progress bar counts this many steps for each file.
const STEPS_PER_FILE: u64 = 1_000;

pub fn run_command_line() -> ExitCode {
    // Windows leaves it to each program to expand `*.mp3`.
    #[cfg(windows)]
    let arguments = wild::args_os();
    #[cfg(not(windows))]
    let arguments = std::env::args_os();
    let Command::Transcribe(options) = Command::parse_from(arguments);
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
    if let Some(Tempo::Bpm(bpm)) = options.tempo {
        check("tempo", bpm, BPM)?;
    }
    check("first beat", options.first_beat.unwrap_or(0.0), 0.0..=1e6)?;
    check("strength", options.strength, 0.0..=100.0)?;
    let model = match &options.model {
        Some(path) => {
            let load = || anyhow::Ok(Model::from_bytes(&std::fs::read(path)?)?);
            load().with_context(|| path.display().to_string())?
        }
        None => Model::built_in(),
    };
    if model.parts().is_version_1 && (options.settings.pedal || options.settings.bend != Bend::Off) {
        eprintln!("rollcall: warning: a version 1 model hears neither bends nor the pedal");
    }
    if options.settings.instrument == Instrument::Auto && !model.parts().convnet.knows_sounds() {
        eprintln!("rollcall: warning: this model cannot tell instruments apart, so it listens for a piano");
    }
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
                    let line =
                        format!("{input}: {} notes in {}{}", report.notes, job.outputs[0].path.display(), report.found);
                    // Nobody may be reading, and the files are what matters.
                    let _ = match job.outputs[0].goes_to_standard_output() {
                        true => writeln!(std::io::stderr(), "{line}"),
                        false => writeln!(std::io::stdout(), "{line}"),
                    };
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
