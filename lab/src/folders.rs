//! Finding and reading input files.

use std::path::{Path, PathBuf};

use anyhow::Result;
use rollcall::internals::decode_text;

pub fn read_text(path: &Path) -> Result<String> {
    decode_text(&std::fs::read(path)?)
}

/// All such files at or under `root`, in order of name so that a seed gives the same run anywhere.
pub fn files_with_extensions(root: &Path, extensions: &[&str]) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in walkdir::WalkDir::new(root).follow_links(true).sort_by_file_name() {
        let path = entry?.into_path();
        if path.extension().is_some_and(|found| extensions.iter().any(|wanted| found.eq_ignore_ascii_case(wanted))) {
            paths.push(path);
        }
    }
    Ok(paths)
}
