//! Convolutions for fitting the ConvNet on x86-64, called from `lab/fit/fused.py`.
//!
//! At these widths, PyTorch spends as long moving activations as multiplying them. These fuse the bias, the skip
//! connection and the rectifier into the product, which runs on AMX tiles, AVX-512 BF16 or AVX2. `lab/tests` checks
//! them against autograd.

#![cfg(target_arch = "x86_64")]

mod ahead;
mod avx2;
mod dense;
mod depthwise;
mod memory;
mod tiles;
mod vector;
mod weight_gradient;

/// A contiguous bfloat16 tensor of `[frames][rows][channels]`, where the channels are a multiple of 16.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Planes {
    data: *mut u16,
    frames: usize,
    rows: usize,
    channels: usize,
}

impl Planes {
    /// # Safety
    /// The pointer must hold the whole shape, and nothing may write to it meanwhile.
    unsafe fn frame<'a>(self, frame: isize) -> Option<&'a [u16]> {
        let frame = usize::try_from(frame).ok().filter(|&frame| frame < self.frames)?;
        let length = self.rows * self.channels;
        // SAFETY: the frame is in range.
        Some(unsafe { std::slice::from_raw_parts(self.data.add(frame * length), length) })
    }

    /// # Safety
    /// As for `frame`. Nothing else may use the frame meanwhile, and it must be in range.
    unsafe fn frame_mut<'a>(self, frame: usize) -> &'a mut [u16] {
        let length = self.rows * self.channels;
        // SAFETY: the caller's promise.
        unsafe { std::slice::from_raw_parts_mut(self.data.add(frame * length), length) }
    }
}

/// Frames, and those that came just before them.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Stream {
    now: Planes,
    before: Planes,
}

impl Stream {
    /// # Safety
    /// As for [`Planes::frame`].
    unsafe fn frame<'a>(self, frame: isize) -> Option<&'a [u16]> {
        // SAFETY: the caller's promise.
        unsafe {
            if frame < 0 { self.before.frame(self.before.frames as isize + frame) } else { self.now.frame(frame) }
        }
    }
}

/// Where an output reads its input: frames later and rows higher. Outside the input there are zeros.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Tap {
    frames: isize,
    rows: isize,
}

/// `output = mask(rectify(input * weights + bias + added))`
#[repr(C)]
pub struct Convolution {
    input: Stream,
    output: Planes,
    /// Has no frames if unused, and one if the same is added to each.
    added: Planes,
    /// The output is zeroed where this is zero. Has no frames if unused.
    mask: Planes,
    taps: *const Tap,
    tap_count: usize,
    /// bfloat16 of `[tap][input / 2][output][2]`, aligned to 64 bytes.
    weights: *const std::arch::x86_64::__m512i,
    /// One for each frame, or one for all.
    bias: *const f32,
    bias_frames: usize,
    rectify: bool,
}

/// No tap reaches further than this along the rows, even from an output taller than its input.
const MARGIN: usize = 56;

#[unsafe(no_mangle)]
pub extern "C" fn is_supported() -> bool {
    is_x86_feature_detected!("avx512bf16") && is_x86_feature_detected!("avx512bw")
}
