//! The input/output RNN, RNN-NADE and RNN-RBM (2013, equations 2, 5, 6 and 11 to 13), at the papers' own shapes.
//!
//! With no input they are the language models of 2014 (equations 7 to 9) and 2016 (equations 4 to 8). The RNN's
//! units are `tanh`, where the 2013 paper's are logistic.

use anyhow::Result;
use rollcall::internals::{KEYS, KeySet, sigmoid, softplus};

use super::indicator;
use super::matrix::{Affine, Weights, map};
use crate::dice::Dice;

const GIBBS_STEPS: usize = 3;

enum Estimator {
    Independent,
    /// `W`, and `V` as `[key][hidden]`.
    Nade(Affine, Vec<f32>),
    Rbm(Affine),
}

pub struct SequenceModel {
    from_input: Affine,
    from_state: Affine,
    visible_bias: Affine,
    hidden_bias: Option<Affine>,
    estimator: Estimator,
}

/// The distribution of one frame.
pub struct Conditional<'a> {
    estimator: &'a Estimator,
    pub visible_bias: Vec<f32>,
    hidden_bias: Vec<f32>,
}

impl SequenceModel {
    pub fn load(name: &str) -> Result<Self> {
        let weights = Weights::open(name)?;
        let coupling = || weights.rows("weights").map(|(values, hidden)| Affine::new(&values, vec![0.0; hidden]));
        let estimator = match (weights.has("weights")?, weights.has("outputs")?) {
            (true, true) => Estimator::Nade(coupling()?, weights.vector("outputs")?),
            (true, false) => Estimator::Rbm(coupling()?),
            _ => Estimator::Independent,
        };
        Ok(Self {
            from_input: weights.affine("rnn.weight_ih_l0", "rnn.bias_ih_l0")?,
            from_state: weights.affine("rnn.weight_hh_l0", "rnn.bias_hh_l0")?,
            visible_bias: weights.linear("visible_bias")?,
            hidden_bias: weights.has("weights")?.then(|| weights.linear("hidden_bias")).transpose()?,
            estimator,
        })
    }

    pub fn is_independent(&self) -> bool {
        matches!(self.estimator, Estimator::Independent)
    }

    /// An RBM's scores leave out a partition function that differs from path to path.
    pub fn is_normalised(&self) -> bool {
        !matches!(self.estimator, Estimator::Rbm(_))
    }

    pub fn start(&self) -> Vec<f32> {
        vec![0.0; self.from_state.outputs()]
    }

    /// Equation 13.
    pub fn advance(&self, state: &[f32], keys: KeySet, input: &[f32]) -> Vec<f32> {
        let terms = self.from_input.one(&[&indicator(keys), input]).into_iter().zip(self.from_state.one(&[state]));
        terms.map(|(a, b)| 2.0 * sigmoid(2.0 * (a + b)) - 1.0).collect()
    }

    /// Equations 11 and 12.
    pub fn conditional(&self, state: &[f32], input: &[f32]) -> Conditional<'_> {
        let hidden_bias = self.hidden_bias.as_ref().map_or(Vec::new(), |layer| layer.one(&[state, input]));
        Conditional { estimator: &self.estimator, visible_bias: self.visible_bias.one(&[state, input]), hidden_bias }
    }
}

