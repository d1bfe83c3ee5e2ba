//! Puts the view in a resizable window that opens at its stored size, in a host's window or by itself.
//!
//! The usual glue between egui and baseview keeps dropped files from the program, and has no place to start a drag.
//! So `surface` draws the view and `input` feeds it.

mod control_map;
pub mod dialogs;
mod edits;
mod host_link;
mod input;
mod surface;
pub mod system;

use std::error::Error;
use std::sync::{Arc, Mutex};

use baseview::dpi::LogicalSize;
use baseview::gl::GlConfig;
use baseview::{WindowSettings, WindowSize};
use edits::Edits;
use host_link::HostLink;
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
    /// Whether the host is told that it may resize the window. The corner works either way.
    has_edges: bool,
}

impl Window {
    pub fn new(view: View, has_edges: bool) -> Self {
        Self { params: view.params.clone(), view: Arc::new(view.into()), scale: Arc::new(1.0.into()), has_edges }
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
            .with_gl_config(GlConfig::default());
        let link = host.map(HostLink::new);
        let main_thread = link.as_ref().map(HostLink::main_thread);
        let (context, edits) = Edits::relay(context, main_thread.clone());
        let view = self.view.clone();
        let scale = self.scale.clone();
        let surface = move |window| Surface::new(window, view, context, main_thread, scale);
        let create =
            || baseview::Window::create_with_host(settings, surface, link.as_ref().map(HostLink::for_baseview));
        let window = system::check_version().and_then(|()| create().map_err(|error| anyhow::anyhow!("{error}")));
        if let (Err(cause), Some(_)) = (&window, &link) {
            dialogs::warn(format!(
                "Rollcall cannot open its window: {cause}. It still turns audio into MIDI, and your DAW can show its controls."
            ));
        }
        let window = window?;
        // On X11, a scale that is given with the settings does not count toward the first size.
        fallback_scale_factor.into_iter().try_for_each(|scale| window.suggest_fallback_scale_factor(scale))?;
        Ok(SpawnedEditor { handle: Handle, window: OpenWindow { window, link, edits } })
    }

    fn size(&self) -> NativeSize<u32> {
        NativeSize::from_size(self.stored_size().into(), *lock(&self.scale))
    }

    fn resize_hint(&self) -> ResizeHint {
        ResizeHint { can_resize: self.has_edges, ..resize_hint() }
    }
}

fn resize_hint() -> ResizeHint {
    ResizeHint::resizable().with_min_logical_size(SMALLEST_SIZE.into())
}

pub struct OpenWindow {
    window: baseview::Window,
    link: Option<HostLink>,
    edits: Option<Edits>,
}

/// Hands the host's requests to the window. The view looks for changed parameters itself.
pub struct Handle;

type Outcome = Result<(), baseview::Error>;

impl EditorHandle for Handle {
    type Window = OpenWindow;
    type Error = baseview::Error;

    fn run_until_closed(open: OpenWindow) -> Outcome {
        open.window.run_until_closed()
    }

    fn set_parent(&self, parent: ParentWindowHandle, open: &OpenWindow) -> Outcome {
        open.window.set_parent(&parent)
    }

    fn show(&self, open: &OpenWindow) -> Outcome {
        open.window.show()
    }

    fn hide(&self, open: &OpenWindow) -> Outcome {
        open.window.hide()
    }

    fn set_size(&self, size: NativeSize<u32>, open: &OpenWindow) -> Outcome {
        open.window.resize(size)
    }

    fn adjust_size(&self, size: NativeSize<u32>, open: &OpenWindow) -> Option<NativeSize<u32>> {
        let WindowSize { logical, physical, scale_factor } = open.window.size();
        Some(resize_hint().adjust_size(size, NativeSize::from_logical_or_physical(logical, physical), scale_factor))
    }

    fn set_fallback_scale_factor(&self, scale: f64, open: &OpenWindow) -> Outcome {
        open.window.suggest_fallback_scale_factor(scale)
    }

    fn host_main_thread_callback(&self, open: &OpenWindow) {
        open.window.host_main_thread_callback();
        open.edits.iter().for_each(Edits::tell_host);
        if let Some(link) = &open.link {
            link.resize_if_asked(&open.window);
        }
    }

    fn param_value_changed(&self, _: &str, _: f32) {}

    fn param_modulation_changed(&self, _: &str, _: f32) {}
}
