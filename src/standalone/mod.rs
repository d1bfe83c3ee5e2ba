//! `rollcall-live`: the engine and the editor, with an audio input and a MIDI port in place of a host.

mod autosave;
mod chain;
mod choices;
mod device_manager;
mod jack;
mod midi_port;
mod options;
mod panel;
mod preferences;
mod speakers;
mod system;
mod take_files;

use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use anyhow::{Result, anyhow};
use autosave::Autosave;
use chain::Instance;
use clap::Parser;
use device_manager::DeviceManager;
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::EditorHandle;
use nice_plug::prelude::Editor;
use options::Options;
use panel::Panel;
use preferences::Store;

use crate::plugin::editor::{Handle, NoHost, View, Window};
use crate::plugin::shared::params::{Place, RollcallParams};
use crate::plugin::shared::session::{Session, lock};
use crate::take::Notice;

/// The devices close first, so that the last notes are in the take that is saved.
static RUNNING: Mutex<Option<(DeviceManager, Autosave)>> = Mutex::new(None);

/// Sends the last note-offs, and saves.
extern "C" fn shut_down() {
    *lock(&RUNNING) = None;
}

pub fn run_standalone() -> ExitCode {
    #[cfg(windows)]
    use_parents_console();
    let options = Options::parse();
    if list_if_asked(&options) {
        return ExitCode::SUCCESS;
    }
    let outcome = run(options);
    shut_down();
    outcome.map_or_else(
        |error| {
            eprintln!("rollcall-live: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

/// The program opens no console of its own, but `--help` should reach one that it was started from.
#[cfg(windows)]
fn use_parents_console() {
    use windows_sys::Win32::System::Console::{ATTACH_PARENT_PROCESS, AttachConsole};
    // SAFETY: it takes no pointer, and fails harmlessly if there is no console.
    unsafe { AttachConsole(ATTACH_PARENT_PROCESS) };
}

fn list_if_asked(options: &Options) -> bool {
    type List = fn() -> Vec<String>;
    let lists: [(_, List); 4] = [
        (&options.input_device, || system::names(true)),
        (&options.output_device, || system::names(false)),
        (&options.midi_input, midi_port::input_names),
        (&options.midi_output, midi_port::output_names),
    ];
    let asked: Vec<_> = lists.into_iter().filter(|(name, _)| name.as_deref() == Some("")).collect();
    asked.iter().flat_map(|(_, names)| names()).for_each(|name| println!("{name}"));
    !asked.is_empty()
}

fn run(options: Options) -> Result<()> {
    let session = Arc::<Session>::default();
    let params = Arc::new(RollcallParams::new(Place::Standalone, session.clone()));
    let store = Store::usual();
    let preferences =
        store.load().map_err(|error| session.shared().takes.notice = Some(Notice::warning(error))).unwrap_or_default();
    preferences.apply_to(&params);
    let choices = options.laid_over(preferences.devices.clone());
    let instance = Arc::new(Instance::new(params.clone(), session.clone()));
    instance.set_time(choices.time());
    let scale = options.dpi_scale;
    let files = options.files.clone();
    let remembered = Arc::new(Mutex::new(preferences.devices));
    let autosave = Autosave::start(instance.clone(), store, remembered.clone())?;
    let (devices, manager) = DeviceManager::start(instance.clone(), options, choices.clone())?;
    *lock(&RUNNING) = Some((devices, autosave));
    // Quitting from the Dock calls `exit`, which drops nothing.
    #[cfg(unix)]
    // SAFETY: the function lasts as long as the program.
    unsafe {
        libc::atexit(shut_down)
    };
    let is_told_to_quit = Arc::<AtomicBool>::default();
    let flag = is_told_to_quit.clone();
    ctrlc::set_handler(move || flag.store(true, Ordering::Relaxed))?;
    let panel =
        Panel { instance, manager, report: Default::default(), choices, remembered, listed: None, is_told_to_quit };

    let mut view = View::new(params, session, Some(Box::new(panel)));
    view.offer_files(&files, true);
    let window = Window::new(view, true);
    // SAFETY: no host and no other plugin is in this process.
    unsafe { baseview::assume_standalone_in_process() };
    let opened = window.spawn(None, false, scale, GuiContext::new(Arc::new(NoHost)), None);
    let opened = opened.map_err(|error| anyhow!("the window cannot be opened: {error}"))?;
    Handle::run_until_closed(opened.window).map_err(|error| anyhow!("the window failed: {error}"))
}
