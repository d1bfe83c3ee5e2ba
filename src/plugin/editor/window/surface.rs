//! An open window: it draws the view with OpenGL, takes dropped files, and starts drags.
//!
//! The system may call back from within a drag or a resize, so neither begins while anything is borrowed.

use std::cell::{Cell, RefCell};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use baseview::dpi::LogicalSize;
use baseview::{
    DropData, DropEffect, Event, EventStatus, HandlerError, MouseButton, MouseCursor, MouseEvent, WindowContext,
    WindowHandler, WindowSize,
};
use egui::{CursorIcon, OutputCommand, Pos2, RawInput, Rect, ViewportId, vec2};
use egui_glow::{Painter, glow};
use nice_plug::context::gui::GuiContext;

use super::drag;
use super::input::{Input, copy};
use crate::plugin::editor::{View, theme};
use crate::plugin::shared::session::lock;

pub struct Surface {
    window: WindowContext,
    view: Arc<Mutex<View>>,
    host: GuiContext,
    scale: Arc<Mutex<f64>>,
    egui: egui::Context,
    painter: RefCell<Painter>,
    input: RefCell<Input>,
    clipboard: Cell<Option<copypasta::ClipboardContext>>,
    cursor: Cell<CursorIcon>,
    opened: Instant,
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
        scale: Arc<Mutex<f64>>,
    ) -> Result<Self, HandlerError> {
        let painter = with_gl(&window, |gl| {
            // SAFETY: the context is current.
            let functions = unsafe { glow::Context::from_loader_function_cstr(|name| gl.get_proc_address(name)) };
            Painter::new(Arc::new(functions), "", None, true)
        })??;
        let egui = egui::Context::default();
        theme::apply(&egui);
        let waker = window.waker();
        egui.set_request_repaint_callback(move |request| waker.request_redraw_after(request.delay));
        lock(&view).open_window();
        *lock(&scale) = window.scale_factor();
        let surface = Self {
            window,
            view,
            host,
            scale,
            egui,
            painter: painter.into(),
            input: RefCell::default(),
            clipboard: Cell::default(),
            cursor: Cell::default(),
            opened: Instant::now(),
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
        match event {
            MouseEvent::DragEntered { data: DropData::Files(paths), .. }
            | MouseEvent::DragMoved { data: DropData::Files(paths), .. }
            | MouseEvent::DragDropped { data: DropData::Files(paths), .. } => {
                let Ok(mut view) = self.view.try_lock() else { return EventStatus::Ignored };
                let is_taken = view.offer_files(paths, matches!(event, MouseEvent::DragDropped { .. }));
                return if is_taken { EventStatus::AcceptDrop(DropEffect::Copy) } else { EventStatus::Ignored };
            }
            MouseEvent::DragLeft => drop(self.view.try_lock().map(|mut view| view.offer_files(&[], false))),
            MouseEvent::ButtonPressed { .. } if !self.window.has_focus() => drop(self.window.focus()),
            MouseEvent::CursorMoved { .. } => self.start_drag(),
            _ => {}
        }
        self.input.borrow_mut().mouse(event, self.window.scale_factor());
        EventStatus::Captured
    }

    /// macOS starts a drag only from within an event of the mouse.
    fn start_drag(&self) {
        let Some(path) = self.view.try_lock().ok().and_then(|mut view| view.file_to_drag.take()) else { return };
        let started = drag::start(&self.window, path);
        // The drag has the button now, and will not say when it is let go.
        self.input.borrow_mut().button(MouseButton::Left, false);
        lock(&self.view).jobs.adopt_drag(started);
    }
}

impl WindowHandler for Surface {
    fn draw(&self) -> Result<(), HandlerError> {
        let Ok(mut painter) = self.painter.try_borrow_mut() else { return Ok(()) };
        self.may_ask_to_draw.set(true);
        let size = self.window.size();
        let mut input = RawInput {
            screen_rect: Some(Rect::from_min_size(
                Pos2::ZERO,
                vec2(size.logical.width as f32, size.logical.height as f32),
            )),
            max_texture_side: Some(painter.max_texture_side()),
            time: Some(self.opened.elapsed().as_secs_f64()),
            events: std::mem::take(&mut self.input.borrow_mut().events),
            ..RawInput::default()
        };
        input.viewports.entry(ViewportId::ROOT).or_default().native_pixels_per_point = Some(size.scale_factor as f32);
        let mut view = lock(&self.view);
        let mut output = self.egui.run_ui(input, |ui| view.ui(ui, &self.host.param_setter()));
        let wanted_size = view.wanted_size.take();
        let is_closing = view.is_closing();
        drop(view);

        let shapes = self.egui.tessellate(output.shapes, output.pixels_per_point);
        with_gl(&self.window, |gl| {
            let pixels = [size.physical.width, size.physical.height];
            painter.clear(pixels, theme::BACKGROUND.to_normalized_gamma_f32());
            painter.paint_and_update_textures(pixels, output.pixels_per_point, &shapes, &mut output.textures_delta);
            gl.swap_buffers()
        })??;
        drop(painter);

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
        if let Some(size) = wanted_size {
            let _ = self.window.resize(LogicalSize::new(size.x, size.y));
        }
        if is_closing {
            self.window.request_close();
        }
        Ok(())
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
            Event::Keyboard(event) => {
                let is_wanted =
                    |modifiers, key| self.view.try_lock().is_ok_and(|view| view.wants_key(&self.egui, modifiers, key));
                if self.input.borrow_mut().key(&event, is_wanted) {
                    EventStatus::Captured
                } else {
                    EventStatus::Ignored
                }
            }
            _ => EventStatus::Ignored,
        }
    }
}

impl Drop for Surface {
    fn drop(&mut self) {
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
