//! Two things that a VST3 host tells the framework, and that the framework keeps from the plugin.
//!
//! With each block the host says whether it is rendering offline, and once it hands over the object that can be told of
//! unsaved work. So the host is given copies of two function tables, in which one function takes note first.
//!
//! The same tap hides channels that were never agreed on, for which the framework would panic.

use std::cell::Cell;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use nice_plug::prelude::Vst3Plugin;
use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::{
    AudioBusBuffers, IAudioProcessor, IAudioProcessorVtbl, IComponentHandler, IComponentHandler2,
    IComponentHandler2Trait, IEditController, IEditControllerVtbl, ProcessData, ProcessModes_,
};
use nice_plug::wrapper::vst3::vst3::Steinberg::{kInvalidArgument, tresult};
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

#[derive(Default)]
struct Processing {
    is_rendering: AtomicBool,
    channels: AtomicI32,
}

type ProcessorTable = Table<IAudioProcessorVtbl, Processing>;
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
        self.0.get().is_some_and(|(processor, _)| processor.note.is_rendering.load(Ordering::Relaxed))
    }

    /// Those of the layout that is being activated.
    pub fn set_channels(&self, channels: usize) {
        if let Some((processor, _)) = self.0.get() {
            processor.note.channels.store(channels as i32, Ordering::Relaxed);
        }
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
                    Table { tapped: tapped_processor, frameworks: processors, note: Processing::default() },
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
        let Some(mut data) = data.as_ref().copied() else { return kInvalidArgument };
        // The constant's type differs between systems.
        let is_offline = i64::from(data.processMode) == i64::from(ProcessModes_::kOffline);
        table.note.is_rendering.store(is_offline, Ordering::Relaxed);
        // On a mono track Ardour agrees on one channel, and passes two.
        let mut output = main_bus(data.outputs, data.numOutputs, table.note.channels.load(Ordering::Relaxed));
        let mut input = main_bus(data.inputs, data.numInputs, output.map_or(0, |bus| bus.numChannels));
        data.outputs = output.as_mut().map_or(null_mut(), std::ptr::from_mut);
        data.inputs = input.as_mut().map_or(null_mut(), std::ptr::from_mut);
        (table.frameworks.process)(processor, &raw mut data)
    }
}

/// A copy of the first bus, cut to `most_channels`.
///
/// # Safety
/// `buses` is null, or leads to `count` of them.
unsafe fn main_bus(buses: *const AudioBusBuffers, count: i32, most_channels: i32) -> Option<AudioBusBuffers> {
    if count < 1 {
        return None;
    }
    // SAFETY: the caller's promise.
    let bus = unsafe { buses.as_ref() }?;
    Some(AudioBusBuffers { numChannels: bus.numChannels.min(most_channels), ..*bus })
}

unsafe extern "system" fn set_handler(controller: *mut IEditController, handler: *mut IComponentHandler) -> tresult {
    // SAFETY: the host found this function through the controller's table, and passes its handler or null.
    unsafe {
        let table = &*(*controller).vtbl.cast::<ControllerTable>();
        *lock(&table.note) = ComRef::from_raw(handler).and_then(|handler| handler.cast());
        (table.frameworks.setComponentHandler)(controller, handler)
    }
}
