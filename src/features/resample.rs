//! Cuts audio at any rate into hops at the analysis rate. The hops do not depend on how the audio was chunked.

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Async, FixedAsync, Resampler, SincInterpolationParameters, SincInterpolationType, WindowFunction};

use super::{Conditioner, HOP, RATE_HZ};

/// The filter is short because half of it is latency.
const FILTER_SECONDS: f64 = 0.0015;

/// Conditions and resamples a stream, one hop at a time.
pub struct HopResampler {
    conditioner: Conditioner,
    /// `None` when the input is at the analysis rate already.
    sinc: Option<Async<f32>>,
    input: Vec<f32>,
    hop: [f32; HOP],
}

impl HopResampler {
    pub fn new(rate_hz: u32) -> Self {
        let sinc = (rate_hz != RATE_HZ).then(|| {
            let parameters = SincInterpolationParameters::new(filter_length(rate_hz), WindowFunction::Blackman)
                .f_cutoff(0.9)
                .oversampling_factor(256)
                .interpolation(SincInterpolationType::Linear);
            let ratio = f64::from(RATE_HZ) / f64::from(rate_hz);
            Async::new_sinc(ratio, 1.0, &parameters, HOP, 1, FixedAsync::Output).expect("the ratio is positive")
        });
        let input = Vec::with_capacity(sinc.as_ref().map_or(HOP, Resampler::input_frames_max));
        Self { conditioner: Conditioner::new(rate_hz), sinc, input, hop: [0.0; HOP] }
    }

    /// Output sample `n` shows the input at `n * rate_hz / RATE_HZ` less this many input samples.
    pub fn delay_samples(rate_hz: u32) -> f64 {
        if rate_hz == RATE_HZ {
            return 0.0;
        }
        filter_length(rate_hz) as f64 / 2.0 - f64::from(rate_hz) / f64::from(RATE_HZ)
    }

    pub fn reset(&mut self) {
        self.conditioner.reset();
        self.input.clear();
        if let Some(sinc) = &mut self.sinc {
            sinc.reset();
        }
    }

    /// The value that continues the input as silence: its DC offset.
    pub fn resting_level(&self) -> f32 {
        self.conditioner.offset()
    }

    #[cfg(feature = "plugin")]
    pub fn latest_hop(&self) -> &[f32; HOP] {
        &self.hop
    }

    /// How many more input samples complete the next hop.
    pub fn samples_wanted(&self) -> usize {
        self.sinc.as_ref().map_or(HOP, Resampler::input_frames_next) - self.input.len()
    }

    /// Takes samples from the front of `samples` until a hop is complete, or they run out.
    pub fn next_hop(&mut self, samples: &mut &[f32]) -> Option<&[f32; HOP]> {
        let (taken, rest) = samples.split_at(self.samples_wanted().min(samples.len()));
        self.input.extend_from_slice(taken);
        *samples = rest;
        if self.samples_wanted() > 0 {
            return None;
        }
        self.conditioner.process(&mut self.input);
        match &mut self.sinc {
            None => self.hop.copy_from_slice(&self.input),
            Some(sinc) => {
                let input = InterleavedSlice::new(&self.input[..], 1, self.input.len()).expect("one channel");
                let mut output = InterleavedSlice::new_mut(&mut self.hop[..], 1, HOP).expect("one channel");
                sinc.process_into_buffer(&input, &mut output, None).expect("the sizes are those it asked for");
            }
        }
        self.input.clear();
        Some(&self.hop)
    }
}

fn filter_length(rate_hz: u32) -> usize {
    ((f64::from(rate_hz) * FILTER_SECONDS) as usize).next_multiple_of(8)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resample(rate_hz: u32, signal: impl Fn(f64) -> f64) -> Vec<f32> {
        let input: Vec<f32> = (0..rate_hz).map(|n| signal(f64::from(n) / f64::from(rate_hz)) as f32).collect();
        let mut resampler = HopResampler::new(rate_hz);
        let mut rest = &input[..];
        let mut output = Vec::new();
        while let Some(hop) = resampler.next_hop(&mut rest) {
            output.extend(hop);
        }
        output
    }

    #[test]
    fn the_delay_is_what_it_reports() {
        let tone = |seconds: f64| (std::f64::consts::TAU * 700.0 * seconds).sin();
        for rate_hz in [8_000, 11_025, 16_000, 22_050, 44_100, 48_000, 96_000, 384_000] {
            let delay_seconds = HopResampler::delay_samples(rate_hz) / f64::from(rate_hz);
            for (n, sample) in resample(rate_hz, tone).into_iter().enumerate().skip(4_000) {
                let expected = tone(n as f64 / f64::from(RATE_HZ) - delay_seconds);
                assert!((f64::from(sample) - expected).abs() < 0.03, "{rate_hz} Hz: {sample} for {expected}");
            }
        }
    }

    #[test]
    fn treble_does_not_alias_onto_the_keys() {
        let output = resample(48_000, |seconds| (std::f64::consts::TAU * 12_000.0 * seconds).sin());
        assert!(output[4_000..].iter().all(|sample| sample.abs() < 1e-3));
    }
}
