//! The acoustic model (2016 paper, section II-A), evaluated one frame at a time over cached history.
//!
//! The paper's ConvNet sees a centred window and ends in dense layers. This one is causal and shares its
//! weights across keys, reaching a note's partials through taps at harmonic intervals. `lab/fit/convnet.py` is
//! the same network over a whole clip. Activations are `[key][channel]`.

use serde::Deserialize;

use super::file::{WeightFile, damaged};
use super::kernels::{Dense, Depthwise, InstructionSet, ROWS_MULTIPLE, Rows, WIDTH_MULTIPLE};
use crate::error::Error;
use crate::features::{CHANNELS, KEYS, SEMITONES};
use crate::settings::Instrument;

/// Rows of zeros below and above the keys, so that no tap needs a bounds case.
const MARGIN: usize = 48;
const STEM_ROWS: usize = SEMITONES.next_multiple_of(ROWS_MULTIPLE);

#[derive(Deserialize)]
pub(super) struct Shape {
    /// In semitones.
    harmonic_taps: Vec<i8>,
    mix_taps: Vec<i8>,
    /// In frames, one for each block.
    dilations: Vec<u8>,
}

pub struct ConvNet {
    local: [Dense; 2],
    harmonic: Dense,
    harmonic_rows: Vec<usize>,
    /// `[instrument][key][channel]`
    biases: Vec<Vec<f32>>,
    blocks: Vec<Block>,
    head: Dense,
}

/// A convolution in time, whose skip connection is part of its weights, then a residual mix between keys.
struct Block {
    dilation: usize,
    time: Dense,
    down: Dense,
    across: Depthwise,
    up: Dense,
}

impl ConvNet {
    pub(super) fn load(file: &WeightFile, shape: &Shape, outputs: usize) -> Result<Self, Error> {
        let width_of = |layer: &str| match file.width(&format!("convnet.{layer}.bias"))? {
            width if width.is_multiple_of(WIDTH_MULTIPLE) => Ok(width),
            width => Err(damaged(format!("{layer} is {width} wide"))),
        };
        let rows =
            |taps: &[i8]| match !taps.is_empty() && taps.iter().all(|tap| usize::from(tap.unsigned_abs()) <= MARGIN) {
                true => Ok(taps.iter().map(|&tap| MARGIN.saturating_add_signed(tap.into())).collect::<Vec<_>>()),
                false => Err(damaged("its taps are out of range")),
            };
        let dense = |layer: &str, inputs, outputs| Dense::load(file, &format!("convnet.{layer}"), inputs, outputs);
        let first = width_of("local.0")?;
        let second = width_of("local.1")?;
        let width = width_of("harmonic")?;
        let narrow = width_of("blocks.0.down")?;

        let block = |(index, &dilation): (usize, &u8)| {
            let tensor = |name: &str, shape: &[usize]| file.tensor(&format!("convnet.blocks.{index}.{name}"), shape);
            let mut time = tensor("time.weight", &[width, 3 * width])?;
            (0..width).for_each(|channel| time[channel * 3 * width + 2 * width + channel] += 1.0);
            let across = tensor("across", &[narrow, shape.mix_taps.len()])?;
            Ok(Block {
                dilation: dilation.into(),
                time: Dense::new(&time, &tensor("time.bias", &[width])?).rectified(),
                // The bias of `down` comes after the mix, where the rectifier is.
                down: Dense::new(&tensor("down.weight", &[narrow, width])?, &vec![0.0; narrow]),
                across: Depthwise::new(&across, tensor("down.bias", &[narrow])?, rows(&shape.mix_taps)?),
                up: dense(&format!("blocks.{index}.up"), narrow, width)?.rectified(),
            })
        };
        let key_bias = file.tensor("convnet.key_bias", &[KEYS, width])?;
        let with_keys = |bias: &[f32]| key_bias.iter().zip(bias.iter().cycle()).map(|(a, b)| a + b).collect();
        Ok(Self {
            local: [
                dense("local.0", 3 * CHANNELS, first)?.rectified(),
                dense("local.1", 3 * first, second)?.rectified(),
            ],
            harmonic: dense("harmonic", shape.harmonic_taps.len() * second, width)?.rectified(),
            harmonic_rows: rows(&shape.harmonic_taps)?,
            biases: file
                .tensor("convnet.instrument_bias", &[Instrument::ALL.len(), width])?
                .chunks(width)
                .map(with_keys)
                .collect(),
            blocks: shape.dilations.iter().enumerate().map(block).collect::<Result<_, Error>>()?,
            head: dense("head", width, outputs)?,
        })
    }

