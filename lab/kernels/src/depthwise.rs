//! The convolution along the keys that keeps its 32 channels apart.

use std::arch::x86_64::*;
use std::slice;

use crate::vector::{LANES, accumulate, load, narrow, widen};
use crate::{MARGIN, Planes, Tap};

const VECTORS: usize = 2;
const ROWS: usize = 11;
const TAPS_AT_ONCE: usize = 8;

type Row = [__m512; VECTORS];

#[target_feature(enable = "avx512f")]
fn widen_rows(values: Option<&[u16]>, rows: &mut [Row]) {
    for (vector, values) in rows.as_flattened_mut().iter_mut().zip(values.expect("in range").chunks_exact(LANES)) {
        *vector = widen(values);
    }
}

/// `output = max(input * weights + bias, floor)`, with `weights` as `[tap][channel]`.
///
/// # Safety
/// `is_supported` must be true, and each pointer must hold its shape.
#[unsafe(no_mangle)]
#[target_feature(enable = "avx512f,avx512bf16")]
pub unsafe extern "C" fn spread_keys(
    input: Planes,
    output: Planes,
    taps: *const Tap,
    tap_count: usize,
    weights: *const f32,
    bias: *const f32,
    floor: f32,
) {
    assert!(input.channels == VECTORS * LANES && input.rows.is_multiple_of(ROWS));
    let mut padded = vec![[_mm512_setzero_ps(); VECTORS]; input.rows + 2 * MARGIN];
    // SAFETY: the caller's promise.
    unsafe {
        let taps = slice::from_raw_parts(taps, tap_count);
        let bias = slice::from_raw_parts(bias, input.channels);
        let weights = slice::from_raw_parts(weights, tap_count * input.channels);
        for frame in 0..input.frames {
            widen_rows(input.frame(frame as isize), &mut padded[MARGIN..]);
            for (tile, results) in output.frame_mut(frame).chunks_exact_mut(ROWS * VECTORS * LANES).enumerate() {
                let mut sums = [[load(bias), load(&bias[LANES..])]; ROWS];
                for (tap, weights) in taps.iter().zip(weights.chunks_exact(VECTORS * LANES)) {
                    let weights = [load(weights), load(&weights[LANES..])];
                    for (sums, row) in
                        sums.iter_mut().zip(&padded[MARGIN.wrapping_add_signed(tap.rows) + tile * ROWS..][..ROWS])
                    {
                        *sums = [
                            _mm512_fmadd_ps(row[0], weights[0], sums[0]),
                            _mm512_fmadd_ps(row[1], weights[1], sums[1]),
                        ];
                    }
                }
                let finished = sums;
                for (sum, result) in finished.as_flattened().iter().zip(results.chunks_exact_mut(LANES)) {
                    narrow(_mm512_max_ps(*sum, _mm512_set1_ps(floor)), result);
                }
            }
        }
    }
}

/// Adds to `weights` and `bias` their gradients.
///
/// # Safety
/// As for `spread_keys`.
#[unsafe(no_mangle)]
#[target_feature(enable = "avx512f")]
pub unsafe extern "C" fn spread_gradient(
    input: Planes,
    gradient: Planes,
    taps: *const Tap,
    tap_count: usize,
    weights: *mut f32,
    bias: *mut f32,
) {
    assert!(input.channels == VECTORS * LANES && tap_count.is_multiple_of(TAPS_AT_ONCE));
    let zeros = [_mm512_setzero_ps(); VECTORS];
    let mut padded = vec![zeros; input.rows + 2 * MARGIN];
    let mut gradients = vec![zeros; input.rows];
    // SAFETY: the caller's promise.
    unsafe {
        let taps = slice::from_raw_parts(taps, tap_count);
        let bias = slice::from_raw_parts_mut(bias, input.channels);
        let weights = slice::from_raw_parts_mut(weights, tap_count * input.channels);
        for frame in 0..input.frames as isize {
            widen_rows(input.frame(frame), &mut padded[MARGIN..]);
            widen_rows(gradient.frame(frame), &mut gradients);
            for (vector, bias) in bias.chunks_exact_mut(LANES).enumerate() {
                accumulate(gradients.iter().fold(zeros[0], |sum, row| _mm512_add_ps(sum, row[vector])), bias);
            }
            for (taps, weights) in
                taps.as_chunks::<TAPS_AT_ONCE>().0.iter().zip(weights.chunks_exact_mut(TAPS_AT_ONCE * input.channels))
            {
                let inputs = taps.map(|tap| &padded[MARGIN.wrapping_add_signed(tap.rows)..][..gradients.len()]);
                let mut sums = [zeros; TAPS_AT_ONCE];
                for (row, gradient) in gradients.iter().enumerate() {
                    for (sums, inputs) in sums.iter_mut().zip(inputs) {
                        *sums = [
                            _mm512_fmadd_ps(inputs[row][0], gradient[0], sums[0]),
                            _mm512_fmadd_ps(inputs[row][1], gradient[1], sums[1]),
                        ];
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
