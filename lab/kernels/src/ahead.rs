//! Fetches the next frames into the cache while this one is multiplied. A stretch is too long to stay there.

use std::arch::x86_64::*;

const LINE_VALUES: usize = 32;

pub struct Ahead<'a> {
    frames: Vec<&'a [u16]>,
    /// The values fetched so far from each frame.
    done: usize,
}

impl<'a> Ahead<'a> {
    pub fn new(frames: impl IntoIterator<Item = Option<&'a [u16]>>) -> Self {
        Self { frames: frames.into_iter().flatten().collect(), done: 0 }
    }

    /// Asks for the next `lines` of each frame.
    #[inline(always)]
    pub fn fetch(&mut self, lines: usize) {
        let end = self.done + lines * LINE_VALUES;
        for frame in &self.frames {
            for value in frame.get(self.done..end.min(frame.len())).unwrap_or_default().iter().step_by(LINE_VALUES) {
                // SAFETY: every x86-64 processor has SSE.
                unsafe { _mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(value).cast()) };
            }
        }
        self.done = end;
    }
}
