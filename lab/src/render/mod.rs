//! Renders labelled audio: music is chosen or composed, played on an instrument, put in a room and roughened.

pub mod demo;
pub mod instruments;
mod library;
pub mod music;
mod performer;
mod scene;
pub mod sound;
pub mod validation;

pub use performer::Act;
pub use scene::{Clip, Programme, Renderer, Sources};

/// All rendering happens at the analysis rate.
pub const RATE_HZ: f32 = rollcall::internals::RATE_HZ as f32;

pub fn samples(seconds: f32) -> usize {
    (seconds * RATE_HZ) as usize
}
