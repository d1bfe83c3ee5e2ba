//! The one instruction that integer layers need, on each processor: four products of bytes, summed into each lane.

#[cfg(target_arch = "aarch64")]
use std::arch::aarch64::*;
#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use super::WIDTH_MULTIPLE;

/// Four weights for each of sixteen outputs.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Quads(pub [[i8; 4]; WIDTH_MULTIPLE]);

/// Sixteen sums, in as many registers as that takes.
pub trait Lanes: Copy {
    /// Adds to each sum the dot product of `inputs`, which are under 128, with its weights.
    ///
    /// # Safety
    /// The processor must have the instructions that the type names.
    unsafe fn add_products(self, inputs: [u8; 4], weights: &Quads) -> Self;

    fn zero() -> Self;

    fn sums(self) -> [i32; WIDTH_MULTIPLE];
}

/// Defines a type of lanes by its registers and its product.
macro_rules! lanes {
    ($name:ident($registers:ty), |$sums:ident, $inputs:ident, $weights:ident| $product:block) => {
        #[derive(Clone, Copy)]
        pub struct $name($registers);

        impl Lanes for $name {
            #[inline(always)]
            unsafe fn add_products(self, inputs: [u8; 4], weights: &Quads) -> Self {
                let mut $sums = self.0;
                let $inputs = i32::from_ne_bytes(inputs);
                // SAFETY: the caller's promise, and both types are 64 bytes of plain data.
                unsafe {
                    let $weights = std::mem::transmute::<Quads, $registers>(*weights);
                    $product
                }
                Self($sums)
            }

            #[inline(always)]
            fn zero() -> Self {
                // SAFETY: it is plain data.
                Self(unsafe { std::mem::zeroed() })
            }

            #[inline(always)]
            fn sums(self) -> [i32; WIDTH_MULTIPLE] {
                // SAFETY: both types are 64 bytes of plain data.
                unsafe { std::mem::transmute::<$registers, [i32; WIDTH_MULTIPLE]>(self.0) }
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
lanes!(Avx512Vnni(__m512i), |sums, inputs, weights| {
    sums = _mm512_dpbusd_epi32(sums, _mm512_set1_epi32(inputs), weights);
});

#[cfg(target_arch = "x86_64")]
lanes!(AvxVnni([__m256i; 2]), |sums, inputs, weights| {
    for half in 0..2 {
        sums[half] = _mm256_dpbusd_avx_epi32(sums[half], _mm256_set1_epi32(inputs), weights[half]);
    }
});

// A pair of products fits in 16 bits only because the inputs have 7.
#[cfg(target_arch = "x86_64")]
lanes!(Avx2([__m256i; 2]), |sums, inputs, weights| {
    for half in 0..2 {
        let pairs = _mm256_maddubs_epi16(_mm256_set1_epi32(inputs), weights[half]);
        sums[half] = _mm256_add_epi32(sums[half], _mm256_madd_epi16(pairs, _mm256_set1_epi16(1)));
    }
});

#[cfg(target_arch = "x86_64")]
lanes!(Ssse3([__m128i; 4]), |sums, inputs, weights| {
    for quarter in 0..4 {
        let pairs = _mm_maddubs_epi16(_mm_set1_epi32(inputs), weights[quarter]);
        sums[quarter] = _mm_add_epi32(sums[quarter], _mm_madd_epi16(pairs, _mm_set1_epi16(1)));
    }
});

#[cfg(target_arch = "aarch64")]
lanes!(NeonDot([int32x4_t; 4]), |sums, inputs, weights| {
    for quarter in 0..4 {
        sums[quarter] = signed_dot(sums[quarter], vdupq_n_s32(inputs), weights[quarter]);
    }
});

#[cfg(target_arch = "aarch64")]
lanes!(Neon([int32x4_t; 4]), |sums, inputs, weights| {
    let inputs = vreinterpretq_s8_s32(vdupq_n_s32(inputs));
    for quarter in 0..4 {
        let weights = vreinterpretq_s8_s32(weights[quarter]);
        let low = vmull_s8(vget_low_s8(inputs), vget_low_s8(weights));
        sums[quarter] = vpadalq_s16(sums[quarter], vpaddq_s16(low, vmull_high_s8(inputs, weights)));
    }
});

/// `vdotq_s32`, which is not yet stable.
#[cfg(target_arch = "aarch64")]
#[target_feature(enable = "dotprod")]
#[inline]
fn signed_dot(mut sums: int32x4_t, a: int32x4_t, b: int32x4_t) -> int32x4_t {
    // SAFETY: it touches only these registers.
    unsafe {
        std::arch::asm!(
            "sdot {0:v}.4s, {1:v}.16b, {2:v}.16b",
            inout(vreg) sums, in(vreg) a, in(vreg) b,
            options(pure, nomem, nostack, preserves_flags)
        );
    }
    sums
}

#[derive(Clone, Copy)]
pub struct Portable([i32; WIDTH_MULTIPLE]);

impl Lanes for Portable {
    #[inline(always)]
    unsafe fn add_products(mut self, inputs: [u8; 4], weights: &Quads) -> Self {
        for (sum, weights) in self.0.iter_mut().zip(weights.0) {
            *sum += inputs.into_iter().zip(weights).map(|(a, b)| i32::from(a) * i32::from(b)).sum::<i32>();
        }
        self
    }

    fn zero() -> Self {
        Self([0; WIDTH_MULTIPLE])
    }

    fn sums(self) -> [i32; WIDTH_MULTIPLE] {
        self.0
    }
}
