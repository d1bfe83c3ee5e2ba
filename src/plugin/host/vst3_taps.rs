//! Whether a VST3 host is rendering offline.
//!
//! The host says so with each block. The framework drops that, and reports only the mode of the set-up before last. So
//! the host is given a copy of the audio processor's function table, in which `process` notes the mode first.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use nice_plug::prelude::Vst3Plugin;
use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::ComWrapper;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::{
    IAudioProcessor, IAudioProcessorVtbl, ProcessData, ProcessModes_,
};
use nice_plug::wrapper::vst3::vst3::Steinberg::tresult;

type Process = unsafe extern "system" fn(*mut IAudioProcessor, *mut ProcessData) -> tresult;

thread_local!(static CREATING: Cell<Option<RenderTap>> = const { Cell::new(None) });

/// The functions come first, so that a processor's pointer to them also leads to the rest.
#[repr(C)]
struct Table {
    functions: IAudioProcessorVtbl,
    frameworks_process: Process,
    is_rendering: AtomicBool,
}

/// Holds one instance's table, and so its plugin must keep it for life.
#[derive(Clone, Default)]
pub struct RenderTap(Arc<OnceLock<Table>>);

impl RenderTap {
    /// `Some` within the `default` of a plugin that `tapped_wrapper` is making.
    pub fn of_new_plugin() -> Option<Self> {
        CREATING.take()
    }

    /// What the host has said of the block in hand.
    pub fn is_rendering(&self) -> bool {
        self.0.get().is_some_and(|table| table.is_rendering.load(Ordering::Relaxed))
    }
}

/// Makes a plugin in the framework's wrapper, and taps it if it has kept its `RenderTap`.
pub fn tapped_wrapper<P: Vst3Plugin>() -> ComWrapper<Wrapper<P>> {
    let tap = RenderTap::default();
    CREATING.set(Some(tap.clone()));
    let wrapper = ComWrapper::new(Wrapper::<P>::new());
    CREATING.set(None);
    let is_kept = Arc::strong_count(&tap.0) > 1;
    if is_kept && let Some(processor) = wrapper.as_com_ref::<IAudioProcessor>() {
        // SAFETY: no host has the processor yet. The plugin keeps the new table, and lives as long as the wrapper.
        unsafe {
            let frameworks = *(*processor.as_ptr()).vtbl;
            let table = tap.0.get_or_init(|| Table {
                functions: IAudioProcessorVtbl { process, ..frameworks },
                frameworks_process: frameworks.process,
                is_rendering: AtomicBool::new(false),
            });
            (*processor.as_ptr()).vtbl = std::ptr::from_ref(table).cast();
        }
    }
    wrapper
}

unsafe extern "system" fn process(processor: *mut IAudioProcessor, data: *mut ProcessData) -> tresult {
    // SAFETY: the host found this function through the processor's `Table`, and passes a block or null.
    unsafe {
        let table = &*(*processor).vtbl.cast::<Table>();
        // The constant's type differs between systems.
        let is_offline = |data: &ProcessData| i64::from(data.processMode) == i64::from(ProcessModes_::kOffline);
        table.is_rendering.store(data.as_ref().is_some_and(is_offline), Ordering::Relaxed);
        (table.frameworks_process)(processor, data)
    }
}
