//! Convolutions that mix channels. With mirrored taps and transposed weights, one is its own input gradient.

use std::arch::x86_64::*;
use std::slice;

use crate::vector::{LANES, accumulate, dot_pairs, load, narrow, spread, widen};
use crate::{MARGIN, Planes, Tap};

/// `output = mask(rectify(input * weights + bias + added))`
#[repr(C)]
pub struct Convolution {
    input: Planes,
    output: Planes,
    /// Has no frames if unused, and one if the same is added to each.
    added: Planes,
    /// The output is zeroed where this is zero. Has no frames if unused.
    mask: Planes,
    taps: *const Tap,
    tap_count: usize,
    /// bfloat16 of `[tap][input / 2][output][2]`, aligned to 64 bytes.
    weights: *const __m512i,
    bias: *const f32,
    rectify: bool,
}

/// # Safety
/// `is_supported` must be true, and each pointer must hold what its field says. Outputs are 88 or 99 rows of
/// 16 or 32 channels, or 88 rows of 48. The taps either all stay in their row, or all stay in their frame.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convolve(work: &Convolution) {
    // SAFETY: the caller's promise.
    unsafe {
        match work.output.channels / LANES {
            1 => convolve_tiles::<11, 1>(work),
            2 => convolve_tiles::<11, 2>(work),
            _ => convolve_tiles::<8, 3>(work),
        }
    }
}

#[target_feature(enable = "avx512f,avx512bw,avx512bf16")]
unsafe fn convolve_tiles<const ROWS: usize, const VECTORS: usize>(work: &Convolution) {
    let Convolution { input, output, .. } = *work;
    assert!(output.rows.is_multiple_of(ROWS) && output.channels == VECTORS * LANES);
    let pairs = input.channels / 2;
    let mut padded = vec![0; (input.rows + 2 * MARGIN) * input.channels];
    // SAFETY: the caller's promise covers the tensors, and the slicing of `rows` covers the innermost reads.
    unsafe {
        let taps = slice::from_raw_parts(work.taps, work.tap_count);
        let bias = slice::from_raw_parts(work.bias, output.channels);
        let across_rows = taps.iter().any(|tap| tap.rows != 0);
        for frame in 0..output.frames as isize {
            if across_rows {
                let values = input.frame(frame).expect("as long as the output");
                padded[MARGIN * input.channels..][..values.len()].copy_from_slice(values);
            }
            let added = work.added.frame(frame.min(work.added.frames as isize - 1));
            let mask = work.mask.frame(frame);
            for (tile, results) in output.frame_mut(frame as usize).chunks_exact_mut(ROWS * VECTORS * LANES).enumerate()
            {
                let mut sums = [[_mm512_setzero_ps(); VECTORS]; ROWS];
                for (index, tap) in taps.iter().enumerate() {
                    let source = match across_rows {
                        true => Some(&padded[MARGIN.wrapping_add_signed(tap.rows) * input.channels..]),
                        false => input.frame(frame + tap.frames),
                    };
                    let Some(source) = source else { continue };
                    let rows = source[tile * ROWS * input.channels..][..ROWS * input.channels].as_ptr().cast::<i32>();
                    for pair in 0..pairs {
                        let weights = *work.weights.add((index * pairs + pair) * VECTORS).cast::<[__m512i; VECTORS]>();
                        for (row, sums) in sums.iter_mut().enumerate() {
                            let values = _mm512_set1_epi32(rows.add(row * pairs + pair).read_unaligned());
                            for (sum, weights) in sums.iter_mut().zip(weights) {
                                *sum = dot_pairs(*sum, values, weights);
                            }
                        }
                    }
                }
                let finished = sums;
                for (index, (sum, result)) in
                    finished.as_flattened().iter().zip(results.chunks_exact_mut(LANES)).enumerate()
                {
                    let at = (tile * ROWS * VECTORS + index) * LANES;
                    let mut value = _mm512_add_ps(*sum, load(&bias[index % VECTORS * LANES..]));
                    if let Some(added) = added {
                        value = _mm512_add_ps(value, widen(&added[at..]));
                    }
                    if work.rectify {
                        value = _mm512_max_ps(value, _mm512_setzero_ps());
                    }
                    if let Some(mask) = mask {
                        let mask = spread(&mask[at..]);
                        value = _mm512_maskz_mov_ps(_mm512_test_epi32_mask(mask, mask), value);
                    }
                    narrow(value, result);
                }
            }
        }
    }
}

