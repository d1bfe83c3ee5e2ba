//! `rollcall-lab reproduce`: writes the tables and plots of `docs/papers.md`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressStyle};
use rollcall::internals::write_atomically;

use super::comparisons::{of_2013, of_2014, of_2016};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Paper {
    #[value(name = "2016")]
    Of2016,
    #[value(name = "2014")]
    Of2014,
    #[value(name = "2013")]
    Of2013,
}

#[derive(clap::Args)]
pub struct Options {
    /// A folder with the labelled sets `piano` and `ensemble`
    #[arg(long)]
    pub recordings: PathBuf,
    /// The folder of the four symbolic sets
    #[arg(long)]
    pub piano_rolls: PathBuf,
    /// The General MIDI SoundFont that the 2013 models were trained with
    #[arg(long, default_value = "/usr/share/sounds/sf2/FluidR3_GM.sf2")]
    pub soundfont: PathBuf,
    /// Where each paper's tables and plots go
    #[arg(long, value_name = "DIR")]
    pub out_dir: PathBuf,
    /// Which papers
    #[arg(long, value_enum, num_args = 1.., default_values = ["2016", "2014", "2013"])]
    only: Vec<Paper>,
}

pub fn run(options: &Options) -> Result<()> {
    std::fs::create_dir_all(&options.out_dir).with_context(|| options.out_dir.display().to_string())?;
    for paper in &options.only {
        let (year, compare): (_, fn(&Options, &ProgressBar) -> Result<String>) = match paper {
            Paper::Of2016 => ("2016", of_2016::run),
            Paper::Of2014 => ("2014", of_2014::run),
            Paper::Of2013 => ("2013", of_2013::run),
        };
        let bar = ProgressBar::new(1)
            .with_style(ProgressStyle::with_template("{prefix} {wide_bar} {pos}/{len}")?)
            .with_prefix(year);
        let tables = compare(options, &bar)?;
        let path = options.out_dir.join(format!("{year}.md"));
        bar.finish_and_clear();
        write_atomically(&path, tables.as_bytes())?;
        println!("wrote {}", path.display());
    }
    Ok(())
}
