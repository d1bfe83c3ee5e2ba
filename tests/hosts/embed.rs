//! `cargo run --example embed -- FILE.clap` shows the editor as a host would.

fn main() {
    let bundle = std::env::args_os().nth(1).expect("the path of a CLAP");
    rollcall_hosts::show_editor(bundle.as_ref());
}
