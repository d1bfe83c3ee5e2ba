//! The two networks, and the file that holds them.

mod convnet;
mod evidence;
mod file;
mod frame;
mod kernels;
mod rnn_nade;

use std::sync::{Arc, LazyLock};

use serde::Deserialize;

pub use convnet::{ConvNet, ConvNetStream};
pub use evidence::{Evidence, HEAD_OUTPUTS, LEVEL_UNIT_DB, sigmoid, softplus};
pub use file::WeightFile;
pub use frame::{Frame, KeySet};
pub use kernels::{Dense, InstructionSet, Rows};
pub use rnn_nade::{Conditioned, NadeState, Prediction, RnnNade};

use crate::error::Error;
use crate::features::FeatureSettings;
use crate::settings::{Instrument, Mode, Settings};

/// Trained weights with their settings. Cloning shares them.
#[derive(Clone)]
pub struct Model(Arc<Parts>);

pub struct Parts {
    pub settings: ModelSettings,
    pub convnet: ConvNet,
    pub rnn_nade: RnnNade,
}

#[derive(Deserialize)]
pub struct ModelSettings {
    pub features: FeatureSettings,
    /// Each head of the ConvNet describes the hop that ended this long before the newest sample.
    pub head_ages_samples: Vec<usize>,
    pub modes: [ModePlan; Mode::ALL.len()],
    /// By instrument, then by mode.
    tunings: [[Tuning; Mode::ALL.len()]; Instrument::ALL.len()],
    convnet: convnet::Shape,
}

impl ModelSettings {
    pub fn tuning(&self, settings: &Settings) -> Tuning {
        self.tunings[settings.instrument as usize][settings.mode as usize]
    }

    /// The age of the head that a mode decodes.
    pub fn age_samples(&self, mode: Mode) -> usize {
        self.head_ages_samples[self.modes[mode as usize].head]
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
pub struct Tuning {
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
        let file = WeightFile::parse(bytes)?;
        let settings: ModelSettings = file.settings()?;
        let ages = &settings.head_ages_samples;
        let fits = |plan: &ModePlan| plan.head.max(plan.second_head) < ages.len() && plan.lag_frames <= 16;
        if !(settings.features.is_valid() && settings.modes.iter().all(fits) && ages.iter().all(|&age| age <= 8_192)) {
            return Err(file::damaged("its settings are out of range"));
        }
        let convnet = ConvNet::load(&file, &settings.convnet, ages.len() * HEAD_OUTPUTS)?;
        Ok(Self(Arc::new(Parts { settings, convnet, rnn_nade: RnnNade::load(&file)? })))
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
