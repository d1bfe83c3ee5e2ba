//! Renders labelled audio: music is chosen or composed, played on an instrument, put in a room and roughened.

mod band;
pub mod demo;
pub mod instruments;
mod library;
pub mod music;
mod scene;
pub mod sound;
pub mod validation;

pub use band::Act;
pub use scene::{Clip, Programme, Sources, Studio};

/// All rendering happens at the analysis rate.
pub const RATE_HZ: f32 = rollcall::internals::RATE_HZ as f32;

pub fn samples(seconds: f32) -> usize {
    (seconds * RATE_HZ) as usize
}
