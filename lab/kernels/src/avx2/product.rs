//! A product of matrices that are small enough to need no packing.

use std::arch::x86_64::*;

use super::{LANES, load, store};

/// Two vectors of each of six rows, and three more for the operands, fill the registers.
const COLUMNS: usize = 2 * LANES;

/// The left side of a product. Exchanging its steps transposes it.
#[derive(Clone, Copy)]
pub struct Left<'a> {
    pub values: &'a [f32],
    pub row_step: usize,
    pub column_step: usize,
}

/// `sums += left * right`, where `right` and `sums` have rows of `width`, a multiple of 16.
#[target_feature(enable = "avx2,fma")]
pub fn add_product(left: Left, right: &[f32], width: usize, sums: &mut [f32]) {
    assert!(width.is_multiple_of(COLUMNS));
    let rows = sums.len() / width;
    for column in (0..width).step_by(COLUMNS) {
        let mut row = 0;
        while row < rows {
            let left = Left { values: &left.values[row * left.row_step..], ..left };
            let sums = &mut sums[row * width + column..];
            row += match rows - row {
                8 | 4 => add_block::<4>(left, &right[column..], width, sums),
                3 => add_block::<3>(left, &right[column..], width, sums),
                6.. => add_block::<6>(left, &right[column..], width, sums),
                _ => add_block::<1>(left, &right[column..], width, sums),
            };
        }
    }
}

/// Returns `ROWS`.
#[target_feature(enable = "avx2,fma")]
fn add_block<const ROWS: usize>(left: Left, right: &[f32], width: usize, sums: &mut [f32]) -> usize {
    let depth = (right.len() - COLUMNS) / width + 1;
    assert!((ROWS - 1) * left.row_step + (depth - 1) * left.column_step < left.values.len());
    let mut block = [[_mm256_setzero_ps(); 2]; ROWS];
    for index in 0..depth {
        // SAFETY: `depth` is what `right` holds, and `left` was asserted to hold as much.
        unsafe {
            let right = right.as_ptr().add(index * width).cast::<[__m256; 2]>().read_unaligned();
            for (row, block) in block.iter_mut().enumerate() {
                let value = *left.values.get_unchecked(row * left.row_step + index * left.column_step);
                for (sum, right) in block.iter_mut().zip(right) {
                    *sum = _mm256_fmadd_ps(_mm256_set1_ps(value), right, *sum);
                }
            }
        }
    }
    for (row, products) in block.into_iter().enumerate() {
        for (sums, product) in sums[row * width..][..COLUMNS].chunks_exact_mut(LANES).zip(products) {
            store(sums, _mm256_add_ps(load(sums), product));
        }
    }
    ROWS
}
