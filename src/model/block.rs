//! One block of the ConvNet: a convolution in time, perhaps a memory, then a mix between keys. Each is residual.

use aligned_vec::{AVec, avec};

use super::file::damaged;
use super::frame::KeySet;
use super::kernels::{Depthwise, WIDTH_MULTIPLE};
use super::layer::{History, Layer, Layers};
use super::ring::{Step, Tap};
use crate::error::Error;
use crate::features::KEYS;
use crate::simd::inlined;

/// No mix reaches further than this many keys.
pub const FURTHEST_KEYS: usize = 48;
/// A memory takes in at least this share of each frame, so that what is over ten seconds old hardly counts.
const LEAST_INTAKE: f32 = 1.0 / 256.0;
/// Stands in for zero, which a unit would approach through denormals.
const NEXT_TO_NOTHING: f32 = 1e-20;
/// Only a few keys are busy at once, so this stands in for their number in the whole keyboard's mean.
const BUSY_KEYS: f32 = 16.0;

pub struct Block {
    time: Layer,
    memory: Option<Memory>,
    down: Layer,
    across: Depthwise,
    up: Layer,
}

/// A gated running mean for each key. Their sum is heard by all keys, which is how the pedal and the tuning are known.
struct Memory {
    /// Gives each unit's gate, then each unit's new value.
    write: Layer,
    read: Layer,
    /// `[unit][channel]`
    read_all: Vec<f32>,
}

/// One stream's state in one block.
pub struct BlockState {
    time: History,
    down: History,
    up: History,
    memory: Option<MemoryState>,
}

struct MemoryState {
    write: History,
    read: History,
    /// For every key, active or not.
    units: AVec<f32>,
}

/// Working space, which blocks of one width share. A vector that straddles two cache lines takes twice as long to load.
pub struct Scratch {
    timed: AVec<f32>,
    written: AVec<f32>,
    added: AVec<f32>,
    heard: AVec<f32>,
    mixed: AVec<f32>,
    /// A row for every key, between margins. Only those of `narrow_keys` are not zero.
    narrow: AVec<f32>,
    narrow_keys: KeySet,
}

impl Default for Scratch {
    fn default() -> Self {
        let [timed, written, added, heard, mixed, narrow] = std::array::from_fn(|_| avec![]);
        Self { timed, written, added, heard, mixed, narrow, narrow_keys: KeySet::EMPTY }
    }
}

pub fn taps_in_time(count: usize, dilation: usize) -> Vec<Tap> {
    (0..count).rev().map(|tap| Tap { frames_back: tap * dilation, rows_up: 0 }).collect()
}

impl Block {
    pub fn load(layers: &Layers, name: &str, width: usize, dilation: usize, mix_taps: &[i8]) -> Result<Self, Error> {
        let file = layers.file;
        let here = || vec![Tap::default()];
        let time_taps = file.shape(&format!("{name}.time.weight"))?.last().map_or(0, |inputs| inputs / width).min(4);
        let narrow = file.width(&format!("{name}.down.bias"))?;
        let memory = || {
            let units = file.width(&format!("{name}.memory.write.bias"))? / 2;
            let read_all = file.tensor(&format!("{name}.memory.read_all"), &[units, width])?;
            let write = layers.affine(&format!("{name}.memory.write"), here(), width)?;
            let read = layers.rectified(&format!("{name}.memory.read"), here(), units.max(1))?;
            let fits = write.outputs().is_multiple_of(2 * WIDTH_MULTIPLE) && read.outputs() == width;
            if fits { Ok(Memory { write, read, read_all }) } else { Err(damaged(format!("{name} has an odd memory"))) }
        };
        let rows = mix_taps.iter().map(|&tap| FURTHEST_KEYS.saturating_add_signed(tap.into())).collect();
        let block = Self {
            time: layers.rectified(&format!("{name}.time"), taps_in_time(time_taps, dilation), width)?,
            memory: file.has(&format!("{name}.memory.read_all")).then(memory).transpose()?,
            // The bias of `down` comes after the mix, where the rectifier is.
            down: layers.with_bias(&format!("{name}.down"), here(), width, &vec![0.0; narrow])?,
            across: Depthwise::new(
                &file.tensor(&format!("{name}.across"), &[narrow, mix_taps.len()])?,
                file.tensor(&format!("{name}.down.bias"), &[narrow])?,
                rows,
            ),
            up: layers.rectified(&format!("{name}.up"), here(), narrow)?,
        };
        let fits =
            narrow.is_multiple_of(WIDTH_MULTIPLE) && block.time.outputs() == width && block.up.outputs() == width;
        if fits { Ok(block) } else { Err(damaged(format!("the widths of {name} do not fit"))) }
    }

    pub fn mix_width(&self) -> usize {
        self.down.width()
    }

    /// For each key.
    pub fn multiply_adds(&self) -> usize {
        let memory = self.memory.iter().flat_map(|memory| [&memory.write, &memory.read]);
        let layers = [&self.time, &self.down, &self.up].into_iter().chain(memory);
        layers.map(Layer::multiply_adds).sum::<usize>() + self.across.multiply_adds()
    }

