//! An open window: it draws the view with OpenGL, takes dropped files, and starts drags.
//!
//! The system may call back from within a drag or a resize, so neither begins while anything is borrowed.

use std::cell::{Cell, RefCell};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use baseview::dpi::LogicalSize;
use baseview::{
    DropData, DropEffect, Event, EventStatus, HandlerError, MouseButton, MouseCursor, MouseEvent, TimerHandle,
    WindowContext, WindowEvent, WindowHandler, WindowSize,
};
use egui::{CursorIcon, FullOutput, OutputCommand, Pos2, RawInput, Rect, ViewportId, vec2};
use egui_glow::{Painter, glow};
use keyboard_types::KeyboardEvent;
use nice_plug::context::gui::GuiContext;

use super::control_map::ControlMap;
use super::host_link::MainThread;
use super::input::{Input, copy};
use super::system::{self, HostKeys};
use crate::plugin::editor::{View, theme};
use crate::plugin::shared::session::lock;

/// How often the view is asked whether it has anything new to show.
const POLL: Duration = Duration::from_millis(50);
/// How long after a click a busy X11 host may still answer it by taking the keyboard.
const LATE_ANSWER: Duration = Duration::from_secs(1);

pub struct Surface {
    window: WindowContext,
    view: Arc<Mutex<View>>,
    host: GuiContext,
    /// These two are `None` without a host.
    main_thread: Option<MainThread>,
    host_keys: Option<HostKeys>,
    scale: Arc<Mutex<f64>>,
    egui: egui::Context,
    painter: RefCell<Painter>,
    max_texture_side: usize,
    unpainted: RefCell<FullOutput>,
    input: RefCell<Input>,
    control_map: RefCell<Option<ControlMap>>,
    clipboard: Cell<Option<copypasta::ClipboardContext>>,
    cursor: Cell<CursorIcon>,
    opened: Instant,
    clicked: Cell<Option<Instant>>,
    _timer: TimerHandle,
    /// When egui wants its next frame, for a tooltip or a caret.
    next_frame: Cell<Option<Instant>>,
    /// On X11, baseview never draws a window that asked to be drawn before it was shown. It draws the first frame unasked.
    may_ask_to_draw: Cell<bool>,
}

#[derive(Debug)]
struct NoOpenGl;

impl std::fmt::Display for NoOpenGl {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("the window has no OpenGL")
    }
}

impl std::error::Error for NoOpenGl {}

fn with_gl<T>(window: &WindowContext, work: impl FnOnce(&baseview::gl::GlContext) -> T) -> Result<T, HandlerError> {
    let gl = window.gl_context().ok_or(NoOpenGl)?;
    // SAFETY: only the window's own thread comes here.
    unsafe { gl.make_current()? };
    let result = work(&gl);
    // SAFETY: as above.
    unsafe { gl.make_not_current()? };
    Ok(result)
}

impl Surface {
    pub fn new(
        window: WindowContext,
        view: Arc<Mutex<View>>,
        host: GuiContext,
        main_thread: Option<MainThread>,
        scale: Arc<Mutex<f64>>,
    ) -> Result<Self, HandlerError> {
        let painter = with_gl(&window, |gl| {
            // SAFETY: the context is current.
            let functions = unsafe { glow::Context::from_loader_function_cstr(|name| gl.get_proc_address(name)) };
            Painter::new(Arc::new(functions), "", None, true)
        })??;
        let egui = egui::Context::default();
        theme::apply(&egui);
        lock(&view).open_window();
        *lock(&scale) = window.scale_factor();
        let surface = Self {
            _timer: window.create_timer(POLL)?,
            host_keys: main_thread.as_ref().and_then(|_| HostKeys::new(&window).ok()),
            window,
            view,
            host,
            main_thread,
            next_frame: Cell::default(),
            scale,
            control_map: ControlMap::if_asked_for(&egui).into(),
            egui,
            max_texture_side: painter.max_texture_side(),
            painter: painter.into(),
            unpainted: RefCell::default(),
            input: RefCell::default(),
            clipboard: Cell::default(),
            cursor: Cell::default(),
            opened: Instant::now(),
            clicked: Cell::default(),
            may_ask_to_draw: cfg!(any(windows, target_os = "macos")).into(),
        };
        surface.ask_to_draw();
        Ok(surface)
    }

