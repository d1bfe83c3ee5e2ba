//! The system's dialogs.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::files::AUDIO_EXTENSIONS;
use crate::plugin::shared::pin;

/// The dialog library gives the same answer for "cancelled" and "there is no dialog". Nobody cancels this fast.
const FASTEST_CANCEL: Duration = Duration::from_millis(600);

pub enum Answer<T> {
    Chosen(T),
    Cancelled,
    NoDialog,
}

/// Each question blocks until it is answered.
#[derive(Clone)]
pub struct Dialogs {
    /// It is given a suggestion.
    pub where_to_save: fn(&Path) -> Answer<PathBuf>,
    pub what_to_open: fn() -> Answer<Vec<PathBuf>>,
    /// Where takes go if there is no dialog.
    pub folder: PathBuf,
}

impl Dialogs {
    pub fn of_system() -> Self {
        Self {
            where_to_save: |suggestion| {
                let name = suggestion.file_name().unwrap_or_default().to_string_lossy();
                ask(|| {
                    rfd::FileDialog::new()
                        .set_title("Save MIDI")
                        .add_filter("MIDI", &["mid"])
                        .set_file_name(name)
                        .save_file()
                })
            },
            what_to_open: || {
                ask(|| {
                    rfd::FileDialog::new()
                        .set_title("Open audio")
                        .add_filter("Audio", AUDIO_EXTENSIONS)
                        .add_filter("All files", &["*"])
                        .pick_files()
                })
            },
            folder: std::env::home_dir().unwrap_or_else(std::env::temp_dir).join("Music").join("Rollcall"),
        }
    }
}

fn ask<T>(show: impl FnOnce() -> Option<T>) -> Answer<T> {
    let asked = Instant::now();
    match show() {
        Some(chosen) => Answer::Chosen(chosen),
        None if asked.elapsed() < FASTEST_CANCEL => Answer::NoDialog,
        None => Answer::Cancelled,
    }
}

/// For when there is no window to say it in. It does not wait.
pub fn warn(text: String) {
    pin::keep_library_loaded();
    let dialog = rfd::MessageDialog::new().set_level(rfd::MessageLevel::Warning).set_title("Rollcall");
    let _ = std::thread::Builder::new().spawn(|| dialog.set_description(text).show());
}
