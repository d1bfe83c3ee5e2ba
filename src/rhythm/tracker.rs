//! Finds the likeliest row of beats by the Viterbi algorithm.
//!
//! A state is a beat's start and length. It gains what its strokes score, and pays for an unusual tempo and for a change.

use super::feel::Feel;
use super::strokes::Stroke;

const FRAME_S: f64 = 0.01;
/// Beats of 27 to 106 frames: from 222 down to 57 BPM.
const SHORTEST_FRAMES: usize = 27;
const LENGTHS: usize = 80;
const LONGEST_FRAMES: usize = SHORTEST_FRAMES + LENGTHS - 1;
/// A beat is at most this many frames longer or shorter than the one before.
const MOST_CHANGE: usize = 4;
/// What a beat would pay for being twice as long as the last. After a rest the player may come in anywhere.
const CHANGE_COST: f32 = 220.0;
const CHANGE_COST_AT_REST: f32 = 22.0;
/// Each second pays this at double or half the usual tempo.
const UNUSUAL_COST: f32 = 0.4;
const USUAL_BEAT_S: f32 = 0.45;
/// Most music begins on a beat, to within this many frames.
const OPENING_BONUS: f32 = 4.0;
const OPENING_FRAMES: usize = 4;

type Row = [f32; LENGTHS];

/// The beats' times. There must be a stroke.
pub fn track(strokes: &[Stroke], feel: Feel) -> Vec<f64> {
    // The first stroke is in frame `LONGEST_FRAMES`, so that a path may begin at any phase.
    let zero_s = strokes[0].time_s - LONGEST_FRAMES as f64 * FRAME_S;
    let last_start = LONGEST_FRAMES + OPENING_FRAMES;
    let frame_of = |stroke: &Stroke| ((stroke.time_s - zero_s) / FRAME_S).round() as usize;
    let end = frame_of(&strokes[strokes.len() - 1]) + 1;
    let scores = stroke_scores(feel);
    let tempo_costs: Row = std::array::from_fn(|index| tempo_cost(length_s(index)));
    // Round a ring of frames: the score of the best path whose last beat ends there, for each length.
    let mut paths = vec![[f32::NEG_INFINITY; LENGTHS]; LONGEST_FRAMES + 1];
    let mut changes = vec![[0i8; LENGTHS]; end];
    let mut ahead = strokes;
    for (frame, changes) in changes.iter_mut().enumerate() {
        ahead = &ahead[ahead.iter().take_while(|stroke| frame_of(stroke) < frame).count()..];
        let near = &ahead[..ahead.iter().take_while(|stroke| frame_of(stroke) < frame + LONGEST_FRAMES).count()];
        let arrived = std::mem::replace(&mut paths[frame % (LONGEST_FRAMES + 1)], [f32::NEG_INFINITY; LENGTHS]);
        let mut row = match frame {
            _ if frame.abs_diff(LONGEST_FRAMES) <= OPENING_FRAMES => [OPENING_BONUS; LENGTHS],
            _ if frame < last_start => [0.0; LENGTHS],
            _ => go_on(&arrived, if near.is_empty() { CHANGE_COST_AT_REST } else { CHANGE_COST }, changes),
        };
        for stroke in near {
            let [plain, accented] = &scores[frame_of(stroke) - frame];
            (0..LENGTHS)
                .for_each(|index| row[index] += plain[index] + stroke.accent * (accented[index] - plain[index]));
        }
        for index in 0..LENGTHS {
            paths[(frame + SHORTEST_FRAMES + index) % (LONGEST_FRAMES + 1)][index] = row[index] - tempo_costs[index];
        }
    }

    let endings = (end..end + LONGEST_FRAMES).flat_map(|frame| (0..LENGTHS).map(move |index| (frame, index)));
    let score = |&(frame, index): &(usize, usize)| paths[frame % paths.len()][index];
    let (mut frame, mut index) = endings.max_by(|a, b| score(a).total_cmp(&score(b))).expect("there are lengths");
    let mut frames = vec![frame];
    while frame > last_start {
        frame -= SHORTEST_FRAMES + index;
        index = index.saturating_add_signed(changes[frame][index].into());
        frames.push(frame);
    }
    frames.iter().rev().map(|&frame| zero_s + frame as f64 * FRAME_S).collect()
}

/// For each beat.
pub fn tempo_cost(beat_s: f32) -> f32 {
    UNUSUAL_COST * beat_s * (beat_s / USUAL_BEAT_S).log2().powi(2)
}

fn length_s(index: usize) -> f32 {
    (SHORTEST_FRAMES + index) as f32 * FRAME_S as f32
}

/// For a stroke so many frames into a beat of each length: its score if it is plain, and if it is accented.
fn stroke_scores(feel: Feel) -> Vec<[Row; 2]> {
    let scores = |frames: usize, index: usize| {
        let phase = frames as f32 / (SHORTEST_FRAMES + index) as f32;
        if phase < 1.0 { feel.scores(phase, length_s(index)) } else { [0.0; 2] }
    };
    (0..LONGEST_FRAMES)
        .map(|frames| [0, 1].map(|kind| std::array::from_fn(|index| scores(frames, index)[kind])))
        .collect()
}

/// For each length of the next beat, the best of the paths that have arrived. `changes` gets which that is.
fn go_on(arrived: &Row, change_cost: f32, changes: &mut [i8; LENGTHS]) -> Row {
    let frame_costs: Row = std::array::from_fn(|index| change_cost / (SHORTEST_FRAMES + index) as f32);
    // In floats and without branches, so that it vectorises.
    let mut best = *arrived;
    let mut best_changes = [0.0; LENGTHS];
    for frames in 1..=MOST_CHANGE {
        // A steady tempo lies between two whole numbers of frames, so half a frame is free.
        let paid_frames = frames as f32 - 0.5;
        for (to, from, change) in [(0, frames, frames as f32), (frames, 0, -(frames as f32))] {
            let scores = arrived[from..].iter().zip(&frame_costs).map(|(score, cost)| score - paid_frames * cost);
            for ((best, best_change), score) in best[to..].iter_mut().zip(&mut best_changes[to..]).zip(scores) {
                let is_better = score > *best;
                *best_change += f32::from(is_better) * (change - *best_change);
                *best = if is_better { score } else { *best };
            }
        }
    }
    *changes = best_changes.map(|change| change as i8);
    best
}
