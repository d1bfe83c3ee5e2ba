//! The gated running means of `Memory` in `lab/fit/convnet.py`. Each row of `written` is its gates, then its values.

use std::arch::x86_64::*;
use std::slice;

use crate::Planes;
use crate::vector::{LANES, load, narrow, store, widen};

pub const LEAST_INTAKE: f32 = 1.0 / 256.0;
pub const HALF_RANGE: f32 = 0.5 * (1.0 - LEAST_INTAKE);

/// The share of a frame that is taken in, and its slope.
#[target_feature(enable = "avx512f")]
fn intake(gate: __m512) -> [__m512; 2] {
    let inverse_root = _mm512_rsqrt14_ps(_mm512_fmadd_ps(gate, gate, _mm512_set1_ps(1.0)));
    let scaled = _mm512_mul_ps(inverse_root, _mm512_set1_ps(HALF_RANGE));
    let share = _mm512_fmadd_ps(gate, scaled, _mm512_set1_ps(LEAST_INTAKE + HALF_RANGE));
    [share, _mm512_mul_ps(scaled, _mm512_mul_ps(inverse_root, inverse_root))]
}

/// Writes each frame's `units`, and brings `state`, which is one frame of them, up to date.
///
/// # Safety
/// `is_supported` must be true, and each pointer must hold its shape.
#[unsafe(no_mangle)]
#[target_feature(enable = "avx512f,avx512bf16")]
pub unsafe extern "C" fn remember(written: Planes, units: Planes, state: *mut f32) {
    let count = units.channels;
    // SAFETY: the caller's promise.
    unsafe {
        let state = slice::from_raw_parts_mut(state, units.rows * count);
        for frame in 0..units.frames {
            let written = written.frame(frame as isize).expect("in range").chunks_exact(2 * count);
            let rows = units.frame_mut(frame).chunks_exact_mut(count).zip(state.chunks_exact_mut(count));
            for ((units, state), written) in rows.zip(written) {
                for at in (0..count).step_by(LANES) {
                    let [share, _] = intake(widen(&written[at..]));
                    let value = _mm512_max_ps(widen(&written[count + at..]), _mm512_setzero_ps());
                    let before = load(&state[at..]);
                    let after = _mm512_fmadd_ps(share, _mm512_sub_ps(value, before), before);
                    store(after, &mut state[at..]);
                    narrow(after, &mut units[at..]);
                }
            }
        }
    }
}

/// Writes the gradient of `written` to `result`, given that of `units`, which began from the frame `first`.
///
/// # Safety
/// As for `remember`.
#[unsafe(no_mangle)]
#[target_feature(enable = "avx512f,avx512bf16")]
pub unsafe extern "C" fn remember_gradient(
    written: Planes,
    first: Planes,
    units: Planes,
    gradient: Planes,
    result: Planes,
) {
    let count = units.channels;
    let zero = _mm512_setzero_ps();
    let mut from_later = vec![0.0; units.rows * count];
    for frame in (0..units.frames as isize).rev() {
        // SAFETY: the caller's promise.
        let [written, before, gradient] =
            unsafe { [written.frame(frame), units.frame(frame - 1).or(first.frame(0)), gradient.frame(frame)] }
                .map(|values| values.expect("in range"));
        // SAFETY: the caller's promise.
        let result = unsafe { result.frame_mut(frame as usize) };
        for row in 0..units.rows {
            for lane in (0..count).step_by(LANES) {
                let unit_at = row * count + lane;
                let gate_at = 2 * row * count + lane;
                let [share, slope] = intake(widen(&written[gate_at..]));
                let value = _mm512_max_ps(widen(&written[gate_at + count..]), zero);
                let total = _mm512_add_ps(widen(&gradient[unit_at..]), load(&from_later[unit_at..]));
                let change = _mm512_sub_ps(value, widen(&before[unit_at..]));
                let taken = _mm512_mul_ps(total, share);
                narrow(_mm512_mul_ps(_mm512_mul_ps(total, slope), change), &mut result[gate_at..]);
                narrow(_mm512_maskz_mov_ps(_mm512_cmplt_ps_mask(zero, value), taken), &mut result[gate_at + count..]);
                store(_mm512_sub_ps(total, taken), &mut from_later[unit_at..]);
            }
        }
    }
}
