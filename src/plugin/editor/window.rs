//! Puts the view in a resizable window that opens at its stored size.

use std::sync::{Arc, Mutex, MutexGuard};

use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize};
use nice_plug::editor::{HostMethods, SpawnedEditor};
use nice_plug::prelude::*;
use nice_plug_egui::baseview::{HandlerError, WindowSize};
use nice_plug_egui::resizable_window::ResizableWindow;
use nice_plug_egui::{
    EguiEditor, EguiEditorHandle, EguiEditorState, EguiNiceSettings, Frame, KeyCapture, NiceEguiApp, RepaintNotifier,
};

use super::{View, theme};
use crate::plugin::params::RollcallParams;
use crate::plugin::session::{Session, lock};

const SMALLEST: [f32; 2] = [760.0, 420.0];
const LARGEST: [f32; 2] = [4096.0, 4096.0];

/// The framework fixes an editor's size when the plugin is made, before any state is loaded. So this makes the
/// framework's editor again whenever it is closed and the stored size has changed.
pub struct Window {
    params: Arc<RollcallParams>,
    session: Arc<Session>,
    inner: Mutex<Inner>,
}

struct Inner {
    state: Arc<EguiEditorState>,
    /// Shared, so that no lock is held while the host is called back.
    editor: Arc<EguiEditor<App>>,
}

fn stored_size(params: &RollcallParams) -> LogicalSize<f32> {
    let size = *lock(&params.editor_size);
    let [width, height] = [0, 1].map(|axis| size[axis].clamp(SMALLEST[axis], LARGEST[axis]));
    LogicalSize::new(width, height)
}

impl Inner {
    fn new(params: &Arc<RollcallParams>, session: &Arc<Session>) -> Self {
        let state = EguiEditorState::from_size(stored_size(params), 1.0);
        let hint = ResizeHint::resizable().with_min_logical_size(SMALLEST.into());
        let settings = EguiNiceSettings::new().with_tile("Rollcall").with_resize_hint(hint);
        let app = App { params: params.clone(), session: session.clone(), open: None };
        let editor = nice_plug_egui::create_egui_editor(state.clone(), RepaintNotifier::new(), settings, app);
        Self { state, editor: Arc::new(editor.expect("it always makes one")) }
    }
}

impl Window {
    pub fn new(params: Arc<RollcallParams>, session: Arc<Session>) -> Self {
        Self { inner: Inner::new(&params, &session).into(), params, session }
    }

    fn current(&self) -> MutexGuard<'_, Inner> {
        let mut inner = lock(&self.inner);
        if !inner.state.is_open() && inner.state.logical_size() != stored_size(&self.params) {
            *inner = Inner::new(&self.params, &self.session);
        }
        inner
    }
}

impl Editor for Window {
    type Handle = EguiEditorHandle;

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        fallback_scale_factor: Option<f64>,
        context: GuiContext,
        host: Option<HostMethods>,
    ) -> Result<SpawnedEditor<Self::Handle>, Box<dyn std::error::Error>> {
        let editor = self.current().editor.clone();
        editor.spawn(parent, wait_for_parent, fallback_scale_factor, context, host)
    }

    fn size(&self) -> NativeSize<u32> {
        self.current().editor.size()
    }

    fn resize_hint(&self) -> ResizeHint {
        self.current().editor.resize_hint()
    }

    unsafe fn assume_standalone_in_process(&self) {
        // SAFETY: the caller makes the same promise.
        unsafe { self.current().editor.assume_standalone_in_process() }
    }
}

struct App {
    params: Arc<RollcallParams>,
    session: Arc<Session>,
    open: Option<(View, GuiContext)>,
}

impl NiceEguiApp for App {
    fn build(&mut self, egui: egui::Context, context: GuiContext, _: &mut Frame) -> Result<(), HandlerError> {
        theme::apply(&egui);
        self.open = Some((View::new(self.params.clone(), self.session.clone()), context));
        Ok(())
    }

    fn ui(&mut self, ui: &mut egui::Ui, frame: &mut Frame) {
        // The space bar starts and stops the host, unless a control here has the focus.
        let space = nice_plug_egui::Key::Character(" ".to_owned());
        frame.set_key_capture(if ui.ctx().egui_wants_keyboard_input() {
            KeyCapture::CaptureAll
        } else {
            KeyCapture::IgnoreKeys(vec![space])
        });
        if let Some((view, context)) = &mut self.open {
            ResizableWindow::new("corner")
                .min_size(SMALLEST.into())
                .show(ui, |ui| view.ui(ui, &context.param_setter()));
        }
    }

    fn resized(&mut self, size: WindowSize) {
        *lock(&self.params.editor_size) = [size.logical.width as f32, size.logical.height as f32];
    }

    fn editor_closed(&mut self) {
        self.open = None;
    }
}
