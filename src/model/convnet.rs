//! The acoustic model (2016 paper, section II-A), evaluated one frame at a time over cached history.
//!
//! The paper's ConvNet sees a centred window and ends in dense layers. This one is causal and shares its
//! weights across keys, reaching a note's partials through taps at harmonic intervals. `lab/fit/convnet.py` is
//! the same network over many frames at once. Activations are `[key][channel]`.

use serde::Deserialize;

use aligned_vec::{AVec, avec};

use super::block::{Block, BlockState, FURTHEST_KEYS, Scratch, taps_in_time};
use super::file::damaged;
use super::kernels::{InstructionSet, ROWS_MULTIPLE, WIDTH_MULTIPLE};
use super::layer::{History, Layer, Layers, Step, Tap};
use crate::error::Error;
use crate::features::{KEYS, SEMITONES};
use crate::settings::Instrument;

const STEM_ROWS: usize = SEMITONES.next_multiple_of(ROWS_MULTIPLE);

#[derive(Deserialize)]
pub(super) struct Shape {
    /// For each layer before the harmonic one: 0 if it reads three semitones, or the spacing of the frames that it reads.
    #[serde(default = "two_across")]
    local_dilations: Vec<u8>,
    /// In semitones.
    harmonic_taps: Vec<i8>,
    mix_taps: Vec<i8>,
    /// In frames, one for each block.
    dilations: Vec<u8>,
}

fn two_across() -> Vec<u8> {
    vec![0, 0]
}

pub struct ConvNet {
    channels: usize,
    local: Vec<Layer>,
    /// `[STEM_ROWS][channel]`, added in the first layer.
    semitone_bias: Option<Vec<f32>>,
    harmonic: Layer,
    /// `[instrument][key][channel]`, added in the harmonic layer.
    biases: Vec<Vec<f32>>,
    blocks: Vec<Block>,
    head: Layer,
}

fn taps_across(semitones: &[i8]) -> Vec<Tap> {
    semitones.iter().map(|&up| Tap { frames_back: 0, rows_up: up.into() }).collect()
}

impl ConvNet {
    pub(super) fn load(layers: &Layers, shape: &Shape, channels: usize, outputs: usize) -> Result<Self, Error> {
        let file = layers.file;
        let is_near = |tap: &i8| usize::from(tap.unsigned_abs()) <= FURTHEST_KEYS;
        if shape.mix_taps.is_empty() || !shape.harmonic_taps.iter().chain(&shape.mix_taps).all(is_near) {
            return Err(damaged("its taps are out of range"));
        }
        let mut local = Vec::new();
        let mut inputs = channels;
        for (index, &dilation) in shape.local_dilations.iter().enumerate() {
            let taps = if dilation == 0 { taps_across(&[-1, 0, 1]) } else { taps_in_time(3, dilation.into()) };
            local.push(layers.rectified(&format!("convnet.local.{index}"), taps, inputs)?);
            inputs = local[index].outputs();
        }
        let harmonic = layers.rectified("convnet.harmonic", taps_across(&shape.harmonic_taps), inputs)?;
        let width = harmonic.outputs();
        let head = layers.affine("convnet.head", vec![Tap::default()], width)?;
        let is_whole = |layer: &Layer| layer.outputs().is_multiple_of(WIDTH_MULTIPLE);
        if local.is_empty() || !local.iter().chain([&harmonic]).all(is_whole) || head.outputs() != outputs {
            return Err(damaged("its widths do not fit"));
        }
        let semitone_bias = || {
            let mut bias = file.tensor("convnet.semitone_bias", &[SEMITONES, local[0].width()])?;
            bias.resize(STEM_ROWS * local[0].width(), 0.0);
            Ok::<_, Error>(bias)
        };
        let key_bias = file.tensor("convnet.key_bias", &[KEYS, width])?;
        let with_keys = |bias: &[f32]| key_bias.iter().zip(bias.iter().cycle()).map(|(a, b)| a + b).collect();
        let instrument_bias = file.tensor("convnet.instrument_bias", &[Instrument::ALL.len(), width])?;
        let block = |(index, &dilation): (usize, &u8)| {
            Block::load(layers, &format!("convnet.blocks.{index}"), width, dilation.into(), &shape.mix_taps)
        };
        Ok(Self {
            channels,
            semitone_bias: file.has("convnet.semitone_bias").then(semitone_bias).transpose()?,
            biases: instrument_bias.chunks(width).map(with_keys).collect(),
            blocks: shape.dilations.iter().enumerate().map(block).collect::<Result<_, Error>>()?,
            local,
            harmonic,
            head,
        })
    }

