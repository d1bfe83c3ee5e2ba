//! Saves the take on a thread of its own, so that neither the audio nor the editor waits for a dialog or a disk.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use egui::Color32;

use super::theme;
use crate::files::write_atomically;
use crate::plugin::session::{Session, lock};

/// The dialog library gives the same answer for "cancelled" and "there is no dialog". Nobody cancels this fast.
const FASTEST_CANCEL: Duration = Duration::from_millis(600);

pub enum Answer {
    Path(PathBuf),
    Cancelled,
    NoDialog,
}

#[derive(Default)]
enum State {
    #[default]
    Idle,
    Busy,
    Saved(PathBuf),
    Failed(String),
}

pub struct Saver {
    ask: fn(&Path) -> Answer,
    folder: PathBuf,
    state: Arc<Mutex<State>>,
}

pub fn standard_folder() -> PathBuf {
    std::env::home_dir().unwrap_or_else(std::env::temp_dir).join("Music").join("Rollcall")
}

pub fn ask_for_path(suggestion: &Path) -> Answer {
    let asked = Instant::now();
    let dialog = rfd::FileDialog::new()
        .add_filter("MIDI", &["mid"])
        .set_file_name(suggestion.file_name().unwrap_or_default().to_string_lossy());
    match dialog.save_file() {
        Some(path) => Answer::Path(path),
        None if asked.elapsed() < FASTEST_CANCEL => Answer::NoDialog,
        None => Answer::Cancelled,
    }
}

impl Saver {
    /// `folder` is used where there is no dialog.
    pub fn new(ask: fn(&Path) -> Answer, folder: PathBuf) -> Self {
        Self { ask, folder, state: Arc::default() }
    }

    pub fn save(&self, session: &Session) {
        let mut state = lock(&self.state);
        if matches!(*state, State::Busy) {
            return;
        }
        let take = session.take().clone();
        let ask = self.ask;
        let folder = self.folder.clone();
        let outcome = self.state.clone();
        let work = move || {
            let state = match take.midi() {
                Some(bytes) => write(&bytes, ask, &folder),
                None => State::Failed("there are no notes yet".to_owned()),
            };
            *lock(&outcome) = state;
        };
        *state = match std::thread::Builder::new().name("rollcall-save".to_owned()).spawn(work) {
            Ok(_) => State::Busy,
            Err(error) => State::Failed(error.to_string()),
        };
    }

    pub fn forget(&self) {
        let mut state = lock(&self.state);
        if !matches!(*state, State::Busy) {
            *state = State::Idle;
        }
    }

    pub fn message(&self) -> Option<(String, Color32)> {
        match &*lock(&self.state) {
            State::Idle => None,
            State::Busy => Some(("Saving…".to_owned(), theme::TEXT)),
            State::Saved(path) => Some((format!("Saved to {}", path.display()), theme::TEXT)),
            State::Failed(cause) => Some((format!("Not saved: {cause}"), theme::WARNING)),
        }
    }
}

fn write(bytes: &[u8], ask: fn(&Path) -> Answer, folder: &Path) -> State {
    let unused =
        (1..).map(|number| folder.join(format!("Take {number}.mid"))).find(|path| !path.exists()).expect("endless");
    let (path, ready) = match ask(&unused) {
        Answer::Path(path) => (path, Ok(())),
        Answer::NoDialog => (unused, std::fs::create_dir_all(folder)),
        Answer::Cancelled => return State::Idle,
    };
    match ready.and_then(|()| write_atomically(&path, bytes)) {
        Ok(()) => State::Saved(path),
        Err(error) => State::Failed(format!("{}: {error}", path.display())),
    }
}
