//! The music language model: an RNN-NADE (2016 paper, equations 4 to 8). With its optional input weights it
//! is the input/output RNN-NADE (2013 paper, equations 10 to 13), which also reads the acoustic model.
//!
//! Where we depart from the papers:
//! - Weights are tied across keys and depend on the interval between them, so what is learned in one key holds
//!   in all. The RNN and the NADE have a small hidden layer for each key.
//! - The visible units are changes: each key is struck or not, and a sounding key that is not struck is released
//!   or not. Only legal frames get any probability, and a frame with few changes is cheap to score.
//! - The NADE's hidden units are rectifiers, and the RNN's leak at learned rates, to span a note at 16 ms a step.

use super::evidence::{Evidence, NEVER, softplus};
use super::file::WeightFile;
use super::frame::{Frame, KeySet};
use super::kernels::{Dense, InstructionSet, Rows};
use crate::error::Error;
use crate::features::KEYS;
use crate::settings::{Instrument, Mode};
use crate::simd::inlined;

/// RNN units for each key.
const STATE: usize = 32;
/// NADE hidden units for each key. A key's biases are those of the hidden units, then of strike and release.
const HIDDEN: usize = 14;
const BIASES: usize = HIDDEN + 2;
/// Four log-odds, each squashed at two scales, and the timing of a strike if one is heard. Older files read no more.
const OWN_INPUTS: usize = 9;
/// Then the likelier neighbour's onset and sounding, since a singer between two keys shares each between them.
const INPUTS: usize = OWN_INPUTS + 2;
/// From 87 keys down to 87 keys up.
const INTERVALS: usize = 2 * KEYS - 1;

pub struct RnnNade {
    set: InstructionSet,
    /// `W_x` of equations 11 and 12, and of 13. The plain language model has none.
    input: Option<[Dense; 2]>,
    /// For each instrument and mode, `[key][BIASES]` and `[key][STATE]`.
    biases: Vec<[Vec<f32>; 2]>,
    predict: Dense,
    recur: Dense,
    leak: Vec<f32>,
    /// How a struck or sounding key feeds the RNN at each interval, `[2][INTERVALS][STATE]`.
    visible_to_state: Vec<f32>,
    /// `W`: how a strike or release feeds the keys above it, `[2][KEYS - 1][BIASES]`.
    visible_to_hidden: Vec<f32>,
    /// `V`, for strike and release. Zeros fill each to a whole number of vectors.
    hidden_to_visible: [[f32; BIASES]; 2],
}

/// All that a path remembers.
#[derive(Clone)]
pub struct NadeState {
    pub last: Frame,
    units: Vec<f32>,
}

/// The terms of one step that all paths share.
pub struct Conditioned([Vec<f32>; 2]);

/// The NADE for one path's next frame.
pub struct Prediction<'a> {
    model: &'a RnnNade,
    last: Frame,
    biases: Vec<f32>,
    /// For each key, the log-odds of a strike and of a release if no key under it changes.
    pub log_odds: [[f32; 2]; KEYS],
    /// The log-probability that nothing changes under each key, and last on the whole keyboard.
    unchanged_below: [f32; KEYS + 1],
}

