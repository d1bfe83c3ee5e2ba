//! What the ConvNet should say of a clip.

use rollcall::internals::{BINS_PER_SEMITONE, HOP, KEYS, LEVEL_UNIT_DB, LOWEST_KEY, Output, gain_to_db};

use crate::render::sound::Label;
use crate::render::{Clip, RATE_HZ};

/// The pedal has targets of its own, so in a key's targets its place holds how much the pitch counts.
const PITCH_WEIGHT: usize = Output::Pedal as usize;

/// How the features of one frame were made.
#[derive(Clone, Copy)]
pub struct Framing {
    /// The peak follower's.
    pub level: f32,
    pub shift_bins: isize,
}

pub struct Targets<'a> {
    ages_samples: &'a [isize],
    framings: &'a [Framing],
    /// `[frame][KEYS][head]`
    pub keys: Vec<[f32; Output::COUNT]>,
    /// `[frame][head]`
    pub pedal: Vec<f32>,
    /// For each frame, the number of its [`Sound`](rollcall::internals::Sound), or -1.
    pub sounds: Vec<f32>,
}

impl<'a> Targets<'a> {
    pub fn of(clip: &Clip, ages_samples: &'a [isize], framings: &'a [Framing]) -> Self {
        let keys = vec![[0.0; Output::COUNT]; framings.len() * KEYS * ages_samples.len()];
        let mut targets = Self { ages_samples, framings, keys, pedal: Vec::new(), sounds: Vec::new() };
        for frame in 0..framings.len() {
            let sound =
                clip.sounds.iter().rfind(|from| from.0 * RATE_HZ <= (frame * HOP) as f32).and_then(|from| from.1);
            targets.sounds.push(sound.map_or(-1.0, |sound| sound as usize as f32));
            for head in 0..ages_samples.len() {
                let time_s = targets.time_s(frame, head);
                targets
                    .pedal
                    .push(f32::from(clip.stem.pedal_s.iter().any(|&(down_s, up_s)| (down_s..up_s).contains(&time_s))));
            }
        }
        for label in &clip.stem.labels {
            (0..ages_samples.len()).for_each(|head| targets.add(label, head));
        }
        targets
    }

    /// The middle of the hop that a head describes.
    fn time_s(&self, frame: usize, head: usize) -> f32 {
        ((frame as f32 + 0.5) * HOP as f32 - self.ages_samples[head] as f32) / RATE_HZ
    }

    fn at(&mut self, frame: usize, key: usize, head: usize) -> &mut [f32; Output::COUNT] {
        &mut self.keys[(frame * KEYS + key) * self.ages_samples.len() + head]
    }

    fn add(&mut self, label: &Label, head: usize) {
        let key = (label.note.key - i32::from(LOWEST_KEY)) as usize;
        let in_frames = |time_s: f32| (time_s * RATE_HZ + self.ages_samples[head] as f32) / HOP as f32 - 0.5;
        // What sounds as the clip begins has begun then, as far as anyone can hear.
        let onset = in_frames(label.note.onset_s.max(0.0));
        let offset = in_frames(label.note.offset_s).max(onset + 0.5);
        let release = in_frames(label.note.onset_s + label.held_s).max(onset + 0.5);
        let reach = if label.is_vague { 2.2 } else { 1.5 };
        for frame in (onset - reach) as usize..((offset + reach + 1.0) as usize).min(self.framings.len()) {
            let Framing { level, shift_bins } = self.framings[frame];
            let age_s = self.time_s(frame, head) - label.note.onset_s;
            let pitch = label.pitch.at(age_s) - shift_bins as f32 / BINS_PER_SEMITONE as f32;
            let target = self.at(frame, key, head);
            let timing = onset - frame as f32;
            // The nearest frame gets a full 1, and its neighbours less.
            let strength = (reach - timing.abs()).min(1.0);
            if strength > target[Output::Onset as usize] {
                target[Output::Onset as usize] = strength;
                target[Output::Level as usize] = (label.level_db - gain_to_db(level)) / LEVEL_UNIT_DB;
                target[Output::Timing as usize] = timing;
                target[Output::Glide as usize] = f32::from(label.is_glide);
            }
            if timing >= 0.5 || frame as f32 >= offset {
                continue;
            }
            target[Output::Sounding as usize] = 1.0;
            target[Output::Down as usize] = f32::from((frame as f32) < release);
            target[Output::Pitch as usize] = pitch;
            target[PITCH_WEIGHT] = if label.pitch.is_level() { 0.3 } else { 1.0 };
            if label.is_vague {
                self.add_pitch_beside(frame, key, head, pitch);
            }
        }
    }

    /// The decoder may settle on the key next to a singer's, and the bend from that key must be right too.
    fn add_pitch_beside(&mut self, frame: usize, key: usize, head: usize, pitch: f32) {
        for neighbour in [key.wrapping_sub(1), key + 1].into_iter().filter(|&neighbour| neighbour < KEYS) {
            let target = self.at(frame, neighbour, head);
            if target[Output::Sounding as usize] == 0.0 {
                target[Output::Pitch as usize] = pitch + key as f32 - neighbour as f32;
                target[PITCH_WEIGHT] = 0.3;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::render::Stem;
    use crate::render::music::{Contour, Note};

    #[test]
    fn an_onset_is_marked_when_it_has_reached_each_heads_age() {
        let ages_samples = [-128, 128, 640, 3_328];
        let note = Note { key: 21, onset_s: 1_000.0 / RATE_HZ, offset_s: 0.5, velocity: 64.0 };
        let labels = vec![Label::new(note, 0.0, Contour::level(0.5))];
        let stem = Stem { labels, ..Stem::default() };
        let clip = Clip { stem, sounds: Vec::new(), detune: 0.0, setting: Default::default() };
        let mut targets = Targets::of(&clip, &ages_samples, &[Framing { level: 1.0, shift_bins: 1 }; 40]);
        for (head, age) in ages_samples.into_iter().enumerate() {
            let full: Vec<_> =
                (0..40).filter(|&frame| targets.at(frame, 0, head)[Output::Onset as usize] == 1.0).collect();
            assert_eq!(full.len(), 1);
            assert!((age..age + HOP as isize).contains(&(((full[0] + 1) * HOP) as isize - 1_000)));
            assert!((targets.at(full[0], 0, head)[Output::Pitch as usize] - 1.0 / 6.0).abs() < 1e-6);
        }
    }
}
