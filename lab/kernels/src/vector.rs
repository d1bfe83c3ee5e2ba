//! Checked loads and stores of 16 lanes.

use std::arch::x86_64::*;
use std::mem::transmute;

pub const LANES: usize = 16;

/// The bfloat16 values at the front of `from`, each in the low half of a lane.
#[target_feature(enable = "avx512f")]
#[inline]
pub fn spread(from: &[u16]) -> __m512i {
    // SAFETY: the slice has 16 values.
    _mm512_cvtepu16_epi32(unsafe { _mm256_loadu_si256(from[..LANES].as_ptr().cast()) })
}

#[target_feature(enable = "avx512f")]
#[inline]
pub fn widen(from: &[u16]) -> __m512 {
    _mm512_castsi512_ps(_mm512_slli_epi32::<16>(spread(from)))
}

#[target_feature(enable = "avx512f,avx512bf16")]
#[inline]
pub fn narrow(values: __m512, to: &mut [u16]) {
    // SAFETY: both types are 32 bytes of plain data.
    to[..LANES].copy_from_slice(&unsafe { transmute::<__m256bh, [u16; LANES]>(_mm512_cvtneps_pbh(values)) });
}

#[target_feature(enable = "avx512f")]
#[inline]
pub fn load(from: &[f32]) -> __m512 {
    // SAFETY: the slice has 16 values.
    unsafe { _mm512_loadu_ps(from[..LANES].as_ptr()) }
}

#[target_feature(enable = "avx512f")]
#[inline]
pub fn store(values: __m512, to: &mut [f32]) {
    // SAFETY: the slice has 16 values.
    unsafe { _mm512_storeu_ps(to[..LANES].as_mut_ptr(), values) }
}

#[target_feature(enable = "avx512f")]
#[inline]
pub fn accumulate(values: __m512, to: &mut [f32]) {
    store(_mm512_add_ps(load(to), values), to);
}

/// `sums` plus, in each lane, the dot product of two pairs of bfloat16.
#[target_feature(enable = "avx512f,avx512bf16")]
#[inline]
pub fn dot_pairs(sums: __m512, a: __m512i, b: __m512i) -> __m512 {
    // SAFETY: both types are 64 bytes of plain data.
    unsafe { _mm512_dpbf16_ps(sums, transmute::<__m512i, __m512bh>(a), transmute::<__m512i, __m512bh>(b)) }
}

/// Exchanges the rows and columns of 32-bit lanes.
#[target_feature(enable = "avx512f")]
#[inline]
pub fn transpose(mut rows: [__m512i; LANES]) -> [__m512i; LANES] {
    let front = _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
    let back = _mm512_add_epi32(front, _mm512_set1_epi32(8));
    // Each perfect shuffle turns the 8 bits of a lane's place by one.
    for _ in 0..LANES.ilog2() {
        let before = rows;
        for row in 0..LANES / 2 {
            rows[2 * row] = _mm512_permutex2var_epi32(before[row], front, before[row + LANES / 2]);
            rows[2 * row + 1] = _mm512_permutex2var_epi32(before[row], back, before[row + LANES / 2]);
        }
    }
    rows
}
