//! The gradients of a dense convolution's weights and bias.

use std::arch::x86_64::*;
use std::{array, slice};

use crate::ahead::Ahead;
use crate::dense::columns;
use crate::tiles::{self, Products};
use crate::vector::{LANES, accumulate, dot_pairs, spread, transpose};
use crate::{MARGIN, Planes, Stream, Tap};

/// Adds to `weights`, of `[tap][input][output]`, and to `bias`, their gradients. The instruction sums over pairs,
/// so frames are taken two at a time and woven together.
///
/// # Safety
/// As for `convolve`.
#[unsafe(no_mangle)]
#[target_feature(enable = "avx512f,avx512bw,avx512bf16")]
pub unsafe extern "C" fn weight_gradient(
    input: &Stream,
    gradient: &Stream,
    taps: *const Tap,
    tap_count: usize,
    weights: *mut f32,
    bias: *mut f32,
) {
    let Planes { rows, channels, .. } = input.now;
    let width = gradient.now.channels / LANES;
    let row_vectors = channels / LANES;
    let mut inputs = vec![_mm512_setzero_si512(); (rows + 2 * MARGIN) * row_vectors];
    let mut gradients = vec![_mm512_setzero_si512(); gradient.now.rows * width];
    // SAFETY: the caller's promise.
    unsafe {
        let taps = slice::from_raw_parts(taps, tap_count);
        let weights = slice::from_raw_parts_mut(weights, tap_count * channels * width * LANES);
        let bias = slice::from_raw_parts_mut(bias, width * LANES);
        let mut on_tiles = tiles::ARE_AVAILABLE.then(|| OnTiles::new(tap_count, gradient.now.rows, row_vectors, width));
        for frame in (0..gradient.now.frames as isize).step_by(2) {
            weave(gradient, frame, &mut gradients);
            if let Some(on_tiles) = &mut on_tiles {
                on_tiles.set_gradients(&gradients);
            }
            for (vector, bias) in bias.chunks_exact_mut(LANES).enumerate() {
                let ones = _mm512_set1_epi16(0x3f80);
                let mut sums = [_mm512_setzero_ps(); 4];
                for (row, values) in gradients.chunks_exact(width).enumerate() {
                    sums[row % 4] = dot_pairs(sums[row % 4], ones, values[vector]);
                }
                sums.into_iter().for_each(|sum| accumulate(sum, bias));
            }
            let next = [(input, 2), (input, 3), (gradient, 2), (gradient, 3)];
            let mut ahead = Ahead::new(next.map(|(stream, later)| stream.frame(frame + later)));
            let mut woven = None;
            for (number, (tap, weights)) in
                taps.iter().zip(weights.chunks_exact_mut(channels * width * LANES)).enumerate()
            {
                if woven.replace(tap.frames) != Some(tap.frames) {
                    weave(input, frame + tap.frames, &mut inputs[MARGIN * row_vectors..][..rows * row_vectors]);
                }
                let inputs = &inputs[MARGIN.wrapping_add_signed(tap.rows) * row_vectors..];
                if let Some(on_tiles) = &mut on_tiles {
                    on_tiles.add_tap(number, inputs, &mut ahead);
                    continue;
                }
                let inputs = &inputs[..gradient.now.rows * row_vectors];
                for (column, vectors) in columns(width) {
                    match vectors {
                        1 => gradient_blocks::<16, 1>(inputs, &gradients, width, column, weights),
                        2 => gradient_blocks::<8, 2>(inputs, &gradients, width, column, weights),
                        _ => gradient_blocks::<8, 3>(inputs, &gradients, width, column, weights),
                    }
                }
            }
        }
        if let Some(on_tiles) = on_tiles {
            on_tiles.add_to(weights);
        }
    }
}

#[target_feature(enable = "avx512f,avx512bw,avx512bf16")]
fn gradient_blocks<const INPUTS: usize, const VECTORS: usize>(
    inputs: &[__m512i],
    gradients: &[__m512i],
    width: usize,
    column: usize,
    weights: &mut [f32],
) {
    let channels = weights.len() / width / LANES;
    assert_eq!(inputs.len() * LANES, gradients.len() / width * channels);
    for (block, weights) in weights.chunks_exact_mut(INPUTS * width * LANES).enumerate() {
        let mut sums = [[_mm512_setzero_ps(); VECTORS]; INPUTS];
        for (row, gradients) in gradients.chunks_exact(width).enumerate() {
            let gradients = *gradients[column..].first_chunk::<VECTORS>().expect("whole blocks");
            for (index, sums) in sums.iter_mut().enumerate() {
                // SAFETY: the inputs have this many rows of this many channels, as was asserted.
                let values = _mm512_set1_epi32(unsafe {
                    *inputs.as_ptr().cast::<i32>().add(row * channels + block * INPUTS + index)
                });
                for (sum, gradients) in sums.iter_mut().zip(gradients) {
                    *sum = dot_pairs(*sum, values, gradients);
                }
            }
        }
        let finished = sums;
        for (sums, weights) in finished.iter().zip(weights.chunks_exact_mut(width * LANES)) {
            for (sum, weights) in sums.iter().zip(weights[column * LANES..].chunks_exact_mut(LANES)) {
                accumulate(*sum, weights);
            }
        }
    }
}

