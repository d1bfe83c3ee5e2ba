//! Second-order filters. Frequencies are in cycles for each sample.

use std::f32::consts::TAU;

#[derive(Clone, Copy)]
pub struct Biquad {
    b: [f32; 3],
    a: [f32; 2],
    state: [f32; 2],
}

impl Biquad {
    pub fn low_pass(frequency: f32, q: f32) -> Self {
        Self::new(frequency, q, 1.0, |cos, _| [0.5, 1.0, 0.5].map(|b| b * (1.0 - cos)))
    }

    pub fn high_pass(frequency: f32, q: f32) -> Self {
        Self::new(frequency, q, 1.0, |cos, _| [0.5, -1.0, 0.5].map(|b| b * (1.0 + cos)))
    }

    pub fn band_pass(frequency: f32, q: f32) -> Self {
        Self::new(frequency, q, 1.0, |_, alpha| [alpha, 0.0, -alpha])
    }

    pub fn bell(frequency: f32, q: f32, gain_db: f32) -> Self {
        let root = 10f32.powf(gain_db / 40.0);
        Self::new(frequency, q, root, |cos, alpha| [1.0 + alpha * root, -2.0 * cos, 1.0 - alpha * root])
    }

    fn new(frequency: f32, q: f32, narrowing: f32, numerator: impl Fn(f32, f32) -> [f32; 3]) -> Self {
        let (sin, cos) = (TAU * frequency.min(0.48)).sin_cos();
        let alpha = sin / (2.0 * q);
        let a0 = 1.0 + alpha / narrowing;
        Self { b: numerator(cos, alpha).map(|b| b / a0), a: [-2.0 * cos / a0, (2.0 - a0) / a0], state: [0.0; 2] }
    }

    /// Takes another filter's response, and keeps its own state.
    pub fn become_like(&mut self, other: Self) {
        *self = Self { state: self.state, ..other };
    }

    pub fn tick(&mut self, input: f32) -> f32 {
        // The tiny offset keeps the state from going denormal in silence.
        let output = self.b[0] * input + 1e-18 + self.state[0];
        self.state = [self.b[1] * input + self.state[1] - self.a[0] * output, self.b[2] * input - self.a[1] * output];
        output
    }

    pub fn process(mut self, audio: &mut [f32]) {
        audio.iter_mut().for_each(|sample| *sample = self.tick(*sample));
    }
}
