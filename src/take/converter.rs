//! Brings a take's audio to the host's sample rate, for the ear.

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Async, FixedAsync, Resampler, SincInterpolationParameters, WindowFunction};

const CHUNK: usize = 256;
const FILTER_SAMPLES: usize = 128;

/// Its output is not delayed.
pub struct RateConverter {
    sinc: Async<f32>,
    input: Vec<f32>,
    to_skip: usize,
}

impl RateConverter {
    pub fn new(from_hz: u32, to_hz: u32) -> Self {
        let parameters = SincInterpolationParameters::new(FILTER_SAMPLES, WindowFunction::BlackmanHarris2);
        let ratio = f64::from(to_hz) / f64::from(from_hz);
        let sinc =
            Async::new_sinc(ratio, 1.0, &parameters, CHUNK, 1, FixedAsync::Input).expect("the ratio is positive");
        Self { to_skip: sinc.output_delay(), sinc, input: Vec::new() }
    }

    pub fn push(&mut self, samples: &[f32]) -> Vec<f32> {
        self.input.extend(samples.iter().map(|sample| if sample.is_finite() { sample.clamp(-1.0, 1.0) } else { 0.0 }));
        let mut converted = Vec::new();
        let mut room = vec![0.0; self.sinc.output_frames_max()];
        let (chunks, rest) = self.input.as_chunks::<CHUNK>();
        for chunk in chunks {
            let input = InterleavedSlice::new(&chunk[..], 1, CHUNK).expect("one channel");
            let mut output =
                InterleavedSlice::new_mut(&mut room[..], 1, self.sinc.output_frames_max()).expect("one channel");
            let (_, count) = self.sinc.process_into_buffer(&input, &mut output, None).expect("the sizes are its own");
            let skipped = self.to_skip.min(count);
            self.to_skip -= skipped;
            converted.extend(&room[skipped..count]);
        }
        self.input = rest.to_vec();
        converted
    }
}