    fn ask_to_draw(&self) {
        if self.may_ask_to_draw.get() {
            self.window.request_redraw();
        }
    }

    fn mouse(&self, event: &MouseEvent) -> EventStatus {
        // At the release too: a window manager answers the press by giving the keyboard to the host's window.
        if matches!(event, MouseEvent::ButtonPressed { .. } | MouseEvent::ButtonReleased { .. }) {
            let _ = self.window.focus();
            self.clicked.set(Some(Instant::now()));
        }
        match event {
            MouseEvent::DragEntered { data: DropData::Files(paths), .. }
            | MouseEvent::DragMoved { data: DropData::Files(paths), .. }
            | MouseEvent::DragDropped { data: DropData::Files(paths), .. } => {
                let Ok(mut view) = self.view.try_lock() else { return EventStatus::Ignored };
                let is_taken = view.offer_files(paths, matches!(event, MouseEvent::DragDropped { .. }));
                return if is_taken { EventStatus::AcceptDrop(DropEffect::Copy) } else { EventStatus::Ignored };
            }
            MouseEvent::DragLeft => drop(self.view.try_lock().map(|mut view| view.offer_files(&[], false))),
            MouseEvent::ButtonPressed { .. } | MouseEvent::WheelScrolled { .. } => {
                if let Some(pointer) = system::pointer_points(&self.window) {
                    self.input.borrow_mut().move_to(pointer.into());
                }
            }
            MouseEvent::CursorMoved { .. } => self.start_drag(),
            _ => {}
        }
        self.input.borrow_mut().mouse(event, self.window.scale_factor());
        EventStatus::Captured
    }

    fn key(&self, event: &KeyboardEvent) -> EventStatus {
        // What came before it decides where the focus is.
        if !self.input.borrow().is_empty() && event.state.is_down() {
            self.run_view();
        }
        let is_wanted =
            |modifiers, key| self.view.try_lock().is_ok_and(|view| view.wants_key(&self.egui, modifiers, key));
        let is_taken = self.input.borrow_mut().key(event, is_wanted);
        // A host that cannot be reached has nothing to be told.
        let _ = self.host_keys.as_ref().map(|keys| keys.sort(event, !is_taken));
        if is_taken { EventStatus::Captured } else { EventStatus::Ignored }
    }

    /// What is typed into a field that was just clicked must not become the host's shortcuts.
    fn keep_keyboard(&self) {
        if self.clicked.get().is_some_and(|clicked| clicked.elapsed() < LATE_ANSWER) {
            self.run_view();
            if self.egui.text_edit_focused() && self.egui.input(|input| input.pointer.has_pointer()) {
                let _ = self.window.focus();
            }
        }
    }

    /// Gives the view all the input so far, and adds what it makes to what is yet to be painted.
    fn run_view(&self) {
        let Ok(mut unpainted) = self.unpainted.try_borrow_mut() else { return };
        let size = self.window.size();
        let mut input = RawInput {
            screen_rect: Some(Rect::from_min_size(
                Pos2::ZERO,
                vec2(size.logical.width as f32, size.logical.height as f32),
            )),
            max_texture_side: Some(self.max_texture_side),
            ..RawInput::default()
        };
        input.viewports.entry(ViewportId::ROOT).or_default().native_pixels_per_point = Some(size.scale_factor as f32);
        loop {
            input.time = Some(self.opened.elapsed().as_secs_f64());
            input.events = self.input.borrow_mut().next_events();
            let mut view = lock(&self.view);
            unpainted.append(self.egui.run_ui(input.clone(), |ui| view.ui(ui, &self.host.param_setter())));
            if self.input.borrow().is_empty() {
                break;
            }
        }
    }

    /// macOS starts a drag only from within an event of the mouse.
    fn start_drag(&self) {
        let Some(path) = self.view.try_lock().ok().and_then(|mut view| view.file_to_drag.take()) else { return };
        let started = system::start_drag(&self.window, path);
        // The drag has the button now, and will not say when it is let go.
        self.input.borrow_mut().button(MouseButton::Left, false);
        lock(&self.view).jobs.adopt_drag(started);
    }
}

