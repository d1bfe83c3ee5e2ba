//! Follows the bins of a transform from frame to frame, to tell what is new from what goes on.

use realfft::num_complex::Complex32;

pub struct Partials {
    pub magnitudes: Vec<f32>,
    /// How far each bin is from where it would be, had its amplitude and frequency held. A key struck again may
    /// leave its partials as loud as they were, but it breaks their phase.
    pub surprises: Vec<f32>,
    directions: Vec<Complex32>,
    predictions: Vec<Complex32>,
}

impl Partials {
    pub fn new(bins: usize) -> Self {
        Self {
            magnitudes: vec![0.0; bins],
            surprises: vec![0.0; bins],
            directions: vec![Complex32::ZERO; bins],
            predictions: vec![Complex32::ZERO; bins],
        }
    }

    pub fn reset(&mut self) {
        self.magnitudes.fill(0.0);
        self.directions.fill(Complex32::ZERO);
        self.predictions.fill(Complex32::ZERO);
    }

    #[inline(always)]
    pub fn push(&mut self, bins: &[Complex32]) {
        let measures = self.magnitudes.iter_mut().zip(&mut self.surprises);
        let memory = self.directions.iter_mut().zip(&mut self.predictions);
        for ((&bin, (magnitude, surprise)), (last_direction, prediction)) in bins.iter().zip(measures).zip(memory) {
            *magnitude = bin.norm_sqr().sqrt();
            *surprise = (bin - *prediction).norm_sqr().sqrt();
            let direction = bin * magnitude.max(1e-12).recip();
            *prediction = bin * direction * last_direction.conj();
            *last_direction = direction;
        }
    }
}

/// The natural logarithm of a positive normal number, within 1e-5. Unlike `f32::ln`, it vectorises.
#[inline(always)]
pub fn ln(x: f32) -> f32 {
    let exponent =
        x.to_bits().cast_signed().wrapping_sub(std::f32::consts::FRAC_1_SQRT_2.to_bits().cast_signed()) >> 23;
    let mantissa = f32::from_bits(x.to_bits().wrapping_sub((exponent << 23).cast_unsigned()));
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let square = ratio * ratio;
    exponent as f32 * std::f32::consts::LN_2 + ratio * (2.0 + square * (2.0 / 3.0 + square * 0.408))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_logarithm_is_the_standard_librarys() {
        for x in (-2_000..2_000).map(|step| 1.013f32.powi(step)) {
            assert!((super::ln(x) - x.ln()).abs() < 1e-5, "{x}");
        }
    }
}
