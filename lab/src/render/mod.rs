//! Renders labelled audio: music is chosen or composed, played on an instrument, put in a room and roughened.

mod act;
mod background;
mod band;
pub mod demo;
pub mod instruments;
mod library;
pub mod music;
mod performer;
mod scene;
pub mod sound;
mod sources;
mod stem;
mod takes;
pub mod validation;

pub use act::Act;
pub use scene::{Clip, Renderer};
pub use sources::{Programme, Sources};
pub use stem::Stem;

/// All rendering happens at the analysis rate.
pub const RATE_HZ: f32 = rollcall::internals::RATE_HZ as f32;

pub fn samples(seconds: f32) -> usize {
    (seconds * RATE_HZ) as usize
}