impl WindowHandler for Surface {
    fn draw(&self) -> Result<(), HandlerError> {
        let Ok(mut painter) = self.painter.try_borrow_mut() else { return Ok(()) };
        self.may_ask_to_draw.set(true);
        let began = Instant::now();
        self.run_view();
        let Ok(mut output) = self.unpainted.try_borrow_mut().map(|mut output| std::mem::take(&mut *output)) else {
            return Ok(());
        };
        let size = self.window.size();
        let shapes = self.egui.tessellate(output.shapes, output.pixels_per_point);
        let before_painting = began.elapsed();
        with_gl(&self.window, |gl| {
            let pixels = [size.physical.width, size.physical.height];
            painter.clear(pixels, theme::BACKGROUND.to_normalized_gamma_f32());
            painter.paint_and_update_textures(pixels, output.pixels_per_point, &shapes, &mut output.textures_delta);
            gl.swap_buffers()
        })??;
        drop(painter);

        if let Some((map, tree)) = self.control_map.borrow_mut().as_mut().zip(output.platform_output.accesskit_update) {
            map.write(&self.egui, &tree, before_painting);
        }
        for command in output.platform_output.commands {
            if let OutputCommand::CopyText(text) = command {
                self.clipboard.set(copy(text));
            }
        }
        let icon = output.platform_output.cursor_icon;
        if self.cursor.replace(icon) != icon {
            // The window is as usable without its cursor, or at a size that the host insists on.
            let _ = self.window.set_mouse_cursor(cursor(icon));
        }
        let wanted_size = lock(&self.view).wanted_size.take().map(|size| LogicalSize::new(size.x, size.y));
        match (wanted_size, &self.main_thread) {
            (Some(size), Some(main_thread)) => main_thread.ask_to_resize(size),
            (Some(size), None) => drop(self.window.resize(size)),
            (None, _) => {}
        }
        let delay = output.viewport_output.get(&ViewportId::ROOT).map_or(Duration::MAX, |root| root.repaint_delay);
        self.next_frame.set(Instant::now().checked_add(delay));
        // On macOS only a request from within a frame keeps the frames coming.
        if delay.is_zero() {
            self.window.request_redraw();
        }
        Ok(())
    }

    fn on_timer(&self, _: &TimerHandle) {
        // The lock is held if this comes from within a dialog or a drag.
        let Ok(mut view) = self.view.try_lock() else { return };
        let has_news = view.poll();
        let is_closing = view.is_closing();
        let session = view.session.clone();
        drop(view);
        let revision = session.shared().takes.stored_revision;
        session.unsaved.tell_host_if_due(revision);
        if has_news || self.next_frame.get().is_some_and(|due| due <= Instant::now()) {
            self.ask_to_draw();
        }
        if is_closing {
            self.window.request_close();
        }
    }

    fn resized(&self, size: WindowSize) -> Result<(), HandlerError> {
        *lock(&self.scale) = size.scale_factor;
        self.ask_to_draw();
        Ok(())
    }

    fn on_event(&self, event: Event) -> EventStatus {
        self.ask_to_draw();
        match event {
            Event::Mouse(event) => self.mouse(&event),
            Event::Keyboard(event) => self.key(&event),
            Event::Window(WindowEvent::Unfocused) if cfg!(target_os = "linux") => {
                self.keep_keyboard();
                EventStatus::Ignored
            }
            _ => EventStatus::Ignored,
        }
    }
}

impl Drop for Surface {
    fn drop(&mut self) {
        lock(&self.view).close_window();
        self.unpainted.borrow_mut().textures_delta.clear();
        // With no context, there is nothing left to free.
        let _ = with_gl(&self.window, |_| self.painter.borrow_mut().destroy());
    }
}

fn cursor(icon: CursorIcon) -> MouseCursor {
    match icon {
        CursorIcon::Text => MouseCursor::Text,
        CursorIcon::Grab | CursorIcon::PointingHand => MouseCursor::Hand,
        CursorIcon::Grabbing => MouseCursor::HandGrabbing,
        CursorIcon::ResizeHorizontal | CursorIcon::ResizeEast | CursorIcon::ResizeWest => MouseCursor::EwResize,
        CursorIcon::ResizeNwSe => MouseCursor::NwseResize,
        _ => MouseCursor::Default,
    }
}
