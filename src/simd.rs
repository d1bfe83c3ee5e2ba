//! Lets the compiler use a processor's widest vectors on plain loops.

use pulp::{Simd, WithSimd};

/// Makes `work`, which must be marked `#[inline(always)]`, ready to dispatch. `pulp` takes a closure as it is too, but
/// calls it through a shim that is not inlined, so that it silently runs on the narrowest vectors.
pub fn inlined<T>(work: impl FnMut() -> T) -> impl WithSimd<Output = T> {
    Inlined(work)
}

struct Inlined<F>(F);

impl<T, F: FnMut() -> T> WithSimd for Inlined<F> {
    type Output = T;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, _: S) -> T {
        (self.0)()
    }
}