impl RnnNade {
    pub fn load(file: &WeightFile) -> Result<Self, Error> {
        let tensor = |name: &str, shape: &[usize]| file.tensor(&format!("rnn_nade.{name}"), shape);
        let linear = |name: &str, inputs, outputs| {
            Ok::<_, Error>(Dense::new(&tensor(name, &[outputs, inputs])?, &vec![0.0; outputs]))
        };
        let input_layers = || {
            let is_older = file.shape("rnn_nade.input_to_nade")?.last() == Some(&OWN_INPUTS);
            let inputs = if is_older { OWN_INPUTS } else { INPUTS };
            Ok::<_, Error>([linear("input_to_nade", inputs, BIASES)?, linear("input_to_state", inputs, STATE)?])
        };
        let settings = Instrument::ALL.len() * Mode::ALL.len();
        let by_key = tensor("key_bias", &[KEYS, BIASES + STATE])?;
        let biases = |by_setting: &[f32]| {
            [0..BIASES, BIASES..BIASES + STATE].map(|part| {
                by_key
                    .chunks(BIASES + STATE)
                    .flat_map(|row| part.clone().map(|unit| row[unit] + by_setting[unit]))
                    .collect()
            })
        };
        let mut hidden_to_visible = [[0.0; BIASES]; 2];
        for (padded, row) in hidden_to_visible.iter_mut().zip(tensor("hidden_to_visible", &[2, HIDDEN])?.chunks(HIDDEN))
        {
            padded[..HIDDEN].copy_from_slice(row);
        }
        Ok(Self {
            set: InstructionSet::best(),
            input: file.has("rnn_nade.input_to_nade").then(input_layers).transpose()?,
            biases: tensor("setting_bias", &[settings, BIASES + STATE])?.chunks(BIASES + STATE).map(biases).collect(),
            predict: linear("predict", STATE, BIASES)?,
            recur: linear("recur", STATE, STATE)?,
            leak: tensor("leak", &[STATE])?,
            visible_to_state: tensor("visible_to_state", &[2, INTERVALS, STATE])?,
            visible_to_hidden: tensor("visible_to_hidden", &[2, KEYS - 1, BIASES])?,
            hidden_to_visible,
        })
    }

    pub fn start(&self) -> NadeState {
        NadeState { last: Frame::default(), units: vec![0.0; KEYS * STATE] }
    }

    pub fn condition(&self, instrument: Instrument, mode: Mode, evidence: &Evidence) -> Conditioned {
        let biases = &self.biases[instrument as usize * Mode::ALL.len() + mode as usize];
        let mut terms = biases.clone();
        if let Some(layers) = &self.input {
            let mut inputs = [0.0; KEYS * INPUTS];
            for (key, inputs) in inputs.as_chunks_mut::<INPUTS>().0.iter_mut().enumerate() {
                let Evidence { onset, sounding, second_onset, second_sounding, .. } = evidence;
                for (index, log_odds) in
                    [onset[key], sounding[key], second_onset[key], second_sounding[key]].into_iter().enumerate()
                {
                    inputs[index] = squash(log_odds / 2.0) + 1.0;
                    inputs[4 + index] = log_odds.clamp(-12.0, 12.0) / 4.0 + 2.0;
                }
                inputs[8] = inputs[0] * evidence.timing_hops[key].clamp(-2.0, 2.0);
                for (input, log_odds) in inputs[OWN_INPUTS..].iter_mut().zip([onset, sounding]) {
                    let [below, above] = [key.wrapping_sub(1), key + 1].map(|key| *log_odds.get(key).unwrap_or(&NEVER));
                    *input = squash(below.max(above) / 2.0) + 1.0;
                }
            }
            for ((layer, bias), terms) in layers.iter().zip(biases).zip(&mut terms) {
                layer.apply(self.set, Rows { taps: &[&inputs], stride: INPUTS }, Some(bias), terms);
            }
        }
        Conditioned(terms)
    }

