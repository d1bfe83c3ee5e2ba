//! `embed FILE.clap` shows the editor as a host would, and obeys the lines that it reads.

fn main() {
    let bundle = std::env::args_os().nth(1).expect("the path of a CLAP");
    rollcall_hosts::run_daw(bundle.into());
}
