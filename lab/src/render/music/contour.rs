//! How a note's pitch moves.

/// Semitones from a note's key, by the note's age in seconds: straight lines between points, and level beyond them.
#[derive(Clone, Debug, Default)]
pub struct Contour(pub Vec<(f32, f32)>);

impl Contour {
    const STEP_S: f32 = 0.008;

    pub fn level(semitones: f32) -> Self {
        Self(vec![(0.0, semitones)])
    }

    pub fn sampled(length_s: f32, mut semitones_at: impl FnMut(f32) -> f32) -> Self {
        let ages_s = (0..=(length_s / Self::STEP_S) as usize + 1).map(|step| step as f32 * Self::STEP_S);
        Self(ages_s.map(|age_s| (age_s, semitones_at(age_s))).collect())
    }

    /// Whether it was made never to move, as a piano's is.
    pub fn is_level(&self) -> bool {
        self.0.len() <= 1
    }

    pub fn at(&self, age_s: f32) -> f32 {
        let next = self.0.partition_point(|point| point.0 <= age_s);
        match (self.0.get(next.wrapping_sub(1)), self.0.get(next)) {
            (Some(&(from_s, from)), Some(&(to_s, to))) => from + (to - from) * (age_s - from_s) / (to_s - from_s),
            (Some(point), None) | (None, Some(point)) => point.1,
            (None, None) => 0.0,
        }
    }

    /// As seen by a note that starts `later_s` later and `higher` semitones higher.
    pub fn seen_from(&self, later_s: f32, higher: f32) -> Self {
        Self(self.0.iter().map(|&(age_s, semitones)| (age_s - later_s, semitones - higher)).collect())
    }
}

/// From 0 to 1 as `progress` goes from 0 to 1, starting and ending at rest.
pub fn ease(progress: f32) -> f32 {
    let progress = progress.clamp(0.0, 1.0);
    progress * progress * (3.0 - 2.0 * progress)
}

/// A sine that sets in after `delay_s`, and has its full depth of 1 a quarter of a second later.
pub fn vibrato(age_s: f32, delay_s: f32, rate_hz: f32) -> f32 {
    ((age_s - delay_s) / 0.25).clamp(0.0, 1.0) * (std::f32::consts::TAU * rate_hz * (age_s - delay_s)).sin()
}
