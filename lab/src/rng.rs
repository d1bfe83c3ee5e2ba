//! Seeded randomness, in the few shapes that the lab uses.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

pub struct Rng(Xoshiro256PlusPlus);

impl Rng {
    /// Each `stream` of a seed is independent, so any clip can be made without those before it.
    pub fn new(seed: u64, stream: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ stream))
    }

    pub fn chance(&mut self, probability: f32) -> bool {
        self.0.random::<f32>() < probability
    }

    pub fn uniform(&mut self, low: f32, high: f32) -> f32 {
        low + (high - low) * self.0.random::<f32>()
    }

    pub fn log_uniform(&mut self, low: f32, high: f32) -> f32 {
        self.uniform(low.ln(), high.ln()).exp()
    }

    pub fn normal(&mut self, deviation: f32) -> f32 {
        deviation * self.0.sample::<f32, _>(StandardNormal)
    }

    /// Both ends are included.
    pub fn int(&mut self, low: i32, high: i32) -> i32 {
        self.0.random_range(low..=high)
    }

    pub fn index(&mut self, length: usize) -> usize {
        self.0.random_range(0..length)
    }

    pub fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.index(items.len())]
    }

    pub fn weighted<T: Copy>(&mut self, choices: &[(f32, T)]) -> T {
        let mut left = self.uniform(0.0, choices.iter().map(|choice| choice.0).sum());
        let chosen = choices.iter().find(|choice| {
            left -= choice.0;
            left < 0.0
        });
        chosen.unwrap_or(&choices[0]).1
    }
}
