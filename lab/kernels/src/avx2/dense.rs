//! Convolutions that mix channels, and the gradients of their weights.

use std::slice;

use super::product::{Left, add_product};
use super::{Padded, narrow, widen};
use crate::{Convolution, Stream, Tap};

/// # Safety
/// As for [`crate::dense::convolve`], with `is_supported_avx2`.
#[unsafe(no_mangle)]
#[target_feature(enable = "avx2,fma")]
pub unsafe extern "C" fn convolve_avx2(work: &Convolution) {
    let Convolution { input, output, .. } = *work;
    let channels = input.now.channels;
    let width = output.channels;
    let mut padded = Padded::new(input.now.rows, channels);
    let mut sums = vec![0.0; output.rows * width];
    // SAFETY: the caller's promise.
    unsafe {
        let taps = slice::from_raw_parts(work.taps, work.tap_count);
        let biases = slice::from_raw_parts(work.bias, work.bias_frames * width);
        let weights = unpair(slice::from_raw_parts(work.weights.cast(), taps.len() * channels * width), width);
        for index in 0..output.frames as isize {
            let bias = &biases[index as usize % work.bias_frames * width..][..width];
            sums.chunks_exact_mut(width).for_each(|row| row.copy_from_slice(bias));
            let mut filled = None;
            for (tap, weights) in taps.iter().zip(weights.chunks_exact(channels * width)) {
                let Some(frame) = input.frame(index + tap.frames) else { continue };
                if filled.replace(tap.frames) != Some(tap.frames) {
                    padded.fill(frame);
                }
                let rows = Left { values: padded.starting_at(tap.rows), row_step: channels, column_step: 1 };
                add_product(rows, weights, width, &mut sums);
            }
            let added = work.added.frame(index.min(work.added.frames as isize - 1));
            for (sum, &added) in sums.iter_mut().zip(added.unwrap_or_default()) {
                *sum += widen(added);
            }
            let results = output.frame_mut(index as usize);
            for (result, &sum) in results.iter_mut().zip(&sums) {
                *result = narrow(if work.rectify && sum < 0.0 { 0.0 } else { sum });
            }
            for (result, &mask) in results.iter_mut().zip(work.mask.frame(index).unwrap_or_default()) {
                *result = if mask == 0 { 0 } else { *result };
            }
        }
    }
}

/// From `[input / 2][output][2]` to `[input][output]`.
fn unpair(weights: &[u16], width: usize) -> Vec<f32> {
    let mut plain = vec![0.0; weights.len()];
    for (rows, pairs) in plain.chunks_exact_mut(2 * width).zip(weights.chunks_exact(2 * width)) {
        let (even, odd) = rows.split_at_mut(width);
        for (column, pair) in pairs.chunks_exact(2).enumerate() {
            even[column] = widen(pair[0]);
            odd[column] = widen(pair[1]);
        }
    }
    plain
}

/// # Safety
/// As for [`crate::weight_gradient::weight_gradient`], with `is_supported_avx2`.
#[unsafe(no_mangle)]
#[target_feature(enable = "avx2,fma")]
pub unsafe extern "C" fn weight_gradient_avx2(
    input: &Stream,
    gradient: &Stream,
    taps: *const Tap,
    tap_count: usize,
    weights: *mut f32,
    bias: *mut f32,
) {
    let channels = input.now.channels;
    let width = gradient.now.channels;
    let mut inputs = Padded::new(input.now.rows, channels);
    let mut gradients = Padded::new(gradient.now.rows, width);
    // SAFETY: the caller's promise.
    unsafe {
        let taps = slice::from_raw_parts(taps, tap_count);
        let weights = slice::from_raw_parts_mut(weights, tap_count * channels * width);
        let bias = slice::from_raw_parts_mut(bias, width);
        for index in 0..gradient.now.frames as isize {
            gradients.fill(gradient.frame(index).expect("in range"));
            let gradients = &gradients.starting_at(0)[..gradient.now.rows * width];
            for row in gradients.chunks_exact(width) {
                bias.iter_mut().zip(row).for_each(|(sum, gradient)| *sum += gradient);
            }
            let mut filled = None;
            for (tap, weights) in taps.iter().zip(weights.chunks_exact_mut(channels * width)) {
                let Some(frame) = input.frame(index + tap.frames) else { continue };
                if filled.replace(tap.frames) != Some(tap.frames) {
                    inputs.fill(frame);
                }
                let columns = Left { values: inputs.starting_at(tap.rows), row_step: 1, column_step: channels };
                add_product(columns, gradients, width, weights);
            }
        }
    }
}
