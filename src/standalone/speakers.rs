//! Carries the output from the input device's clock to the output device's, which may have another rate, and drifts.

use rtrb::{Consumer, Producer, RingBuffer};

type StereoSample = [f32; 2];

/// The speed changes by this share when the backlog is twice what it should be.
const STEERING: f64 = 0.002;

pub struct Bridge {
    ring: Consumer<StereoSample>,
    /// Input samples for each output sample.
    step: f64,
    /// The longest that the input has delivered at once.
    input_block: usize,
    last_backlog: usize,
    is_flowing: bool,
    pair: [StereoSample; 2],
    fraction: f64,
}

pub fn bridge(input_rate_hz: u32, output_rate_hz: u32) -> (Producer<StereoSample>, Bridge) {
    let (producer, ring) = RingBuffer::new(input_rate_hz as usize / 2);
    let step = f64::from(input_rate_hz) / f64::from(output_rate_hz);
    (
        producer,
        Bridge { ring, step, input_block: 0, last_backlog: 0, is_flowing: false, pair: [[0.0; 2]; 2], fraction: 0.0 },
    )
}

impl Bridge {
    /// Gives `samples` samples. When the input runs dry they fade to silence, until enough has gathered again.
    pub fn pull(&mut self, samples: usize) -> impl Iterator<Item = StereoSample> {
        let backlog = self.ring.slots();
        let needed = (samples as f64 * self.step) as usize + 2;
        let arrived = backlog.saturating_sub(self.last_backlog).min(4 * needed.max(1_024));
        self.input_block =
            if self.is_flowing { self.input_block.max(arrived) } else { arrived.max(self.input_block / 2) };
        let wanted = needed + self.input_block;
        if backlog > 4 * wanted {
            self.ring.read_chunk(backlog - wanted).expect("it was counted").commit_all();
        }
        self.is_flowing = backlog >= if self.is_flowing { needed } else { wanted };
        let step = self.step * (1.0 + STEERING * (self.ring.slots() as f64 / wanted as f64 - 1.0));
        (0..samples).map(move |_| {
            self.fraction += step;
            while self.fraction >= 1.0 {
                let next = self.is_flowing.then(|| self.ring.pop().ok()).flatten();
                self.pair = [
                    self.pair[1],
                    next.unwrap_or(self.pair[1].map(|sample| if sample.abs() < 1e-6 { 0.0 } else { 0.98 * sample })),
                ];
                self.fraction -= 1.0;
            }
            self.last_backlog = self.ring.slots();
            [0, 1].map(|side| self.pair[0][side] + self.fraction as f32 * (self.pair[1][side] - self.pair[0][side]))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_crosses_between_rates_and_drifting_clocks_without_a_break() {
        for (output_rate_hz, drift) in [(48_000, 1.0005), (44_100, 0.9995), (96_000, 1.0)] {
            let (mut input, mut bridge) = bridge(48_000, output_rate_hz);
            let mut sent = 0;
            let mut sound = Vec::new();
            while sound.len() < 20 * output_rate_hz as usize {
                while f64::from(sent) / 48e3 <= drift * sound.len() as f64 / f64::from(output_rate_hz) {
                    (sent..sent + 256).for_each(|n| input.push([(0.02 * f64::from(n)).sin() as f32; 2]).unwrap());
                    sent += 256;
                }
                sound.extend(bridge.pull(441).map(|sample| sample[0]));
            }
            assert!(sound[20_000..].array_windows().all(|[a, b, c]| (a - 2.0 * b + c).abs() < 2e-3));
            assert!(sound[sound.len() - 2_000..].iter().any(|&sample| sample > 0.99) && bridge.ring.slots() < 2_000);
        }
    }
}
