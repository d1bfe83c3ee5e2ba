//! Shift-invariant PLCA with pre-shifted templates (2014, equations 1 to 5), and its Dirichlet prior (equation 11).

use ndarray::{Array2, ArrayView2, Axis};
use rollcall::internals::KEYS;

/// Five bins a semitone, so these span one.
const SHIFTS: [isize; 5] = [-2, -1, 0, 1, 2];
const TINY: f32 = 1e-12;

pub struct Plca {
    /// The key of each template. A template is one source playing one key.
    keys: Vec<usize>,
    /// `P(ω | s, p, f)`, as `[template and shift][bin]`.
    shifted: Array2<f32>,
}

/// The unknowns of some frames, as the product `P_t(f | p) P_t(s | p) P_t(p)` in `[frame][template and shift]`.
pub struct Activations(Array2<f32>);

impl Plca {
    /// `templates` is `[template][bin]`.
    pub fn new(templates: &Array2<f32>, keys: Vec<usize>) -> Self {
        let shifted = Array2::from_shape_fn((keys.len() * SHIFTS.len(), templates.ncols()), |(row, bin)| {
            let from = bin.wrapping_add_signed(-SHIFTS[row % SHIFTS.len()]);
            templates.get([row / SHIFTS.len(), from]).unwrap_or(&0.0) + 1e-6
        });
        Self { keys, shifted: &shifted / &shifted.sum_axis(Axis(1)).insert_axis(Axis(1)) }
    }

    /// Every key starts as likely as any other.
    pub fn start(&self, frames: usize) -> Activations {
        let sources = |key: usize| self.keys.iter().filter(|&&other| other == key).count() as f32;
        let shares: Vec<f32> = self.keys.iter().flat_map(|&key| [1.0 / sources(key); SHIFTS.len()]).collect();
        let sum: f32 = shares.iter().sum();
        Activations(Array2::from_shape_fn((frames, shares.len()), |(_, row)| shares[row] / sum))
    }

    /// Equation 1.
    fn model(&self, activations: &Activations) -> Array2<f32> {
        activations.0.dot(&self.shifted) + TINY
    }

    /// One round of EM on `[frame][bin]`. `reshape` may change each frame's counts for `P_t(p)`, which sum to one.
    /// Returns `P_t(p)`.
    pub fn iterate(
        &self,
        spectra: ArrayView2<f32>,
        activations: &mut Activations,
        reshape: impl Fn(usize, &mut [f32; KEYS]),
    ) -> Vec<[f32; KEYS]> {
        // Equation 2 is never formed: its sums over frequency are one product with the templates.
        let ratios = (&spectra + TINY) / self.model(activations);
        activations.0 *= &ratios.dot(&self.shifted.t());
        let frames = activations.0.rows_mut().into_iter().map(|row| row.into_slice().expect("rows are contiguous"));
        let maximise = |(frame, joint): (usize, &mut [f32])| {
            let templates = joint.as_chunks_mut::<{ SHIFTS.len() }>().0;
            let mut by_shift = [[0.0; SHIFTS.len()]; KEYS];
            for (&key, shifts) in self.keys.iter().zip(&*templates) {
                by_shift[key].iter_mut().zip(shifts).for_each(|(sum, value)| *sum += value);
            }
            let by_key = by_shift.map(|shifts| shifts.iter().sum::<f32>());
            let mut pitch = normalised(by_key);
            reshape(frame, &mut pitch);
            let pitch = normalised(pitch);
            for (&key, shifts) in self.keys.iter().zip(templates) {
                // Equations 3, 4 and 5. The floor keeps denormals away.
                let source = shifts.iter().sum::<f32>() / by_key[key];
                *shifts = by_shift[key].map(|shift| (shift / by_key[key] * source * pitch[key]).max(TINY));
            }
            pitch
        };
        frames.enumerate().map(maximise).collect()
    }
}

pub fn normalised(values: [f32; KEYS]) -> [f32; KEYS] {
    let sum = values.iter().sum::<f32>().max(f32::MIN_POSITIVE);
    values.map(|value| value / sum)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rng::Rng;

    #[test]
    fn em_never_lowers_the_likelihood() {
        for seed in 0..5 {
            let mut rng = Rng::new(seed, 0);
            let mut random = |rows: usize| Array2::from_shape_simple_fn((rows, 40), || rng.uniform(0.0, 1.0).powi(4));
            let plca = Plca::new(&random(7), vec![3, 3, 3, 10, 11, 11, 50]);
            let spectra = random(6);
            let mut activations = plca.start(spectra.nrows());
            let round = |_| {
                let likelihood = (plca.model(&activations).ln() * &spectra).mapv(f64::from).sum();
                plca.iterate(spectra.view(), &mut activations, |_, _| {});
                likelihood
            };
            let likelihoods: Vec<f64> = (0..30).map(round).collect();
            assert!(
                likelihoods.windows(2).all(|pair| pair[1] >= pair[0] - 1e-4) && likelihoods[29] > likelihoods[0] + 1.0,
                "{likelihoods:?}"
            );
        }
    }
}
