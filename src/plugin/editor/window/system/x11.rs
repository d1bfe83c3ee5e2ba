//! Keys and drags under X11.

use std::path::PathBuf;

use anyhow::{Result, bail};
use baseview::WindowContext;
use keyboard_types::KeyboardEvent;
use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{ChangeWindowAttributesAux, ConnectionExt, EventMask, KeyPressEvent, Window};
use x11rb::rust_connection::RustConnection;

use super::{RestOfDrag, xdnd};

/// Sends the host the keys that the editor has no use for. baseview does not give their codes, so this hears them too.
pub struct HostKeys {
    connection: RustConnection,
    window: Window,
}

fn keys() -> EventMask {
    EventMask::KEY_PRESS | EventMask::KEY_RELEASE
}

impl HostKeys {
    pub fn new(window: &WindowContext) -> Result<Self> {
        let window = match window.window_handle()?.as_raw() {
            RawWindowHandle::Xlib(handle) => handle.window as Window,
            RawWindowHandle::Xcb(handle) => handle.window.get(),
            _ => bail!("it is not an X11 window"),
        };
        let (connection, _) = x11rb::connect(None)?;
        connection.change_window_attributes(window, &ChangeWindowAttributesAux::new().event_mask(keys()))?.check()?;
        Ok(Self { connection, window })
    }

    /// Call this for every key, whoever it is for.
    pub fn sort(&self, heard: &KeyboardEvent, is_hosts: bool) -> Result<()> {
        // The answer comes after the key's own event.
        let parent = self.connection.query_tree(self.window)?.reply()?.parent;
        while let Some(event) = self.connection.poll_for_event()? {
            // Only this connection is given a release before each repeat.
            let ((Event::KeyPress(key), true) | (Event::KeyRelease(key), false)) = (&event, heard.state.is_down())
            else {
                continue;
            };
            // One that the host has sent here would go round for ever.
            if is_hosts && !event.sent_event() {
                self.connection.send_event(true, parent, keys(), KeyPressEvent { event: parent, ..*key })?.check()?;
            }
            break;
        }
        Ok(())
    }
}

pub fn check_version() -> Result<()> {
    Ok(())
}

/// Every move is reported, so there is no need to ask.
pub fn pointer_points(_: &WindowContext) -> Option<[f32; 2]> {
    None
}

/// The left button must be down.
pub fn start_drag(_: &WindowContext, path: PathBuf) -> Result<Option<RestOfDrag>> {
    Ok(Some(Box::new(move |goes_on| xdnd::drag(&path, goes_on))))
}
