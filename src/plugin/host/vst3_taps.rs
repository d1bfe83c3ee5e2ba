//! Two things that a VST3 host tells the framework, and that the framework keeps from the plugin.
//!
//! With each block the host says whether it is rendering offline, and once it hands over the object that can be told of
//! unsaved work. So the host is given copies of two function tables, in which one function takes note first.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use nice_plug::prelude::Vst3Plugin;
use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::{
    IAudioProcessor, IAudioProcessorVtbl, IComponentHandler, IComponentHandler2, IComponentHandler2Trait,
    IEditController, IEditControllerVtbl, ProcessData, ProcessModes_,
};
use nice_plug::wrapper::vst3::vst3::Steinberg::tresult;
use nice_plug::wrapper::vst3::vst3::{ComPtr, ComRef, ComWrapper};

use crate::plugin::shared::session::lock;

thread_local!(static CREATING: Cell<Option<Taps>> = const { Cell::new(None) });

/// The tapped functions come first, so that an object's pointer to them also leads to the rest.
#[repr(C)]
struct Table<Functions, Note> {
    tapped: Functions,
    frameworks: Functions,
    note: Note,
}

type ProcessorTable = Table<IAudioProcessorVtbl, AtomicBool>;
type ControllerTable = Table<IEditControllerVtbl, Mutex<Option<ComPtr<IComponentHandler2>>>>;

/// Holds one instance's tables, and so its plugin must keep it for life.
#[derive(Clone, Default)]
pub struct Taps(Arc<OnceLock<(ProcessorTable, ControllerTable)>>);

impl Taps {
    /// `Some` within the `default` of a plugin that `tapped_wrapper` is making.
    pub fn of_new_plugin() -> Option<Self> {
        CREATING.take()
    }

    /// What the host has said of the block in hand.
    pub fn is_rendering(&self) -> bool {
        self.0.get().is_some_and(|(processor, _)| processor.note.load(Ordering::Relaxed))
    }

    pub fn mark_dirty(&self) {
        if let Some(handler) = self.0.get().and_then(|(_, controller)| lock(&controller.note).clone()) {
            // SAFETY: it takes no pointer, and the handler is held.
            unsafe { handler.setDirty(1) };
        }
    }
}

/// Makes a plugin in the framework's wrapper, and taps it if it has kept its `Taps`.
pub fn tapped_wrapper<P: Vst3Plugin>() -> ComWrapper<Wrapper<P>> {
    let taps = Taps::default();
    CREATING.set(Some(taps.clone()));
    let wrapper = ComWrapper::new(Wrapper::<P>::new());
    CREATING.set(None);
    if Arc::strong_count(&taps.0) > 1
        && let Some(processor) = wrapper.as_com_ref::<IAudioProcessor>()
        && let Some(controller) = wrapper.as_com_ref::<IEditController>()
    {
        // SAFETY: no host has the objects yet. The plugin keeps the new tables, and lives as long as the wrapper.
        unsafe {
            let processors = *(*processor.as_ptr()).vtbl;
            let controllers = *(*controller.as_ptr()).vtbl;
            let tapped_processor = IAudioProcessorVtbl { process, ..processors };
            let tapped_controller = IEditControllerVtbl { setComponentHandler: set_handler, ..controllers };
            let tables = taps.0.get_or_init(|| {
                (
                    Table { tapped: tapped_processor, frameworks: processors, note: false.into() },
                    Table { tapped: tapped_controller, frameworks: controllers, note: None.into() },
                )
            });
            (*processor.as_ptr()).vtbl = std::ptr::from_ref(&tables.0).cast();
            (*controller.as_ptr()).vtbl = std::ptr::from_ref(&tables.1).cast();
        }
    }
    wrapper
}

unsafe extern "system" fn process(processor: *mut IAudioProcessor, data: *mut ProcessData) -> tresult {
    // SAFETY: the host found this function through the processor's table, and passes a block or null.
    unsafe {
        let table = &*(*processor).vtbl.cast::<ProcessorTable>();
        // The constant's type differs between systems.
        let is_offline = |data: &ProcessData| i64::from(data.processMode) == i64::from(ProcessModes_::kOffline);
        table.note.store(data.as_ref().is_some_and(is_offline), Ordering::Relaxed);
        (table.frameworks.process)(processor, data)
    }
}

unsafe extern "system" fn set_handler(controller: *mut IEditController, handler: *mut IComponentHandler) -> tresult {
    // SAFETY: the host found this function through the controller's table, and passes its handler or null.
    unsafe {
        let table = &*(*controller).vtbl.cast::<ControllerTable>();
        *lock(&table.note) = ComRef::from_raw(handler).and_then(|handler| handler.cast());
        (table.frameworks.setComponentHandler)(controller, handler)
    }
}
