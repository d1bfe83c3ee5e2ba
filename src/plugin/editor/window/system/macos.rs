//! The pointer and drags under macOS.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use baseview::WindowContext;
use keyboard_types::KeyboardEvent;
use objc2::{ClassType, sel};
use objc2_app_kit::NSView;
use objc2_foundation::{NSRect, NSSize, NSString};
use raw_window_handle::{HasWindowHandle, RawWindowHandle};

use super::RestOfDrag;

/// AppKit itself hands the host the keys that the editor ignores.
pub struct HostKeys;

impl HostKeys {
    pub fn new(_: &WindowContext) -> Result<Self> {
        Ok(Self)
    }

    pub fn sort(&self, _: &KeyboardEvent, _is_hosts: bool) -> Result<()> {
        Ok(())
    }
}

/// baseview calls this method unchecked.
pub fn check_version() -> Result<()> {
    ensure!(NSView::class().responds_to(sel!(displayLinkWithTarget:selector:)), "it needs macOS 14 or later");
    Ok(())
}

fn view(window: &WindowContext) -> Option<&NSView> {
    let RawWindowHandle::AppKit(handle) = window.window_handle().ok()?.as_raw() else { return None };
    // SAFETY: the handle is an `NSView` that lives as long as the window, and this is the main thread.
    Some(unsafe { handle.ns_view.cast().as_ref() })
}

/// Moves are reported only while the window is the key window, and a press comes with no position.
pub fn pointer_points(window: &WindowContext) -> Option<[f32; 2]> {
    let view = view(window)?;
    let at = view.convertPoint_fromView(view.window()?.mouseLocationOutsideOfEventStream(), None);
    Some([at.x as f32, at.y as f32])
}

/// Call this within an event of the left button. It returns when the file has been dropped.
pub fn start_drag(window: &WindowContext, path: PathBuf) -> Result<Option<RestOfDrag>> {
    let view = view(window).context("the window has no view")?;
    let event = view.window().and_then(|window| window.currentEvent()).context("the button is not down")?;
    let icon = NSRect::new(view.convertPoint_fromView(event.locationInWindow(), None), NSSize::new(32.0, 32.0));
    let path = NSString::from_str(&path.to_string_lossy());
    #[expect(deprecated, reason = "its successor needs a class of ours, which two plugins cannot both register")]
    let has_begun = view.dragFile_fromRect_slideBack_event(&path, icon, true, &event);
    ensure!(has_begun, "the system refused it");
    Ok(None)
}
