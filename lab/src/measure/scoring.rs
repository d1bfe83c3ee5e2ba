//! The usual transcription scores, as `mir_eval` defines them. Frames are counted at 100 a second.

use rollcall::internals::Note;

const ONSET_TOLERANCE_S: f64 = 0.05;
const OFFSET_TOLERANCE_RATIO: f64 = 0.2;
const VELOCITY_TOLERANCE: f64 = 0.1;

/// Percentages.
#[derive(Clone, Copy, Debug)]
pub struct Scores {
    pub note_precision: f64,
    pub note_recall: f64,
    pub note_f1: f64,
    pub note_accuracy: f64,
    pub offset_f1: f64,
    /// NaN where the labels have no velocities.
    pub velocity_f1: f64,
    pub frame_precision: f64,
    pub frame_recall: f64,
    pub frame_f1: f64,
    pub frame_accuracy: f64,
}

impl Scores {
    pub const COLUMNS: [&str; 7] = ["note_p", "note_r", "note_f1", "offset_f1", "velocity_f1", "frame_f1", "frame_acc"];

    pub fn of(truth: &[Note], found: &[Note]) -> Self {
        let percent = |part: usize, whole: usize| 100.0 * part as f64 / whole.max(1) as f64;
        let f1 = |matches: usize| percent(2 * matches, truth.len() + found.len());
        let pairs = match_onsets(truth, found);
        let with_offsets = matching(truth, found, |a, b| {
            let tolerance_s = (OFFSET_TOLERANCE_RATIO * (a.offset_s - a.onset_s)).max(ONSET_TOLERANCE_S);
            within(a.onset_s, b.onset_s, ONSET_TOLERANCE_S) && within(a.offset_s, b.offset_s, tolerance_s)
        });
        let has_velocities = truth.iter().any(|note| note.velocity > 0);
        let [true_frames, found_frames, both] = count_frames(truth, found);
        Self {
            note_precision: percent(pairs.len(), found.len()),
            note_recall: percent(pairs.len(), truth.len()),
            note_f1: f1(pairs.len()),
            note_accuracy: percent(pairs.len(), truth.len() + found.len() - pairs.len()),
            offset_f1: f1(with_offsets.len()),
            velocity_f1: if has_velocities { f1(velocity_matches(truth, found, &pairs)) } else { f64::NAN },
            frame_precision: percent(both, found_frames),
            frame_recall: percent(both, true_frames),
            frame_f1: percent(2 * both, true_frames + found_frames),
            frame_accuracy: percent(both, true_frames + found_frames - both),
        }
    }

    pub fn mean(clips: &[Self]) -> Self {
        let mean = |of: fn(&Self) -> f64| clips.iter().map(of).sum::<f64>() / clips.len() as f64;
        Self {
            note_precision: mean(|clip| clip.note_precision),
            note_recall: mean(|clip| clip.note_recall),
            note_f1: mean(|clip| clip.note_f1),
            note_accuracy: mean(|clip| clip.note_accuracy),
            offset_f1: mean(|clip| clip.offset_f1),
            velocity_f1: mean(|clip| clip.velocity_f1),
            frame_precision: mean(|clip| clip.frame_precision),
            frame_recall: mean(|clip| clip.frame_recall),
            frame_f1: mean(|clip| clip.frame_f1),
            frame_accuracy: mean(|clip| clip.frame_accuracy),
        }
    }

    fn columns(&self) -> [f64; Self::COLUMNS.len()] {
        [
            self.note_precision,
            self.note_recall,
            self.note_f1,
            self.offset_f1,
            self.velocity_f1,
            self.frame_f1,
            self.frame_accuracy,
        ]
    }
}

impl std::fmt::Display for Scores {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.columns().iter().try_for_each(|value| write!(formatter, " {value:11.1}"))
    }
}

fn within(a_s: f64, b_s: f64, tolerance_s: f64) -> bool {
    ((a_s - b_s).abs() * 1e4).round() / 1e4 <= tolerance_s
}

