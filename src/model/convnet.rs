//! The acoustic model (2016 paper, section II-A), evaluated one frame at a time over cached history.
//!
//! The paper's ConvNet sees a centred window and ends in dense layers. This one is causal and shares its
//! weights across keys, reaching a note's partials through taps at harmonic intervals. `lab/fit/convnet.py` is
//! the same network over many frames at once. Activations are `[key][channel]`.
//!
//! Few keys sound at once. So the first blocks hear every key, and the later, wider ones only those that are active.

use std::ops::Range;

use aligned_vec::{AVec, avec};
use serde::Deserialize;

use super::block::{Block, BlockState, FURTHEST_KEYS, Scratch, taps_in_time};
use super::file::damaged;
use super::frame::KeySet;
use super::heads::{Heads, Sound};
use super::kernels::{InstructionSet, ROWS_MULTIPLE, WIDTH_MULTIPLE};
use super::layer::{History, Layer, Layers};
use super::ring::{Step, Tap};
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
    /// Without it, every key is always active.
    #[serde(flatten)]
    sparsity: Option<Sparsity>,
}

#[derive(Clone, Copy, Deserialize)]
struct Sparsity {
    /// How many blocks hear every key.
    dense_blocks: usize,
    /// A key is active while it has passed this in the latest frame, or in as many before it.
    active_log_odds: f32,
    hold_frames: u8,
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
    /// `[instrument][key][channel]`, added in the harmonic layer. Auto is last, if the model has it.
    biases: Vec<Vec<f32>>,
    dense: Vec<Block>,
    activity: Option<(Layer, Sparsity)>,
    sparse: Vec<Block>,
    head: Layer,
    outputs_in_head: usize,
}

fn taps_across(semitones: &[i8]) -> Vec<Tap> {
    semitones.iter().map(|&up| Tap { frames_back: 0, rows_up: up.into() }).collect()
}

impl ConvNet {
    pub(super) fn load(
        layers: &Layers,
        shape: &Shape,
        channels: usize,
        heads: usize,
        outputs_in_head: usize,
    ) -> Result<Self, Error> {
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
        let head_inputs = file.shape("convnet.head.weight")?.last().map_or(width, |&inputs| inputs.max(width));
        let head = layers.affine("convnet.head", vec![Tap::default()], head_inputs)?;
        let knows_sounds = shape.sparsity.is_some();
        let outputs = heads * outputs_in_head + if knows_sounds { Sound::ALL.len() } else { 0 };
        let is_whole = |layer: &Layer| layer.outputs().is_multiple_of(WIDTH_MULTIPLE);
        if local.is_empty()
            || !local.iter().chain([&harmonic]).all(is_whole)
            || head.outputs() != outputs
            || !head_inputs.is_multiple_of(WIDTH_MULTIPLE)
        {
            return Err(damaged("its widths do not fit"));
        }
        let semitone_bias = || {
            let mut bias = file.tensor("convnet.semitone_bias", &[SEMITONES, local[0].width()])?;
            bias.resize(STEM_ROWS * local[0].width(), 0.0);
            Ok::<_, Error>(bias)
        };
        let key_bias = file.tensor("convnet.key_bias", &[KEYS, width])?;
        let with_keys = |bias: &[f32]| key_bias.iter().zip(bias.iter().cycle()).map(|(a, b)| a + b).collect();
        let instrument_bias =
            file.tensor("convnet.instrument_bias", &[Instrument::ALL.len() + usize::from(knows_sounds), width])?;
        let dense_blocks = shape.sparsity.map_or(shape.dilations.len(), |sparsity| sparsity.dense_blocks);
        let blocks = |indices: Range<usize>, width: usize| {
            let dilations = shape.dilations.get(indices.clone()).ok_or_else(|| damaged("it has too few blocks"))?;
            let block = |(index, &dilation): (usize, &u8)| {
                Block::load(layers, &format!("convnet.blocks.{index}"), width, dilation.into(), &shape.mix_taps)
            };
            let blocks: Vec<Block> = indices.zip(dilations).map(block).collect::<Result<_, _>>()?;
            let are_alike = blocks.iter().all(|block| block.mix_width() == blocks[0].mix_width());
            if are_alike { Ok(blocks) } else { Err(damaged("its widths do not fit")) }
        };
        let activity =
            |sparsity| Ok::<_, Error>((layers.affine("convnet.activity", vec![Tap::default()], width)?, sparsity));
        Ok(Self {
            channels,
            semitone_bias: file.has("convnet.semitone_bias").then(semitone_bias).transpose()?,
            biases: instrument_bias.chunks(width).map(with_keys).collect(),
            dense: blocks(0..dense_blocks, width)?,
            activity: shape.sparsity.map(activity).transpose()?,
            sparse: blocks(dense_blocks..shape.dilations.len(), head_inputs)?,
            local,
            harmonic,
            head,
            outputs_in_head,
        })
    }

    /// For a frame with this many active keys.
    pub fn multiply_adds(&self, active_keys: usize) -> usize {
        let of_blocks = |blocks: &[Block]| blocks.iter().map(Block::multiply_adds).sum::<usize>();
        SEMITONES * self.local.iter().map(Layer::multiply_adds).sum::<usize>()
            + KEYS * (self.harmonic.multiply_adds() + of_blocks(&self.dense))
            + active_keys * (of_blocks(&self.sparse) + self.head.multiply_adds())
    }

