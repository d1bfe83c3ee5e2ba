//! The command line.

fn main() -> std::process::ExitCode {
    rollcall::internals::run_command_line()
}
