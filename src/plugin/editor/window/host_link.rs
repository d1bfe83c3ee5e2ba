//! Hands the window's requests to the host.
//!
//! baseview resizes its window first and asks the host afterwards. A host such as Ardour intercepts the first step, so
//! the second never comes. The corner therefore asks the host first.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use baseview::dpi::LogicalSize;
use baseview::host::Host;
use baseview::{HandlerError, WindowSize};
use nice_plug::editor::{HostCallbacks, HostMainThreadCaller, HostMethods};

use crate::plugin::shared::session::lock;

/// The main thread's end.
#[derive(Clone)]
pub struct HostLink {
    callbacks: Rc<RefCell<Box<dyn HostCallbacks>>>,
    resizer: Resizer,
}

/// The end of the window's thread.
#[derive(Clone)]
pub struct Resizer {
    caller: Arc<Mutex<Box<dyn HostMainThreadCaller>>>,
    wanted: Arc<Mutex<Option<LogicalSize<f32>>>>,
}

impl HostLink {
    pub fn new(HostMethods { callbacks, main_thread_caller }: HostMethods) -> Self {
        let resizer = Resizer { caller: Arc::new(main_thread_caller.into()), wanted: Arc::default() };
        Self { callbacks: Rc::new(callbacks.into()), resizer }
    }

    pub fn resizer(&self) -> Resizer {
        self.resizer.clone()
    }

    pub fn for_baseview(&self) -> Host {
        Host::new().with_callbacks(self.clone()).with_main_thread(self.resizer())
    }

    pub fn resize_if_asked(&self, window: &baseview::Window) {
        let Some(size) = lock(&self.resizer.wanted).take() else { return };
        let size = WindowSize::from_logical(size.cast(), window.size().scale_factor);
        if baseview::host::HostCallbacks::request_resize(&mut self.clone(), size).is_ok() {
            // A host that agrees need not resize the window itself.
            let _ = window.resize(size.physical);
        }
    }
}

impl Resizer {
    pub fn ask_for(&self, size: LogicalSize<f32>) {
        *lock(&self.wanted) = Some(size);
        lock(&self.caller).call_main_thread();
    }
}

impl baseview::host::HostCallbacks for HostLink {
    fn request_resize(&mut self, size: WindowSize) -> Result<(), HandlerError> {
        // If it is borrowed, this is the host's own answer coming back.
        let Ok(mut callbacks) = self.callbacks.try_borrow_mut() else { return Ok(()) };
        callbacks.request_resize(size.physical.into(), size.scale_factor).map_err(HandlerError::from_boxed)
    }

    fn destroyed(&mut self) {
        let _ = self.callbacks.try_borrow_mut().map(|mut callbacks| callbacks.destroyed());
    }
}

impl baseview::host::HostMainThreadCaller for Resizer {
    fn call_main_thread(&mut self) {
        lock(&self.caller).call_main_thread();
    }
}
