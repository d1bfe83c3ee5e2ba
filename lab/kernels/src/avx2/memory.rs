//! The gated running means.

use std::slice;

use super::{narrow, widen};
use crate::Planes;
use crate::memory::{HALF_RANGE, LEAST_INTAKE};

/// The share of a frame that is taken in, and its slope.
#[inline(always)]
fn intake(gate: f32) -> [f32; 2] {
    let inverse_root = (1.0 + gate * gate).sqrt().recip();
    let scaled = inverse_root * HALF_RANGE;
    [gate * scaled + LEAST_INTAKE + HALF_RANGE, scaled * inverse_root * inverse_root]
}

/// # Safety
/// As for [`crate::memory::remember`], with `is_supported_avx2`.
#[unsafe(no_mangle)]
#[target_feature(enable = "avx2,fma")]
pub unsafe extern "C" fn remember_avx2(written: Planes, units: Planes, state: *mut f32) {
    let count = units.channels;
    // SAFETY: the caller's promise.
    unsafe {
        let state = slice::from_raw_parts_mut(state, units.rows * count);
        for frame in 0..units.frames {
            let written = written.frame(frame as isize).expect("in range").chunks_exact(2 * count);
            for (state, written) in state.chunks_exact_mut(count).zip(written) {
                let (gates, values) = written.split_at(count);
                for ((state, &gate), &value) in state.iter_mut().zip(gates).zip(values) {
                    let [share, _] = intake(widen(gate));
                    *state += share * (widen(value).max(0.0) - *state);
                }
            }
            for (unit, &state) in units.frame_mut(frame).iter_mut().zip(state.iter()) {
                *unit = narrow(state);
            }
        }
    }
}

/// # Safety
/// As for `remember_avx2`.
#[unsafe(no_mangle)]
#[target_feature(enable = "avx2,fma")]
pub unsafe extern "C" fn remember_gradient_avx2(
    written: Planes,
    first: Planes,
    units: Planes,
    gradient: Planes,
    result: Planes,
) {
    let count = units.channels;
    let mut from_later = vec![0.0; units.rows * count];
    for frame in (0..units.frames as isize).rev() {
        // SAFETY: the caller's promise.
        let [written, before, gradient] =
            unsafe { [written.frame(frame), units.frame(frame - 1).or(first.frame(0)), gradient.frame(frame)] }
                .map(|values| values.expect("in range"));
        // SAFETY: the caller's promise.
        let results = unsafe { result.frame_mut(frame as usize) }.chunks_exact_mut(2 * count);
        for (row, (results, from_later)) in results.zip(from_later.chunks_exact_mut(count)).enumerate() {
            let (gates, values) = written[2 * row * count..][..2 * count].split_at(count);
            let (of_gates, of_values) = results.split_at_mut(count);
            let before = &before[row * count..][..count];
            let gradient = &gradient[row * count..][..count];
            for unit in 0..count {
                let [share, slope] = intake(widen(gates[unit]));
                let value = widen(values[unit]).max(0.0);
                let total = widen(gradient[unit]) + from_later[unit];
                of_gates[unit] = narrow(total * slope * (value - widen(before[unit])));
                of_values[unit] = narrow(if value > 0.0 { total * share } else { 0.0 });
                from_later[unit] = total - total * share;
            }
        }
    }
}
