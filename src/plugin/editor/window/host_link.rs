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
    main_thread: MainThread,
}

/// How the window's thread reaches the main one.
#[derive(Clone)]
pub struct MainThread {
    caller: Arc<Mutex<Box<dyn HostMainThreadCaller>>>,
    wanted: Arc<Mutex<Option<LogicalSize<f32>>>>,
}

impl HostLink {
    pub fn new(HostMethods { callbacks, main_thread_caller }: HostMethods) -> Self {
        let main_thread = MainThread { caller: Arc::new(main_thread_caller.into()), wanted: Arc::default() };
        Self { callbacks: Rc::new(callbacks.into()), main_thread }
    }

    pub fn main_thread(&self) -> MainThread {
        self.main_thread.clone()
    }

    pub fn for_baseview(&self) -> Host {
        Host::new().with_callbacks(self.clone()).with_main_thread(self.main_thread())
    }

    pub fn resize_if_asked(&self, window: &baseview::Window) {
        let Some(size) = lock(&self.main_thread.wanted).take() else { return };
        let size = WindowSize::from_logical(size.cast(), window.size().scale_factor);
        if baseview::host::HostCallbacks::request_resize(&mut self.clone(), size).is_ok() {
            // A host that agrees need not resize the window itself.
            let _ = window.resize(size.physical);
        }
    }
}

impl MainThread {
    pub fn ask_to_resize(&self, size: LogicalSize<f32>) {
        *lock(&self.wanted) = Some(size);
        self.wake();
    }

    pub fn wake(&self) {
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

impl baseview::host::HostMainThreadCaller for MainThread {
    fn call_main_thread(&mut self) {
        self.wake();
    }
}
