//! The same kernels for a processor with only AVX2. Each frame is widened to `f32`, worked on, and narrowed again.

mod dense;
mod depthwise;
mod memory;
mod product;

use std::arch::x86_64::{__m256, _mm256_loadu_ps, _mm256_storeu_ps};

use crate::MARGIN;

const LANES: usize = 8;

#[unsafe(no_mangle)]
pub extern "C" fn is_supported_avx2() -> bool {
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")
}

#[inline]
#[target_feature(enable = "avx2,fma")]
fn load(values: &[f32]) -> __m256 {
    // SAFETY: the slice holds a whole vector.
    unsafe { _mm256_loadu_ps(values[..LANES].as_ptr()) }
}

#[inline]
#[target_feature(enable = "avx2,fma")]
fn store(values: &mut [f32], vector: __m256) {
    // SAFETY: the slice holds a whole vector.
    unsafe { _mm256_storeu_ps(values[..LANES].as_mut_ptr(), vector) }
}

#[inline(always)]
fn widen(value: u16) -> f32 {
    f32::from_bits(u32::from(value) << 16)
}

/// To the nearest, and a tie to the even one.
#[inline(always)]
fn narrow(value: f32) -> u16 {
    let bits = value.to_bits();
    (bits.wrapping_add(0x7fff + (bits >> 16 & 1)) >> 16) as u16
}

/// One frame, with [`MARGIN`] rows of zeros on each side.
struct Padded {
    values: Vec<f32>,
    channels: usize,
}

impl Padded {
    fn new(rows: usize, channels: usize) -> Self {
        Self { values: vec![0.0; (rows + 2 * MARGIN) * channels], channels }
    }

    #[inline(always)]
    fn fill(&mut self, frame: &[u16]) {
        for (wide, &value) in self.values[MARGIN * self.channels..].iter_mut().zip(frame) {
            *wide = widen(value);
        }
    }

    #[inline(always)]
    fn starting_at(&self, row: isize) -> &[f32] {
        &self.values[MARGIN.wrapping_add_signed(row) * self.channels..]
    }
}
