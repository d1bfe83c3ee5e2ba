//! The part of a recipe that rendering and teaching read. `lab/recipe.json` is the shipped model's.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use rollcall::internals::FeatureSettings;
use serde::Deserialize;

use crate::folders::read_text;
use crate::render::Programme;

#[derive(Deserialize)]
pub struct Recipe {
    pub programme: Programme,
    pub model: Hearing,
}

#[derive(Deserialize)]
pub struct Hearing {
    pub features: FeatureSettings,
    pub head_ages_samples: Vec<isize>,
}

impl Recipe {
    pub fn load(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path else { return Self::parse(include_str!("../recipe.json")) };
        read_text(path).and_then(|text| Self::parse(&text)).with_context(|| path.display().to_string())
    }

    fn parse(text: &str) -> Result<Self> {
        let recipe: Self = serde_json::from_str(text)?;
        ensure!(recipe.model.features.is_valid(), "the features are out of range");
        Ok(recipe)
    }
}