    /// Equations 11 and 12 of 2013, or 7 and 8 of 2016: the NADE's biases from the RNN's state.
    pub fn predict(&self, state: &NadeState, conditioned: &Conditioned) -> Prediction<'_> {
        let mut biases = vec![0.0; KEYS * BIASES];
        self.predict.apply(
            self.set,
            Rows { taps: &[&state.units], stride: STATE },
            Some(&conditioned.0[0]),
            &mut biases,
        );
        let mut log_odds = [[0.0; 2]; KEYS];
        let mut unchanged_below = [0.0; KEYS + 1];
        for (key, biases) in biases.as_chunks().0.iter().enumerate() {
            log_odds[key] = self.log_odds(biases);
            let held = state.last.sounding.contains(key);
            unchanged_below[key + 1] =
                unchanged_below[key] + key_log_probability(log_odds[key], false, held.then_some(false));
        }
        Prediction { model: self, last: state.last, biases, log_odds, unchanged_below }
    }

    /// Equation 13 of 2013: the RNN reads the frame that was chosen.
    pub fn advance(&self, state: &NadeState, conditioned: &Conditioned, frame: Frame) -> NadeState {
        let mut units = vec![0.0; KEYS * STATE];
        self.recur.apply(self.set, Rows { taps: &[&state.units], stride: STATE }, Some(&conditioned.0[1]), &mut units);
        self.set.dispatch(inlined(
            #[inline(always)]
            || {
                for (keys, weights) in
                    [frame.struck, frame.sounding].into_iter().zip(self.visible_to_state.chunks(INTERVALS * STATE))
                {
                    keys.iter().for_each(|key| add(&mut units, &weights[(KEYS - 1 - key) * STATE..]));
                }
                for (new, old) in units.as_chunks_mut::<STATE>().0.iter_mut().zip(state.units.as_chunks::<STATE>().0) {
                    for ((new, old), leak) in new.iter_mut().zip(old).zip(&self.leak[..STATE]) {
                        *new = old + leak * (squash(*new) - old);
                    }
                }
            },
        ));
        NadeState { last: frame, units }
    }

    /// Equations 5 and 6, for one key.
    #[inline(always)]
    fn log_odds(&self, biases: &[f32; BIASES]) -> [f32; 2] {
        let mut log_odds = [biases[HIDDEN], biases[HIDDEN + 1]];
        for (log_odds, weights) in log_odds.iter_mut().zip(&self.hidden_to_visible) {
            // One running sum could not be vectorised.
            let mut sums = [0.0; 4];
            for unit in 0..BIASES {
                sums[unit % 4] += weights[unit] * if biases[unit] > 0.0 { biases[unit] } else { 0.0 };
            }
            *log_odds += (sums[0] + sums[2]) + (sums[1] + sums[3]);
        }
        log_odds
    }
}

impl Conditioned {
    /// Moves the log-odds of every strike and every release. The NADE still sums to one.
    pub fn shifted(mut self, strike: f32, release: f32) -> Self {
        self.0[0].chunks_exact_mut(BIASES).for_each(|biases| add(&mut biases[HIDDEN..], &[strike, release]));
        self
    }
}

impl Prediction<'_> {
    /// Keys are taken from the lowest up, so all under the lowest change are as already computed.
    pub fn log_probability(&self, frame: Frame) -> f32 {
        let released = self.last.sounding - frame.sounding;
        let Some(lowest) = (frame.struck | released).iter().next() else { return self.unchanged_below[KEYS] };
        let mut biases = self.biases[lowest * BIASES..].to_vec();
        for (keys, weights) in
            [frame.struck, released].into_iter().zip(self.model.visible_to_hidden.chunks((KEYS - 1) * BIASES))
        {
            keys.iter().for_each(|key| add(&mut biases[(key + 1 - lowest) * BIASES..], weights));
        }
        let free: KeySet = self.last.sounding - frame.struck;
        let rest = (lowest..).zip(biases.as_chunks().0).map(|(key, biases)| {
            let release = free.contains(key).then(|| released.contains(key));
            key_log_probability(self.model.log_odds(biases), frame.struck.contains(key), release)
        });
        self.unchanged_below[lowest] + rest.sum::<f32>()
    }
}

/// `released` is `None` where the key cannot be released.
fn key_log_probability([strike, release]: [f32; 2], struck: bool, released: Option<bool>) -> f32 {
    let bernoulli = |log_odds: f32, happened: bool| -softplus(if happened { -log_odds } else { log_odds });
    bernoulli(strike, struck) + released.map_or(0.0, |released| bernoulli(release, released))
}

/// The shape of `tanh`, without an exponential.
#[inline(always)]
fn squash(x: f32) -> f32 {
    x / (1.0 + x * x).sqrt()
}

#[inline(always)]
fn add(sums: &mut [f32], terms: &[f32]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
}