    pub fn start(&self) -> BlockState {
        let memory = self.memory.as_ref().map(|memory| MemoryState {
            write: memory.write.history(KEYS),
            read: memory.read.history(KEYS),
            units: avec![0.0; KEYS * memory.write.width() / 2],
        });
        BlockState { time: self.time.history(KEYS), down: self.down.history(KEYS), up: self.up.history(KEYS), memory }
    }

    /// Changes `keys`, which is `[row][channel]`.
    pub fn apply(&self, step: Step, state: &mut BlockState, scratch: &mut Scratch, keys: &mut [f32]) {
        scratch.timed.resize(keys.len(), 0.0);
        self.time.apply(step, &mut state.time, keys, Some(keys), &mut scratch.timed);
        if let Some((memory, state)) = self.memory.as_ref().zip(state.memory.as_mut()) {
            memory.apply(step, state, scratch);
        }
        let narrow = self.down.width();
        scratch.mixed.resize(step.rows() * narrow, 0.0);
        scratch.narrow.resize((KEYS + 2 * FURTHEST_KEYS) * narrow, 0.0);
        self.down.apply(step, &mut state.down, &scratch.timed, None, &mut scratch.mixed);
        let place = |key: usize| (FURTHEST_KEYS + key) * narrow..(FURTHEST_KEYS + key + 1) * narrow;
        let gone_idle = std::mem::replace(&mut scratch.narrow_keys, step.keys) - step.keys;
        gone_idle.iter().for_each(|key| scratch.narrow[place(key)].fill(0.0));
        let mut rows = [0; KEYS];
        for ((key, values), row) in step.keys.iter().zip(scratch.mixed.chunks_exact(narrow)).zip(&mut rows) {
            scratch.narrow[place(key)].copy_from_slice(values);
            *row = key;
        }
        self.across.apply(step.set, &scratch.narrow, &rows[..step.rows()], &mut scratch.mixed);
        self.up.apply(step, &mut state.up, &scratch.mixed, Some(&scratch.timed), keys);
    }
}

impl Memory {
    /// Changes `scratch.timed`.
    fn apply(&self, step: Step, state: &mut MemoryState, scratch: &mut Scratch) {
        let Scratch { timed, written, added, heard, .. } = scratch;
        let count = state.units.len() / KEYS;
        let width = self.read.width();
        if step.frame == 0 {
            state.units.fill(0.0);
        }
        heard.resize(step.rows() * count, 0.0);
        written.resize(2 * heard.len(), 0.0);
        self.write.apply(step, &mut state.write, timed, None, written);
        added.resize(timed.len(), 0.0);
        step.set.dispatch(inlined(
            #[inline(always)]
            || {
                let mut totals = vec![0.0; count];
                let mut rows = written.chunks_exact(2 * count).zip(heard.chunks_exact_mut(count));
                for (key, units) in state.units.chunks_exact_mut(count).enumerate() {
                    let Some((written, heard)) = step.keys.contains(key).then(|| rows.next()).flatten() else {
                        units.iter_mut().for_each(|unit| *unit += LEAST_INTAKE * (NEXT_TO_NOTHING - *unit));
                        continue;
                    };
                    let (gates, values) = written.split_at(count);
                    let inputs = gates.as_chunks().0.iter().zip(values.as_chunks().0);
                    let outputs = units.as_chunks_mut().0.iter_mut().zip(totals.as_chunks_mut().0);
                    outputs
                        .zip(inputs)
                        .for_each(|((units, totals), (gates, values))| take_in(units, totals, gates, values));
                    heard.copy_from_slice(units);
                }
                let mut shared = vec![0.0; width];
                for (total, weights) in totals.iter().zip(self.read_all.chunks_exact(width)) {
                    shared.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += total / BUSY_KEYS * weight);
                }
                for (added, timed) in added.chunks_exact_mut(width).zip(timed.chunks_exact(width)) {
                    added.iter_mut().zip(timed).zip(&shared).for_each(|((sum, own), shared)| *sum = own + shared);
                }
            },
        ));
        self.read.apply(step, &mut state.read, heard, Some(added), timed);
    }
}

type Vector = [f32; WIDTH_MULTIPLE];

#[inline(always)]
fn take_in(units: &mut Vector, totals: &mut Vector, gates: &Vector, values: &Vector) {
    for lane in 0..WIDTH_MULTIPLE {
        // The shape of a sigmoid, without an exponential.
        let openness = 0.5 + 0.5 * gates[lane] / (1.0 + gates[lane] * gates[lane]).sqrt();
        let value = if values[lane] > 0.0 { values[lane] } else { NEXT_TO_NOTHING };
        units[lane] += (LEAST_INTAKE + (1.0 - LEAST_INTAKE) * openness) * (value - units[lane]);
        totals[lane] += units[lane];
    }
}