/// Adds to `weights`, of `[tap][input][output]`, and to `bias`, their gradients.
///
/// # Safety
/// As for `convolve`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn weight_gradient(
    input: Planes,
    gradient: Planes,
    taps: *const Tap,
    tap_count: usize,
    weights: *mut f32,
    bias: *mut f32,
) {
    // SAFETY: the caller's promise.
    unsafe {
        let taps = slice::from_raw_parts(taps, tap_count);
        let weights = slice::from_raw_parts_mut(weights, tap_count * input.channels * gradient.channels);
        let bias = slice::from_raw_parts_mut(bias, gradient.channels);
        match gradient.channels / LANES {
            1 => gradient_tiles::<16, 1>(input, gradient, taps, weights, bias),
            2 => gradient_tiles::<8, 2>(input, gradient, taps, weights, bias),
            _ => gradient_tiles::<8, 3>(input, gradient, taps, weights, bias),
        }
    }
}

/// The instruction sums over pairs, so frames are taken two at a time and woven together.
#[target_feature(enable = "avx512f,avx512bw,avx512bf16")]
unsafe fn gradient_tiles<const INPUTS: usize, const VECTORS: usize>(
    input: Planes,
    gradient: Planes,
    taps: &[Tap],
    weights: &mut [f32],
    bias: &mut [f32],
) {
    let row_vectors = input.channels / LANES;
    let mut inputs = vec![_mm512_setzero_si512(); (input.rows + 2 * MARGIN) * row_vectors];
    let mut gradients = vec![_mm512_setzero_si512(); gradient.rows * VECTORS];
    for frame in (0..gradient.frames as isize).step_by(2) {
        // SAFETY: the caller's promise.
        unsafe { weave(gradient, frame, &mut gradients) };
        let gradients = gradients.as_chunks::<VECTORS>().0;
        for (vector, bias) in bias.chunks_exact_mut(LANES).enumerate() {
            let ones = _mm512_set1_epi16(0x3f80);
            accumulate(gradients.iter().fold(_mm512_setzero_ps(), |sum, row| dot_pairs(sum, ones, row[vector])), bias);
        }
        let mut woven = None;
        for (tap, weights) in taps.iter().zip(weights.chunks_exact_mut(input.channels * VECTORS * LANES)) {
            if woven.replace(tap.frames) != Some(tap.frames) {
                // SAFETY: the caller's promise.
                unsafe {
                    weave(input, frame + tap.frames, &mut inputs[MARGIN * row_vectors..][..input.rows * row_vectors])
                };
            }
            let rows = inputs[MARGIN.wrapping_add_signed(tap.rows) * row_vectors..][..gradient.rows * row_vectors]
                .as_ptr()
                .cast::<i32>();
            for (tile, weights) in weights.chunks_exact_mut(INPUTS * VECTORS * LANES).enumerate() {
                let mut sums = [[_mm512_setzero_ps(); VECTORS]; INPUTS];
                for (row, gradients) in gradients.iter().enumerate() {
                    for (index, sums) in sums.iter_mut().enumerate() {
                        // SAFETY: `rows` was cut to this many rows of this many channels.
                        let values =
                            _mm512_set1_epi32(unsafe { *rows.add(row * input.channels + tile * INPUTS + index) });
                        for (sum, gradients) in sums.iter_mut().zip(gradients) {
                            *sum = dot_pairs(*sum, values, *gradients);
                        }
                    }
                }
                let finished = sums;
                for (sum, weights) in finished.as_flattened().iter().zip(weights.chunks_exact_mut(LANES)) {
                    accumulate(*sum, weights);
                }
            }
        }
    }
}

/// Pairs each value of a frame with the same value of the next.
#[target_feature(enable = "avx512f")]
unsafe fn weave(planes: Planes, frame: isize, woven: &mut [__m512i]) {
    // SAFETY: the caller's promise.
    let frames = unsafe { [planes.frame(frame), planes.frame(frame + 1)] };
    for (index, vector) in woven.iter_mut().enumerate() {
        let half =
            |frame: Option<&[u16]>| frame.map_or(_mm512_setzero_si512(), |values| spread(&values[index * LANES..]));
        *vector = _mm512_or_si512(half(frames[0]), _mm512_slli_epi32::<16>(half(frames[1])));
    }
}
