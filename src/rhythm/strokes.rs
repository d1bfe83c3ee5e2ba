//! Gathers notes that start together into strokes, and judges how strongly each is accented.

use crate::notes::Note;

/// A strum's strings follow each other within the first, and it is over within the second.
const STRING_GAP_S: f64 = 0.04;
const LONGEST_STRUM_S: f64 = 0.08;
/// A stroke is judged beside this many on either side.
const NEIGHBOURS: usize = 6;

#[derive(Clone, Copy, Debug)]
pub struct Stroke {
    pub time_s: f64,
    /// From 0 to 1, where a half is usual.
    pub accent: f32,
}

/// `notes` are in order of onset.
pub fn strokes(notes: &[Note]) -> Vec<Stroke> {
    let mut chords: Vec<&[Note]> = Vec::new();
    for run in notes.chunk_by(|a, b| b.onset_s - a.onset_s < STRING_GAP_S) {
        let mut rest = run;
        while let Some(first) = rest.first() {
            let count = rest.partition_point(|note| note.onset_s < first.onset_s + LONGEST_STRUM_S).max(1);
            chords.extend(rest.split_off(..count));
        }
    }
    let weights: Vec<f32> = chords.iter().map(|chord| weight(chord)).collect();
    let stroke = |(index, chord): (usize, &&[Note])| {
        let around = &weights[index.saturating_sub(NEIGHBOURS)..weights.len().min(index + NEIGHBOURS + 1)];
        let excess = weights[index] - around.iter().sum::<f32>() / around.len() as f32;
        let time_s = chord.iter().map(|note| note.onset_s).sum::<f64>() / chord.len() as f64;
        Stroke { time_s, accent: 1.0 / (1.0 + (-excess).exp()) }
    };
    chords.iter().enumerate().map(stroke).collect()
}

/// In log-odds of lying on a beat, apart from a constant: full, low, loud and long strokes do.
fn weight(chord: &[Note]) -> f32 {
    let lowest_key = chord.iter().map(|note| note.key).min().unwrap_or(0);
    let velocity = chord.iter().map(|note| note.velocity).max().unwrap_or(0);
    let length_s = chord.iter().map(|note| note.offset_s - note.onset_s).fold(0.05, f64::max).min(2.0);
    1.2 * (chord.len() as f32).ln() - 0.05 * f32::from(lowest_key)
        + 0.04 * f32::from(velocity)
        + 0.9 * length_s.ln() as f32
        + 0.8 * downstroke(chord)
}

/// 1 for a strum from the bass up, which a guitarist plays on the beat, and -1 for the reverse.
fn downstroke(chord: &[Note]) -> f32 {
    let rises = |[a, b]: &[Note; 2]| {
        (f32::from(b.key) - f32::from(a.key)).signum() * ((b.onset_s - a.onset_s) as f32 / 0.005).min(1.0)
    };
    chord.array_windows().map(rises).sum::<f32>().clamp(-2.0, 2.0) / 2.0
}
