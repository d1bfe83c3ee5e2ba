//! Delays the dry audio by the reported latency, bit for bit.

/// Muting fades over this long, so that it does not click.
const FADE_SECONDS: f32 = 0.005;

pub struct DryPath {
    /// One ring for each channel, allocated for the longest latency.
    rings: Vec<Vec<f32>>,
    write: usize,
    /// How many of the samples before `write` came after the last reset. Counting spares clearing the rings.
    filled: usize,
    /// `None` until the first block, which starts where the switch is.
    gain: Option<f32>,
    fade_step: f32,
}

impl DryPath {
    pub fn new(channels: usize, longest_delay: usize, rate_hz: u32) -> Self {
        let rings = vec![vec![0.0; (longest_delay + 1).next_power_of_two()]; channels];
        Self { rings, write: 0, filled: 0, gain: None, fade_step: 1.0 / (FADE_SECONDS * rate_hz as f32) }
    }

    pub fn reset(&mut self) {
        (self.filled, self.gain) = (0, None);
    }

    pub fn process(&mut self, channels: &mut [&mut [f32]], delay: usize, audible: bool) {
        let (target, step) = if audible { (1.0, self.fade_step) } else { (0.0, -self.fade_step) };
        let first_gain = self.gain.unwrap_or(target);
        let gain = |index: usize| (first_gain + step * index as f32).clamp(0.0, 1.0);
        for (samples, ring) in channels.iter_mut().zip(&mut self.rings) {
            let mask = ring.len() - 1;
            for (index, sample) in samples.iter_mut().enumerate() {
                let at = self.write.wrapping_add(index);
                ring[at & mask] = *sample;
                *sample = if self.filled + index >= delay { ring[at.wrapping_sub(delay) & mask] } else { 0.0 };
            }
            if first_gain < 1.0 || !audible {
                for (index, sample) in samples.iter_mut().enumerate() {
                    *sample = if gain(index) > 0.0 { *sample * gain(index) } else { 0.0 };
                }
            }
        }
        let length = channels.first().map_or(0, |samples| samples.len());
        self.write = self.write.wrapping_add(length);
        self.filled = (self.filled + length).min(usize::MAX / 2);
        self.gain = Some(gain(length));
    }
}
