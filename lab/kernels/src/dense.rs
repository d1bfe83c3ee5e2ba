//! Convolutions that mix channels. With mirrored taps and transposed weights, one is its own input gradient.

use std::arch::x86_64::*;
use std::slice;

use crate::vector::{LANES, accumulate, dot_pairs, load, narrow, spread, widen};
use crate::{MARGIN, Planes, Stream, Tap};

/// `output = mask(rectify(input * weights + bias + added))`
#[repr(C)]
pub struct Convolution {
    input: Stream,
    output: Planes,
    /// Has no frames if unused, and one if the same is added to each.
    added: Planes,
    /// The output is zeroed where this is zero. Has no frames if unused.
    mask: Planes,
    taps: *const Tap,
    tap_count: usize,
    /// bfloat16 of `[tap][input / 2][output][2]`, aligned to 64 bytes.
    weights: *const __m512i,
    /// One for each frame, or one for all.
    bias: *const f32,
    bias_frames: usize,
    rectify: bool,
}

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

/// Splits `width` vectors into tiles, as each one's first vector and its width.
fn columns(width: usize) -> impl Iterator<Item = (usize, usize)> {
    let odd = if width.is_multiple_of(2) { 0 } else { width.min(3) };
    (odd > 0).then_some((0, odd)).into_iter().chain((odd..width).step_by(2).map(|column| (column, 2)))
}

/// # Safety
/// `is_supported` must be true, and each pointer must hold what its field says. Outputs are 88 or 99 rows.
/// The taps either all stay in their row, or all stay in their frame.
#[unsafe(no_mangle)]
#[target_feature(enable = "avx512f,avx512bw,avx512bf16")]
pub unsafe extern "C" fn convolve(work: &Convolution) {
    let Convolution { input, output, .. } = *work;
    let channels = input.now.channels;
    let width = output.channels / LANES;
    let mut padded = vec![0; (input.now.rows + 2 * MARGIN) * channels];
    // SAFETY: the caller's promise.
    unsafe {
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
            for (column, vectors) in columns(width) {
                match (vectors, output.rows) {
                    (1, _) => convolve_tiles::<11, 1>(&frame, column, results),
                    (2, _) => convolve_tiles::<11, 2>(&frame, column, results),
                    (_, 88) => convolve_tiles::<8, 3>(&frame, column, results),
                    _ => convolve_tiles::<9, 3>(&frame, column, results),
                }
            }
        }
    }
}

#[target_feature(enable = "avx512f,avx512bw,avx512bf16")]
unsafe fn convolve_tiles<const ROWS: usize, const VECTORS: usize>(frame: &Frame, column: usize, results: &mut [u16]) {
    let pairs = frame.pairs;
    let width = frame.bias.len() / LANES;
    assert!(results.len().is_multiple_of(ROWS * width * LANES));
    for tile in 0..results.len() / (ROWS * width * LANES) {
        let mut sums = [[_mm512_setzero_ps(); VECTORS]; ROWS];
        for &(source, weights) in frame.taps {
            let rows = source[tile * ROWS * 2 * pairs..][..ROWS * 2 * pairs].as_ptr().cast::<i32>();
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
                let at = ((tile * ROWS + row) * width + vector) * LANES;
                let mut value = _mm512_add_ps(*sum, load(&frame.bias[vector * LANES..]));
                if let Some(added) = frame.added {
                    value = _mm512_add_ps(value, widen(&added[at..]));
                }
                if frame.rectify {
                    value = _mm512_max_ps(value, _mm512_setzero_ps());
                }
                if let Some(mask) = frame.mask {
                    let mask = spread(&mask[at..]);
                    value = _mm512_maskz_mov_ps(_mm512_test_epi32_mask(mask, mask), value);
                }
                narrow(value, &mut results[at..]);
            }
        }
    }
}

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
        for frame in (0..gradient.now.frames as isize).step_by(2) {
            weave(gradient, frame, &mut gradients);
            for (vector, bias) in bias.chunks_exact_mut(LANES).enumerate() {
                let ones = _mm512_set1_epi16(0x3f80);
                let mut sums = [_mm512_setzero_ps(); 4];
                for (row, values) in gradients.chunks_exact(width).enumerate() {
                    sums[row % 4] = dot_pairs(sums[row % 4], ones, values[vector]);
                }
                sums.into_iter().for_each(|sum| accumulate(sum, bias));
            }
            let mut woven = None;
            for (tap, weights) in taps.iter().zip(weights.chunks_exact_mut(channels * width * LANES)) {
                if woven.replace(tap.frames) != Some(tap.frames) {
                    weave(input, frame + tap.frames, &mut inputs[MARGIN * row_vectors..][..rows * row_vectors]);
                }
                let inputs =
                    &inputs[MARGIN.wrapping_add_signed(tap.rows) * row_vectors..][..gradient.now.rows * row_vectors];
                for (column, vectors) in columns(width) {
                    match vectors {
                        1 => gradient_tiles::<16, 1>(inputs, &gradients, width, column, weights),
                        2 => gradient_tiles::<8, 2>(inputs, &gradients, width, column, weights),
                        _ => gradient_tiles::<8, 3>(inputs, &gradients, width, column, weights),
                    }
                }
            }
        }
    }
}

#[target_feature(enable = "avx512f,avx512bw,avx512bf16")]
fn gradient_tiles<const INPUTS: usize, const VECTORS: usize>(
    inputs: &[__m512i],
    gradients: &[__m512i],
    width: usize,
    column: usize,
    weights: &mut [f32],
) {
    let channels = weights.len() / width / LANES;
    assert_eq!(inputs.len() * LANES, gradients.len() / width * channels);
    for (tile, weights) in weights.chunks_exact_mut(INPUTS * width * LANES).enumerate() {
        let mut sums = [[_mm512_setzero_ps(); VECTORS]; INPUTS];
        for (row, gradients) in gradients.chunks_exact(width).enumerate() {
            let gradients = *gradients[column..].first_chunk::<VECTORS>().expect("whole tiles");
            for (index, sums) in sums.iter_mut().enumerate() {
                // SAFETY: the inputs have this many rows of this many channels, as was asserted.
                let values = _mm512_set1_epi32(unsafe {
                    *inputs.as_ptr().cast::<i32>().add(row * channels + tile * INPUTS + index)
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
