//! A host's two windows: "Host", with the CLAP's editor inside it, and "Track", which takes dropped files.

use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use baseview::dpi::{LogicalSize, PhysicalSize};
use baseview::{
    DropData, DropEffect, Event, EventStatus, HandlerError, MouseEvent, TimerHandle, WindowContext, WindowHandler,
    WindowSettings, WindowSize,
};
use clack_extensions::gui::{GuiConfiguration, GuiSize, PluginGui, Window};
use serde_json::Value;

use crate::daw::Daw;

struct Frame {
    window: WindowContext,
    _timer: TimerHandle,
    bundle: PathBuf,
    /// Made once the window is up.
    daw: RefCell<Option<Daw>>,
    commands: Receiver<String>,
    dropped: Receiver<PathBuf>,
}

impl Frame {
    fn open_editor(&self, daw: &mut Daw) {
        let handle = self.window.platform_handle();
        let parent = Window::from_window(&handle).unwrap();
        let gui = daw.clap.extension::<PluginGui>();
        let plugin = daw.clap.instance.plugin_handle();
        gui.create(&plugin, GuiConfiguration { api_type: parent.api_type(), is_floating: false }).unwrap();
        // SAFETY: the frame outlives the editor's use of it.
        unsafe { gui.set_parent(&plugin, parent) }.unwrap();
        // Hosts take their time between the two.
        std::thread::sleep(Duration::from_millis(200));
        gui.show(&plugin).unwrap();
        self.fit(gui.get_size(&plugin).unwrap());
    }

    fn close_editor(daw: &mut Daw) {
        daw.clap.extension::<PluginGui>().destroy(&daw.clap.instance.plugin_handle());
    }

    fn fit(&self, GuiSize { width, height }: GuiSize) {
        self.window.resize(PhysicalSize::new(width, height)).unwrap();
    }

    fn obey(&self, daw: &mut Daw, command: &Value) -> Value {
        match command["do"].as_str() {
            Some("open") => self.open_editor(daw),
            Some("close") => Self::close_editor(daw),
            Some("new") => {
                Self::close_editor(daw);
                *daw = Daw::new(&self.bundle);
            }
            Some("dropped") => {
                return self.dropped.try_recv().map_or(Value::Null, |path| std::fs::read(path).unwrap().into());
            }
            _ => return daw.obey(command),
        }
        Value::Null
    }
}

impl WindowHandler for Frame {
    fn draw(&self) -> Result<(), HandlerError> {
        Ok(())
    }

    fn resized(&self, _: WindowSize) -> Result<(), HandlerError> {
        Ok(())
    }

    fn on_event(&self, event: Event) -> EventStatus {
        if let (Event::Keyboard(key), Ok(Some(daw))) = (event, self.daw.try_borrow_mut().as_deref_mut()) {
            let control = if key.modifiers.ctrl() { "Ctrl+" } else { "" };
            daw.keys.extend(key.state.is_down().then(|| format!("{control}{}", key.code)));
        }
        EventStatus::Ignored
    }

    fn on_timer(&self, _: &TimerHandle) {
        let Ok(mut daw) = self.daw.try_borrow_mut() else { return };
        let daw = daw.get_or_insert_with(|| {
            let mut daw = Daw::new(&self.bundle);
            self.open_editor(&mut daw);
            daw
        });
        daw.idle();
        if let Some(size) = daw.clap.instance.access_shared_handler(|requests| requests.size.lock().unwrap().take()) {
            self.fit(size);
        }
        for line in self.commands.try_iter() {
            println!("{}", self.obey(daw, &serde_json::from_str(&line).expect("a command in JSON")));
        }
    }
}

struct Track(Sender<PathBuf>);

impl WindowHandler for Track {
    fn draw(&self) -> Result<(), HandlerError> {
        Ok(())
    }

    fn resized(&self, _: WindowSize) -> Result<(), HandlerError> {
        Ok(())
    }

    fn on_event(&self, event: Event) -> EventStatus {
        if let Event::Mouse(MouseEvent::DragDropped { data: DropData::Files(paths), .. }) = event {
            paths.into_iter().for_each(|path| self.0.send(path).unwrap());
        }
        EventStatus::AcceptDrop(DropEffect::Copy)
    }
}

/// Returns when the host's window is closed.
pub fn run_daw(bundle: PathBuf) {
    let (reader, commands) = channel();
    std::thread::spawn(move || std::io::stdin().lines().map_while(Result::ok).try_for_each(|line| reader.send(line)));
    let (dropper, dropped) = channel();
    let settings = |title: &str| WindowSettings::new().with_title(title).with_size(LogicalSize::new(200.0, 200.0));
    let track = baseview::Window::create(settings("Track"), |_| Ok(Track(dropper))).expect("there is a screen");
    track.show().unwrap();
    let frame = baseview::Window::create(settings("Host").with_resizable(true), move |window| {
        let timer = window.create_timer(Duration::from_millis(10))?;
        Ok(Frame { window, _timer: timer, bundle, daw: RefCell::default(), commands, dropped })
    });
    frame.expect("there is a screen").run_until_closed().unwrap();
}
