//! A capture of a guitar amplifier with its cabinet: a WaveNet in Neural Amp Modeler's JSON, at 48 kHz.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use rollcall::internals::{Dense, InstructionSet, Rows};
use serde::Deserialize;

pub const RATE_HZ: usize = 48_000;
/// Every signal is `[time][WIDTH]`, with zeros after its own channels.
const WIDTH: usize = 16;
const TAPS: usize = 3;
const BLOCK: usize = 256;
/// Longer than the network's reach, so that it has settled when the audio begins.
const SETTLING_SAMPLES: usize = 32 * BLOCK;

#[derive(Deserialize)]
struct File {
    config: Config,
    weights: Vec<f32>,
    sample_rate: f32,
}

#[derive(Deserialize)]
struct Config {
    layers: Vec<StackShape>,
}

#[derive(Deserialize)]
struct StackShape {
    input_size: usize,
    channels: usize,
    head_size: usize,
    kernel_size: usize,
    dilations: Vec<usize>,
    activation: String,
    gated: bool,
    head_bias: bool,
}

struct Layer {
    dilation: usize,
    convolution: Dense,
    /// Each layer also hears the amplifier's input.
    from_input: Dense,
    residual: Dense,
}

struct Stack {
    entry: Dense,
    layers: Vec<Layer>,
    head: Dense,
}

pub struct Amplifier {
    stacks: Vec<Stack>,
    gain: f32,
}

/// The file's weights that have not been taken yet.
struct Weights<'a>(&'a [f32]);

impl Weights<'_> {
    fn take(&mut self, count: usize) -> Result<&[f32]> {
        self.0.split_off(..count).context("it has too few weights")
    }

    /// They are stored as `[output][input][tap]`.
    fn dense(&mut self, outputs: usize, inputs: usize, taps: usize, has_bias: bool) -> Result<Dense> {
        let stored = self.take(outputs * inputs * taps)?;
        let by_tap = |row: &[f32]| (0..row.len()).map(|at| row[at % inputs * taps + at / inputs]).collect::<Vec<_>>();
        let weights: Vec<f32> = stored.chunks(inputs * taps).flat_map(by_tap).collect();
        Ok(Dense::new(&weights, if has_bias { self.take(outputs)? } else { &[0.0; WIDTH][..outputs] }))
    }

    fn stack(&mut self, shape: &StackShape) -> Result<Stack> {
        let StackShape { input_size, channels, head_size, .. } = *shape;
        let is_narrow = [input_size, channels, head_size].iter().all(|size| (1..=WIDTH).contains(size));
        let is_plain = shape.kernel_size == TAPS && shape.activation == "Tanh" && !shape.gated;
        ensure!(is_narrow && is_plain, "it is not a standard WaveNet");
        let entry = self.dense(channels, input_size, 1, false)?;
        let mut layers = Vec::new();
        for &dilation in &shape.dilations {
            layers.push(Layer {
                dilation,
                convolution: self.dense(channels, channels, TAPS, true)?,
                from_input: self.dense(channels, 1, 1, false)?,
                residual: self.dense(channels, channels, 1, true)?,
            });
        }
        Ok(Stack { entry, layers, head: self.dense(head_size, channels, 1, shape.head_bias)? })
    }
}

impl Amplifier {
    pub fn load(path: &Path) -> Result<Self> {
        Self::parse(&std::fs::read(path)?)
    }

    fn parse(json: &[u8]) -> Result<Self> {
        let file: File = serde_json::from_slice(json)?;
        ensure!(file.sample_rate == RATE_HZ as f32, "it was not captured at 48 kHz");
        let mut weights = Weights(&file.weights);
        let stacks = file.config.layers.iter().map(|shape| weights.stack(shape)).collect::<Result<_>>()?;
        Ok(Self { stacks, gain: weights.take(1)?[0] })
    }