/// Pairs each value of a frame with the same value of the next.
#[target_feature(enable = "avx512f")]
unsafe fn weave(stream: &Stream, frame: isize, woven: &mut [__m512i]) {
    // SAFETY: the caller's promise.
    let frames = unsafe { [stream.frame(frame), stream.frame(frame + 1)] };
    for (index, vector) in woven.iter_mut().enumerate() {
        let half =
            |frame: Option<&[u16]>| frame.map_or(_mm512_setzero_si512(), |values| spread(&values[index * LANES..]));
        *vector = _mm512_or_si512(half(frames[0]), _mm512_slli_epi32::<16>(half(frames[1])));
    }
}

/// The weights' gradients on AMX tiles, which need one side transposed. That is the output's gradient, as all the taps
/// share it, so the sums are `[tap][output][input]`.
struct OnTiles {
    products: Products,
    /// `[output][row]`, with zeros up to a whole vector.
    gradients: Vec<__m512i>,
    row_vectors: usize,
    sums: Vec<__m512>,
    input_vectors: usize,
    output_vectors: usize,
}

impl OnTiles {
    /// # Safety
    /// As for [`Products::new`].
    #[target_feature(enable = "avx512f")]
    unsafe fn new(tap_count: usize, rows: usize, input_vectors: usize, output_vectors: usize) -> Self {
        let row_vectors = rows.div_ceil(LANES);
        Self {
            // SAFETY: the caller's promise.
            products: unsafe { Products::new(row_vectors * LANES, input_vectors) },
            gradients: vec![_mm512_setzero_si512(); output_vectors * LANES * row_vectors],
            row_vectors,
            sums: vec![_mm512_setzero_ps(); tap_count * output_vectors * LANES * input_vectors],
            input_vectors,
            output_vectors,
        }
    }

    #[target_feature(enable = "avx512f")]
    fn set_gradients(&mut self, woven: &[__m512i]) {
        for (vector, outputs) in self.gradients.chunks_exact_mut(LANES * self.row_vectors).enumerate() {
            for block in 0..self.row_vectors {
                let mut rows = [_mm512_setzero_si512(); LANES];
                for (row, values) in (block * LANES..).zip(&mut rows) {
                    *values = woven.get(row * self.output_vectors + vector).copied().unwrap_or(*values);
                }
                for (output, values) in transpose(rows).into_iter().enumerate() {
                    outputs[output * self.row_vectors + block] = values;
                }
            }
        }
    }

    fn add_tap(&mut self, tap: usize, inputs: &[__m512i], ahead: &mut Ahead) {
        let inputs = &inputs[..self.row_vectors * LANES * self.input_vectors];
        let length = self.output_vectors * LANES * self.input_vectors;
        let term = (self.gradients.as_ptr().cast(), inputs.as_ptr());
        // SAFETY: the gradients were made to this shape, and the inputs were cut to it.
        unsafe { self.products.sum::<true>(&[term], &mut self.sums[tap * length..][..length], ahead) };
    }

    #[target_feature(enable = "avx512f")]
    fn add_to(&self, weights: &mut [f32]) {
        let outputs = self.output_vectors * LANES;
        let taps = weights.chunks_exact_mut(outputs * self.input_vectors * LANES);
        for (weights, sums) in taps.zip(self.sums.chunks_exact(outputs * self.input_vectors)) {
            for (input, weights) in weights.chunks_exact_mut(LANES * outputs).enumerate() {
                for (output, sums) in sums.chunks_exact(LANES * self.input_vectors).enumerate() {
                    let block = array::from_fn(|row| _mm512_castps_si512(sums[row * self.input_vectors + input]));
                    for (sums, weights) in transpose(block).into_iter().zip(weights.chunks_exact_mut(outputs)) {
                        accumulate(_mm512_castsi512_ps(sums), &mut weights[output * LANES..]);
                    }
                }
            }
        }
    }
}
