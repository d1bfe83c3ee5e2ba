//! The plugin without a DAW: an audio input, the editor, and a MIDI port out.

#![windows_subsystem = "windows"]

fn main() -> std::process::ExitCode {
    rollcall::internals::run_standalone()
}
