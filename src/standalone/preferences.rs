//! What the standalone remembers between runs. `docs/formats.md` describes the file.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use nice_plug::prelude::Params;
use serde::{Deserialize, Serialize};

use super::choices::Choices;
use crate::files::{decode_text, write_atomically};
use crate::plugin::shared::params::{DETECT_INSTRUMENT_ID, RollcallParams};
use crate::plugin::shared::session::lock;
use crate::take::Quantising;

const VERSION: u32 = 1;
const SETTINGS: &str = "live.json";
/// These are actions, which a new run should not begin with.
const FORGOTTEN: [&str; 2] = ["panic", "bypass"];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Preferences {
    version: u32,
    #[serde(default)]
    pub devices: Choices,
    /// By ID, in the units that the editor shows. A choice is its place in the list, from 0.
    #[serde(default)]
    parameters: BTreeMap<String, f32>,
    #[serde(default)]
    window_size: Option<[f32; 2]>,
    #[serde(default)]
    quantising: Quantising,
}

impl Preferences {
    pub fn of(params: &RollcallParams, devices: &Choices) -> Self {
        let kept = params.param_map().into_iter().filter(|(id, ..)| !FORGOTTEN.contains(&&id[..]));
        Self {
            version: VERSION,
            devices: devices.clone(),
            // SAFETY: the pointers are into `params`.
            parameters: kept.map(|(id, parameter, _)| (id, unsafe { parameter.unmodulated_plain_value() })).collect(),
            window_size: Some(*lock(&params.editor_size)),
            quantising: *lock(&params.quantising),
        }
    }

    pub fn apply_to(&self, params: &RollcallParams) {
        for (id, parameter, _) in params.param_map() {
            if let Some(&value) = self.parameters.get(&id).filter(|value| value.is_finite()) {
                // SAFETY: the pointer is into `params`.
                unsafe { parameter._internal_set_normalized_value(parameter.preview_normalized(value)) };
            }
        }
        *lock(&params.quantising) = self.quantising;
        if let Some(size) = self.window_size {
            *lock(&params.editor_size) = size;
        }
    }
}

/// The folder that holds them.
pub struct Store(pub PathBuf);

impl Store {
    pub fn usual() -> Self {
        Self(dirs::config_dir().unwrap_or_else(std::env::temp_dir).join("Rollcall"))
    }

    /// A file that cannot be used is put aside, so that saving does not destroy it.
    pub fn load(&self) -> Result<Preferences> {
        let path = self.0.join(SETTINGS);
        let bytes = match std::fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Preferences::default()),
            read => read.with_context(|| format!("The settings in {} cannot be read", path.display()))?,
        };
        parse(&bytes).map_err(|cause| {
            let aside = (1..)
                .map(|number| self.0.join(format!("live-unread-{number}.json")))
                .find(|path| !path.exists())
                .expect("endless");
            let kept = if std::fs::rename(&path, &aside).is_ok() { aside } else { path };
            anyhow!(
                "The settings could not be used, so these are the defaults: {cause}. The file is kept as {}.",
                kept.display()
            )
        })
    }

    pub fn save(&self, preferences: &Preferences) -> Result<()> {
        let path = self.0.join(SETTINGS);
        let bytes = serde_json::to_vec_pretty(preferences)?;
        std::fs::create_dir_all(&self.0)
            .and_then(|()| write_atomically(&path, &bytes))
            .with_context(|| format!("The settings cannot be saved as {}", path.display()))
    }
}

fn parse(bytes: &[u8]) -> Result<Preferences> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    let text = decode_text(bytes)?;
    let damaged = |error| anyhow!("the file is damaged ({error})");
    let Versioned { version } = serde_json::from_str(&text).map_err(damaged)?;
    anyhow::ensure!(version <= VERSION, "the file is version {version}, from a later release");
    let mut preferences: Preferences = serde_json::from_str(&text).map_err(damaged)?;
    preferences.parameters.entry(DETECT_INSTRUMENT_ID.to_owned()).or_insert(0.0);
    Ok(preferences)
}

#[cfg(test)]
mod tests {
    use super::super::choices::{Input, MidiPort};
    use super::*;
    use crate::plugin::shared::params::Place;
    use crate::settings::{Bend, Instrument};

    const VERSION_1: &str = include_str!("../../tests/fixtures/live-v1.json");

    fn params() -> RollcallParams {
        RollcallParams::new(Place::Standalone, Default::default())
    }

    #[test]
    fn version_1_opens_whole_and_is_saved_as_it_was() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store(folder.path().join("new"));
        let params = params();
        let preferences = parse(VERSION_1.as_bytes()).unwrap();
        preferences.apply_to(&params);
        let settings = params.controls().settings;
        assert_eq!(
            (settings.instrument, settings.bend, settings.tuning_hz, settings.early),
            (Instrument::Solo, Bend::Mpe, 442.0, false)
        );
        assert_eq!(
            (&preferences.devices.input, &preferences.devices.midi),
            (&Input::Device("Micrófono".into()), &MidiPort::Named("Loop".into()))
        );
        let saved = Preferences::of(&params, &preferences.devices);
        store.save(&saved).unwrap();
        assert!(
            store.load().unwrap() == saved
                && preferences.parameters.iter().all(|(id, value)| saved.parameters[id] == *value)
        );
    }

    #[test]
    fn a_damaged_or_later_file_is_named_and_kept() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store(folder.path().to_owned());
        for (number, (text, cause)) in
            (1..).zip([(&VERSION_1[..40], "damaged"), (r#"{"version": 2, "devices": 7}"#, "later release")])
        {
            std::fs::write(store.0.join(SETTINGS), text).unwrap();
            assert!(store.load().unwrap_err().to_string().contains(cause));
            assert_eq!(std::fs::read_to_string(store.0.join(format!("live-unread-{number}.json"))).unwrap(), text);
            assert_eq!(store.load().unwrap(), Preferences::default());
        }
    }

    #[test]
    fn it_starts_ready_for_playing_and_cannot_feed_back() {
        let controls = params().controls();
        assert!(controls.settings.early && !controls.dry_audio && !controls.listen);
    }
}
