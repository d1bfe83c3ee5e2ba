//! Shift-invariant PLCA with pre-shifted templates (2014, equations 1 to 5), and its Dirichlet prior (equation 11).

use rollcall::internals::KEYS;

use super::matrix::Affine;

/// Five bins a semitone, so these span one.
const SHIFTS: [isize; 5] = [-2, -1, 0, 1, 2];
const TINY: f32 = 1e-12;

pub struct Plca {
    /// The key of each template. A template is one source playing one key.
    keys: Vec<usize>,
    bins: usize,
    /// `P(ω | s, p, f)`, from activations to a spectrum and back.
    synthesis: Affine,
    analysis: Affine,
}

/// The unknowns of some frames, as the product `P_t(f | p) P_t(s | p) P_t(p)` in `[frame][template][shift]`.
pub struct Activations(Vec<f32>);

impl Plca {
    /// `templates` is `[template][bin]`.
    pub fn new(templates: &[f32], keys: Vec<usize>) -> Self {
        let bins = templates.len() / keys.len();
        let shifted = |template: &[f32], shift: isize| {
            let values: Vec<f32> = (0..bins)
                .map(|bin| {
                    bin.checked_add_signed(-shift).and_then(|from| template.get(from)).map_or(0.0, |v| *v) + 1e-6
                })
                .collect();
            let sum: f32 = values.iter().sum();
            values.into_iter().map(move |value| value / sum)
        };
        let rows: Vec<f32> = templates
            .chunks(bins)
            .flat_map(|template| SHIFTS.into_iter().flat_map(move |shift| shifted(template, shift)))
            .collect();
        let count = rows.len() / bins;
        let columns: Vec<f32> = (0..rows.len()).map(|index| rows[index % count * bins + index / count]).collect();
        Self {
            keys,
            bins,
            synthesis: Affine::new(&columns, vec![TINY; bins]),
            analysis: Affine::new(&rows, vec![0.0; count]),
        }
    }

    pub fn start(&self, spectra: &[f32]) -> Activations {
        let count = self.analysis.outputs();
        let sources = |key: usize| self.keys.iter().filter(|&&other| other == key).count() as f32;
        let mut frame: Vec<f32> = self.keys.iter().flat_map(|&key| [1.0 / sources(key); SHIFTS.len()]).collect();
        let sum: f32 = frame.iter().sum();
        frame.iter_mut().for_each(|value| *value /= sum);
        Activations(frame.into_iter().cycle().take(spectra.len() / self.bins * count).collect())
    }

    /// One round of EM on `[frame][bin]`. `reshape` may change each frame's counts for `P_t(p)`, which sum to one.
    /// Returns `P_t(p)`.
    pub fn iterate(
        &self,
        spectra: &[f32],
        activations: &mut Activations,
        reshape: impl Fn(usize, &mut [f32; KEYS]),
    ) -> Vec<[f32; KEYS]> {
        // Equation 2 is never formed: its sums over frequency are one product with the templates.
        let ratios: Vec<f32> = self
            .synthesis
            .many(&activations.0)
            .into_iter()
            .zip(spectra)
            .map(|(model, seen)| (seen + TINY) / model)
            .collect();
        let gains = self.analysis.many(&ratios);
        let count = self.analysis.outputs();
        let frames = activations.0.chunks_mut(count).zip(gains.chunks(count)).enumerate();
        let maximise = |(frame, (joint, gains)): (usize, (&mut [f32], &[f32]))| {
            joint.iter_mut().zip(gains).for_each(|(value, gain)| *value *= gain);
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
        frames.map(maximise).collect()
    }
}

pub fn normalised(values: [f32; KEYS]) -> [f32; KEYS] {
    let sum = values.iter().sum::<f32>().max(f32::MIN_POSITIVE);
    values.map(|value| value / sum)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dice::Dice;

    #[test]
    fn em_never_lowers_the_likelihood() {
        for seed in 0..5 {
            let mut dice = Dice::new(seed, 0);
            let mut random = |length: usize| (0..length).map(|_| dice.uniform(0.0, 1.0).powi(4)).collect::<Vec<_>>();
            let plca = Plca::new(&random(7 * 40), vec![3, 3, 3, 10, 11, 11, 50]);
            let spectra = random(6 * 40);
            let mut activations = plca.start(&spectra);
            let round = |_| {
                let likelihood = plca
                    .synthesis
                    .many(&activations.0)
                    .iter()
                    .zip(&spectra)
                    .map(|(model, seen)| f64::from(seen * model.ln()))
                    .sum();
                plca.iterate(&spectra, &mut activations, |_, _| {});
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
