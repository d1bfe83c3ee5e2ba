//! The papers' weight files, and the layers that their networks are made of.

use std::path::Path;

use anyhow::{Context, Result};
use ndarray::{Array1, Array2, ArrayView2, Axis};
use rollcall::internals::WeightFile;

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

    pub fn vector(&self, name: &str) -> Result<Array1<f32>> {
        let file = WeightFile::parse(&self.0)?;
        Ok(file.tensor(name, &file.shape(name)?)?.into())
    }

    /// One in 8 bits has a scale for each row.
    pub fn matrix(&self, name: &str) -> Result<Array2<f32>> {
        let values = self.vector(name)?;
        let rows = WeightFile::parse(&self.0)?.width(name)?;
        let columns = values.len() / rows;
        let matrix = values.into_shape_with_order((rows, columns))?;
        let scale = format!("{name}.scale");
        Ok(if self.has(&scale)? { matrix * self.vector(&scale)?.insert_axis(Axis(1)) } else { matrix })
    }

    pub fn linear(&self, layer: &str) -> Result<Affine> {
        Ok(Affine::new(self.matrix(&format!("{layer}.weight"))?, self.vector(&format!("{layer}.bias"))?))
    }

    /// One layer and direction of PyTorch's RNN, such as `l0` or `l0_reverse`.
    pub fn recurrent(&self, layer: &str) -> Result<Recurrent> {
        let from = |source: &str| {
            let weights = self.matrix(&format!("rnn.weight_{source}_{layer}"))?;
            anyhow::Ok(Affine::new(weights, self.vector(&format!("rnn.bias_{source}_{layer}"))?))
        };
        Ok(Recurrent { from_input: from("ih")?, from_state: from("hh")? })
    }
}

pub struct Affine {
    /// `[input][output]`
    pub weights: Array2<f32>,
    bias: Array1<f32>,
}

impl Affine {
    /// `weights` is `[output][input]`.
    pub fn new(weights: Array2<f32>, bias: Array1<f32>) -> Self {
        Self { weights: weights.t().as_standard_layout().into_owned(), bias }
    }

    /// For one input, given in parts. Zeros cost nothing, and most keys are off.
    pub fn one<'a>(&self, input: impl IntoIterator<Item = &'a f32>) -> Array1<f32> {
        let mut sums = self.bias.clone();
        for (&value, row) in input.into_iter().zip(self.weights.rows()).filter(|pair| *pair.0 != 0.0) {
            sums.scaled_add(value, &row);
        }
        sums
    }

    /// For an input in each row.
    pub fn many(&self, inputs: ArrayView2<f32>) -> Array2<f32> {
        inputs.dot(&self.weights) + &self.bias
    }
}

/// A layer of `tanh` units: equation 2 of 2016, and equation 13 of 2013, whose own units are logistic.
pub struct Recurrent {
    from_input: Affine,
    from_state: Affine,
}

impl Recurrent {
    pub fn start(&self) -> Array1<f32> {
        Array1::zeros(self.from_state.bias.len())
    }

    pub fn step<'a>(&self, state: &Array1<f32>, input: impl IntoIterator<Item = &'a f32>) -> Array1<f32> {
        (self.from_input.one(input) + self.from_state.one(state)).mapv_into(f32::tanh)
    }

    /// The state after each row of `inputs`.
    pub fn run(&self, inputs: ArrayView2<f32>) -> Array2<f32> {
        let mut states = self.from_input.many(inputs);
        let mut state = self.start();
        for mut row in states.rows_mut() {
            state = (self.from_state.one(&state) + &row).mapv_into(f32::tanh);
            row.assign(&state);
        }
        states
    }
}
