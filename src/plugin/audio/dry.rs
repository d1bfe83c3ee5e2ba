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
        self.filled = 0;
        self.gain = None;
    }

    pub fn process(&mut self, channels: &mut [&mut [f32]], delay: usize, audible: bool) {
        let (target, step) = if audible { (1.0, self.fade_step) } else { (0.0, -self.fade_step) };
        let first_gain = self.gain.unwrap_or(target);
        let gain = |index: usize| (first_gain + step * index as f32).clamp(0.0, 1.0);
        for (samples, ring) in channels.iter_mut().zip(&mut self.rings) {
            let mask = ring.len() - 1;
            let mut at = self.write;
            let mut rest = &mut samples[..];
            // In runs that neither end of the ring interrupts, and that overwrite nothing still to be read.
            while !rest.is_empty() {
                let write = at & mask;
                let read = at.wrapping_sub(delay) & mask;
                let length = rest.len().min(ring.len() - write.max(read)).min(ring.len() - (delay & mask));
                let (run, after) = rest.split_at_mut(length);
                ring[write..][..length].copy_from_slice(run);
                run.copy_from_slice(&ring[read..][..length]);
                at = at.wrapping_add(length);
                rest = after;
            }
            samples.iter_mut().take(delay.saturating_sub(self.filled)).for_each(|sample| *sample = 0.0);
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

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    #[test]
    fn any_delay_is_exact_in_blocks_of_any_length() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(7);
        for delay in 0..=15 {
            let mut dry = DryPath::new(1, 15, 8_000);
            let mut audio = (1..200).map(|n| n as f32).collect::<Vec<_>>();
            let expected = [&vec![0.0; delay], &audio[..audio.len() - delay]].concat();
            let mut rest = &mut audio[..];
            while !rest.is_empty() {
                dry.process(
                    &mut [rest.split_off_mut(..rng.random_range(1..=rest.len().min(40))).unwrap()],
                    delay,
                    true,
                );
            }
            assert_eq!(audio, expected);
        }
    }
}
