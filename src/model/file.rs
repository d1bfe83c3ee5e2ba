//! The weight file: safetensors, with a version, a checksum and the model's settings in its metadata.

use safetensors::{Dtype, SafeTensors};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::error::Error;

const VERSION: u32 = 3;
const METADATA_KEY: &str = "rollcall";

#[derive(Deserialize)]
struct Versioned {
    version: u32,
}

#[derive(Deserialize)]
struct Envelope {
    /// JSON, kept as text so that the checksum covers it.
    settings: String,
    /// Of the settings, then of all the tensors' bytes.
    crc32: u32,
}

pub struct WeightFile<'a> {
    tensors: SafeTensors<'a>,
    settings: String,
    pub version: u32,
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("the model file is damaged: {cause}"))
}

impl<'a> WeightFile<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        let foreign = || Error::new("not a Rollcall model file");
        if bytes.get(8) != Some(&b'{') {
            return Err(foreign());
        }
        let (header_length, header) = SafeTensors::read_metadata(bytes).map_err(damaged)?;
        let text = header.metadata().as_ref().and_then(|metadata| metadata.get(METADATA_KEY)).ok_or_else(foreign)?;
        let Versioned { version } = serde_json::from_str(text).map_err(damaged)?;
        if version > VERSION {
            let cause = format!(
                "the model file is version {version}, newer than the version {VERSION} that this release reads"
            );
            return Err(Error::new(cause));
        }
        let Envelope { settings, crc32 } = serde_json::from_str(text).map_err(damaged)?;
        let mut checksum = crc32fast::Hasher::new();
        checksum.update(settings.as_bytes());
        checksum.update(&bytes[8 + header_length..]);
        if checksum.finalize() != crc32 {
            return Err(damaged("its checksum is wrong"));
        }
        Ok(Self { tensors: SafeTensors::deserialize(bytes).map_err(damaged)?, settings, version })
    }

    pub fn settings<T: DeserializeOwned>(&self) -> Result<T, Error> {
        serde_json::from_str(&self.settings).map_err(damaged)
    }

    pub fn has(&self, name: &str) -> bool {
        self.tensors.tensor(name).is_ok()
    }

    pub fn shape(&self, name: &str) -> Result<Vec<usize>, Error> {
        Ok(self.tensors.tensor(name).map_err(damaged)?.shape().to_vec())
    }

    /// The first dimension of a tensor, which is a layer's width.
    pub fn width(&self, name: &str) -> Result<usize, Error> {
        self.shape(name)?.first().copied().filter(|&width| width > 0).ok_or_else(|| damaged(format!("{name} is empty")))
    }

    pub fn tensor(&self, name: &str, shape: &[usize]) -> Result<Vec<f32>, Error> {
        let view = self.tensors.tensor(name).map_err(damaged)?;
        if view.shape() != shape {
            return Err(damaged(format!("{name} has the shape {:?}, not {shape:?}", view.shape())));
        }
        let values: Vec<f32> = match view.dtype() {
            Dtype::F32 => view.data().as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect(),
            Dtype::I8 => view.data().iter().map(|byte| byte.cast_signed().into()).collect(),
            other => return Err(damaged(format!("{name} is stored as {other:?}"))),
        };
        if !values.iter().all(|value| value.is_finite()) {
            return Err(damaged(format!("{name} is not finite")));
        }
        Ok(values)
    }
}
