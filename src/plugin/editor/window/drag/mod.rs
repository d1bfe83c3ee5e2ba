//! Drags a file out of the window.

#[cfg(not(any(windows, target_os = "macos")))]
mod xdnd;

use std::path::PathBuf;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
use baseview::WindowContext;

/// What is left to do on another thread, until the drag ends or the flag is set.
pub type Rest = Box<dyn FnOnce(&AtomicBool) -> Result<()> + Send>;

/// The left button must be down.
#[cfg(not(any(windows, target_os = "macos")))]
pub fn start(_: &WindowContext, path: PathBuf) -> Result<Option<Rest>> {
    Ok(Some(Box::new(move |is_cancelled| xdnd::drag(&path, is_cancelled))))
}

/// The left button must be down. The system does the rest.
#[cfg(any(windows, target_os = "macos"))]
pub fn start(window: &WindowContext, path: PathBuf) -> Result<Option<Rest>> {
    let image = drag::Image::Raw(crate::files::clip_icon_bytes());
    drag::start_drag(window, drag::DragItem::Files(vec![path]), image, |_, _| {}, drag::Options::default())?;
    Ok(None)
}
