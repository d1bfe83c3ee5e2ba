//! The one step that integer layers need, on each processor: products of bytes, four at a time, summed into each lane.

#[cfg(target_arch = "aarch64")]
use std::arch::aarch64::*;
#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use crate::model::kernels::WIDTH_MULTIPLE;

/// Inputs come in groups of this many fours.
pub const GROUP_QUADS: usize = 4;

/// Four weights for each of sixteen outputs.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct Quads(pub [[i8; 4]; WIDTH_MULTIPLE]);

/// The greatest size of a 16-bit sum over one group's weights, for inputs from 0 to 1.
///
/// Without a dot product of bytes, widening to 32 bits costs as much as multiplying. So it is done once in a group: until
/// then, the first two products of every four share one 16-bit sum, and the last two share another.
pub fn narrow_reach(weights: &[f32; 4 * GROUP_QUADS]) -> f32 {
    let reach = |first: usize, sign: f32| {
        let shared = weights.chunks(4).flat_map(|quad| &quad[first..first + 2]);
        shared.map(|weight| (sign * weight).max(0.0)).sum::<f32>()
    };
    reach(0, 1.0).max(reach(0, -1.0)).max(reach(2, 1.0)).max(reach(2, -1.0))
}

/// Sixteen sums, in as many registers as that takes.
pub trait Lanes: Copy {
    /// How many fours one step takes: one, or a whole group.
    const QUADS: usize;

    /// Adds to each sum the dot product of one step's `inputs`, which are under 128, with the `weights` of each four. It is
    /// exact if the [`narrow_reach`] of each output, times the greatest input, fits in an `i16`.
    ///
    /// # Safety
    /// The processor must have the instructions that the type names.
    unsafe fn add_products(self, inputs: &[[u8; 4]], weights: impl Fn(usize) -> Quads) -> Self;

    fn zero() -> Self;

    fn sums(self) -> [i32; WIDTH_MULTIPLE];
}

/// Defines a type of lanes by its registers, its step and its product.
macro_rules! lanes {
    ($name:ident($registers:ty), $quads:expr, |$sums:ident, $inputs:ident, $weights:ident| $product:block) => {
        #[derive(Clone, Copy)]
        pub struct $name($registers);

        impl Lanes for $name {
            const QUADS: usize = $quads;

            #[inline(always)]
            unsafe fn add_products(self, inputs: &[[u8; 4]], weights: impl Fn(usize) -> Quads) -> Self {
                let mut $sums = self.0;
                let $inputs = |quad: usize| i32::from_ne_bytes(inputs[quad]);
                // SAFETY: the caller's promise, and both types are 64 bytes of plain data.
                unsafe {
                    let $weights = |quad: usize| std::mem::transmute::<Quads, $registers>(weights(quad));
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
lanes!(Avx512Vnni(__m512i), 1, |sums, inputs, weights| {
    sums = _mm512_dpbusd_epi32(sums, _mm512_set1_epi32(inputs(0)), weights(0));
});

#[cfg(target_arch = "x86_64")]
lanes!(AvxVnni([__m256i; 2]), 1, |sums, inputs, weights| {
    for (half, sums) in sums.iter_mut().enumerate() {
        *sums = _mm256_dpbusd_avx_epi32(*sums, _mm256_set1_epi32(inputs(0)), weights(0)[half]);
    }
});

#[cfg(target_arch = "x86_64")]
lanes!(Avx2([__m256i; 2]), GROUP_QUADS, |sums, inputs, weights| {
    for (half, sums) in sums.iter_mut().enumerate() {
        let mut narrow = _mm256_setzero_si256();
        for quad in 0..GROUP_QUADS {
            let pairs = _mm256_maddubs_epi16(_mm256_set1_epi32(inputs(quad)), weights(quad)[half]);
            narrow = _mm256_add_epi16(narrow, pairs);
        }
        *sums = _mm256_add_epi32(*sums, _mm256_madd_epi16(narrow, _mm256_set1_epi16(1)));
    }
});

#[cfg(target_arch = "x86_64")]
lanes!(Ssse3([__m128i; 4]), GROUP_QUADS, |sums, inputs, weights| {
    for (quarter, sums) in sums.iter_mut().enumerate() {
        let mut narrow = _mm_setzero_si128();
        for quad in 0..GROUP_QUADS {
            narrow = _mm_add_epi16(narrow, _mm_maddubs_epi16(_mm_set1_epi32(inputs(quad)), weights(quad)[quarter]));
        }
        *sums = _mm_add_epi32(*sums, _mm_madd_epi16(narrow, _mm_set1_epi16(1)));
    }
});

#[cfg(target_arch = "aarch64")]
lanes!(NeonDot([int32x4_t; 4]), 1, |sums, inputs, weights| {
    for (quarter, sums) in sums.iter_mut().enumerate() {
        *sums = signed_dot(*sums, vdupq_n_s32(inputs(0)), weights(0)[quarter]);
    }
});

#[cfg(target_arch = "aarch64")]
lanes!(Neon([int32x4_t; 4]), GROUP_QUADS, |sums, inputs, weights| {
    for (quarter, sums) in sums.iter_mut().enumerate() {
        let mut low = vdupq_n_s16(0);
        let mut high = vdupq_n_s16(0);
        for quad in 0..GROUP_QUADS {
            let inputs = vreinterpretq_s8_s32(vdupq_n_s32(inputs(quad)));
            let weights = vreinterpretq_s8_s32(weights(quad)[quarter]);
            low = vmlal_s8(low, vget_low_s8(inputs), vget_low_s8(weights));
            high = vmlal_high_s8(high, inputs, weights);
        }
        *sums = vpadalq_s16(*sums, vpaddq_s16(low, high));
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
    const QUADS: usize = 1;

    #[inline(always)]
    unsafe fn add_products(mut self, inputs: &[[u8; 4]], weights: impl Fn(usize) -> Quads) -> Self {
        for (sum, weights) in self.0.iter_mut().zip(weights(0).0) {
            *sum += inputs[0].into_iter().zip(weights).map(|(a, b)| i32::from(a) * i32::from(b)).sum::<i32>();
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
