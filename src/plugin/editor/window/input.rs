//! Gathers the window's events in egui's terms.

use baseview::{MouseButton, MouseEvent, ScrollDelta};
use egui::{Event, Key, Modifiers, MouseWheelUnit, PointerButton, Pos2, TouchPhase, pos2, vec2};
use keyboard_types::{KeyState, KeyboardEvent};

#[derive(Default)]
pub struct Input {
    events: Vec<Event>,
    pointer: Pos2,
    modifiers: Modifiers,
}

impl Input {
    pub fn mouse(&mut self, event: &MouseEvent, scale: f64) {
        match *event {
            MouseEvent::CursorMoved { position, modifiers } => {
                self.set_modifiers(modifiers);
                self.move_to(pos2((position.x / scale) as f32, (position.y / scale) as f32));
            }
            MouseEvent::ButtonPressed { button, modifiers } | MouseEvent::ButtonReleased { button, modifiers } => {
                self.set_modifiers(modifiers);
                self.button(button, matches!(event, MouseEvent::ButtonPressed { .. }));
            }
            MouseEvent::WheelScrolled { delta, modifiers } => {
                self.set_modifiers(modifiers);
                let (unit, delta) = match delta {
                    ScrollDelta::Lines { x, y } => (MouseWheelUnit::Line, vec2(x, y)),
                    ScrollDelta::Pixels { x, y } => (MouseWheelUnit::Point, vec2(x, y)),
                };
                let source = egui::MouseWheelSource::Unknown;
                self.events.push(Event::MouseWheel {
                    unit,
                    delta,
                    modifiers: self.modifiers,
                    phase: TouchPhase::Move,
                    source,
                });
            }
            MouseEvent::CursorLeft => self.events.push(Event::PointerGone),
            _ => {}
        }
    }

    pub fn move_to(&mut self, pointer: Pos2) {
        self.pointer = pointer;
        self.events.push(Event::PointerMoved(pointer));
    }

    /// Up to the next press or release of a button or a key. egui sees only how things stand after all that it is given.
    pub fn next_events(&mut self) -> Vec<Event> {
        let is_last = |event: &Event| matches!(event, Event::PointerButton { .. } | Event::Key { pressed: false, .. });
        let count = self.events.iter().position(is_last).map_or(self.events.len(), |last| last + 1);
        self.events.drain(..count).collect()
    }

    pub fn is_empty(&self) -> bool {
        self.events.is_empty()
    }

    pub fn button(&mut self, button: MouseButton, pressed: bool) {
        let button = match button {
            MouseButton::Left => PointerButton::Primary,
            MouseButton::Right => PointerButton::Secondary,
            MouseButton::Middle => PointerButton::Middle,
            _ => return,
        };
        self.events.push(Event::PointerButton { pos: self.pointer, button, pressed, modifiers: self.modifiers });
    }

    /// Passes the key on if `is_wanted` says so, and returns whether it did. Any other key is the host's.
    pub fn key(&mut self, event: &KeyboardEvent, is_wanted: impl Fn(Modifiers, Option<Key>) -> bool) -> bool {
        self.set_modifiers(event.modifiers);
        let modifiers = self.modifiers;
        let key = Key::from_name(&event.key.to_string());
        let pressed = event.state == KeyState::Down;
        let is_taken = is_wanted(modifiers, key);
        // A key that went down here comes up here, even if it moved the focus away.
        if let Some(key) = key.filter(|_| is_taken || !pressed) {
            self.events.push(Event::Key { key, physical_key: None, pressed, repeat: event.repeat, modifiers });
        }
        if is_taken && pressed {
            self.events.extend(match (&event.key, key.filter(|_| modifiers.command && !modifiers.alt)) {
                (_, Some(Key::C)) => Some(Event::Copy),
                (_, Some(Key::X)) => Some(Event::Cut),
                (_, Some(Key::V)) => paste().map(Event::Paste),
                (keyboard_types::Key::Character(text), None) => Some(Event::Text(text.clone())),
                _ => None,
            });
        }
        is_taken
    }

    fn set_modifiers(&mut self, held: keyboard_types::Modifiers) {
        let mac_cmd = cfg!(target_os = "macos") && held.meta();
        let command = if cfg!(target_os = "macos") { mac_cmd } else { held.ctrl() };
        let modifiers = Modifiers { alt: held.alt(), ctrl: held.ctrl(), shift: held.shift(), mac_cmd, command };
        if std::mem::replace(&mut self.modifiers, modifiers) != modifiers {
            self.events.push(Event::ModifiersChanged(modifiers));
        }
    }
}

/// On X11 a clipboard has a thread of its own.
fn clipboard() -> Option<copypasta::ClipboardContext> {
    crate::plugin::shared::pin::keep_library_loaded();
    copypasta::ClipboardContext::new().ok()
}

fn paste() -> Option<String> {
    copypasta::ClipboardProvider::get_contents(&mut clipboard()?).ok()
}

/// On X11 the text can be pasted for as long as the result is kept.
pub fn copy(text: String) -> Option<copypasta::ClipboardContext> {
    let mut clipboard = clipboard()?;
    copypasta::ClipboardProvider::set_contents(&mut clipboard, text).ok().map(|()| clipboard)
}
