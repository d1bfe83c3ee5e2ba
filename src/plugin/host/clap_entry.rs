//! The CLAP entry point. It is the framework's, except that the plugin can reach its own wrapper and its host.
//!
//! CLAP allows the latency to change only within `activate`. The framework reports it after `activate`, and so needs a
//! second restart, and it reads the render mode only there. Through the wrapper, both can be right. The framework has
//! no way at all to tell the host of unsaved work.

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_void};
use std::ptr::{NonNull, null};
use std::sync::{Arc, LazyLock, OnceLock};

use clap_sys::ext::state::{CLAP_EXT_STATE, clap_host_state};
use nice_plug::prelude::ProcessMode;
use nice_plug::wrapper::clap::{
    CLAP_PLUGIN_FACTORY_ID, CLAP_VERSION, PluginDescriptor, Wrapper, clap_host, clap_plugin, clap_plugin_descriptor,
    clap_plugin_entry, clap_plugin_factory,
};

use super::ClapEffect;
use crate::plugin::shared::pin;

type Activate = unsafe extern "C" fn(*const clap_plugin, f64, u32, u32) -> bool;

static DESCRIPTOR: LazyLock<PluginDescriptor> = LazyLock::new(PluginDescriptor::for_plugin::<ClapEffect>);
static FRAMEWORKS_ACTIVATE: OnceLock<Option<Activate>> = OnceLock::new();

thread_local!(static ACTIVATING: Cell<Option<OwnWrapper>> = const { Cell::new(None) });

thread_local!(static CREATING: Cell<Option<ClapHost>> = const { Cell::new(None) });

/// Only the plugin that it made may keep it.
#[derive(Clone, Copy)]
pub struct ClapHost(*const clap_host);

// SAFETY: a host may be known on any thread.
unsafe impl Send for ClapHost {}

impl ClapHost {
    /// `Some` within the `default` of a CLAP plugin.
    pub fn of_new_plugin() -> Option<Self> {
        CREATING.take()
    }

    /// For the main thread.
    pub fn mark_dirty(self) {
        // SAFETY: a host outlives its plugins, and gives the extension that is asked for or null.
        unsafe {
            let Some(get_extension) = self.0.as_ref().and_then(|host| host.get_extension) else { return };
            let state = get_extension(self.0, CLAP_EXT_STATE.as_ptr()).cast::<clap_host_state>();
            if let Some(mark_dirty) = state.as_ref().and_then(|state| state.mark_dirty) {
                mark_dirty(self.0);
            }
        }
    }
}

/// The wrapper that owns a plugin. Only that plugin may keep it.
#[derive(Clone, Copy)]
pub struct OwnWrapper(NonNull<Wrapper<ClapEffect>>);

// SAFETY: hosts share the wrapper between their threads too.
unsafe impl Send for OwnWrapper {}

impl OwnWrapper {
    /// `Some` within the `activate` of a CLAP plugin.
    pub fn of_activating_plugin() -> Option<Self> {
        ACTIVATING.take()
    }

    /// Within `activate`, this tells the host at once.
    pub fn set_latency_samples(self, samples: u32) {
        self.get().set_latency_samples(samples);
    }

    pub fn is_rendering(self) -> bool {
        self.get().current_process_mode.load() == ProcessMode::Offline
    }

    fn get(&self) -> &Wrapper<ClapEffect> {
        // SAFETY: a wrapper outlives the plugin in it.
        unsafe { self.0.as_ref() }
    }
}

unsafe extern "C" fn activate(
    plugin: *const clap_plugin,
    rate_hz: f64,
    shortest_block: u32,
    longest_block: u32,
) -> bool {
    // SAFETY: the host passes a plugin from `create_plugin`, whose data is its wrapper.
    unsafe {
        ACTIVATING.set(plugin.as_ref().and_then(|plugin| NonNull::new(plugin.plugin_data.cast())).map(OwnWrapper));
        let activate = FRAMEWORKS_ACTIVATE.get().copied().flatten();
        let is_active = activate.is_some_and(|activate| activate(plugin, rate_hz, shortest_block, longest_block));
        ACTIVATING.set(None);
        is_active
    }
}

unsafe extern "C" fn create_plugin(
    _: *const clap_plugin_factory,
    host: *const clap_host,
    id: *const c_char,
) -> *const clap_plugin {
    // SAFETY: the host passes itself and a string. The wrapper is freed by the plugin's `destroy`.
    unsafe {
        if id.is_null() || CStr::from_ptr(id) != DESCRIPTOR.clap_id() {
            return null();
        }
        CREATING.set(Some(ClapHost(host)));
        let plugin = (*Arc::into_raw(Wrapper::<ClapEffect>::new(host))).clap_plugin.as_ptr();
        let frameworks = (*plugin).activate.replace(activate);
        FRAMEWORKS_ACTIVATE.get_or_init(|| frameworks);
        plugin
    }
}

extern "C" fn count(_: *const clap_plugin_factory) -> u32 {
    1
}

extern "C" fn descriptor(_: *const clap_plugin_factory, index: u32) -> *const clap_plugin_descriptor {
    if index == 0 { DESCRIPTOR.clap_plugin_descriptor() } else { null() }
}

unsafe extern "C" fn factory(id: *const c_char) -> *const c_void {
    static FACTORY: clap_plugin_factory = clap_plugin_factory {
        get_plugin_count: Some(count),
        get_plugin_descriptor: Some(descriptor),
        create_plugin: Some(create_plugin),
    };
    // SAFETY: the host passes a string.
    let is_known = !id.is_null() && unsafe { CStr::from_ptr(id) } == CLAP_PLUGIN_FACTORY_ID;
    if is_known { (&raw const FACTORY).cast() } else { null() }
}

extern "C" fn init(_: *const c_char) -> bool {
    pin::keep_leaky_library_loaded();
    nice_plug::wrapper::setup_logger::<ClapEffect>();
    true
}

extern "C" fn deinit() {}

#[unsafe(no_mangle)]
#[used]
static clap_entry: clap_plugin_entry = clap_plugin_entry {
    clap_version: CLAP_VERSION,
    init: Some(init),
    deinit: Some(deinit),
    get_factory: Some(factory),
};
