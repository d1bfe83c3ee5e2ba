//! Averages channels, turning over any that would cancel the rest.

use super::conditioner::bounded;

const MEMORY_SECONDS: f32 = 1.0;
const TURN_SECONDS: f32 = 0.005;
/// Spaced microphones may disagree for a note or two, so only a near mirror image is turned over.
const OPPOSED_BELOW: f32 = -0.9;
const AGREED_ABOVE: f32 = -0.3;

#[derive(Clone, Copy)]
struct Polarity {
    /// Running means of this channel times the mix of those before it, and of their power.
    product: f32,
    power: f32,
    opposed: bool,
    gain: f32,
}

const UPRIGHT: Polarity = Polarity { product: 0.0, power: 0.0, opposed: false, gain: 1.0 };

pub struct Downmix {
    channels: Vec<Polarity>,
    memory: f32,
    turn: f32,
    /// The present sample of each channel so far, since a chunk may end between two channels.
    sum: f32,
    next_channel: usize,
}

impl Downmix {
    pub fn new(rate_hz: u32, channels: usize) -> Self {
        let memory = 1.0 / (MEMORY_SECONDS * rate_hz as f32);
        let turn = 2.0 / (TURN_SECONDS * rate_hz as f32);
        Self { channels: vec![UPRIGHT; channels], memory, turn, sum: 0.0, next_channel: 0 }
    }

    pub fn reset(&mut self) {
        self.channels.fill(UPRIGHT);
        self.next_channel = 0;
    }

    /// Appends a sample to `mono` each time that `interleaved` has given one of every channel.
    pub fn process(&mut self, interleaved: &[f32], mono: &mut Vec<f32>) {
        if self.channels.len() == 1 {
            return mono.extend_from_slice(interleaved);
        }
        for sample in interleaved.iter().map(|&sample| bounded(sample)) {
            if self.next_channel == 0 {
                self.sum = sample;
            } else if sample != 0.0 || self.sum != 0.0 {
                let channel = &mut self.channels[self.next_channel];
                let others = self.sum / self.next_channel as f32;
                // The tiny terms keep the means from going denormal beside a silent channel.
                channel.product += self.memory * (sample * others + 1e-20 - channel.product);
                channel.power += self.memory * (0.5 * (sample * sample + others * others) + 1e-20 - channel.power);
                channel.opposed =
                    channel.product < channel.power * if channel.opposed { AGREED_ABOVE } else { OPPOSED_BELOW };
                channel.gain = if channel.opposed {
                    (channel.gain - self.turn).max(-1.0)
                } else {
                    (channel.gain + self.turn).min(1.0)
                };
                self.sum += channel.gain * sample;
            }
            self.next_channel += 1;
            if self.next_channel == self.channels.len() {
                mono.push(self.sum / self.next_channel as f32);
                self.next_channel = 0;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn channels_add_up_whatever_their_polarity() {
        let tone: Vec<f32> = (0..4_000).map(|n| (n as f32 * 0.1).sin()).collect();
        for (gains, expected) in
            [(&[1.0, 1.0][..], 1.0), (&[1.0, -1.0], 1.0), (&[0.0, 1.0], 0.5), (&[1.0, -1.0, 1.0, -1.0], 1.0)]
        {
            let interleaved: Vec<f32> =
                tone.iter().flat_map(|sample| gains.iter().map(move |gain| gain * sample)).collect();
            let mut downmix = Downmix::new(8_000, gains.len());
            let mut mono = Vec::new();
            interleaved.chunks(7).for_each(|chunk| downmix.process(chunk, &mut mono));
            assert_eq!(mono.len(), tone.len());
            assert!(mono.iter().zip(&tone).skip(2_000).all(|(found, sample)| (found - expected * sample).abs() < 1e-6));
        }
    }
}
