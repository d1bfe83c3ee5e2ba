//! A convolution over frames and rows, with the history of its input that a stream needs.

use super::file::{WeightFile, damaged};
use super::kernels::{Dense, InstructionSet, IntegerDense, Rows, WIDTH_MULTIPLE};
use super::ring::{MOST_TAPS, Ring, Step, Tap};
use crate::error::Error;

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

/// A layer's latest inputs.
pub enum History {
    Floats(Ring<f32>),
    Bytes(Ring<u8>),
}

impl Layer {
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// The padded number of inputs at each tap.
    pub fn channels(&self) -> usize {
        self.channels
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
        let rows = self.margin_rows() + rows + above;
        let zeros = vec![0.0; self.channels];
        match &self.product {
            Product::Float(_) => History::Floats(Ring::new(zeros, rows, frames)),
            Product::Integer(dense) => {
                let mut bytes = vec![0; zeros.len()];
                dense.quantise(InstructionSet::best(), &zeros, &mut bytes);
                History::Bytes(Ring::new(bytes, rows, frames))
            }
        }
    }

    /// `output = activation(input * weights + bias + added)`. All three are `[row][channel]`, padded.
    pub fn apply(&self, step: Step, history: &mut History, input: &[f32], added: Option<&[f32]>, output: &mut [f32]) {
        let place = self.margin_rows() * self.channels..self.margin_rows() * self.channels + input.len();
        let stride = self.channels;
        match (&self.product, history) {
            (Product::Float(dense), History::Floats(ring)) => {
                ring.write(step, |plane| plane[place].copy_from_slice(input));
                let taps = ring.read(step, &self.taps, self.margin_rows());
                dense.apply(step.set, Rows { taps: &taps[..self.taps.len()], stride }, added, output);
            }
            (Product::Integer(dense), History::Bytes(ring)) => {
                ring.write(step, |plane| dense.quantise(step.set, input, &mut plane[place]));
                let taps = ring.read(step, &self.taps, self.margin_rows());
                dense.apply(step.set, Rows { taps: &taps[..self.taps.len()], stride }, added, output);
            }
            _ => unreachable!("a layer makes its own history"),
        }
    }

    fn margin_rows(&self) -> usize {
        self.taps.iter().map(|tap| tap.rows_up).fold(0, isize::min).unsigned_abs()
    }
}
