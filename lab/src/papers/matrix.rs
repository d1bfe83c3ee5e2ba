//! The papers' weight files, and the one product that their networks need.

use std::path::Path;

use anyhow::{Context, Result};
use rollcall::internals::{Dense, InstructionSet, Rows, WeightFile};

pub struct Weights(Vec<u8>);

impl Weights {
    pub fn open(name: &str) -> Result<Self> {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("weights/{name}.safetensors"));
        std::fs::read(&path).map(Self).with_context(|| path.display().to_string())
    }

    pub fn has(&self, name: &str) -> Result<bool> {
        Ok(WeightFile::parse(&self.0)?.has(name))
    }

    pub fn threshold(&self) -> Result<f32> {
        let settings: serde_json::Value = WeightFile::parse(&self.0)?.settings()?;
        Ok(settings["threshold"].as_f64().context("the weights have no threshold")? as f32)
    }

    /// The values and the number of rows. A matrix in 8 bits has a scale for each row.
    pub fn rows(&self, name: &str) -> Result<(Vec<f32>, usize)> {
        let file = WeightFile::parse(&self.0)?;
        let scale = format!("{name}.scale");
        let mut values = file.tensor(name, &file.shape(name)?)?;
        let rows = file.width(name)?;
        if file.has(&scale) {
            let columns = values.len() / rows;
            for (row, scale) in values.chunks_mut(columns).zip(file.tensor(&scale, &[rows])?) {
                row.iter_mut().for_each(|value| *value *= scale);
            }
        }
        Ok((values, rows))
    }

    pub fn vector(&self, name: &str) -> Result<Vec<f32>> {
        Ok(self.rows(name)?.0)
    }

    pub fn affine(&self, weight: &str, bias: &str) -> Result<Affine> {
        Ok(Affine::new(&self.vector(weight)?, self.vector(bias)?))
    }

    pub fn linear(&self, layer: &str) -> Result<Affine> {
        self.affine(&format!("{layer}.weight"), &format!("{layer}.bias"))
    }
}

pub struct Affine {
    set: InstructionSet,
    packed: Dense,
    /// `[input][output]`
    columns: Vec<f32>,
    bias: Vec<f32>,
}

impl Affine {
    /// `weights` is `[output][input]`.
    pub fn new(weights: &[f32], bias: Vec<f32>) -> Self {
        let outputs = bias.len();
        let inputs = weights.len() / bias.len();
        let columns = (0..weights.len()).map(|index| weights[index % outputs * inputs + index / outputs]).collect();
        Self { set: InstructionSet::best(), packed: Dense::new(weights, &bias), columns, bias }
    }

    pub fn outputs(&self) -> usize {
        self.bias.len()
    }

    pub fn column(&self, input: usize) -> &[f32] {
        &self.columns[input * self.outputs()..][..self.outputs()]
    }

    /// For one input, given in parts.
    pub fn one(&self, parts: &[&[f32]]) -> Vec<f32> {
        let mut sums = self.bias.clone();
        self.set.dispatch(
            #[inline(always)]
            || {
                for (input, &value) in parts.iter().copied().flatten().enumerate().filter(|pair| *pair.1 != 0.0) {
                    sums.iter_mut().zip(self.column(input)).for_each(|(sum, weight)| *sum += value * weight);
                }
            },
        );
        sums
    }

    /// For inputs that lie end to end.
    pub fn many(&self, inputs: &[f32]) -> Vec<f32> {
        let stride = self.columns.len() / self.outputs();
        self.sliding(inputs, &[0], stride, inputs.len() / stride)
    }

    /// For `count` inputs `stride` apart, each gathered from the same number of values at every tap.
    pub fn sliding(&self, inputs: &[f32], taps: &[usize], stride: usize, count: usize) -> Vec<f32> {
        let rows = count.next_multiple_of(8);
        let width = self.packed.width();
        let padded = [inputs, &vec![0.0; 8 * stride]].concat();
        let taps = taps.iter().map(|&tap| &padded[tap..]).collect::<Vec<_>>();
        let mut outputs = vec![0.0; rows * width];
        self.packed.apply(self.set, Rows { taps: &taps, stride }, None, &mut outputs);
        outputs.chunks(width).take(count).flat_map(|row| &row[..self.outputs()]).copied().collect()
    }
}

pub fn map(mut values: Vec<f32>, function: impl Fn(f32) -> f32) -> Vec<f32> {
    values.iter_mut().for_each(|value| *value = function(*value));
    values
}
