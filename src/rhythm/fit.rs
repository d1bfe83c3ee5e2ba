//! Turns a row of beats into as few steady stretches as the strokes bear out, and lays those exactly on the strokes.

use super::feel::Feel;
use super::strokes::Stroke;

/// A first guess at a stretch keeps this near its beats.
const TOLERANCE_S: f64 = 0.03;
/// A change of tempo must make the strokes this much likelier, as a logarithm.
const ANCHOR_COST: f32 = 4.0;
const NUDGES_S: [f64; 4] = [0.024, 0.008, 0.003, 0.001];

/// The tempo is steady from one to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Anchor {
    pub time_s: f64,
    pub beat: f64,
}

pub struct Fit {
    pub anchors: Vec<Anchor>,
    /// The log of how much likelier the strokes are with this pulse than with none, after its anchors are paid for.
    pub evidence: f32,
}

/// There must be two beats.
pub fn fit(beats_s: &[f64], strokes: &[Stroke], feel: Feel) -> Fit {
    let beats: Vec<_> = beats_s.iter().zip(0..).map(|(&time_s, beat)| Anchor { time_s, beat: beat.into() }).collect();
    let mut anchors = vec![beats[0]];
    add_corners(&beats, &mut anchors);
    let judge = Judge { strokes, feel };
    judge.settle(&mut anchors, 0..usize::MAX);
    let mut index = 1;
    while index + 1 < anchors.len() {
        // The two beside it may move, so the stretches beyond those count too.
        let near = index.saturating_sub(2)..anchors.len().min(index + 3);
        let mut without = anchors[near.clone()].to_vec();
        without.remove(index - near.start);
        let movable = usize::from(near.start > 0)..without.len() - usize::from(near.end < anchors.len());
        judge.settle(&mut without, movable);
        if judge.score(&without) + ANCHOR_COST > judge.score(&anchors[near.clone()]) {
            anchors.splice(near, without);
            index = (index - 1).max(1);
        } else {
            index += 1;
        }
    }
    Fit { evidence: judge.score(&anchors) - ANCHOR_COST * (anchors.len() - 2) as f32, anchors }
}

/// Douglas and Peucker's simplification. It adds all but the first.
fn add_corners(beats: &[Anchor], anchors: &mut Vec<Anchor>) {
    let mut rest = vec![beats];
    while let Some(beats @ [first, .., last]) = rest.pop() {
        let beat_s = (last.time_s - first.time_s) / (last.beat - first.beat);
        let error_s = |index: &usize| (first.time_s + *index as f64 * beat_s - beats[*index].time_s).abs();
        match (0..beats.len())
            .max_by(|a, b| error_s(a).total_cmp(&error_s(b)))
            .filter(|worst| error_s(worst) > TOLERANCE_S)
        {
            Some(worst) => rest.extend([&beats[worst..], &beats[..=worst]]),
            None => anchors.push(*last),
        }
    }
}

struct Judge<'a> {
    strokes: &'a [Stroke],
    feel: Feel,
}

impl Judge<'_> {
    fn score(&self, anchors: &[Anchor]) -> f32 {
        let stretch = |[from, to]: &[Anchor; 2]| {
            let beat_s = (to.time_s - from.time_s) / (to.beat - from.beat);
            let [first, end] =
                [from, to].map(|anchor| self.strokes.partition_point(|stroke| stroke.time_s < anchor.time_s - 0.1));
            let score = |stroke: &Stroke| {
                let phase = ((stroke.time_s - from.time_s) / beat_s).rem_euclid(1.0);
                let [plain, accented] = self.feel.scores(phase as f32, beat_s as f32);
                plain + stroke.accent * (accented - plain)
            };
            self.strokes[first..end.max(first)].iter().map(score).sum::<f32>()
        };
        anchors.array_windows().map(stretch).sum()
    }

    /// Climbs by ever smaller nudges of each anchor that may move.
    fn settle(&self, anchors: &mut [Anchor], movable: std::ops::Range<usize>) {
        for nudge_s in NUDGES_S {
            for index in (0..anchors.len()).filter(|index| movable.contains(index)) {
                let near = index.saturating_sub(1)..anchors.len().min(index + 2);
                let here_s = anchors[index].time_s;
                let tried = [0.0, -1.0, 1.0, -2.0, 2.0].map(|nudges| {
                    anchors[index].time_s = here_s + nudges * nudge_s;
                    (self.score(&anchors[near.clone()]), anchors[index].time_s)
                });
                anchors[index].time_s =
                    tried.into_iter().fold(tried[0], |best, next| if next.0 > best.0 { next } else { best }).1;
            }
        }
    }
}
