//! Carries the user's edits of parameters from the window's thread to the host's main thread.
//!
//! On X11 the window has a thread of its own, and the framework would call a VST3 host from there. VST3 forbids that,
//! and Ardour crashes if it is recording the parameter.

use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender};
use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::{GuiContextInner, ParamPtr, PluginApi, PluginState};

use super::host_link::MainThread;

enum Edit {
    Begin,
    Set { normalized: f32 },
    End,
}

/// The main thread's end.
pub struct Edits {
    host: GuiContext,
    waiting: Receiver<(ParamPtr, Edit)>,
}

/// Stands in for the host on the window's thread.
struct Relay {
    host: GuiContext,
    edits: Sender<(ParamPtr, Edit)>,
    main_thread: MainThread,
}

impl Edits {
    /// Returns what the window should take for its host, and the edits that then wait, if any need to.
    pub fn relay(host: GuiContext, main_thread: Option<MainThread>) -> (GuiContext, Option<Self>) {
        let is_needed = host.plugin_api() == PluginApi::Vst3 && !cfg!(any(windows, target_os = "macos"));
        let Some(main_thread) = main_thread.filter(|_| is_needed) else { return (host, None) };
        let (edits, waiting) = crossbeam_channel::unbounded();
        let relay = Relay { host: host.clone(), edits, main_thread };
        (GuiContext::new(Arc::new(relay)), Some(Self { host, waiting }))
    }

    pub fn tell_host(&self) {
        for (param, edit) in self.waiting.try_iter() {
            // SAFETY: the plugin's parameters outlive its window.
            unsafe {
                match edit {
                    Edit::Begin => self.host.raw_begin_set_parameter(param),
                    Edit::Set { normalized } => self.host.raw_set_parameter_normalized(param, normalized),
                    Edit::End => self.host.raw_end_set_parameter(param),
                }
            }
        }
    }
}

impl Relay {
    fn send(&self, param: ParamPtr, edit: Edit) {
        if self.edits.send((param, edit)).is_ok() {
            self.main_thread.wake();
        }
    }
}

impl GuiContextInner for Relay {
    fn plugin_api(&self) -> PluginApi {
        self.host.plugin_api()
    }

    unsafe fn raw_begin_set_parameter(&self, param: ParamPtr) {
        self.send(param, Edit::Begin);
    }

    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, normalized: f32) {
        self.send(param, Edit::Set { normalized });
    }

    unsafe fn raw_end_set_parameter(&self, param: ParamPtr) {
        self.send(param, Edit::End);
    }

    fn get_state(&self) -> PluginState {
        self.host.get_state()
    }

    fn set_state(&self, state: PluginState) {
        self.host.set_state(state);
    }

    fn request_restart(&self) {
        self.host.request_restart();
    }
}
