//! The convolution along the keys that keeps its channels apart.

use std::arch::x86_64::*;
use std::slice;

use super::{LANES, Padded, load, narrow, store};
use crate::{Planes, Tap};

/// Adds the products of the first channels of each pair of rows to `sums`, which is one row.
#[inline]
#[target_feature(enable = "avx2,fma")]
fn add_products<'a>(sums: &mut [f32], pairs: impl Iterator<Item = (&'a [f32], &'a [f32])> + Clone) {
    let mut first = 0;
    while first < sums.len() {
        first += match sums.len() - first {
            64.. => add_group::<8>(sums, first, pairs.clone()),
            _ => add_group::<2>(sums, first, pairs.clone()),
        };
    }
}

/// Returns how many channels it took, from `first`.
#[inline]
#[target_feature(enable = "avx2,fma")]
fn add_group<'a, const VECTORS: usize>(
    sums: &mut [f32],
    first: usize,
    pairs: impl Iterator<Item = (&'a [f32], &'a [f32])>,
) -> usize {
    let end = first + VECTORS * LANES;
    let mut group = [_mm256_setzero_ps(); VECTORS];
    for (left, right) in pairs {
        let left = &left[first..end];
        let right = &right[first..end];
        for (index, sum) in group.iter_mut().enumerate() {
            *sum = _mm256_fmadd_ps(load(&left[index * LANES..]), load(&right[index * LANES..]), *sum);
        }
    }
    for (sums, product) in sums[first..end].chunks_exact_mut(LANES).zip(group) {
        store(sums, _mm256_add_ps(load(sums), product));
    }
    VECTORS * LANES
}

/// # Safety
/// As for [`crate::depthwise::spread_keys`], with `is_supported_avx2`.
#[unsafe(no_mangle)]
#[target_feature(enable = "avx2,fma")]
pub unsafe extern "C" fn spread_keys_avx2(
    input: Planes,
    output: Planes,
    taps: *const Tap,
    tap_count: usize,
    weights: *const f32,
    bias: *const f32,
    floor: f32,
) {
    let channels = input.channels;
    let mut padded = Padded::new(input.rows, channels);
    let mut sums = vec![0.0; channels];
    // SAFETY: the caller's promise.
    unsafe {
        let taps = slice::from_raw_parts(taps, tap_count);
        let bias = slice::from_raw_parts(bias, channels);
        let weights = slice::from_raw_parts(weights, tap_count * channels);
        for frame in 0..input.frames {
            padded.fill(input.frame(frame as isize).expect("in range"));
            for (row, results) in output.frame_mut(frame).chunks_exact_mut(channels).enumerate() {
                sums.copy_from_slice(bias);
                let pairs = taps.iter().enumerate();
                let pairs = pairs
                    .map(|(index, tap)| (padded.starting_at(row as isize + tap.rows), &weights[index * channels..]));
                add_products(&mut sums, pairs);
                for (result, &sum) in results.iter_mut().zip(&sums) {
                    *result = narrow(if sum < floor { floor } else { sum });
                }
            }
        }
    }
}

/// # Safety
/// As for `spread_keys_avx2`.
#[unsafe(no_mangle)]
#[target_feature(enable = "avx2,fma")]
pub unsafe extern "C" fn spread_gradient_avx2(
    input: Planes,
    gradient: Planes,
    taps: *const Tap,
    tap_count: usize,
    weights: *mut f32,
    bias: *mut f32,
) {
    let channels = input.channels;
    let mut inputs = Padded::new(input.rows, channels);
    let mut gradients = Padded::new(input.rows, channels);
    // SAFETY: the caller's promise.
    unsafe {
        let taps = slice::from_raw_parts(taps, tap_count);
        let bias = slice::from_raw_parts_mut(bias, channels);
        let weights = slice::from_raw_parts_mut(weights, tap_count * channels);
        for frame in 0..input.frames as isize {
            inputs.fill(input.frame(frame).expect("in range"));
            gradients.fill(gradient.frame(frame).expect("in range"));
            let gradients = &gradients.starting_at(0)[..input.rows * channels];
            for row in gradients.chunks_exact(channels) {
                bias.iter_mut().zip(row).for_each(|(sum, gradient)| *sum += gradient);
            }
            for (tap, weights) in taps.iter().zip(weights.chunks_exact_mut(channels)) {
                let inputs = inputs.starting_at(tap.rows);
                add_products(
                    weights,
                    (0..input.rows).map(|row| (&inputs[row * channels..], &gradients[row * channels..])),
                );
            }
        }
    }
}
