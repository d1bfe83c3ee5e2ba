//! The two loops of a network in 32-bit floats.
//!
//! One generic body serves AVX-512, AVX2 with FMA, and NEON. The portable versions are written separately and
//! plainly, and the others are tested against them.

use aligned_vec::AVec;
use pulp::{Simd, WithSimd};

use super::{InstructionSet, ROWS_MULTIPLE, Rows, WIDTH_MULTIPLE};

/// An affine layer, packed once as `[input][output]`.
pub struct Dense {
    weights: AVec<f32>,
    bias: Vec<f32>,
    /// Zero for a rectifier, and minus infinity for no activation.
    floor: f32,
}

impl Dense {
    /// `weights` is `[output][input]`.
    pub fn new(weights: &[f32], bias: &[f32]) -> Self {
        let inputs = weights.len() / bias.len();
        let width = bias.len().next_multiple_of(WIDTH_MULTIPLE);
        let at = |index: usize| weights.get(index % width * inputs + index / width).copied().unwrap_or(0.0);
        let mut bias = bias.to_vec();
        bias.resize(width, 0.0);
        Self { weights: AVec::from_iter(0, (0..inputs * width).map(at)), bias, floor: f32::NEG_INFINITY }
    }

    pub fn rectified(self) -> Self {
        Self { floor: 0.0, ..self }
    }

    /// The padded number of outputs.
    pub fn width(&self) -> usize {
        self.bias.len()
    }

    /// For each row.
    pub fn multiply_adds(&self) -> usize {
        self.weights.len()
    }

    /// `output = activation(input * weights + bias + added)`, in one pass.
    pub fn apply(&self, set: InstructionSet, input: Rows, added: Option<&[f32]>, output: &mut [f32]) {
        assert!(output.len().is_multiple_of(ROWS_MULTIPLE * self.width()));
        let product = Product { layer: self, input, added, output };
        match set.arch {
            Some(arch) => arch.dispatch(product),
            None => product.portable(),
        }
    }
}

struct Product<'a> {
    layer: &'a Dense,
    input: Rows<'a>,
    added: Option<&'a [f32]>,
    output: &'a mut [f32],
}

impl Product<'_> {
    fn depth(&self) -> usize {
        self.layer.weights.len() / self.layer.width() / self.input.taps.len()
    }

    fn portable(self) {
        let width = self.layer.width();
        let depth = self.depth();
        for (row, sums) in self.output.chunks_exact_mut(width).enumerate() {
            sums.copy_from_slice(&self.layer.bias);
            if let Some(added) = self.added {
                sums.iter_mut().zip(&added[row * width..]).for_each(|(sum, added)| *sum += added);
            }
            let inputs = self.input.taps.iter().flat_map(|tap| &tap[row * self.input.stride..][..depth]);
            // After a rectifier, half of the inputs are zero.
            for (&input, weights) in inputs.zip(self.layer.weights.chunks_exact(width)).filter(|pair| *pair.0 != 0.0) {
                sums.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += input * weight);
            }
            sums.iter_mut().for_each(|sum| *sum = sum.max(self.layer.floor));
        }
    }

    /// Keeps `ROWS` by `VECTORS` sums in registers while it runs down the inputs.
    #[inline(always)]
    fn tiled<S: Simd, const ROWS: usize, const VECTORS: usize>(self, simd: S) {
        let depth = self.depth();
        let weights = S::as_simd_f32s(&self.layer.weights).0;
        let bias = S::as_simd_f32s(&self.layer.bias).0;
        let width = bias.len();
        let floor = simd.splat_f32s(self.layer.floor);
        for (tile, output) in S::as_mut_simd_f32s(self.output).0.chunks_exact_mut(ROWS * width).enumerate() {
            for column in (0..width).step_by(VECTORS) {
                let mut sums = [*bias[column..].first_chunk::<VECTORS>().expect("whole tiles"); ROWS];
                if let Some(added) = self.added {
                    let added = &S::as_simd_f32s(added).0[tile * ROWS * width + column..];
                    for (row, sums) in sums.iter_mut().enumerate() {
                        for (sum, added) in sums.iter_mut().zip(&added[row * width..][..VECTORS]) {
                            *sum = simd.add_f32s(*sum, *added);
                        }
                    }
                }
                for (tap, weights) in self.input.taps.iter().zip(weights.chunks_exact(depth * width)) {
                    let mut rows = [&tap[..0]; ROWS];
                    for (index, row) in rows.iter_mut().enumerate() {
                        *row = &tap[(tile * ROWS + index) * self.input.stride..][..depth];
                    }
                    for input in 0..depth {
                        let weights = *weights[input * width + column..].first_chunk::<VECTORS>().expect("whole tiles");
                        for row in 0..ROWS {
                            let value = simd.splat_f32s(rows[row][input]);
                            for vector in 0..VECTORS {
                                sums[row][vector] = simd.mul_add_e_f32s(value, weights[vector], sums[row][vector]);
                            }
                        }
                    }
                }
                for (row, sums) in sums.iter().enumerate() {
                    for (output, sum) in output[row * width + column..][..VECTORS].iter_mut().zip(sums) {
                        *output = simd.max_f32s(*sum, floor);
                    }
                }
            }
        }
    }
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.layer.width() / S::F32_LANES {
            // With 16 registers, a tile of 4 by 3 spills one sum, and runs at half the speed.
            vectors if vectors.is_multiple_of(3) && S::REGISTER_COUNT >= 32 => self.tiled::<S, 4, 3>(simd),
            vectors if vectors.is_multiple_of(2) => self.tiled::<S, 4, 2>(simd),
            _ => self.tiled::<S, 4, 1>(simd),
        }
    }
}

