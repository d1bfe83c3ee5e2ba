//! Beats and bars: finding them in the notes, writing them as a tempo map, and moving notes onto them.

mod downbeat;
mod feel;
mod fit;
mod marks;
mod metre;
mod pulse;
mod quantise;
mod strokes;
mod tracker;

pub use marks::{TempoMark, mark_at};
pub use metre::Metre;
pub use pulse::{BPM, Pulse};
#[cfg(feature = "plugin")]
pub use quantise::to_line_s;
pub use quantise::{Grid, quantise};

#[cfg(test)]
mod tests;
