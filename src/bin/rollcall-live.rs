//! The plugin without a DAW: an audio input, the editor, and a MIDI port out.

use std::process::ExitCode;

fn main() -> ExitCode {
    if rollcall::internals::run_standalone() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