    /// For each frame, padding included.
    pub fn multiply_adds(&self) -> usize {
        let blocks: usize = self.blocks.iter().map(Block::multiply_adds).sum();
        let by_key = self.harmonic.multiply_adds() + blocks + self.head.multiply_adds();
        KEYS * by_key + SEMITONES * self.local.iter().map(Layer::multiply_adds).sum::<usize>()
    }

    pub fn is_integer(&self) -> bool {
        self.harmonic.is_integer()
    }
}

/// One stream's history and working space.
pub struct ConvNetStream {
    step: Step,
    features: Vec<f32>,
    /// For each local layer, its history and its output.
    local: Vec<(History, AVec<f32>)>,
    harmonic: History,
    blocks: Vec<BlockState>,
    head: History,
    scratch: Scratch,
    keys: AVec<f32>,
    outputs: AVec<f32>,
}

impl ConvNetStream {
    pub fn new(net: &ConvNet, set: InstructionSet) -> Self {
        Self {
            step: Step { set, frame: 0 },
            features: vec![0.0; SEMITONES * net.channels.next_multiple_of(WIDTH_MULTIPLE)],
            local: net
                .local
                .iter()
                .map(|layer| (layer.history(STEM_ROWS), avec![0.0; STEM_ROWS * layer.width()]))
                .collect(),
            harmonic: net.harmonic.history(STEM_ROWS),
            blocks: net.blocks.iter().map(Block::start).collect(),
            head: net.head.history(KEYS),
            scratch: Scratch::default(),
            keys: avec![0.0; KEYS * net.harmonic.width()],
            outputs: avec![0.0; KEYS * net.head.width()],
        }
    }

    /// The next frame will follow an endless digital silence.
    pub fn reset(&mut self) {
        self.step.frame = 0;
    }

    /// From `[SEMITONES][channels]` to `[KEYS][outputs]`, where each row may end in padding.
    pub fn push(&mut self, net: &ConvNet, instrument: Instrument, features: &[f32]) -> &[f32] {
        if self.step.frame == 0 {
            self.features.fill(0.0);
            self.advance(net, instrument);
        }
        let stride = self.features.len() / SEMITONES;
        for (padded, row) in self.features.chunks_exact_mut(stride).zip(features.chunks_exact(net.channels)) {
            padded[..row.len()].copy_from_slice(row);
        }
        self.advance(net, instrument);
        &self.outputs
    }

    fn advance(&mut self, net: &ConvNet, instrument: Instrument) {
        let mut input = &self.features[..];
        let mut added = net.semitone_bias.as_deref();
        for (layer, (history, output)) in net.local.iter().zip(&mut self.local) {
            layer.apply(self.step, history, input, added.take(), output);
            input = &output[..SEMITONES * layer.width()];
        }
        net.harmonic.apply(
            self.step,
            &mut self.harmonic,
            input,
            Some(&net.biases[instrument as usize]),
            &mut self.keys,
        );
        for (block, state) in net.blocks.iter().zip(&mut self.blocks) {
            block.apply(self.step, state, &mut self.scratch, &mut self.keys);
        }
        net.head.apply(self.step, &mut self.head, &self.keys, None, &mut self.outputs);
        self.step.frame += 1;
    }
}
