//! `cargo xtask`: builds, installs and packs Rollcall, and runs it in real programs.

mod ardour;
mod compare;
mod cross;
mod editor;
mod jack;
mod macos;
mod package;
mod screen;
mod shell;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

#[derive(Parser)]
#[command(name = "cargo xtask", about = None, long_about = None)]
enum Task {
    /// Build Rollcall.clap and Rollcall.vst3 in target/bundled: `bundle rollcall --release`
    Bundle {
        #[arg(allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// Build both bundles and put them in your plugin folders
    Install,
    /// Make an archive of the bundles, programs, manual and licences in target/dist
    Dist,
    /// Measure speed. The arguments are those of `rollcall-lab bench`
    #[command(disable_help_flag = true)]
    Bench {
        #[arg(allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// Run the Windows build under Wine and the ARM build under QEMU, and lint the macOS builds
    Cross {
        /// Only these
        #[arg(value_enum)]
        systems: Vec<cross::System>,
        /// Where the picture of the editor under Wine goes, if not in target/cross
        #[arg(long, value_name = "PNG")]
        screenshot: Option<PathBuf>,
    },
    /// Record the VST3's MIDI in Ardour and compare it with the command line's notes, then work its editor there
    Ardour,
    /// Work every control of the editor with a real pointer and keys, in a host and by itself, on an X server of its own
    Editor {
        /// Only the checks with this in their names
        #[arg(default_value = "")]
        only: String,
    },
    /// Play the demo through rollcall-live on a JACK server of its own, and compare likewise
    Jack {
        /// Also photograph the window while it plays
        #[arg(long, value_name = "PNG")]
        screenshot: Option<PathBuf>,
    },
}

fn main() -> ExitCode {
    let Err(error) = run(Task::parse()) else { return ExitCode::SUCCESS };
    if !error.is::<editor::Reported>() {
        eprintln!("Error: {error:#}");
    }
    ExitCode::FAILURE
}

fn run(task: Task) -> Result<()> {
    std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))?;
    match task {
        Task::Bundle { arguments } => {
            nice_plug_xtask::main_with_args("cargo xtask", ["bundle".to_owned()].into_iter().chain(arguments))
        }
        Task::Install => package::install(),
        Task::Dist => package::dist(),
        Task::Bench { arguments } => {
            let bundles = package::bundle()?;
            if cfg!(target_os = "linux") {
                editor::bench::run()?;
            }
            shell::run(shell::cargo().args(["lab", "bench", "--bundles"]).arg(bundles).args(arguments))
        }
        Task::Cross { systems, screenshot } => cross::check(&systems, screenshot.as_deref()),
        Task::Ardour => ardour::check(),
        Task::Editor { only } => editor::check(&only),
        Task::Jack { screenshot } => jack::check(screenshot.as_deref()),
    }
}
