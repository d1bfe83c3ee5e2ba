//! A convolution over frames and rows, with the history of its input that a stream needs.

use super::file::{WeightFile, damaged};
use super::kernels::{Dense, InstructionSet, IntegerDense, Rows, WIDTH_MULTIPLE};
use crate::error::Error;

pub const MOST_TAPS: usize = 32;

/// Where an output reads its input.
#[derive(Clone, Copy, Default)]
pub struct Tap {
    pub frames_back: usize,
    pub rows_up: isize,
}

/// How the ConvNet multiplies.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Arithmetic {
    /// In integers, where the file gives the range of a layer's input.
    #[default]
    Quickest,
    Float,
}

enum Product {
    Float(Dense),
    Integer(IntegerDense),
}

pub struct Layer {
    product: Product,
    taps: Vec<Tap>,
    /// Padded.
    channels: usize,
    outputs: usize,
}

/// Loads the layers of one network.
pub struct Layers<'a> {
    pub file: &'a WeightFile<'a>,
    pub arithmetic: Arithmetic,
}

impl Layers<'_> {
    pub fn rectified(&self, name: &str, taps: Vec<Tap>, channels: usize) -> Result<Layer, Error> {
        let layer = self.affine(name, taps, channels)?;
        let product = match layer.product {
            Product::Float(dense) => Product::Float(dense.rectified()),
            Product::Integer(dense) => Product::Integer(dense.rectified()),
        };
        Ok(Layer { product, ..layer })
    }

    pub fn affine(&self, name: &str, taps: Vec<Tap>, channels: usize) -> Result<Layer, Error> {
        let bias_name = format!("{name}.bias");
        self.with_bias(name, taps, channels, &self.file.tensor(&bias_name, &[self.file.width(&bias_name)?])?)
    }

    pub fn with_bias(&self, name: &str, taps: Vec<Tap>, channels: usize, bias: &[f32]) -> Result<Layer, Error> {
        if !(1..=MOST_TAPS).contains(&taps.len()) {
            return Err(damaged(format!("{name} has {} taps", taps.len())));
        }
        let padded = channels.next_multiple_of(WIDTH_MULTIPLE);
        let weights = self.file.tensor(&format!("{name}.weight"), &[bias.len(), taps.len() * channels])?;
        let weights: Vec<f32> = weights
            .chunks(channels)
            .flat_map(|tap| tap.iter().copied().chain([0.0; WIDTH_MULTIPLE]).take(padded))
            .collect();
        let ranges_name = format!("{name}.ranges");
        let product = if self.arithmetic == Arithmetic::Quickest && self.file.has(&ranges_name) {
            let mut ranges = self.file.tensor(&ranges_name, &[channels, 2])?.as_chunks().0.to_vec();
            if !ranges.iter().all(|&[low, high]| (low..=high).contains(&0.0)) {
                return Err(damaged(format!("{ranges_name} leaves out zero")));
            }
            ranges.resize(padded, [0.0; 2]);
            Product::Integer(IntegerDense::new(&weights, bias, &ranges))
        } else {
            Product::Float(Dense::new(&weights, bias))
        };
        Ok(Layer { product, taps, channels: padded, outputs: bias.len() })
    }
}

/// A ring of a layer's latest inputs, each between margins of zeros so that no tap needs a bounds case.
pub struct History {
    floats: Vec<Vec<f32>>,
    bytes: Vec<Vec<u8>>,
}

/// Which frame of a stream is being computed, and on what.
#[derive(Clone, Copy)]
pub struct Step {
    pub set: InstructionSet,
    /// The input of frame 0 is taken to have gone on for ever.
    pub frame: usize,
}

impl Layer {
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// The padded number of outputs.
    pub fn width(&self) -> usize {
        self.outputs.next_multiple_of(WIDTH_MULTIPLE)
    }

    /// For each row, padding included.
    pub fn multiply_adds(&self) -> usize {
        self.taps.len() * self.channels * self.width()
    }

    pub fn is_integer(&self) -> bool {
        matches!(self.product, Product::Integer(_))
    }

    /// For inputs and outputs of up to `rows` rows.
    pub fn history(&self, rows: usize) -> History {
        let frames = 1 + self.taps.iter().map(|tap| tap.frames_back).fold(0, usize::max);
        let above = self.taps.iter().map(|tap| tap.rows_up).fold(0, isize::max).unsigned_abs();
        let zeros = vec![0.0; (self.margin_rows() + rows + above) * self.channels];
        match &self.product {
            Product::Float(_) => History { floats: vec![zeros; frames], bytes: Vec::new() },
            Product::Integer(dense) => {
                let mut bytes = vec![0; zeros.len()];
                dense.quantise(InstructionSet::best(), &zeros, &mut bytes);
                History { floats: Vec::new(), bytes: vec![bytes; frames] }
            }
        }
    }

    /// `output = activation(input * weights + bias + added)`. All three are `[row][channel]`, padded.
    pub fn apply(&self, step: Step, history: &mut History, input: &[f32], added: Option<&[f32]>, output: &mut [f32]) {
        let place = self.margin_rows() * self.channels..self.margin_rows() * self.channels + input.len();
        let stride = self.channels;
        match &self.product {
            Product::Float(dense) => {
                let taps = self.remember(step, &mut history.floats, |plane| plane[place].copy_from_slice(input));
                dense.apply(step.set, Rows { taps: &taps[..self.taps.len()], stride }, added, output);
            }
            Product::Integer(dense) => {
                let taps =
                    self.remember(step, &mut history.bytes, |plane| dense.quantise(step.set, input, &mut plane[place]));
                dense.apply(step.set, Rows { taps: &taps[..self.taps.len()], stride }, added, output);
            }
        }
    }

    fn margin_rows(&self) -> usize {
        self.taps.iter().map(|tap| tap.rows_up).fold(0, isize::min).unsigned_abs()
    }

    /// Has `write` fill the newest plane, and returns where each tap begins.
    fn remember<'a, T: Copy>(
        &self,
        step: Step,
        ring: &'a mut [Vec<T>],
        write: impl FnOnce(&mut [T]),
    ) -> [&'a [T]; MOST_TAPS] {
        write(&mut ring[step.frame % ring.len()]);
        if step.frame == 0 {
            let (first, rest) = ring.split_at_mut(1);
            rest.iter_mut().for_each(|plane| plane.copy_from_slice(&first[0]));
        }
        let margin_rows = self.margin_rows();
        let mut starts = [&ring[0][..0]; MOST_TAPS];
        for (start, tap) in starts.iter_mut().zip(&self.taps) {
            let plane = &ring[(step.frame + ring.len() - tap.frames_back) % ring.len()];
            *start = &plane[margin_rows.saturating_add_signed(tap.rows_up) * self.channels..];
        }
        starts
    }
}
