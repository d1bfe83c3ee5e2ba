//! The convolution along the keys that keeps its channels apart. It works on 16 channels at a time.

use std::arch::x86_64::*;
use std::slice;

use crate::ahead::Ahead;
use crate::vector::{LANES, accumulate, load, narrow, widen};
use crate::{MARGIN, Planes, Tap};

const ROWS: usize = 22;
const TAPS_AT_ONCE: usize = 8;

/// # Safety
/// As for [`Planes::frame`].
#[target_feature(enable = "avx512f")]
unsafe fn widen_column(planes: Planes, frame: usize, first_channel: usize, rows: &mut [__m512]) {
    // SAFETY: the caller's promise.
    let values = unsafe { planes.frame(frame as isize) }.expect("in range");
    for (vector, row) in rows.iter_mut().zip(values.chunks_exact(planes.channels)) {
        *vector = widen(&row[first_channel..]);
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
    assert!(input.rows.is_multiple_of(ROWS));
    let channels = input.channels;
    let mut padded = vec![_mm512_setzero_ps(); input.rows + 2 * MARGIN];
    // SAFETY: the caller's promise.
    unsafe {
        let taps = slice::from_raw_parts(taps, tap_count);
        let bias = slice::from_raw_parts(bias, channels);
        let weights = slice::from_raw_parts(weights, tap_count * channels);
        for frame in 0..input.frames {
            let mut ahead = Ahead::new([input, output].map(|planes| planes.frame(frame as isize + 1)));
            for first in (0..channels).step_by(LANES) {
                widen_column(input, frame, first, &mut padded[MARGIN..]);
                for (tile, results) in output.frame_mut(frame).chunks_exact_mut(ROWS * channels).enumerate() {
                    ahead.fetch(ROWS / 2);
                    let mut sums = [load(&bias[first..]); ROWS];
                    for (tap, weights) in taps.iter().zip(weights.chunks_exact(channels)) {
                        let weights = load(&weights[first..]);
                        let rows = &padded[MARGIN.wrapping_add_signed(tap.rows) + tile * ROWS..][..ROWS];
                        for (sum, row) in sums.iter_mut().zip(rows) {
                            *sum = _mm512_fmadd_ps(*row, weights, *sum);
                        }
                    }
                    let finished = sums;
                    for (sum, result) in finished.iter().zip(results.chunks_exact_mut(channels)) {
                        narrow(_mm512_max_ps(*sum, _mm512_set1_ps(floor)), &mut result[first..]);
                    }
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
    assert!(tap_count.is_multiple_of(TAPS_AT_ONCE));
    let channels = input.channels;
    let zero = _mm512_setzero_ps();
    let mut padded = vec![zero; input.rows + 2 * MARGIN];
    let mut gradients = vec![zero; input.rows];
    // SAFETY: the caller's promise.
    unsafe {
        let taps = slice::from_raw_parts(taps, tap_count).as_chunks::<TAPS_AT_ONCE>().0;
        let bias = slice::from_raw_parts_mut(bias, channels);
        let weights = slice::from_raw_parts_mut(weights, tap_count * channels);
        for frame in 0..input.frames {
            for first in (0..channels).step_by(LANES) {
                widen_column(input, frame, first, &mut padded[MARGIN..]);
                widen_column(gradient, frame, first, &mut gradients);
                accumulate(gradients.iter().fold(zero, |sum, row| _mm512_add_ps(sum, *row)), &mut bias[first..]);
                for (taps, weights) in taps.iter().zip(weights.chunks_exact_mut(TAPS_AT_ONCE * channels)) {
                    let inputs = taps.map(|tap| &padded[MARGIN.wrapping_add_signed(tap.rows)..][..gradients.len()]);
                    let mut sums = [zero; TAPS_AT_ONCE];
                    for (row, gradient) in gradients.iter().enumerate() {
                        for (sum, inputs) in sums.iter_mut().zip(inputs) {
                            *sum = _mm512_fmadd_ps(inputs[row], *gradient, *sum);
                        }
                    }
                    let finished = sums;
                    for (sum, weights) in finished.iter().zip(weights.chunks_exact_mut(channels)) {
                        accumulate(*sum, &mut weights[first..]);
                    }
                }
            }
        }
    }
}
