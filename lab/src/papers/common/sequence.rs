//! The input/output RNN, RNN-NADE and RNN-RBM (2013, equations 2, 5, 6 and 11 to 13), at the papers' own shapes.
//!
//! With no input they are the language models of 2014 (equations 7 to 9) and 2016 (equations 4 to 8).

use anyhow::Result;
use ndarray::{Array1, Array2};
use rollcall::internals::{KEYS, KeySet, sigmoid, softplus};

use super::indicator;
use super::weights::{Affine, Recurrent, Weights};
use crate::rng::Rng;

pub type State = Array1<f32>;

const GIBBS_STEPS: usize = 3;

enum Estimator {
    Independent,
    /// `W` and `V`, each as `[key][hidden]`.
    Nade(Array2<f32>, Array2<f32>),
    Rbm(Array2<f32>),
}

pub struct SequenceModel {
    rnn: Recurrent,
    visible_bias: Affine,
    hidden_bias: Option<Affine>,
    estimator: Estimator,
}

/// The distribution of one frame.
pub struct Conditional<'a> {
    estimator: &'a Estimator,
    pub visible_bias: Vec<f32>,
    hidden_bias: Array1<f32>,
}

impl SequenceModel {
    pub fn load(name: &str) -> Result<Self> {
        let weights = Weights::open(name)?;
        let coupling = || weights.matrix("weights").map(|by_hidden| by_hidden.t().as_standard_layout().into_owned());
        let estimator = match (weights.has("weights")?, weights.has("outputs")?) {
            (true, true) => Estimator::Nade(coupling()?, weights.matrix("outputs")?),
            (true, false) => Estimator::Rbm(coupling()?),
            _ => Estimator::Independent,
        };
        Ok(Self {
            rnn: weights.recurrent("l0")?,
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

    pub fn start(&self) -> State {
        self.rnn.start()
    }

    /// Equation 13.
    pub fn advance(&self, state: &State, keys: KeySet, input: &[f32]) -> State {
        self.rnn.step(state, indicator(keys).iter().chain(input))
    }

    /// Equations 11 and 12.
    pub fn conditional(&self, state: &State, input: &[f32]) -> Conditional<'_> {
        let bias = |layer: &Affine| layer.one(state.iter().chain(input));
        Conditional {
            estimator: &self.estimator,
            visible_bias: bias(&self.visible_bias).to_vec(),
            hidden_bias: self.hidden_bias.as_ref().map(bias).unwrap_or_default(),
        }
    }
}

impl Conditional<'_> {
    /// Equations 5 and 6. Goes up the keys, giving `choose` each one's log-odds, and follows its choice.
    pub fn walk(&self, mut choose: impl FnMut(usize, f32) -> bool) -> KeySet {
        let Estimator::Nade(coupling, outputs) = self.estimator else {
            return (0..KEYS).filter(|&key| choose(key, self.visible_bias[key])).collect();
        };
        let mut sums = self.hidden_bias.clone();
        let mut hidden = sums.mapv(sigmoid);
        let is_on = |&key: &usize| {
            let is_on = choose(key, self.visible_bias[key] + outputs.row(key).dot(&hidden));
            if is_on {
                sums += &coupling.row(key);
                hidden = sums.mapv(sigmoid);
            }
            is_on
        };
        (0..KEYS).filter(is_on).collect()
    }

    /// The log-probability, or for an RBM minus the free energy of equation 2.
    pub fn score(&self, keys: KeySet) -> f32 {
        if let Estimator::Rbm(coupling) = self.estimator {
            let hidden = self.hidden_sums(coupling, keys).mapv(softplus);
            return keys.iter().map(|key| self.visible_bias[key]).chain(hidden).sum();
        }
        let mut sum = 0.0;
        self.walk(|key, log_odds| {
            sum -= softplus(if keys.contains(key) { -log_odds } else { log_odds });
            keys.contains(key)
        });
        sum
    }

    pub fn sample(&self, rng: &mut Rng) -> KeySet {
        let mut keys = self.walk(|_, log_odds| rng.chance(sigmoid(log_odds)));
        if let Estimator::Rbm(coupling) = self.estimator {
            for _ in 0..GIBBS_STEPS {
                let hidden = self.hidden_sums(coupling, keys).mapv(|sum| f32::from(rng.chance(sigmoid(sum))));
                keys = (0..KEYS)
                    .filter(|&key| rng.chance(sigmoid(self.visible_bias[key] + coupling.row(key).dot(&hidden))))
                    .collect();
            }
        }
        keys
    }

    fn hidden_sums(&self, coupling: &Array2<f32>, keys: KeySet) -> Array1<f32> {
        keys.iter().fold(self.hidden_bias.clone(), |sums, key| sums + coupling.row(key))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HIDDEN: usize = 4;

    fn subset(mask: usize) -> KeySet {
        (0..5).filter(|bit| mask >> bit & 1 == 1).collect()
    }

    /// Only the lowest five keys can be on.
    fn tiny(make: impl Fn(Array2<f32>, Array2<f32>) -> Estimator, check: impl Fn(&Conditional, &Array2<f32>)) {
        let mut rng = Rng::new(1, 0);
        let [weights, outputs] = [(); 2].map(|()| Array2::from_shape_simple_fn((KEYS, HIDDEN), || rng.normal(1.0)));
        let visible_bias = (0..KEYS).map(|key| if key < 5 { rng.normal(1.0) } else { -50.0 }).collect();
        let hidden_bias = Array1::from_shape_simple_fn(HIDDEN, || rng.normal(1.0));
        check(&Conditional { estimator: &make(weights.clone(), outputs), visible_bias, hidden_bias }, &weights);
    }

    #[test]
    fn a_tiny_rbms_free_energy_matches_enumeration() {
        tiny(
            |coupling, _| Estimator::Rbm(coupling),
            |rbm, weights| {
                for keys in (0..32).map(subset) {
                    let unit =
                        |unit: usize| rbm.hidden_bias[unit] + keys.iter().map(|key| weights[[key, unit]]).sum::<f32>();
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
