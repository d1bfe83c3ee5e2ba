//! Rollcall as its users meet it: the library, the command line, and the built bundles in real hosts.

mod command_line;
mod expression;
mod formats;
mod hearing;
mod midi_files;
mod models;
mod playing;
mod sounds;
mod streaming;
mod support;
mod synth;

#[cfg(feature = "plugin")]
mod plugin;
