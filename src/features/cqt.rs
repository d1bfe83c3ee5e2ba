//! A causal constant-Q transform over a ring buffer.
//!
//! The 2016 paper centres its windows, which needs most of a second of future audio in the bass. Here every
//! window ends at the newest sample: it rises slowly, and falls over its last eighth. Each bin is a short
//! kernel applied to the smallest FFT that holds its window.

use std::f32::consts::PI;
use std::sync::{Arc, Mutex, PoisonError};

use pulp::{Arch, Simd, WithSimd};
use realfft::num_complex::{Complex, Complex32};
use realfft::{RealFftPlanner, RealToComplex};
use serde::{Deserialize, Serialize};

use super::{BINS, BINS_PER_SEMITONE, HOP, LOWEST_KEY, RATE_HZ, key_hz};

/// FFT bins in a kernel. What is cut off lies 55 dB or more under the peak.
const TAPS: usize = 64;
const FALL: f32 = 0.125;

/// How window length follows frequency.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Resolution {
    /// Cycles in a window.
    pub q: f32,
    /// A window much shorter than a hop would miss what happens between frames.
    pub shortest_samples: usize,
    pub longest_samples: usize,
}

impl Resolution {
    pub(super) fn is_valid(&self) -> bool {
        self.q >= 1.0
            && (TAPS..=self.longest_samples).contains(&self.shortest_samples)
            && self.longest_samples <= 16_384
    }

    fn window_samples(&self, hz: f32) -> usize {
        ((self.q * RATE_HZ as f32 / hz) as usize).clamp(self.shortest_samples, self.longest_samples)
    }
}

/// The FFT of the newest samples, with `TAPS / 2` mirrored bins beyond each end so that no kernel runs off.
struct Spectrum {
    fft: Arc<dyn RealToComplex<f32>>,
    re: Vec<f32>,
    im: Vec<f32>,
}

struct Kernel {
    spectrum: usize,
    first_tap: usize,
    re: [f32; TAPS],
    im: [f32; TAPS],
}

struct ApplyKernels<'a> {
    spectra: &'a [Spectrum],
    kernels: &'a [Kernel],
    bins: &'a mut [Complex32],
}

impl WithSimd for ApplyKernels<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (bin, kernel) in self.bins.iter_mut().zip(self.kernels) {
            let spectrum = &self.spectra[kernel.spectrum];
            let (re, _) = S::as_simd_f32s(&spectrum.re[kernel.first_tap..][..TAPS]);
            let (im, _) = S::as_simd_f32s(&spectrum.im[kernel.first_tap..][..TAPS]);
            let (kernel_re, _) = S::as_simd_f32s(&kernel.re);
            let (kernel_im, _) = S::as_simd_f32s(&kernel.im);
            let mut re_re = simd.splat_f32s(0.0);
            let mut im_im = simd.splat_f32s(0.0);
            let mut cross = simd.splat_f32s(0.0);
            for tap in 0..re.len() {
                re_re = simd.mul_add_e_f32s(re[tap], kernel_re[tap], re_re);
                im_im = simd.mul_add_e_f32s(im[tap], kernel_im[tap], im_im);
                cross =
                    simd.mul_add_e_f32s(re[tap], kernel_im[tap], simd.mul_add_e_f32s(im[tap], kernel_re[tap], cross));
            }
            *bin = Complex32::new(simd.reduce_sum_f32s(simd.sub_f32s(re_re, im_im)), simd.reduce_sum_f32s(cross));
        }
    }
}

/// Gives [`BINS`] complex values for each resolution. A sinusoid on a bin reads as its amplitude.
pub struct Cqt {
    arch: Arch,
    resolutions: Vec<Resolution>,
    /// Holds each sample twice, half its length apart, so that every window is in one piece.
    ring: Vec<f32>,
    /// Where the next hop goes, which is also where the oldest sample is.
    write: usize,
    spectra: Vec<Spectrum>,
    kernels: Arc<[Kernel]>,
    fft_input: Vec<f32>,
    fft_output: Vec<Complex32>,
    fft_scratch: Vec<Complex32>,
}

