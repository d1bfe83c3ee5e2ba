//! The two networks, and the file that holds them.

mod block;
mod convnet;
mod evidence;
mod file;
mod frame;
mod heads;
mod kernels;
mod layer;
mod ring;
mod rnn_nade;
mod version_1;

use std::sync::{Arc, LazyLock};

use serde::Deserialize;

pub use convnet::{ConvNet, ConvNetStream};
pub use evidence::{Evidence, Reference, sigmoid, softplus};
pub use file::WeightFile;
pub use frame::{Frame, KeySet};
pub use heads::{Heads, LEVEL_UNIT_DB, Output, Sound};
pub use kernels::{Dense, InstructionSet, Rows};
pub use layer::Arithmetic;
pub use rnn_nade::{Conditioned, NadeState, RnnNade};
pub use version_1::Version1;

use layer::Layers;

use crate::error::Error;
use crate::features::{FeatureSettings, HOP};
use crate::settings::{Instrument, Mode, Settings};

/// Trained weights with their settings. Cloning shares them.
#[derive(Clone)]
pub struct Model(Arc<Parts>);

pub struct Parts {
    pub settings: ModelSettings,
    pub convnet: ConvNet,
    pub rnn_nade: RnnNade,
    pub is_version_1: bool,
}

#[derive(Deserialize)]
pub struct ModelSettings {
    pub features: FeatureSettings,
    /// Each head of the ConvNet describes the hop that ended this long before the newest sample. The
    /// youngest may describe one that has only begun.
    pub head_ages_samples: Vec<isize>,
    #[serde(default = "outputs_in_version_1")]
    head_outputs: usize,
    pub modes: [ModePlan; Mode::ALL.len()],
    /// For each of the youngest heads, the log-odds at which Send early trusts its onsets.
    #[serde(default)]
    pub early_thresholds: Vec<f32>,
    /// For each of the lowest keys, log-odds to add to a piano's strike. Music seldom uses them, so the network is too wary.
    #[serde(default)]
    pub lowest_onset_biases: Vec<f32>,
    /// By instrument, then by mode.
    #[serde(rename = "tunings")]
    thresholds: [[Thresholds; Mode::ALL.len()]; Instrument::ALL.len()],
    convnet: convnet::Shape,
}

fn outputs_in_version_1() -> usize {
    Version1::HEAD_OUTPUTS
}

impl ModelSettings {
    pub fn thresholds(&self, settings: &Settings) -> Thresholds {
        self.thresholds[settings.instrument as usize][settings.mode as usize]
    }

    /// The age of the hop that a mode's decoder commits.
    pub fn committed_age_samples(&self, mode: Mode) -> usize {
        self.age_samples(mode) + self.modes[mode as usize].lag_frames * HOP
    }

    /// The age of the head that a mode decodes.
    pub fn age_samples(&self, mode: Mode) -> usize {
        self.head_ages_samples[self.modes[mode as usize].head].unsigned_abs()
    }
}

/// How a mode spends its latency.
#[derive(Clone, Copy, Deserialize)]
pub struct ModePlan {
    pub head: usize,
    /// Another head, which lets the language model send a note late rather than never.
    pub second_head: usize,
    pub lag_frames: usize,
}

/// The decoders' operating points, as log-odds. `rollcall-lab tune` finds them.
#[derive(Clone, Copy, Debug, Deserialize, serde::Serialize)]
pub struct Thresholds {
    pub onset_threshold: f32,
    pub sounding_threshold: f32,
    /// Added to the language model's log-odds of a strike, and of a key's sounding on.
    pub onset_bias: f32,
    pub sounding_bias: f32,
}

impl Model {
    /// The weights that are built in. They are unpacked once for the whole process.
    pub fn built_in() -> Self {
        static MODEL: LazyLock<Model> = LazyLock::new(|| {
            Model::from_bytes(include_bytes!("../../assets/rollcall.safetensors")).expect("the tests load these bytes")
        });
        MODEL.clone()
    }

    /// Reads a model file. One that is damaged, or made for a later release, is refused.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Self::with_arithmetic(bytes, Arithmetic::Quickest)
    }

    #[doc(hidden)]
    pub fn with_arithmetic(bytes: &[u8], arithmetic: Arithmetic) -> Result<Self, Error> {
        let file = WeightFile::parse(bytes)?;
        let settings: ModelSettings = file.settings()?;
        let ages = &settings.head_ages_samples;
        let fits = |plan: &ModePlan| {
            plan.head.max(plan.second_head) < ages.len() && ages[plan.head] >= 0 && plan.lag_frames <= 16
        };
        let are_heads_known = ages.iter().all(|age| (-(HOP as isize)..=8_192).contains(age))
            && [Version1::HEAD_OUTPUTS, Output::COUNT].contains(&settings.head_outputs);
        if !(settings.features.is_valid() && settings.modes.iter().all(fits) && are_heads_known) {
            return Err(file::damaged("its settings are out of range"));
        }
        let convnet = ConvNet::load(
            &Layers { file: &file, arithmetic },
            &settings.convnet,
            settings.features.channels(),
            ages.len(),
            settings.head_outputs,
        )?;
        let is_version_1 = settings.head_outputs == Version1::HEAD_OUTPUTS;
        Ok(Self(Arc::new(Parts { settings, convnet, rnn_nade: RnnNade::load(&file)?, is_version_1 })))
    }

    #[doc(hidden)]
    pub fn parts(&self) -> &Parts {
        &self.0
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Model").finish_non_exhaustive()
    }
}