    /// For each frame, padding included.
    pub fn multiply_adds(&self) -> usize {
        let block = |b: &Block| {
            b.time.multiply_adds() + b.down.multiply_adds() + b.across.multiply_adds() + b.up.multiply_adds()
        };
        let by_key =
            self.harmonic.multiply_adds() + self.head.multiply_adds() + self.blocks.iter().map(block).sum::<usize>();
        KEYS * by_key + SEMITONES * self.local.iter().map(Dense::multiply_adds).sum::<usize>()
    }
}

/// One stream's history and working space.
pub struct ConvNetStream {
    set: InstructionSet,
    /// The input of each local layer, and of the harmonic layer, between margins.
    stem: [Vec<f32>; 3],
    /// For each block, a ring of its last `2 * dilation + 1` inputs. One more holds the head's input.
    history: Vec<Vec<Vec<f32>>>,
    timed: Vec<f32>,
    narrow: Vec<f32>,
    mixed: Vec<f32>,
    outputs: Vec<f32>,
    /// Frames since the reset.
    count: usize,
}

impl ConvNetStream {
    pub fn new(net: &ConvNet, set: InstructionSet) -> Self {
        let padded = |width: usize| vec![0.0; (STEM_ROWS + 2 * MARGIN) * width];
        let wide = vec![0.0; KEYS * net.harmonic.width()];
        let narrow = net.blocks.first().map_or(0, |block| block.down.width());
        Self {
            set,
            stem: [CHANNELS, net.local[0].width(), net.local[1].width()].map(padded),
            history: net
                .blocks
                .iter()
                .map(|block| 2 * block.dilation + 1)
                .chain([1])
                .map(|frames| vec![wide.clone(); frames])
                .collect(),
            timed: wide,
            narrow: padded(narrow),
            mixed: vec![0.0; KEYS * narrow],
            outputs: vec![0.0; KEYS * net.head.width()],
            count: 0,
        }
    }

    /// The next frame will follow an endless digital silence.
    pub fn reset(&mut self) {
        self.count = 0;
    }

    /// From `[SEMITONES][CHANNELS]` to `[KEYS][outputs]`, where each row may end in padding.
    pub fn push(&mut self, net: &ConvNet, instrument: Instrument, features: &[f32]) -> &[f32] {
        if self.count == 0 {
            self.step(net, instrument, &[0.0; SEMITONES * CHANNELS]);
        }
        self.step(net, instrument, features);
        &self.outputs
    }

    fn step(&mut self, net: &ConvNet, instrument: Instrument, features: &[f32]) {
        let set = self.set;
        let count = self.count;
        let width = net.harmonic.width();
        self.stem[0][MARGIN * CHANNELS..][..features.len()].copy_from_slice(features);
        let mut stride = CHANNELS;
        for (index, layer) in net.local.iter().enumerate() {
            let (inputs, outputs) = self.stem.split_at_mut(index + 1);
            let output = &mut outputs[0][MARGIN * layer.width()..][..STEM_ROWS * layer.width()];
            // Three neighbouring rows lie end to end, so they read as one tap.
            layer.apply(set, Rows { taps: &[&inputs[index][(MARGIN - 1) * stride..]], stride }, None, output);
            stride = layer.width();
            output[SEMITONES * stride..].fill(0.0);
        }
        let taps: Vec<_> = net.harmonic_rows.iter().map(|row| &self.stem[2][row * stride..]).collect();
        let bias = &net.biases[instrument as usize];
        net.harmonic.apply(set, Rows { taps: &taps, stride }, Some(bias), newest(&mut self.history[0], count));

        for (index, block) in net.blocks.iter().enumerate() {
            let ring = &mut self.history[index];
            if count == 0 {
                let (silence, rest) = ring.split_at_mut(1);
                rest.iter_mut().for_each(|frame| frame.copy_from_slice(&silence[0]));
            }
            let taps = [2, 1, 0].map(|back| &ring[(count + ring.len() - back * block.dilation) % ring.len()][..]);
            block.time.apply(set, Rows { taps: &taps, stride: width }, None, &mut self.timed);
            let stride = block.down.width();
            let narrow = &mut self.narrow[MARGIN * stride..][..KEYS * stride];
            block.down.apply(set, Rows { taps: &[&self.timed], stride: width }, None, narrow);
            block.across.apply(set, &self.narrow, &mut self.mixed);
            let output = newest(&mut self.history[index + 1], count);
            block.up.apply(set, Rows { taps: &[&self.mixed], stride }, Some(&self.timed), output);
        }
        let last = &self.history[net.blocks.len()][0];
        net.head.apply(set, Rows { taps: &[last], stride: width }, None, &mut self.outputs);
        self.count += 1;
    }
}

fn newest(ring: &mut [Vec<f32>], count: usize) -> &mut [f32] {
    &mut ring[count % ring.len()]
}
