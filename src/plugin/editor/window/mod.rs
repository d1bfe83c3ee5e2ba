//! Puts the view in a resizable window that opens at its stored size, in a host's window or by itself.
//!
//! The usual glue between egui and baseview keeps dropped files from the program, and has no place to start a drag.
//! So `surface` draws the view and `input` feeds it.

pub mod dialogs;
pub mod drag;
mod input;
mod surface;

use std::error::Error;
use std::sync::{Arc, Mutex};

use baseview::dpi::LogicalSize;
use baseview::gl::GlConfig;
use baseview::host::{Host, HostCallbacks, HostMainThreadCaller};
use baseview::{HandlerError, WindowSettings, WindowSize};
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::NativeSize;
use nice_plug::editor::{EditorHandle, HostMethods, SpawnedEditor};
use nice_plug::prelude::*;
use surface::Surface;

use super::{SMALLEST_SIZE, View};
use crate::plugin::shared::params::RollcallParams;
use crate::plugin::shared::session::lock;

const LARGEST_SIZE: [f32; 2] = [4096.0, 4096.0];

pub struct Window {
    params: Arc<RollcallParams>,
    /// It outlasts each opening, so that a selection is kept and a file goes on being transcribed.
    view: Arc<Mutex<View>>,
    /// The system's, when the window was last open.
    scale: Arc<Mutex<f64>>,
}

impl Window {
    pub fn new(view: View) -> Self {
        Self { params: view.params.clone(), view: Arc::new(view.into()), scale: Arc::new(1.0.into()) }
    }

    fn stored_size(&self) -> LogicalSize<f32> {
        let size = *lock(&self.params.editor_size);
        let [width, height] = [0, 1].map(|axis| size[axis].clamp(SMALLEST_SIZE[axis], LARGEST_SIZE[axis]));
        LogicalSize::new(width, height)
    }
}

impl Editor for Window {
    type Handle = Handle;

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        fallback_scale_factor: Option<f64>,
        context: GuiContext,
        host: Option<HostMethods>,
    ) -> Result<SpawnedEditor<Handle>, Box<dyn Error>> {
        let settings = WindowSettings::new()
            .with_title("Rollcall")
            .with_size(self.stored_size())
            .with_min_size(LogicalSize::<f32>::from(SMALLEST_SIZE))
            .with_resizable(true)
            .with_parent(parent.as_ref())
            .with_wait_for_parent(wait_for_parent)
            .with_fallback_scale_factor(fallback_scale_factor)
            .with_gl_config(GlConfig::default());
        let host = host.map(|host| {
            Host::new().with_callbacks(Relay(host.callbacks)).with_main_thread(Relay(host.main_thread_caller))
        });
        let view = self.view.clone();
        let scale = self.scale.clone();
        let window = baseview::Window::create_with_host(
            settings,
            move |window| Surface::new(window, view, context, scale),
            host,
        )?;
        Ok(SpawnedEditor { handle: Handle, window })
    }

    fn size(&self) -> NativeSize<u32> {
        NativeSize::from_size(self.stored_size().into(), *lock(&self.scale))
    }

    fn resize_hint(&self) -> ResizeHint {
        resize_hint()
    }
}

fn resize_hint() -> ResizeHint {
    ResizeHint::resizable().with_min_logical_size(SMALLEST_SIZE.into())
}

/// Hands the window's requests to the framework.
struct Relay<T: ?Sized>(Box<T>);

impl HostCallbacks for Relay<dyn nice_plug::editor::HostCallbacks> {
    fn request_resize(&mut self, size: WindowSize) -> Result<(), HandlerError> {
        self.0.request_resize(size.physical.into(), size.scale_factor).map_err(HandlerError::from_boxed)
    }

    fn destroyed(&mut self) {
        self.0.destroyed();
    }
}

impl HostMainThreadCaller for Relay<dyn nice_plug::editor::HostMainThreadCaller> {
    fn call_main_thread(&mut self) {
        self.0.call_main_thread();
    }
}

/// Hands the host's requests to the window. The view redraws often, so it needs no word of changed parameters.
pub struct Handle;

type Outcome = Result<(), baseview::Error>;

impl EditorHandle for Handle {
    type Window = baseview::Window;
    type Error = baseview::Error;

    fn run_until_closed(window: Self::Window) -> Outcome {
        window.run_until_closed()
    }

    fn set_parent(&self, parent: ParentWindowHandle, window: &Self::Window) -> Outcome {
        window.set_parent(&parent)
    }

    fn show(&self, window: &Self::Window) -> Outcome {
        window.show()
    }

    fn hide(&self, window: &Self::Window) -> Outcome {
        window.hide()
    }

    fn set_size(&self, size: NativeSize<u32>, window: &Self::Window) -> Outcome {
        window.resize(size)
    }

    fn adjust_size(&self, size: NativeSize<u32>, window: &Self::Window) -> Option<NativeSize<u32>> {
        let WindowSize { logical, physical, scale_factor } = window.size();
        Some(resize_hint().adjust_size(size, NativeSize::from_logical_or_physical(logical, physical), scale_factor))
    }

    fn set_fallback_scale_factor(&self, scale: f64, window: &Self::Window) -> Outcome {
        window.suggest_fallback_scale_factor(scale)
    }

    fn host_main_thread_callback(&self, window: &Self::Window) {
        window.host_main_thread_callback();
    }

    fn param_value_changed(&self, _: &str, _: f32) {}

    fn param_modulation_changed(&self, _: &str, _: f32) {}
}
