//! Convolutions that mix channels. With mirrored taps and transposed weights, one is its own input gradient.

use std::arch::x86_64::*;
use std::slice;

use crate::ahead::Ahead;
use crate::tiles::{self, Products, Term};
use crate::vector::{LANES, dot_pairs, load, narrow, spread, widen};
use crate::{Convolution, MARGIN, Tap};

/// One frame's share of a [`Convolution`].
struct Frame<'a> {
    /// For each tap, its input from the first output's row on, and its weights.
    taps: &'a [(&'a [u16], *const __m512i)],
    pairs: usize,
    bias: &'a [f32],
    added: Option<&'a [u16]>,
    mask: Option<&'a [u16]>,
    rectify: bool,
}

impl Frame<'_> {
    /// Takes the product for one vector of a row through to its result, which is `at` this index.
    #[target_feature(enable = "avx512f,avx512bf16")]
    #[inline]
    fn finish(&self, sum: __m512, vector: usize, at: usize, results: &mut [u16]) {
        let mut value = _mm512_add_ps(sum, load(&self.bias[vector * LANES..]));
        if let Some(added) = self.added {
            value = _mm512_add_ps(value, widen(&added[at..]));
        }
        if self.rectify {
            value = _mm512_max_ps(value, _mm512_setzero_ps());
        }
        if let Some(mask) = self.mask {
            let mask = spread(&mask[at..]);
            value = _mm512_maskz_mov_ps(_mm512_test_epi32_mask(mask, mask), value);
        }
        narrow(value, &mut results[at..]);
    }
}

/// Splits `width` vectors into blocks, as each one's first vector and its width.
pub fn columns(width: usize) -> impl Iterator<Item = (usize, usize)> {
    let odd = if width.is_multiple_of(2) { 0 } else { width.min(3) };
    (odd > 0).then_some((0, odd)).into_iter().chain((odd..width).step_by(2).map(|column| (column, 2)))
}

/// # Safety
/// `is_supported` must be true, and each pointer must hold what its field says. Outputs are 99 rows, or a
/// multiple of 8 from 16 up. The taps either all stay in their row, or all stay in their frame.
#[unsafe(no_mangle)]
#[target_feature(enable = "avx512f,avx512bw,avx512bf16")]
pub unsafe extern "C" fn convolve(work: &Convolution) {
    let Convolution { input, output, .. } = *work;
    let channels = input.now.channels;
    let width = output.channels / LANES;
    let mut padded = vec![_mm512_setzero_si512(); ((input.now.rows + 2 * MARGIN) * channels).div_ceil(2 * LANES)];
    let mut sums = vec![_mm512_setzero_ps(); output.rows * width];
    // SAFETY: the caller's promise.
    unsafe {
        let padded = padded.align_to_mut::<u16>().1;
        let products = tiles::ARE_AVAILABLE.then(|| Products::new(channels / 2, width));
        let taps = slice::from_raw_parts(work.taps, work.tap_count);
        let biases = slice::from_raw_parts(work.bias, work.bias_frames * output.channels);
        let across_rows = taps.iter().any(|tap| tap.rows != 0);
        for index in 0..output.frames as isize {
            if across_rows {
                let values = input.frame(index).expect("as long as the output");
                padded[MARGIN * channels..][..values.len()].copy_from_slice(values);
            }
            let source = |(number, tap): (usize, &Tap)| {
                let rows = match across_rows {
                    true => &padded[MARGIN.wrapping_add_signed(tap.rows) * channels..],
                    false => input.frame(index + tap.frames)?,
                };
                Some((rows, work.weights.add(number * channels / 2 * width)))
            };
            let frame = Frame {
                taps: &taps.iter().enumerate().filter_map(source).collect::<Vec<_>>(),
                pairs: channels / 2,
                bias: &biases[index as usize % work.bias_frames * output.channels..][..output.channels],
                added: work.added.frame(index.min(work.added.frames as isize - 1)),
                mask: work.mask.frame(index),
                rectify: work.rectify,
            };
            let results = output.frame_mut(index as usize);
            if let Some(products) = &products {
                let next = [input.now, output, work.added, work.mask].map(|planes| planes.frame(index + 1));
                convolve_on_tiles(&frame, products, &mut sums, results, &mut Ahead::new(next));
                continue;
            }
            for (column, vectors) in columns(width) {
                match (vectors, output.rows) {
                    (1, 88 | 99) => convolve_blocks::<11, 1>(&frame, column, results),
                    (2, 88 | 99) => convolve_blocks::<11, 2>(&frame, column, results),
                    (_, 99) => convolve_blocks::<9, 3>(&frame, column, results),
                    (1, _) => convolve_blocks::<8, 1>(&frame, column, results),
                    (2, _) => convolve_blocks::<8, 2>(&frame, column, results),
                    _ => convolve_blocks::<8, 3>(&frame, column, results),
                }
            }
        }
    }
}

#[target_feature(enable = "avx512f,avx512bw,avx512bf16")]
unsafe fn convolve_blocks<const ROWS: usize, const VECTORS: usize>(frame: &Frame, column: usize, results: &mut [u16]) {
    let pairs = frame.pairs;
    let width = frame.bias.len() / LANES;
    assert!(results.len().is_multiple_of(ROWS * width * LANES));
    for block in 0..results.len() / (ROWS * width * LANES) {
        let mut sums = [[_mm512_setzero_ps(); VECTORS]; ROWS];
        for &(source, weights) in frame.taps {
            let rows = source[block * ROWS * 2 * pairs..][..ROWS * 2 * pairs].as_ptr().cast::<i32>();
            for pair in 0..pairs {
                // SAFETY: the caller's promise covers the weights, and `rows` was cut to this many pairs.
                unsafe {
                    let weights = *weights.add(pair * width + column).cast::<[__m512i; VECTORS]>();
                    for (row, sums) in sums.iter_mut().enumerate() {
                        let values = _mm512_set1_epi32(rows.add(row * pairs + pair).read_unaligned());
                        for (sum, weights) in sums.iter_mut().zip(weights) {
                            *sum = dot_pairs(*sum, values, weights);
                        }
                    }
                }
            }
        }
        let finished = sums;
        for (row, sums) in finished.iter().enumerate() {
            for (vector, sum) in (column..).zip(sums) {
                frame.finish(*sum, vector, ((block * ROWS + row) * width + vector) * LANES, results);
            }
        }
    }
}

#[target_feature(enable = "avx512f,avx512bw,avx512bf16")]
unsafe fn convolve_on_tiles(
    frame: &Frame,
    products: &Products,
    sums: &mut [__m512],
    results: &mut [u16],
    ahead: &mut Ahead,
) {
    let width = frame.bias.len() / LANES;
    let input_length = sums.len() / width * 2 * frame.pairs;
    let term = |&(rows, weights): &(&[u16], _)| (rows[..input_length].as_ptr().cast(), weights);
    let terms: Vec<Term> = frame.taps.iter().map(term).collect();
    // SAFETY: the caller's promise covers the weights, and the inputs were cut to length.
    unsafe { products.sum::<false>(&terms, sums, ahead) };
    for (row, sums) in sums.chunks_exact(width).enumerate() {
        ahead.fetch(width / 2);
        for (vector, sum) in sums.iter().enumerate() {
            frame.finish(*sum, vector, (row * width + vector) * LANES, results);
        }
    }
}
