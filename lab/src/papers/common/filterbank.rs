//! Centred Hann filters over a whole recording, and the constant-Q transform of the 2014 and 2016 papers.

use std::f32::consts::PI;

use ndarray::Array2;
use realfft::RealFftPlanner;
use realfft::num_complex::Complex32;
use rollcall::internals::key_hz;
use rustfft::FftPlanner;

use crate::render::RATE_HZ;

#[derive(Clone, Copy)]
pub struct CentredCqt {
    pub lowest_key: f32,
    pub bins_per_octave: usize,
    pub bins: usize,
    /// Cycles in a window.
    pub q: f32,
    pub hop: usize,
}

impl CentredCqt {
    pub fn magnitudes(&self, audio: &[f32]) -> Array2<f32> {
        let hz = |bin: usize| key_hz(self.lowest_key + 12.0 * bin as f32 / self.bins_per_octave as f32);
        let bands: Vec<_> = (0..self.bins).map(hz).map(|hz| Band { hz, window_s: self.q / hz }).collect();
        magnitudes(audio, &bands, self.hop)
    }
}

#[derive(Clone, Copy)]
pub struct Band {
    pub hz: f32,
    pub window_s: f32,
}

/// As `[frame][band]`, scaled so that the greatest is 1. The first band must have the longest window.
///
/// Each band is a part of one long FFT. Folding it into a short inverse FFT samples it once a hop.
pub fn magnitudes(audio: &[f32], bands: &[Band], hop: usize) -> Array2<f32> {
    let frames = audio.len() / hop + 1;
    let longest = (bands[0].window_s * RATE_HZ) as usize;
    let padded_frames = (frames + longest / hop / 2 + 1).next_multiple_of(64);
    let forward = RealFftPlanner::<f32>::new().plan_fft_forward(padded_frames * hop);
    let mut padded = audio.to_vec();
    let mut spectrum = forward.make_output_vec();
    padded.resize(forward.len(), 0.0);
    forward.process(&mut padded, &mut spectrum).expect("the plan made the buffers");

    let inverse = FftPlanner::new().plan_fft_inverse(padded_frames);
    let length_s = forward.len() as f32 / RATE_HZ;
    let mut magnitudes = Array2::zeros((frames, bands.len()));
    for (band, mut column) in bands.iter().zip(magnitudes.columns_mut()) {
        let centre = band.hz * length_s;
        let unit = length_s / band.window_s;
        let mut folded = vec![Complex32::ZERO; padded_frames];
        // The main lobe and the first side lobe.
        for index in (centre - 3.0 * unit) as usize..((centre + 3.0 * unit) as usize).min(spectrum.len()) {
            folded[index % padded_frames] += spectrum[index] * hann_response((index as f32 - centre) / unit);
        }
        inverse.process(&mut folded);
        column.iter_mut().zip(folded).for_each(|(to, from)| *to = from.norm_sqr().sqrt());
    }
    let peak = magnitudes.fold(1e-9f32, |peak, &magnitude| peak.max(magnitude));
    magnitudes / peak
}

/// At `x` cycles a window from its frequency.
pub fn hann_response(x: f32) -> f32 {
    match x.abs() {
        ..1e-3 => 1.0,
        0.999..1.001 => 0.5,
        x => (PI * x).sin() / (PI * x * (1.0 - x * x)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_peaks_at_its_own_bin_and_frame() {
        let cqt = CentredCqt { lowest_key: 45.0, bins_per_octave: 36, bins: 100, q: 51.0, hop: 512 };
        let burst = |n: usize| {
            (2.0 * PI * 440.0 * n as f32 / RATE_HZ).sin() * (-((n as f32 - 10_240.0) / 1_000.0).powi(2)).exp()
        };
        let magnitudes = cqt.magnitudes(&(0..20_000).map(burst).collect::<Vec<_>>());
        assert_eq!(magnitudes.iter().position(|&magnitude| magnitude == 1.0), Some(20 * 100 + 72));
    }
}
