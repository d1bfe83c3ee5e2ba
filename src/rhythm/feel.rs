//! Where in a beat a player's strokes fall.

/// The share of strokes that belong to no place.
const STRAYS: f32 = 0.06;

/// Each place in the beat, with its share of the plain strokes and of the accented ones.
type Places = &'static [(f32, [f32; 2])];

const QUARTERS: Places = &[(0.0, [0.65, 0.9]), (0.5, [0.3, 0.09]), (0.75, [0.05, 0.01])];
const EIGHTHS: Places = &[(0.0, [0.46, 0.76]), (0.25, [0.02, 0.005]), (0.5, [0.5, 0.23]), (0.75, [0.02, 0.005])];
const SIXTEENTHS: Places = &[(0.0, [0.3, 0.68]), (0.25, [0.13, 0.03]), (0.5, [0.42, 0.23]), (0.75, [0.15, 0.06])];
const SWUNG: Places = &[(0.0, [0.36, 0.72]), (0.33, [0.14, 0.04]), (0.65, [0.5, 0.24])];

#[derive(Clone, Copy)]
pub struct Feel {
    places: Places,
    /// How far a stroke usually is from its place.
    looseness_s: f32,
}

impl Feel {
    /// The looser two are a singer's.
    pub const ALL: [Self; 5] = [
        Self { places: EIGHTHS, looseness_s: 0.026 },
        Self { places: SIXTEENTHS, looseness_s: 0.026 },
        Self { places: SWUNG, looseness_s: 0.026 },
        Self { places: QUARTERS, looseness_s: 0.045 },
        Self { places: EIGHTHS, looseness_s: 0.045 },
    ];

    /// The log of how much likelier a stroke is at `phase` of a beat than by chance: if it is plain, and if accented.
    pub fn scores(self, phase: f32, beat_s: f32) -> [f32; 2] {
        let looseness = self.looseness_s / beat_s;
        let mut likelihoods = [STRAYS; 2];
        for (place, shares) in self.places {
            let away = (phase - place).abs();
            let deviations = away.min(1.0 - away) / looseness;
            let density = (-0.5 * deviations * deviations).exp() / (looseness * std::f32::consts::TAU.sqrt());
            likelihoods.iter_mut().zip(shares).for_each(|(sum, share)| *sum += (1.0 - STRAYS) * share * density);
        }
        likelihoods.map(f32::ln)
    }
}
