//! Finds where bars begin: on the beats that are accented, and where the harmony changes.

use super::strokes::Stroke;
use crate::notes::Note;

/// These are in standard deviations. Most music begins on a bar line, and is in four.
const OPENING_BONUS: f32 = 1.5;
const TRIPLE_COST: f32 = 2.5;
/// A stroke this near a beat is on it.
pub const NEAR_BEATS: f64 = 0.15;

/// For each beat from 0, how much it sounds like the start of a bar, in standard deviations.
pub fn strengths(notes: &[Note], strokes: &[Stroke], beat_at: impl Fn(f64) -> f64) -> Vec<f32> {
    let index = |time_s: f64| (beat_at(time_s) + NEAR_BEATS) as usize;
    let count = strokes.last().map_or(0, |last| index(last.time_s)) + 1;
    let mut accents = vec![0.0; count];
    for stroke in strokes.iter().filter(|stroke| (beat_at(stroke.time_s) + NEAR_BEATS).fract() < 2.0 * NEAR_BEATS) {
        accents[index(stroke.time_s)] = stroke.accent;
    }
    let mut classes = vec![[0.0; 12]; count];
    for note in notes {
        let first = index(note.onset_s).min(count - 1);
        let last = (beat_at(note.offset_s).round() as usize).clamp(first + 1, count.min(first + 4));
        classes[first..last].iter_mut().for_each(|beat| beat[usize::from(note.key % 12)] += 1.0);
    }
    let changes =
        (0..count).map(|beat| change(&classes[beat.saturating_sub(2)..beat], &classes[beat..count.min(beat + 2)]));
    let sums =
        standardised(accents).into_iter().zip(standardised(changes.collect())).map(|(accent, change)| accent + change);
    standardised(sums.collect())
}

/// Of the `lengths` that a bar may have, the best, and the first beat on which one begins.
pub fn choose(strengths: &[f32], lengths: &[usize], opening_beat: usize) -> (usize, usize) {
    let merit = |&(length, first): &(usize, usize)| {
        let on_bar_lines = strengths.iter().skip(first).step_by(length);
        let contrast = on_bar_lines.clone().sum::<f32>() / (on_bar_lines.count().max(1) as f32).sqrt();
        contrast + OPENING_BONUS * f32::from(opening_beat % length == first) - TRIPLE_COST * f32::from(length == 3)
    };
    let choices = lengths.iter().flat_map(|&length| (0..length).map(move |first| (length, first)));
    choices.max_by(|a, b| merit(a).total_cmp(&merit(b))).unwrap_or((4, 0))
}

/// One less the cosine between the pitch classes of two stretches. Beside a rest it is a half.
fn change(before: &[[f32; 12]], after: &[[f32; 12]]) -> f32 {
    let [before, after] =
        [before, after].map(|beats| std::array::from_fn(|class| beats.iter().map(|beat| beat[class]).sum()));
    let dot = |a: &[f32; 12], b: &[f32; 12]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    let lengths = (dot(&before, &before) * dot(&after, &after)).sqrt();
    if lengths > 0.0 { 1.0 - dot(&before, &after) / lengths } else { 0.5 }
}

/// What hardly varies stays near zero.
fn standardised(values: Vec<f32>) -> Vec<f32> {
    let mean = values.iter().sum::<f32>() / values.len() as f32;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f32>() / values.len() as f32;
    values.into_iter().map(|value| (value - mean) / variance.sqrt().max(0.1)).collect()
}
