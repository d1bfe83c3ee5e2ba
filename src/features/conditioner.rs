//! Makes any sample safe to analyse: finite, bounded, free of DC, and never denormal.

/// 24 dB over full scale. Float audio may well pass 1.0, but nothing musical passes this.
const CEILING: f32 = 16.0;
/// Well under A0, at 27.5 Hz.
const DC_CUTOFF_HZ: f64 = 8.0;
/// Far below hearing, and high enough that squares of it are still normal numbers.
const FLUSH_BELOW: f64 = 1e-10;

/// Zero for NaN, infinity and what is next to nothing.
pub fn bounded(sample: f32) -> f32 {
    if (FLUSH_BELOW as f32..f32::INFINITY).contains(&sample.abs()) { sample.clamp(-CEILING, CEILING) } else { 0.0 }
}

/// A DC blocker that also disarms NaN, infinity and denormals.
pub struct Conditioner {
    coefficient: f64,
    /// Starts at the first sample, so that audio which begins on an offset makes no click.
    dc: Option<f64>,
}

impl Conditioner {
    pub fn new(rate_hz: u32) -> Self {
        Self { coefficient: std::f64::consts::TAU * DC_CUTOFF_HZ / f64::from(rate_hz), dc: None }
    }

    pub fn reset(&mut self) {
        self.dc = None;
    }

    pub fn offset(&self) -> f32 {
        self.dc.unwrap_or(0.0) as f32
    }

    pub fn process(&mut self, samples: &mut [f32]) {
        let Some(&first) = samples.first() else { return };
        let mut dc = self.dc.unwrap_or(bounded(first).into());
        for sample in samples {
            let ac = f64::from(bounded(*sample)) - dc;
            if ac.abs() < FLUSH_BELOW {
                *sample = 0.0;
            } else {
                *sample = ac as f32;
                dc += self.coefficient * ac;
            }
        }
        self.dc = Some(dc);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_offset_is_silence_from_the_first_sample() {
        let mut samples = [0.5; 100];
        Conditioner::new(48_000).process(&mut samples);
        assert_eq!(samples, [0.0; 100]);
    }

    #[test]
    fn poison_leaves_no_trace() {
        let mut samples = vec![0.0; 48_000];
        samples[1..6].copy_from_slice(&[f32::NAN, f32::INFINITY, f32::MIN, 1e-42, f32::MAX]);
        Conditioner::new(48_000).process(&mut samples);
        assert!(samples.iter().all(|sample| *sample == 0.0 || sample.is_normal()));
        assert_eq!(samples[47_999], 0.0);
    }
}
