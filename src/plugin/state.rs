//! Makes stored state safe to load. Migrations from older versions belong here too.

use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;

use super::params::{RollcallParams, STATE_VERSION};

/// Drops each value that no parameter could hold, so that the rest still loads.
pub fn repair(state: &mut PluginState) {
    let reference = RollcallParams::new(true);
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
    // What is saved next is in this release's format, whichever release wrote this.
    state.fields.insert("state_version".to_owned(), STATE_VERSION.to_string());
}