/// Indices of a true and a found note, for as many pairs as can be made.
pub fn match_onsets(truth: &[Note], found: &[Note]) -> Vec<(usize, usize)> {
    matching(truth, found, |a, b| within(a.onset_s, b.onset_s, ONSET_TOLERANCE_S))
}

/// Maximum bipartite matching, by augmenting paths.
fn matching(truth: &[Note], found: &[Note], agree: impl Fn(&Note, &Note) -> bool) -> Vec<(usize, usize)> {
    fn assign(note: usize, options: &[Vec<usize>], owners: &mut [Option<usize>], tried: &mut Vec<usize>) -> bool {
        options[note].iter().any(|&option| {
            if tried.contains(&option) {
                return false;
            }
            tried.push(option);
            let is_free = owners[option].is_none_or(|owner| assign(owner, options, owners, tried));
            if is_free {
                owners[option] = Some(note);
            }
            is_free
        })
    }
    let options: Vec<Vec<usize>> = truth
        .iter()
        .map(|a| (0..found.len()).filter(|&index| a.key == found[index].key && agree(a, &found[index])).collect())
        .collect();
    let mut owners = vec![None; found.len()];
    for note in 0..truth.len() {
        assign(note, &options, &mut owners, &mut Vec::new());
    }
    owners.into_iter().enumerate().filter_map(|(index, owner)| Some((owner?, index))).collect()
}

/// True velocities are scaled to run from 0 to 1, and the found ones are fitted to them by a line.
fn velocity_matches(truth: &[Note], found: &[Note], pairs: &[(usize, usize)]) -> usize {
    let velocities = || truth.iter().map(|note| f64::from(note.velocity));
    let least = velocities().fold(127.0, f64::min);
    let most = velocities().fold(0.0, f64::max);
    let scaled = |note: &Note| (f64::from(note.velocity) - least) / (most - least).max(1.0);
    let points: Vec<_> = pairs.iter().map(|&(a, b)| (f64::from(found[b].velocity), scaled(&truth[a]))).collect();
    let mean = |of: &dyn Fn(f64, f64) -> f64| points.iter().map(|&(x, y)| of(x, y)).sum::<f64>() / points.len() as f64;
    let mean_x = mean(&|x, _| x);
    let mean_y = mean(&|_, y| y);
    let slope = mean(&|x, y| (x - mean_x) * (y - mean_y)) / mean(&|x, _| (x - mean_x).powi(2)).max(1e-12);
    points.iter().filter(|(x, y)| (mean_y + slope * (x - mean_x) - y).abs() < VELOCITY_TOLERANCE).count()
}

/// How many keys and frames sound in the truth, in what was found, and in both.
fn count_frames(truth: &[Note], found: &[Note]) -> [usize; 3] {
    let frame = |seconds: f64| (seconds * 100.0).round_ties_even() as usize;
    let length = truth.iter().chain(found).map(|note| frame(note.offset_s)).max().unwrap_or(0);
    let [a, b] = [truth, found].map(|notes| {
        let mut roll = vec![0u128; length];
        for note in notes {
            roll.iter_mut()
                .take(frame(note.offset_s))
                .skip(frame(note.onset_s))
                .for_each(|keys| *keys |= 1 << note.key);
        }
        roll
    });
    let count =
        |combine: fn(u128, u128) -> u128| a.iter().zip(&b).map(|(&a, &b)| combine(a, b).count_ones() as usize).sum();
    [count(|a, _| a), count(|_, b| b), count(|a, b| a & b)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_greedy_pairing_is_undone_when_that_makes_more_pairs() {
        let note = |onset_s| Note { onset_s, offset_s: onset_s + 0.5, key: 60, velocity: 64, channel: 1 };
        assert_eq!(match_onsets(&[note(1.04), note(1.0)], &[note(1.02), note(1.08)]), [(1, 0), (0, 1)]);
    }
}
