//! Makes stored state safe to load. Migrations from older versions belong here too.

use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;
use serde::de::IgnoredAny;
use serde_json::Value;

use crate::plugin::shared::params::{DETECT_INSTRUMENT_ID, Place, RollcallParams, STATE_VERSION};
use crate::take::stored;

/// Drops each value that no parameter could hold, so that the rest still loads.
pub fn repair(state: &mut PluginState) {
    let reference = RollcallParams::new(Place::Host, Default::default());
    let parameters = reference.param_map();
    state.params.retain(|id, value| {
        let Some((_, parameter, _)) = parameters.iter().find(|parameter| parameter.0 == *id) else { return false };
        // SAFETY: the pointer is into `reference`, which is alive.
        let range = unsafe { parameter.preview_plain(0.0)..=parameter.preview_plain(1.0) };
        match *value {
            ParamValue::F32(value) => range.contains(&value),
            ParamValue::I32(value) => range.contains(&(value as f32)),
            ParamValue::Bool(_) | ParamValue::String(_) => true,
        }
    });
    state.params.entry(DETECT_INSTRUMENT_ID.to_owned()).or_insert(ParamValue::Bool(false));
    // Earlier versions had fewer parameters. A project from then gets their defaults, whatever the instance had before.
    for (id, parameter, _) in &parameters {
        state.params.entry(id.clone()).or_insert_with(|| {
            // SAFETY: as above.
            let plain = unsafe { parameter.default_plain_value() };
            match parameter {
                ParamPtr::FloatParam(_) => ParamValue::F32(plain),
                ParamPtr::BoolParam(_) => ParamValue::Bool(plain > 0.5),
                ParamPtr::IntParam(_) | ParamPtr::EnumParam(_) => ParamValue::I32(plain as i32),
            }
        });
    }
    // Version 2 had one take, and an empty text for none. What cannot be read becomes a take that is reported as damaged.
    if let Some(take) = state.fields.remove("take").filter(|take| take != r#""""#) {
        let take = serde_json::from_str(&take).map_or(Value::Null, stored::of_only_take);
        state.fields.insert("takes".to_owned(), Value::from([take]).to_string());
    }
    // The framework would drop takes that are not a list, without a word.
    if let Some(takes) =
        state.fields.get_mut("takes").filter(|takes| serde_json::from_str::<Vec<IgnoredAny>>(takes).is_err())
    {
        *takes = "[null]".to_owned();
    }
    // What is saved next is in this release's format, whichever release wrote this.
    state.fields.insert("state_version".to_owned(), STATE_VERSION.to_string());
}
