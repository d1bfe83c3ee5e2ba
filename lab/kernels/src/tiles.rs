//! Matrix products on Intel's AMX tiles. Processors that have them are slow at AVX-512 BF16.

use std::arch::asm;
use std::arch::x86_64::*;
use std::sync::LazyLock;

use crate::ahead::Ahead;
use crate::vector::LANES;

/// Linux lends the tiles only to a process that asks.
pub static ARE_AVAILABLE: LazyLock<bool> = LazyLock::new(|| {
    const AMX_BF16_AND_TILE: u32 = 1 << 22 | 1 << 24;
    __cpuid_count(7, 0).edx & AMX_BF16_AND_TILE == AMX_BF16_AND_TILE && ask_for_tiles()
});

#[cfg(target_os = "linux")]
fn ask_for_tiles() -> bool {
    const ARCH_REQ_XCOMP_PERM: usize = 0x1023;
    const XFEATURE_XTILEDATA: usize = 18;
    // SAFETY: the call takes no pointer.
    unsafe { libc::syscall(libc::SYS_arch_prctl, ARCH_REQ_XCOMP_PERM, XFEATURE_XTILEDATA) == 0 }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_tiles() -> bool {
    false
}

const LINES_FETCHED_IN_STEP: usize = 2;

#[repr(C, align(64))]
struct Shapes {
    palette: [u8; 16],
    row_bytes: [u16; 16],
    rows: [u8; 16],
}

/// A left and a right matrix, whose elements are pairs of bfloat16.
pub type Term = (*const u32, *const __m512i);

/// Products of one shape. Tiles 0 to 3 hold sums, 4 and 5 the left matrix, and 6 and 7 the right.
pub struct Products {
    /// The left matrix's columns, and the right one's rows.
    depth: usize,
    step: usize,
    /// The vectors in a row of the right matrix, and of the sums.
    width: usize,
}

impl Products {
    /// # Safety
    /// The tiles must be available, and a thread may use only the latest of these that it made.
    pub unsafe fn new(depth: usize, width: usize) -> Self {
        let step = if depth.is_multiple_of(LANES) { LANES } else { LANES / 2 };
        assert!(depth.is_multiple_of(step));
        let mut shapes = Shapes { palette: [0; 16], row_bytes: [0; 16], rows: [0; 16] };
        shapes.palette[0] = 1;
        shapes.row_bytes[..8].fill(size_of::<__m512>() as u16);
        shapes.rows[..8].fill(LANES as u8);
        shapes.row_bytes[4..6].fill((step * size_of::<u32>()) as u16);
        shapes.rows[6..8].fill(step as u8);
        // SAFETY: the caller's promise.
        unsafe { asm!("ldtilecfg [{}]", in(reg) &shapes, options(nostack, readonly)) };
        Self { depth, step, width }
    }

    /// Writes the sum of the terms' products to `sums`, or with `ADD` adds it.
    ///
    /// # Safety
    /// Each left matrix must have as many rows as `sums`, and each right one `depth`.
    pub unsafe fn sum<const ADD: bool>(&self, terms: &[Term], sums: &mut [__m512], ahead: &mut Ahead) {
        let rows = sums.len() / self.width;
        assert!(rows >= LANES && (!ADD || rows.is_multiple_of(LANES)));
        for column in (0..self.width).step_by(2) {
            for row in (0..rows).step_by(2 * LANES) {
                // The last tile overlaps the one before it.
                let first_rows = [row, row + LANES].map(|row| row.min(rows - LANES));
                // SAFETY: the caller's promise.
                unsafe {
                    match (row + LANES < rows, column + 1 < self.width) {
                        (true, true) => self.block::<ADD, true, true>(terms, first_rows, column, sums, ahead),
                        (true, false) => self.block::<ADD, true, false>(terms, first_rows, column, sums, ahead),
                        (false, true) => self.block::<ADD, false, true>(terms, first_rows, column, sums, ahead),
                        (false, false) => self.block::<ADD, false, false>(terms, first_rows, column, sums, ahead),
                    }
                }
            }
        }
    }

    /// Two tiles of the sums by two, or one unless it is `TALL` or `WIDE`.
    unsafe fn block<const ADD: bool, const TALL: bool, const WIDE: bool>(
        &self,
        terms: &[Term],
        [upper, lower]: [usize; 2],
        column: usize,
        sums: &mut [__m512],
        ahead: &mut Ahead,
    ) {
        let left_bytes = self.depth * size_of::<u32>();
        let right_bytes = self.width * size_of::<__m512>();
        let sums = sums.as_mut_ptr();
        let corner = |row: usize, across: usize| sums.wrapping_add(row * self.width + column + across);
        // SAFETY: the caller's promise.
        unsafe {
            begin::<0, ADD>(true, corner(upper, 0), right_bytes);
            begin::<1, ADD>(WIDE, corner(upper, 1), right_bytes);
            begin::<2, ADD>(TALL, corner(lower, 0), right_bytes);
            begin::<3, ADD>(TALL && WIDE, corner(lower, 1), right_bytes);
            for &(left, right) in terms {
                for inner in (0..self.depth).step_by(self.step) {
                    let right = right.add(inner * self.width + column);
                    load::<4>(left.add(upper * self.depth + inner).cast(), left_bytes);
                    load::<6>(right.cast(), right_bytes);
                    multiply::<0, 4, 6>();
                    if WIDE {
                        load::<7>(right.add(1).cast(), right_bytes);
                        multiply::<1, 4, 7>();
                    }
                    if TALL {
                        load::<5>(left.add(lower * self.depth + inner).cast(), left_bytes);
                        multiply::<2, 5, 6>();
                    }
                    if TALL && WIDE {
                        multiply::<3, 5, 7>();
                    }
                    ahead.fetch(LINES_FETCHED_IN_STEP);
                }
            }
            end::<0>(true, corner(upper, 0), right_bytes);
            end::<1>(WIDE, corner(upper, 1), right_bytes);
            end::<2>(TALL, corner(lower, 0), right_bytes);
            end::<3>(TALL && WIDE, corner(lower, 1), right_bytes);
        }
    }
}

impl Drop for Products {
    fn drop(&mut self) {
        // SAFETY: `new` was promised that the tiles are available.
        unsafe { asm!("tilerelease", options(nostack, nomem)) };
    }
}

#[inline(always)]
unsafe fn load<const TILE: u8>(from: *const u8, row_bytes: usize) {
    // SAFETY: the caller's promise.
    unsafe {
        asm!("tileloadd tmm{}, [{} + {}]", const TILE, in(reg) from, in(reg) row_bytes, options(nostack, readonly))
    };
}

#[inline(always)]
unsafe fn multiply<const SUMS: u8, const LEFT: u8, const RIGHT: u8>() {
    // SAFETY: the caller's promise.
    unsafe { asm!("tdpbf16ps tmm{}, tmm{}, tmm{}", const SUMS, const LEFT, const RIGHT, options(nostack, nomem)) };
}

#[inline(always)]
unsafe fn begin<const TILE: u8, const ADD: bool>(is_used: bool, sums: *const __m512, row_bytes: usize) {
    // SAFETY: the caller's promise.
    unsafe {
        match (is_used, ADD) {
            (true, true) => load::<TILE>(sums.cast(), row_bytes),
            (true, false) => asm!("tilezero tmm{}", const TILE, options(nostack, nomem)),
            (false, _) => {}
        }
    }
}

#[inline(always)]
unsafe fn end<const TILE: u8>(is_used: bool, sums: *mut __m512, row_bytes: usize) {
    if is_used {
        // SAFETY: the caller's promise.
        unsafe { asm!("tilestored [{} + {}], tmm{}", in(reg) sums, in(reg) row_bytes, const TILE, options(nostack)) };
    }
}