impl Cqt {
    pub fn new(resolutions: &[Resolution], tuning_hz: f32) -> Self {
        let shortest = resolutions.iter().map(|r| r.shortest_samples).fold(HOP, usize::min).next_power_of_two();
        let longest = resolutions.iter().map(|r| r.longest_samples).fold(HOP, usize::max).next_power_of_two();
        let mut planner = RealFftPlanner::new();
        let spectra: Vec<_> = (shortest.ilog2()..=longest.ilog2())
            .map(|log2| {
                let padded = vec![0.0; (1 << log2) / 2 + 1 + TAPS];
                Spectrum { fft: planner.plan_fft_forward(1 << log2), re: padded.clone(), im: padded }
            })
            .collect();
        let scratch = spectra.iter().map(|spectrum| spectrum.fft.get_scratch_len()).fold(0, usize::max);
        let mut cqt = Self {
            arch: Arch::new(),
            resolutions: resolutions.to_vec(),
            ring: vec![0.0; 2 * longest],
            write: 0,
            spectra,
            kernels: Arc::new([]),
            fft_input: vec![0.0; longest],
            fft_output: vec![Complex32::ZERO; longest / 2 + 1],
            fft_scratch: vec![Complex32::ZERO; scratch],
        };
        cqt.tune(tuning_hz);
        cqt
    }

    /// Moves every bin so that A4 is at `tuning_hz`. The audio in the ring stays.
    pub fn tune(&mut self, tuning_hz: f32) {
        // They take as long to make as a second of audio takes to transcribe, so streams share the latest.
        type Made = (Vec<Resolution>, f32, Arc<[Kernel]>);
        static LATEST: Mutex<Option<Made>> = Mutex::new(None);
        let latest = || LATEST.lock().unwrap_or_else(PoisonError::into_inner);
        let shared = latest().clone().filter(|made| (&made.0, made.1) == (&self.resolutions, tuning_hz));
        self.kernels = shared.map_or_else(|| self.kernels_at(tuning_hz).into(), |made| made.2);
        *latest() = Some((self.resolutions.clone(), tuning_hz, self.kernels.clone()));
    }

    fn kernels_at(&mut self, tuning_hz: f32) -> Vec<Kernel> {
        let mut kernels = Vec::new();
        for resolution in self.resolutions.clone() {
            // Most bass bins share one window, and it costs as much as the rest of the kernel.
            let mut shape = Vec::new();
            for bin in 0..BINS {
                let hz = bin_hz(bin as f32, tuning_hz);
                if shape.len() != resolution.window_samples(hz) {
                    shape = window(resolution.window_samples(hz), FALL);
                }
                kernels.push(self.kernel(&shape, hz));
            }
        }
        kernels
    }

    pub fn reset(&mut self) {
        self.ring.fill(0.0);
    }

    pub fn push(&mut self, hop: &[f32; HOP]) {
        let length = self.ring.len() / 2;
        self.ring[self.write..][..HOP].copy_from_slice(hop);
        self.ring[self.write + length..][..HOP].copy_from_slice(hop);
        self.write = (self.write + HOP) % length;
    }

    /// All that the ring holds, oldest first.
    pub fn audio(&self) -> &[f32] {
        &self.ring[self.write..][..self.ring.len() / 2]
    }

    /// Writes the bins of each resolution in turn, lowest first.
    pub fn transform(&mut self, bins: &mut [Complex32]) {
        for index in 0..self.spectra.len() {
            let length = self.spectra[index].fft.len();
            let end = self.write + self.ring.len() / 2;
            self.fft_input[..length].copy_from_slice(&self.ring[end - length..end]);
            self.fft_into_spectrum(index);
        }
        self.arch.dispatch(ApplyKernels { spectra: &self.spectra, kernels: &self.kernels, bins });
    }

    fn fft_into_spectrum(&mut self, index: usize) {
        let Spectrum { fft, re, im } = &mut self.spectra[index];
        let nyquist = fft.len() / 2;
        let margin = TAPS / 2;
        let output = &mut self.fft_output[..=nyquist];
        fft.process_with_scratch(&mut self.fft_input[..fft.len()], output, &mut self.fft_scratch)
            .expect("the buffers fit the plan");
        for ((re, im), value) in re[margin..].iter_mut().zip(&mut im[margin..]).zip(output.iter()) {
            *re = value.re;
            *im = value.im;
        }
        for step in 1..=margin {
            re[margin - step] = output[step].re;
            im[margin - step] = -output[step].im;
            let mirrored = output[nyquist - step];
            re[margin + nyquist + step] = mirrored.re;
            im[margin + nyquist + step] = -mirrored.im;
        }
    }

