//! Everything that makes and measures Rollcall's model, and that does not ship.

mod folders;
mod measure;
mod papers;
mod recipe;
mod render;
mod rng;
mod teach;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

use measure::{bench, evaluate, report, tune};
use recipe::Recipe;
use render::{Renderer, Sources, demo, validation};
use teach::{feed, lessons};

/// Training data, evaluation and experiments for Rollcall
#[derive(Parser)]
#[command(name = "rollcall-lab")]
enum Command {
    #[command(about = "Score labelled recordings, and sort the errors")]
    Evaluate(evaluate::Options),
    #[command(about = "Find the decoders' best thresholds and biases")]
    Tune(tune::Options),
    #[command(about = "Render the demo recording")]
    Demo(demo::Options),
    #[command(about = "Measure speed")]
    Bench(bench::Options),
    #[command(about = "Print the table of accuracy, and draw it against latency")]
    Report(report::Options),
    #[command(about = "Transcribe audio with one of the papers' systems")]
    Transcribe(papers::transcribe::Options),
    #[command(about = "Write the papers' tables and plots")]
    Reproduce(papers::reproduce::Options),
    #[command(about = "Stream training examples to `lab/train papers`")]
    FeedPapers(papers::feed::Options),
    /// Stream training examples to `lab/train`
    Feed {
        /// The number of the first clip
        #[arg(long, default_value_t = 0)]
        first: u64,
        /// Give examples for the language model, with this model's acoustic outputs
        #[arg(long, value_name = "FILE")]
        heard_by: Option<PathBuf>,
        #[command(flatten)]
        material: Material,
    },
    /// Render a fixed set of labelled clips that training never draws
    Render {
        #[arg(long, value_name = "DIR")]
        out_dir: PathBuf,
        /// For each kind of act
        #[arg(long, default_value_t = 40)]
        clips: u64,
        #[command(flatten)]
        material: Material,
    },
}

#[derive(clap::Args)]
struct Material {
    /// Another recipe than lab/recipe.json
    #[arg(long, value_name = "FILE")]
    recipe: Option<PathBuf>,
    #[command(flatten)]
    sources: Sources,
}

impl Material {
    fn load(&self) -> Result<(Recipe, Renderer)> {
        let recipe = Recipe::load(self.recipe.as_deref())?;
        let renderer = Renderer::load(&self.sources, &recipe.programme)?;
        Ok((recipe, renderer))
    }
}

fn main() -> ExitCode {
    run(Command::parse()).map_or_else(
        |error| {
            eprintln!("rollcall-lab: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run(command: Command) -> Result<()> {
    match command {
        Command::Evaluate(options) => evaluate::run(&options),
        Command::Demo(options) => demo::run(&options),
        Command::Bench(options) => bench::run(&options),
        Command::Report(options) => report::run(&options),
        Command::Transcribe(options) => papers::transcribe::run(&options),
        Command::Reproduce(options) => papers::reproduce::run(&options),
        Command::FeedPapers(options) => papers::feed::run(&options),
        Command::Tune(options) => tune::run(&options),
        Command::Feed { first, heard_by, material } => {
            let (recipe, renderer) = material.load()?;
            let seed = material.sources.seed;
            match heard_by {
                Some(path) => lessons::language(&renderer, &evaluate::load_model(Some(&path))?, seed, first),
                None => feed::acoustic(&renderer, &recipe.model, seed, first),
            }
        }
        Command::Render { out_dir, clips, material } => {
            let (recipe, renderer) = material.load()?;
            validation::write_set(&renderer, &recipe.programme, material.sources.seed, clips, &out_dir)
        }
    }
}