impl Conditional<'_> {
    /// Equations 5 and 6. Goes up the keys, giving `choose` each one's log-odds, and follows its choice.
    pub fn walk(&self, mut choose: impl FnMut(usize, f32) -> bool) -> KeySet {
        let Estimator::Nade(coupling, outputs) = self.estimator else {
            return (0..KEYS).filter(|&key| choose(key, self.visible_bias[key])).collect();
        };
        let mut sums = self.hidden_bias.clone();
        let mut hidden = map(sums.clone(), sigmoid);
        let is_on = |&key: &usize| {
            let is_on = choose(key, self.visible_bias[key] + dot(&outputs[key * hidden.len()..], &hidden));
            if is_on {
                sums.iter_mut().zip(coupling.column(key)).for_each(|(sum, weight)| *sum += weight);
                hidden = map(sums.clone(), sigmoid);
            }
            is_on
        };
        (0..KEYS).filter(is_on).collect()
    }

    /// The log-probability, or for an RBM minus the free energy of equation 2.
    pub fn score(&self, keys: KeySet) -> f32 {
        if let Estimator::Rbm(coupling) = self.estimator {
            let hidden = self.hidden_sums(coupling, keys).map(softplus);
            return keys.iter().map(|key| self.visible_bias[key]).chain(hidden).sum();
        }
        let mut sum = 0.0;
        self.walk(|key, log_odds| {
            sum -= softplus(if keys.contains(key) { -log_odds } else { log_odds });
            keys.contains(key)
        });
        sum
    }

    pub fn sample(&self, dice: &mut Dice) -> KeySet {
        let mut keys = self.walk(|_, log_odds| dice.chance(sigmoid(log_odds)));
        if let Estimator::Rbm(coupling) = self.estimator {
            for _ in 0..GIBBS_STEPS {
                let hidden: Vec<f32> =
                    self.hidden_sums(coupling, keys).map(|sum| dice.chance(sigmoid(sum)).into()).collect();
                keys = (0..KEYS)
                    .filter(|&key| dice.chance(sigmoid(self.visible_bias[key] + dot(coupling.column(key), &hidden))))
                    .collect();
            }
        }
        keys
    }

    fn hidden_sums(&self, coupling: &Affine, keys: KeySet) -> impl Iterator<Item = f32> {
        coupling.one(&[&indicator(keys)]).into_iter().zip(&self.hidden_bias).map(|(sum, bias)| sum + bias)
    }
}

/// Over the length of `b`, in lanes so that it vectorises.
fn dot(a: &[f32], b: &[f32]) -> f32 {
    let (a, a_rest) = a[..b.len()].as_chunks::<8>();
    let (b, b_rest) = b.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    const HIDDEN: usize = 4;

    fn subset(mask: usize) -> KeySet {
        (0..5).filter(|bit| mask >> bit & 1 == 1).collect()
    }

    /// Only the lowest five keys can be on.
    fn tiny(make: impl Fn(Affine, Vec<f32>) -> Estimator, check: impl Fn(&Conditional, &[f32])) {
        let mut dice = Dice::new(1, 0);
        let mut random = |length: usize| (0..length).map(|_| dice.normal(1.0)).collect::<Vec<_>>();
        let weights = random(HIDDEN * KEYS);
        let mut visible_bias = random(5);
        visible_bias.resize(KEYS, -50.0);
        let estimator = make(Affine::new(&weights, vec![0.0; HIDDEN]), random(KEYS * HIDDEN));
        check(&Conditional { estimator: &estimator, visible_bias, hidden_bias: random(HIDDEN) }, &weights);
    }

    #[test]
    fn a_tiny_rbms_free_energy_matches_enumeration() {
        tiny(
            |coupling, _| Estimator::Rbm(coupling),
            |rbm, weights| {
                for keys in (0..32).map(subset) {
                    let unit = |unit: usize| {
                        rbm.hidden_bias[unit] + keys.iter().map(|key| weights[unit * KEYS + key]).sum::<f32>()
                    };
                    let minus_energy = |hidden: KeySet| {
                        keys.iter().map(|key| rbm.visible_bias[key]).chain(hidden.iter().map(unit)).sum::<f32>()
                    };
                    let summed: f32 = (0..1 << HIDDEN).map(|mask| minus_energy(subset(mask)).exp()).sum();
                    assert!((rbm.score(keys) - summed.ln()).abs() < 1e-4);
                }
            },
        );
    }

    #[test]
    fn a_tiny_nade_sums_to_one() {
        tiny(Estimator::Nade, |nade, _| {
            assert!(((0..32).map(|mask| nade.score(subset(mask)).exp()).sum::<f32>() - 1.0).abs() < 1e-4)
        });
    }
}