/// A rectified convolution along the keys that keeps its channels apart.
pub struct Depthwise {
    /// `[tap][channel]`
    weights: AVec<f32>,
    bias: Vec<f32>,
    /// For each tap, the input row that output row 0 reads.
    first_rows: Vec<usize>,
}

impl Depthwise {
    /// `weights` is `[channel][tap]`, and the channels are a multiple of [`WIDTH_MULTIPLE`].
    pub fn new(weights: &[f32], bias: Vec<f32>, first_rows: Vec<usize>) -> Self {
        let at = |index: usize| weights[index % bias.len() * first_rows.len() + index / bias.len()];
        Self { weights: AVec::from_iter(0, (0..weights.len()).map(at)), bias, first_rows }
    }

    pub fn multiply_adds(&self) -> usize {
        self.weights.len()
    }

    /// `output` gets only these `rows`, which are a multiple of [`ROWS_MULTIPLE`].
    pub fn apply(&self, set: InstructionSet, input: &[f32], rows: &[usize], output: &mut [f32]) {
        if let Some(arch) = set.arch {
            return arch.dispatch(Spread { layer: self, input, rows, output });
        }
        let width = self.bias.len();
        for (row, sums) in rows.iter().zip(output.chunks_exact_mut(width)) {
            sums.copy_from_slice(&self.bias);
            for (first, weights) in self.first_rows.iter().zip(self.weights.chunks_exact(width)) {
                let terms = weights.iter().zip(&input[(first + row) * width..]);
                sums.iter_mut().zip(terms).for_each(|(sum, (weight, input))| *sum += weight * input);
            }
            sums.iter_mut().for_each(|sum| *sum = sum.max(0.0));
        }
    }
}

struct Spread<'a> {
    layer: &'a Depthwise,
    input: &'a [f32],
    rows: &'a [usize],
    output: &'a mut [f32],
}

impl Spread<'_> {
    #[inline(always)]
    fn tiled<S: Simd, const ROWS: usize, const VECTORS: usize>(self, simd: S) {
        let weights = S::as_simd_f32s(&self.layer.weights).0;
        let bias = S::as_simd_f32s(&self.layer.bias).0;
        let input = S::as_simd_f32s(self.input).0;
        let width = bias.len();
        let reach = self.layer.first_rows.iter().max().unwrap_or(&0) * width + VECTORS;
        let outputs = S::as_mut_simd_f32s(self.output).0.chunks_exact_mut(ROWS * width);
        for (rows, output) in self.rows.as_chunks::<ROWS>().0.iter().zip(outputs) {
            for column in (0..width).step_by(VECTORS) {
                let mut sums = [*bias[column..].first_chunk::<VECTORS>().expect("whole tiles"); ROWS];
                // These are of one length, so that a tap's bounds are checked once for all rows.
                let mut spans = [&input[..0]; ROWS];
                for (span, row) in spans.iter_mut().zip(rows) {
                    *span = &input[row * width + column..][..reach];
                }
                for (first, weights) in self.layer.first_rows.iter().zip(weights.chunks_exact(width)) {
                    let weights = *weights[column..].first_chunk::<VECTORS>().expect("whole tiles");
                    for (span, sums) in spans.iter().zip(&mut sums) {
                        let values = span[first * width..].first_chunk::<VECTORS>().expect("whole tiles");
                        for vector in 0..VECTORS {
                            sums[vector] = simd.mul_add_e_f32s(weights[vector], values[vector], sums[vector]);
                        }
                    }
                }
                for (row, sums) in sums.iter().enumerate() {
                    for (output, sum) in output[row * width + column..][..VECTORS].iter_mut().zip(sums) {
                        *output = simd.max_f32s(*sum, simd.splat_f32s(0.0));
                    }
                }
            }
        }
    }
}

impl WithSimd for Spread<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match (self.layer.bias.len() / S::F32_LANES, S::REGISTER_COUNT >= 32) {
            (vectors, true) if vectors.is_multiple_of(4) => self.tiled::<S, 4, 4>(simd),
            (vectors, false) if vectors.is_multiple_of(4) => self.tiled::<S, 2, 4>(simd),
            (vectors, _) if vectors.is_multiple_of(3) => self.tiled::<S, 4, 3>(simd),
            _ => self.tiled::<S, 4, 1>(simd),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    fn assert_all_sets_agree(length: usize, run: impl Fn(InstructionSet, &mut [f32])) {
        let output = |set| {
            let mut output = vec![f32::NAN; length];
            run(set, &mut output);
            output
        };
        let sets = InstructionSet::available();
        let portable = output(sets[sets.len() - 1]);
        for set in sets {
            assert!(output(set).iter().zip(&portable).all(|(a, b)| (a - b).abs() < 1e-4), "{}", set.name);
        }
    }

    #[test]
    fn vector_kernels_match_the_portable_ones() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
        let mut random = |length: usize| (0..length).map(|_| rng.random_range(-1.0..1.0)).collect::<Vec<f32>>();
        for (outputs, depth, stride) in [(16, 54, 18), (20, 48, 48), (48, 16, 16), (64, 1, 1), (80, 7, 9)] {
            let input = random(4_000);
            let layer = Dense::new(&random(outputs * 2 * depth), &random(outputs)).rectified();
            let rows = Rows { taps: &[&input, &input[3..]], stride };
            let added = random(24 * layer.width());
            assert_all_sets_agree(added.len(), |set, output| layer.apply(set, rows, Some(&added), output));
            let spread = Depthwise::new(&random(3 * layer.width()), random(layer.width()), vec![0, 5, 19]);
            let chosen: Vec<_> = (0..24).map(|row| row * 7 % 29).collect();
            assert_all_sets_agree(added.len(), |set, output| spread.apply(set, &input, &chosen, output));
        }
    }
}
