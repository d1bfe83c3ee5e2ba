//! The product of an integer layer, in the tiles that suit each instruction set.

use super::lanes::{self, Lanes, Quads};
use crate::model::kernels::{InstructionSet, Rows, WIDTH_MULTIPLE};

type Vector = [f32; WIDTH_MULTIPLE];

/// A layer's weights, and what turns their sums back into floats.
pub struct Packed {
    /// In each tap.
    pub channels: usize,
    /// `[input / 4][output / 16]`
    pub weights: Vec<Quads>,
    pub scales: Vec<f32>,
    pub bias: Vec<f32>,
    pub floor: f32,
}

pub struct Product<'a> {
    pub layer: &'a Packed,
    pub input: Rows<'a, u8>,
    pub added: Option<&'a [f32]>,
    pub output: &'a mut [f32],
}

impl Product<'_> {
    pub fn compute(self, set: InstructionSet) {
        // SAFETY: each arm has checked for its instructions. A set is only made if the processor has it.
        unsafe {
            match set.arch {
                #[cfg(target_arch = "x86_64")]
                Some(pulp::Arch::V4(_)) if is_x86_feature_detected!("avx512vnni") => self.with_avx512_vnni(),
                #[cfg(target_arch = "x86_64")]
                Some(_) if set.has_avx_vnni => self.with_avx_vnni(),
                #[cfg(target_arch = "x86_64")]
                Some(_) => self.with_avx2(),
                #[cfg(target_arch = "x86_64")]
                None if is_x86_feature_detected!("ssse3") => self.with_ssse3(),
                #[cfg(target_arch = "aarch64")]
                Some(_) if std::arch::is_aarch64_feature_detected!("dotprod") => self.with_neon_dot(),
                #[cfg(target_arch = "aarch64")]
                Some(_) => self.tiled::<lanes::Neon, 4, 1>(),
                _ => self.portable(),
            }
        }
    }

    pub fn portable(self) {
        // SAFETY: it needs no special instruction.
        unsafe { self.tiled::<lanes::Portable, 1, 1>() }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f,avx512vnni")]
    fn with_avx512_vnni(self) {
        // SAFETY: this function has the instructions.
        unsafe {
            match self.layer.bias.len() / WIDTH_MULTIPLE {
                vectors if vectors.is_multiple_of(6) => self.tiled::<lanes::Avx512Vnni, 4, 6>(),
                vectors if vectors.is_multiple_of(4) => self.tiled::<lanes::Avx512Vnni, 4, 4>(),
                vectors if vectors.is_multiple_of(3) => self.tiled::<lanes::Avx512Vnni, 4, 3>(),
                vectors if vectors.is_multiple_of(2) => self.tiled::<lanes::Avx512Vnni, 4, 2>(),
                _ => self.tiled::<lanes::Avx512Vnni, 4, 1>(),
            }
        }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,avxvnni")]
    fn with_avx_vnni(self) {
        // SAFETY: this function has the instructions.
        unsafe { self.tiled::<lanes::AvxVnni, 4, 1>() }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn with_avx2(self) {
        const NEAREST_CACHE_BYTES: usize = 32 * 1_024;
        let fits_cache = size_of_val(&self.layer.weights[..]) <= NEAREST_CACHE_BYTES;
        // A step's inputs take four registers, so one wide row is quicker than several narrow ones.
        // SAFETY: this function has the instructions.
        unsafe {
            match self.layer.bias.len() / WIDTH_MULTIPLE {
                vectors if vectors.is_multiple_of(6) && fits_cache => self.tiled::<lanes::Avx2, 1, 6>(),
                vectors if vectors.is_multiple_of(5) => self.tiled::<lanes::Avx2, 1, 5>(),
                vectors if vectors.is_multiple_of(4) => self.tiled::<lanes::Avx2, 1, 4>(),
                vectors if vectors.is_multiple_of(3) => self.tiled::<lanes::Avx2, 1, 3>(),
                vectors if vectors.is_multiple_of(2) => self.tiled::<lanes::Avx2, 1, 2>(),
                _ => self.tiled::<lanes::Avx2, 4, 1>(),
            }
        }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "ssse3")]
    fn with_ssse3(self) {
        // SAFETY: this function has the instructions.
        unsafe { self.tiled::<lanes::Ssse3, 4, 1>() }
    }

    #[cfg(target_arch = "aarch64")]
    #[target_feature(enable = "dotprod")]
    fn with_neon_dot(self) {
        // SAFETY: this function has the instructions.
        unsafe { self.tiled::<lanes::NeonDot, 4, 1>() }
    }

    /// Keeps `ROWS` by `VECTORS` sums in registers while it runs down the inputs.
    ///
    /// # Safety
    /// As for [`Lanes::add_products`].
    #[inline(always)]
    unsafe fn tiled<L: Lanes, const ROWS: usize, const VECTORS: usize>(self) {
        let Self { layer, input, added, output } = self;
        let width = layer.bias.len() / WIDTH_MULTIPLE;
        let depth = layer.channels / 4;
        let floor = layer.floor;
        let output: &mut [Vector] = output.as_chunks_mut().0;
        let height = output.len() / width;
        // With the columns outermost, their weights stay in the nearest cache.
        for column in (0..width).step_by(VECTORS) {
            let scales = vectors_at::<VECTORS>(&layer.scales, column);
            let bias = vectors_at::<VECTORS>(&layer.bias, column);
            for top in (0..height).step_by(ROWS) {
                let mut sums = [[L::zero(); VECTORS]; ROWS];
                for (tap_index, tap) in input.taps.iter().enumerate() {
                    let mut rows: [&[[u8; 4]]; ROWS] = [&[]; ROWS];
                    for (index, row) in rows.iter_mut().enumerate() {
                        *row = &tap[(top + index) * input.stride..].as_chunks().0[..depth];
                    }
                    let mut rest = &layer.weights[tap_index * depth * width..];
                    for step in 0..depth / L::QUADS {
                        let weights = rest.split_off(..L::QUADS * width).expect("whole steps");
                        let weights = |quad: usize| {
                            weights[quad * width + column..].first_chunk::<VECTORS>().expect("whole tiles")
                        };
                        for row in 0..ROWS {
                            let inputs = &rows[row][step * L::QUADS..][..L::QUADS];
                            for (vector, sums) in sums[row].iter_mut().enumerate() {
                                // SAFETY: the caller's promise.
                                *sums = unsafe { sums.add_products(inputs, |quad| weights(quad)[vector]) };
                            }
                        }
                    }
                }
                let finished = sums;
                for (row, sums) in (top..).zip(&finished) {
                    let first = row * width + column;
                    let added = added.map_or(&[[0.0; WIDTH_MULTIPLE]; VECTORS], |added| vectors_at(added, first));
                    let output = output[first..].first_chunk_mut::<VECTORS>().expect("whole tiles");
                    for vector in 0..VECTORS {
                        output[vector] =
                            finish(sums[vector].sums(), &scales[vector], &bias[vector], &added[vector], floor);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn vectors_at<const COUNT: usize>(floats: &[f32], first: usize) -> &[Vector; COUNT] {
    floats.as_chunks().0[first..].first_chunk().expect("whole tiles")
}

#[inline(always)]
fn finish(sums: [i32; WIDTH_MULTIPLE], scales: &Vector, bias: &Vector, added: &Vector, floor: f32) -> Vector {
    let mut result = [0.0; WIDTH_MULTIPLE];
    for lane in 0..WIDTH_MULTIPLE {
        result[lane] = at_least(sums[lane] as f32 * scales[lane] + bias[lane] + added[lane], floor);
    }
    result
}

/// `f32::max` without its care for NaN, so that it is one instruction.
#[inline(always)]
pub fn at_least(value: f32, floor: f32) -> f32 {
    if value > floor { value } else { floor }
}
