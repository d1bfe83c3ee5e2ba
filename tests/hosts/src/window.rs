//! A host's window, with the CLAP's editor inside it.

use std::path::Path;
use std::time::Duration;

use baseview::dpi::LogicalSize;
use baseview::{Event, EventStatus, HandlerError, WindowHandler, WindowSettings, WindowSize};
use clack_extensions::gui::{GuiConfiguration, PluginGui, Window};

use crate::clap::Clap;

struct Blank;

impl WindowHandler for Blank {
    fn draw(&self) -> Result<(), HandlerError> {
        Ok(())
    }

    fn resized(&self, _: WindowSize) -> Result<(), HandlerError> {
        Ok(())
    }

    fn on_event(&self, _: Event) -> EventStatus {
        EventStatus::Ignored
    }
}

/// Opens the editor, closes it, and opens it again. Returns when the window is closed.
pub fn show_editor(bundle: &Path) {
    let (sender, handles) = std::sync::mpsc::channel();
    let settings = WindowSettings::new().with_title("Host").with_size(LogicalSize::new(1_040.0, 640.0));
    let frame = baseview::Window::create(settings, move |window| {
        sender.send(window.platform_handle()).unwrap();
        Ok(Blank)
    });
    let frame = frame.expect("there is a screen");
    let handle = handles.recv().unwrap();
    let parent = Window::from_window(&handle).unwrap();

    let mut clap = Clap::new(bundle, 48_000, 2);
    let gui = clap.extension::<PluginGui>();
    let plugin = clap.instance.plugin_handle();
    for is_last in [false, true] {
        gui.create(&plugin, GuiConfiguration { api_type: parent.api_type(), is_floating: false }).unwrap();
        // SAFETY: the frame outlives the editor's use of it.
        unsafe { gui.set_parent(&plugin, parent) }.unwrap();
        // Hosts take their time between the two.
        std::thread::sleep(Duration::from_millis(200));
        gui.show(&plugin).unwrap();
        if !is_last {
            gui.destroy(&plugin);
        }
    }
    frame.run_until_closed().unwrap();
    gui.destroy(&plugin);
}
