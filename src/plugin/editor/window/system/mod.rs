//! What baseview leaves undone on each system. Each of the three files gives the same names.

#[cfg_attr(windows, path = "windows.rs")]
#[cfg_attr(target_os = "macos", path = "macos.rs")]
#[cfg_attr(not(any(windows, target_os = "macos")), path = "x11.rs")]
mod this;
#[cfg(not(any(windows, target_os = "macos")))]
mod xdnd;

use anyhow::Result;
pub use this::{HostKeys, check_version, pointer_points, start_drag};

/// What is left of a drag, to do on another thread for as long as it is told to go on.
pub type RestOfDrag = Box<dyn FnOnce(&dyn Fn() -> bool) -> Result<()> + Send>;
