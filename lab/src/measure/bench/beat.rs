//! How long it takes to find the tempo of a long take.

use anyhow::Result;
use rollcall::internals::{Note, Pulse, Stream};
use rollcall::{Model, Settings};

use super::host::HOST_RATE_HZ;
use super::timed;

/// The notes of `audio` are played over and over.
pub fn run(audio: &[f32]) -> Result<()> {
    let score = Stream::score_of(&Model::built_in(), audio, HOST_RATE_HZ, Settings::default())?;
    let length_s = audio.len() as f64 / f64::from(HOST_RATE_HZ);
    println!("\n| Minutes of playing | Notes | Seconds to find the tempo |\n|---|---|---|");
    for minutes in [10.0, 60.0] {
        let pass = |number: usize| {
            let start_s = number as f64 * length_s;
            score.plain_notes().map(move |note| Note {
                onset_s: start_s + note.onset_s,
                offset_s: start_s + note.offset_s,
                ..note
            })
        };
        let notes: Vec<_> = (0..(60.0 * minutes / length_s).round() as usize).flat_map(pass).collect();
        let least_s = (0..3).map(|_| timed(|| Pulse::find(&notes, None)).1).fold(f64::INFINITY, f64::min);
        println!("| {minutes} | {} | {least_s:.2} |", notes.len());
    }
    Ok(())
}
