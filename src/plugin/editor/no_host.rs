//! Where there is no host to tell, a control sets its parameter itself.

use nice_plug::prelude::{GuiContextInner, ParamPtr, PluginApi, PluginState};

pub struct NoHost;

impl GuiContextInner for NoHost {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Standalone
    }

    unsafe fn raw_begin_set_parameter(&self, _: ParamPtr) {}

    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, normalized: f32) {
        // SAFETY: the view keeps its parameters alive.
        unsafe { param._internal_set_normalized_value(normalized) };
    }

    unsafe fn raw_end_set_parameter(&self, _: ParamPtr) {}

    fn get_state(&self) -> PluginState {
        unreachable!("the editor does not store state")
    }

    fn set_state(&self, _: PluginState) {}

    fn request_restart(&self) {}
}