    pub fn process(&self, audio: &mut [f32]) {
        let layers = self.stacks.iter().flat_map(|stack| &stack.layers);
        let mut histories: Vec<_> = layers.map(|layer| vec![0.0; (2 * layer.dilation + BLOCK) * WIDTH]).collect();
        let mut resting = [0.0; BLOCK];
        for _ in 0..SETTLING_SAMPLES / BLOCK {
            resting = self.process_block(&[0.0; BLOCK], &mut histories);
        }
        for block in audio.chunks_mut(BLOCK) {
            let output = self.process_block(&std::array::from_fn(|n| *block.get(n).unwrap_or(&0.0)), &mut histories);
            block.iter_mut().zip(output).for_each(|(sample, output)| *sample = output - resting[0]);
        }
    }

    fn process_block(&self, input: &[f32; BLOCK], histories: &mut [Vec<f32>]) -> [f32; BLOCK] {
        let set = InstructionSet::best();
        let mut histories = histories.iter_mut();
        let [mut signal, mut head, mut heard, mut shaped] = [[0.0; BLOCK * WIDTH]; 4];
        signal.iter_mut().step_by(WIDTH).zip(input).for_each(|(channel, sample)| *channel = *sample);
        for stack in &self.stacks {
            stack.entry.apply(set, Rows { taps: &[&signal], stride: WIDTH }, None, &mut heard);
            signal = heard;
            for (layer, history) in stack.layers.iter().zip(&mut histories) {
                history.copy_within(signal.len().., 0);
                history[2 * layer.dilation * WIDTH..].copy_from_slice(&signal);
                let taps = [0, 1, 2].map(|tap| &history[tap * layer.dilation * WIDTH..]);
                layer.from_input.apply(set, Rows { taps: &[input], stride: 1 }, None, &mut heard);
                layer.convolution.apply(set, Rows { taps: &taps, stride: WIDTH }, Some(&heard), &mut shaped);
                for (value, sum) in shaped.iter_mut().zip(&mut head) {
                    *value = tanh(*value);
                    *sum += *value;
                }
                layer.residual.apply(set, Rows { taps: &[&shaped], stride: WIDTH }, Some(taps[2]), &mut signal);
            }
            stack.head.apply(set, Rows { taps: &[&head], stride: WIDTH }, None, &mut heard);
            head = heard;
        }
        std::array::from_fn(|n| self.gain * head[n * WIDTH])
    }
}

/// Lambert's continued fraction, which vectorises. It is within 0.0001.
fn tanh(x: f32) -> f32 {
    let x = x.clamp(-4.97, 4.97);
    let square = x * x;
    x * (135_135.0 + square * (17_325.0 + square * (378.0 + square)))
        / (135_135.0 + square * (62_370.0 + square * (3_150.0 + 28.0 * square)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_network_of_one_layer_gives_its_formula_from_block_to_block() {
        let json = r#"{"sample_rate": 48000, "weights": [2, 0.5, -1, 0.25, 0.1, 3, 1, 0, 4, 0.02],
            "config": {"layers": [{"input_size": 1, "channels": 1, "head_size": 1, "kernel_size": 3, "dilations": [7],
            "activation": "Tanh", "gated": false, "head_bias": false}]}}"#;
        let input = |n: usize| if n < 1_000 { (0.1 * n as f32).sin() } else { 0.0 };
        let mut audio: Vec<f32> = (0..600).map(input).collect();
        Amplifier::parse(json.as_bytes()).unwrap().process(&mut audio);
        for (n, found) in audio.into_iter().enumerate() {
            let convolved = 0.5 * input(n.wrapping_sub(14)) - input(n.wrapping_sub(7)) + 0.25 * input(n);
            let expected = 0.08 * ((2.0 * convolved + 0.1 + 3.0 * input(n)).tanh() - 0.1f32.tanh());
            assert!((found - expected).abs() < 1e-4, "{n}");
        }
    }
}
