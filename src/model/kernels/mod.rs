//! The loops where the networks spend their time, on the widest vectors that the processor has.

mod float;
mod integer;

use pulp::{Arch, WithSimd};

pub use float::{Dense, Depthwise};
pub use integer::IntegerDense;

/// Widths are padded to this many floats, a whole number of vectors on every instruction set.
pub const WIDTH_MULTIPLE: usize = 16;
/// Row counts are a multiple of this, the height of a tile. Few keys are active, so a taller one would be much padding.
pub const ROWS_MULTIPLE: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct InstructionSet {
    pub name: &'static str,
    arch: Option<Arch>,
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    has_avx_vnni: bool,
}

impl InstructionSet {
    /// All that this processor runs, the fastest first.
    pub fn available() -> Vec<Self> {
        let plain = |name, arch| Self { name, arch, has_avx_vnni: false };
        #[cfg(target_arch = "x86_64")]
        let vector = {
            let avx2 = pulp::x86::V3::try_new().map(Arch::V3);
            let with_vnni = avx2.filter(|_| is_x86_feature_detected!("avxvnni"));
            [
                plain("AVX-512", pulp::x86::V4::try_new().map(Arch::V4)),
                Self { name: "AVX2 with VNNI", arch: with_vnni, has_avx_vnni: true },
                plain("AVX2", avx2),
            ]
        };
        #[cfg(not(target_arch = "x86_64"))]
        let vector = [plain("NEON", cfg!(target_arch = "aarch64").then(Arch::new))];
        vector.into_iter().filter(|set| set.arch.is_some()).chain([plain("portable", None)]).collect()
    }

    pub fn best() -> Self {
        Self::available()[0]
    }

    pub fn dispatch<T: WithSimd>(self, work: T) -> T::Output {
        self.arch.unwrap_or(Arch::Scalar).dispatch(work)
    }
}

/// A convolution's input, read in place: row `r` is `taps[0][r * stride..]`, then `taps[1][r * stride..]`, and so on.
#[derive(Clone, Copy)]
pub struct Rows<'a, T = f32> {
    pub taps: &'a [&'a [T]],
    pub stride: usize,
}