    /// By Parseval, the dot product with a windowed phasor is the dot product of the two spectra.
    fn kernel(&mut self, window: &[f32], hz: f32) -> Kernel {
        let spectrum = self.spectra.iter().position(|s| s.fft.len() >= window.len()).expect("sized for the longest");
        let length = self.spectra[spectrum].fft.len();
        let first_tap = (hz / RATE_HZ as f32 * length as f32).round() as usize;
        let mut kernel = Kernel { spectrum, first_tap: first_tap.min(length / 2), re: [0.0; TAPS], im: [0.0; TAPS] };
        if first_tap >= length / 2 {
            return kernel;
        }
        // Two real FFTs, of the cosine and of the sine, make the complex one.
        for is_sine in [false, true] {
            let step = Complex::from_polar(1.0, std::f64::consts::TAU * f64::from(hz) / f64::from(RATE_HZ));
            let mut phasor = Complex::new(1.0 / length as f64, 0.0);
            let (before, windowed) = self.fft_input[..length].split_at_mut(length - window.len());
            before.fill(0.0);
            for (sample, weight) in windowed.iter_mut().zip(window) {
                *sample = weight * if is_sine { phasor.im } else { phasor.re } as f32;
                phasor *= step;
            }
            self.fft_into_spectrum(spectrum);
            let Spectrum { re, im, .. } = &self.spectra[spectrum];
            for tap in 0..TAPS {
                let re = re[first_tap + tap];
                let im = im[first_tap + tap];
                kernel.re[tap] += if is_sine { -im } else { re };
                kernel.im[tap] -= if is_sine { re } else { im };
            }
        }
        kernel
    }
}

/// The middle bin of each three sits on a key.
pub(super) fn bin_hz(bin: f32, tuning_hz: f32) -> f32 {
    key_hz(f32::from(LOWEST_KEY) + (bin - 1.0) / BINS_PER_SEMITONE as f32) * tuning_hz / 440.0
}

/// Two halves of Hann windows, scaled to sum to 2. `fall` is the second one's share.
pub(super) fn window(length: usize, fall: f32) -> Vec<f32> {
    let shape = |n: usize| {
        let position = (n as f32 + 0.5) / length as f32;
        let phase = if position < 1.0 - fall { position / (1.0 - fall) } else { (1.0 - position) / fall };
        (1.0 - (PI * phase).cos()) * 2.0 / length as f32
    };
    (0..length).map(shape).collect()
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    #[test]
    fn matches_a_direct_dft() {
        let resolutions = [
            Resolution { q: 51.0, shortest_samples: 256, longest_samples: 4096 },
            Resolution { q: 17.0, shortest_samples: 128, longest_samples: 1024 },
        ];
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let audio: Vec<f32> =
            (0..HOP * 21).map(|n| rng.random_range(-0.3..0.3) + 0.5 * (n as f32 * 0.05).sin()).collect();
        for tuning_hz in [415.0, 440.0] {
            let mut cqt = Cqt::new(&resolutions, tuning_hz);
            audio.as_chunks().0.iter().for_each(|hop| cqt.push(hop));
            let mut bins = vec![Complex32::ZERO; 2 * BINS];
            cqt.transform(&mut bins);
            for (index, found) in bins.iter().enumerate().filter(|(index, _)| index % BINS < BINS - 1) {
                let hz = bin_hz((index % BINS) as f32, tuning_hz);
                let window = window(resolutions[index / BINS].window_samples(hz), FALL);
                let radians = -std::f64::consts::TAU * f64::from(hz) / f64::from(RATE_HZ);
                let terms = audio[audio.len() - window.len()..].iter().zip(&window).enumerate();
                let direct: Complex<f64> =
                    terms.map(|(n, (x, w))| Complex::from_polar(f64::from(x * w), radians * n as f64)).sum();
                let error = (direct - Complex::new(f64::from(found.re), f64::from(found.im))).norm();
                assert!(error < 5e-4, "bin {index}: {found} for {direct}");
            }
        }
    }
}
