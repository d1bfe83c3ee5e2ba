//! What is written, and where.

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use crate::files::{TSV_HEADINGS, write_atomically};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Midi,
    Table,
    Picture,
}

impl Kind {
    pub fn of_name(path: &Path) -> Self {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("tsv") => Self::Table,
            Some("png") => Self::Picture,
            _ => Self::Midi,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Midi => "a MIDI file",
            Self::Table => "a table of notes",
            Self::Picture => "a PNG picture",
        }
    }

    /// Whether a file begins as this kind does, or is empty.
    pub fn may_replace(self, path: &Path) -> bool {
        let mark = match self {
            Self::Midi => b"MThd",
            Self::Table => TSV_HEADINGS.as_bytes(),
            Self::Picture => b"\x89PNG",
        };
        let mut head = Vec::new();
        File::open(path).and_then(|file| file.take(mark.len() as u64).read_to_end(&mut head)).is_ok()
            && (head.is_empty() || head == mark)
    }
}

/// The ending of a name that promises another format than the MIDI that it will get.
pub fn foreign_ending(path: &Path) -> Option<String> {
    let ending = path.extension()?.to_string_lossy().to_lowercase();
    let is_midi = ["mid", "midi", "smf"].contains(&&ending[..]);
    // In a name such as "take 1.5" the end is no format.
    let is_format = ending.contains(char::is_alphabetic) && ending.chars().all(char::is_alphanumeric);
    (Kind::of_name(path) == Kind::Midi && is_format && !is_midi).then_some(ending)
}

/// `-` names standard input or output.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub struct Output {
    pub path: PathBuf,
    pub kind: Kind,
}

impl Output {
    pub fn goes_to_standard_output(&self) -> bool {
        is_standard(&self.path) || self.path == Path::new("/dev/stdout")
    }

    pub fn write(&self, bytes: &[u8]) -> std::io::Result<()> {
        if !self.goes_to_standard_output() {
            return write_atomically(&self.path, bytes);
        }
        let mut output = std::io::stdout().lock();
        output.write_all(bytes).and_then(|()| output.flush())
    }
}
