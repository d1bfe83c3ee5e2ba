//! `rollcall-lab reproduce`: writes the tables and plots of `docs/papers.md`.

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressStyle};
use rollcall::internals::write_atomically;

use super::common::sets::Material;
use super::{of_2013, of_2014, of_2016};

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
    #[command(flatten)]
    material: Material,
    /// Which papers
    #[arg(long, value_enum, num_args = 1.., default_values = ["2016", "2014", "2013"])]
    only: Vec<Paper>,
}

pub fn run(options: &Options) -> Result<()> {
    let material = &options.material;
    std::fs::create_dir_all(&material.out_dir).with_context(|| material.out_dir.display().to_string())?;
    for paper in &options.only {
        let (year, compare): (_, fn(&Material, &ProgressBar) -> Result<String>) = match paper {
            Paper::Of2016 => ("2016", of_2016::comparison::run),
            Paper::Of2014 => ("2014", of_2014::comparison::run),
            Paper::Of2013 => ("2013", of_2013::comparison::run),
        };
        let bar = ProgressBar::new(1)
            .with_style(ProgressStyle::with_template("{prefix} {wide_bar} {pos}/{len}")?)
            .with_prefix(year);
        let tables = compare(material, &bar)?;
        let path = material.out_dir.join(format!("{year}.md"));
        bar.finish_and_clear();
        write_atomically(&path, tables.as_bytes())?;
        println!("wrote {}", path.display());
    }
    Ok(())
}