    pub fn knows_sounds(&self) -> bool {
        self.activity.is_some()
    }

    pub fn is_integer(&self) -> bool {
        self.harmonic.is_integer()
    }
}

/// One stream's place in some blocks of one width.
struct Stage {
    blocks: Vec<BlockState>,
    scratch: Scratch,
    /// `[row][channel]`
    keys: AVec<f32>,
}

impl Stage {
    fn new(blocks: &[Block], width: usize) -> Self {
        Self {
            blocks: blocks.iter().map(Block::start).collect(),
            scratch: Scratch::default(),
            keys: avec![0.0; KEYS * width],
        }
    }

    fn apply(&mut self, blocks: &[Block], step: Step) {
        for (block, state) in blocks.iter().zip(&mut self.blocks) {
            block.apply(step, state, &mut self.scratch, &mut self.keys);
        }
    }
}

/// One stream's history and working space.
pub struct ConvNetStream {
    step: Step,
    features: Vec<f32>,
    /// For each local layer, its history and its output.
    local: Vec<(History, AVec<f32>)>,
    harmonic: History,
    dense: Stage,
    activity: Option<History>,
    /// For how many more frames each key is active.
    active_frames: [usize; KEYS],
    sparse: Stage,
    head: History,
    outputs: AVec<f32>,
}

impl ConvNetStream {
    pub fn new(net: &ConvNet, set: InstructionSet) -> Self {
        Self {
            step: Step { set, frame: 0, keys: KeySet::ALL },
            features: vec![0.0; SEMITONES * net.channels.next_multiple_of(WIDTH_MULTIPLE)],
            local: net
                .local
                .iter()
                .map(|layer| (layer.history(STEM_ROWS), avec![0.0; STEM_ROWS * layer.width()]))
                .collect(),
            harmonic: net.harmonic.history(STEM_ROWS),
            dense: Stage::new(&net.dense, net.harmonic.width()),
            activity: net.activity.as_ref().map(|(layer, _)| layer.history(KEYS)),
            active_frames: [0; KEYS],
            sparse: Stage::new(&net.sparse, net.head.channels()),
            head: net.head.history(KEYS),
            outputs: avec![],
        }
    }

    /// The next frame will follow an endless digital silence.
    pub fn reset(&mut self) {
        self.step.frame = 0;
        self.active_frames.fill(0);
    }

    /// `features` is `[SEMITONES][channels]`. To a model that has no Auto, that is Piano.
    pub fn push(&mut self, net: &ConvNet, instrument: Instrument, features: &[f32]) -> Heads<'_> {
        let bias = net.biases.get(instrument as usize).unwrap_or(&net.biases[Instrument::Piano as usize]);
        if self.step.frame == 0 {
            self.features.fill(0.0);
            self.advance(net, bias);
        }
        let stride = self.features.len() / SEMITONES;
        for (padded, row) in self.features.chunks_exact_mut(stride).zip(features.chunks_exact(net.channels)) {
            padded[..row.len()].copy_from_slice(row);
        }
        Heads {
            keys: self.advance(net, bias),
            values: &self.outputs,
            stride: net.head.width(),
            outputs_in_each: net.outputs_in_head,
            first_sound: net.knows_sounds().then(|| net.head.outputs() - Sound::ALL.len()),
        }
    }

    /// Returns the keys that are active.
    fn advance(&mut self, net: &ConvNet, bias: &[f32]) -> KeySet {
        let mut input = &self.features[..];
        let mut added = net.semitone_bias.as_deref();
        for (layer, (history, output)) in net.local.iter().zip(&mut self.local) {
            layer.apply(self.step, history, input, added.take(), output);
            input = &output[..SEMITONES * layer.width()];
        }
        net.harmonic.apply(self.step, &mut self.harmonic, input, Some(bias), &mut self.dense.keys);
        self.dense.apply(&net.dense, self.step);

        let step = Step { keys: self.active_keys(net), ..self.step };
        let width = net.harmonic.width();
        self.sparse.keys.resize(step.rows() * net.head.channels(), 0.0);
        self.sparse.keys.fill(0.0);
        for (key, row) in step.keys.iter().zip(self.sparse.keys.chunks_exact_mut(net.head.channels())) {
            row[..width].copy_from_slice(&self.dense.keys[key * width..][..width]);
        }
        self.sparse.apply(&net.sparse, step);
        self.outputs.resize(step.rows() * net.head.width(), 0.0);
        net.head.apply(step, &mut self.head, &self.sparse.keys, None, &mut self.outputs);
        self.step.frame += 1;
        step.keys
    }

    fn active_keys(&mut self, net: &ConvNet) -> KeySet {
        let Some(((layer, sparsity), history)) = net.activity.as_ref().zip(self.activity.as_mut()) else {
            return KeySet::ALL;
        };
        self.outputs.resize(KEYS * layer.width(), 0.0);
        layer.apply(self.step, history, &self.dense.keys, None, &mut self.outputs);
        for (frames, &log_odds) in self.active_frames.iter_mut().zip(self.outputs.iter().step_by(layer.width())) {
            let passes = log_odds > sparsity.active_log_odds;
            *frames = if passes { usize::from(sparsity.hold_frames) + 1 } else { frames.saturating_sub(1) };
        }
        (0..KEYS).filter(|&key| self.active_frames[key] > 0).collect()
    }
}
