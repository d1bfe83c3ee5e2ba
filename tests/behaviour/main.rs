//! Rollcall as its users meet it: the library, the command line, and the built bundles in real hosts.

mod command_line;
mod formats;
mod hearing;
mod models;
mod streaming;
mod support;

#[cfg(feature = "plugin")]
mod plugin;
