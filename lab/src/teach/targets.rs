//! What the ConvNet should say of a clip.

use rollcall::internals::{HEAD_OUTPUTS, HOP, KEYS, LEVEL_UNIT_DB, LOWEST_KEY, gain_to_db};

use crate::render::RATE_HZ;
use crate::render::sound::Label;

/// Each head describes the hop of audio that ended this many samples before the newest sample.
pub const HEAD_AGES_SAMPLES: [usize; 5] = [640, 1024, 1280, 1536, 3072];

/// Targets as `[frame][KEYS][head][HEAD_OUTPUTS]`, given the peak follower's level at each frame.
pub fn targets(labels: &[Label], levels: &[f32]) -> Vec<f32> {
    let heads = HEAD_AGES_SAMPLES.len();
    let mut targets = vec![0.0; levels.len() * KEYS * heads * HEAD_OUTPUTS];
    for Label { note, level_db } in labels {
        let Some(key) = usize::try_from(note.key - i32::from(LOWEST_KEY)).ok().filter(|&key| key < KEYS) else {
            continue;
        };
        for (head, age) in HEAD_AGES_SAMPLES.into_iter().enumerate() {
            // In these units, frame t describes the hop whose centre is at t.
            let frames = |seconds: f32| (seconds * RATE_HZ + age as f32) / HOP as f32 - 0.5;
            let onset = frames(note.onset_s);
            let offset = frames(note.offset_s);
            for frame in (onset - 1.0) as usize..((offset.max(onset) + 2.0) as usize).min(levels.len()) {
                let target = &mut targets[((frame * KEYS + key) * heads + head) * HEAD_OUTPUTS..][..HEAD_OUTPUTS];
                let timing = onset - frame as f32;
                // Exactly one frame gets a full 1, and its neighbours share another.
                let strength = (1.5 - timing.abs()).min(1.0);
                if strength > target[0] {
                    target[0] = strength;
                    target[2] = (level_db - gain_to_db(levels[frame])) / LEVEL_UNIT_DB;
                    target[3] = timing;
                }
                if timing < 0.5 && (frame as f32) < offset.max(onset + 0.5) {
                    target[1] = 1.0;
                }
            }
        }
    }
    targets
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::render::music::Note;

    #[test]
    fn an_onset_is_marked_when_it_has_reached_each_heads_age() {
        let note = Note { key: 21, onset_s: 1_000.0 / RATE_HZ, offset_s: 0.5, velocity: 64.0 };
        let targets = targets(&[Label { note, level_db: 0.0 }], &[1.0; 40]);
        for (head, age) in HEAD_AGES_SAMPLES.into_iter().enumerate() {
            let onsets = targets[head * HEAD_OUTPUTS..].iter().step_by(targets.len() / 40);
            let full: Vec<_> = onsets.enumerate().filter(|(_, onset)| **onset == 1.0).map(|found| found.0).collect();
            assert_eq!(full.len(), 1);
            assert!((age..age + HOP).contains(&((full[0] + 1) * HOP - 1_000)));
        }
    }
}
