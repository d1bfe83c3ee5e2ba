//! The standalone's takes, with a file for each. `docs/formats.md` describes them.
//!
//! It deletes only files that it has read or written itself, so two programs that run at once lose nothing.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde_json::{Value, json};

use crate::files::{decode_text, write_atomically};
use crate::plugin::shared::session::Session;
use crate::take::{Notice, Take, TakeId, stored};

const VERSION: u64 = 1;
/// Where a release that kept one take left it.
const ONLY_TAKE: &str = "last-take.txt";

pub struct TakeFiles {
    folder: PathBuf,
    /// For each take, its file and the revision that is in it.
    saved: HashMap<TakeId, (PathBuf, u64)>,
}

impl TakeFiles {
    /// `home` is the folder of the settings. A file that cannot be used is named in a notice, and put aside.
    pub fn open(home: &Path, session: &Session) -> Self {
        let mut files = Self { folder: home.join("takes"), saved: HashMap::new() };
        let migrated = files.migrate(&home.join(ONLY_TAKE));
        let paths = std::fs::read_dir(&files.folder).into_iter().flatten().flatten().map(|entry| entry.path());
        let takes = &mut session.shared().takes;
        takes.notice = migrated.err().map(Notice::warning).or(takes.notice.take());
        let mut found = Vec::new();
        for path in paths.filter(|path| path.extension().is_some_and(|ending| ending == "json")) {
            match read(&path) {
                Ok(take) => found.push((take, path)),
                Err(cause) => takes.notice = Some(Notice::warning(put_aside(&path, cause))),
            }
        }
        found.sort_by_key(|(take, _)| (take.number == 0, take.number));
        for (take, path) in found {
            let id = take.id;
            let is_numbered = take.number > 0;
            takes.restore(vec![take]);
            files.saved.extend(takes.get(id).map(|take| (id, (path, if is_numbered { take.revision } else { 0 }))));
        }
        files
    }

    fn migrate(&self, path: &Path) -> Result<()> {
        let Ok(bytes) = std::fs::read(path) else { return Ok(()) };
        let read = || stored::from_json(stored::of_only_take(decode_text(&bytes)?.trim()));
        let take = read().map_err(|cause| put_aside(path, cause))?;
        self.write(&self.path(take.id), stored::to_json(&take))?;
        Ok(std::fs::rename(path, path.with_extension("imported"))?)
    }

    fn path(&self, id: TakeId) -> PathBuf {
        self.folder.join(format!("{}.json", id.0))
    }

    fn write(&self, path: &Path, take: Value) -> Result<()> {
        let text = json!({ "version": VERSION, "take": take }).to_string();
        std::fs::create_dir_all(&self.folder)
            .and_then(|()| write_atomically(path, text.as_bytes()))
            .with_context(|| format!("The takes cannot be saved in {}", self.folder.display()))
    }

    /// Writes those that have changed, and then removes those that have gone.
    pub fn save(&mut self, session: &Session) -> Result<()> {
        let shared = session.shared();
        let has_changed = |take: &&Take| self.saved.get(&take.id).is_none_or(|saved| saved.1 != take.revision);
        let changed: Vec<_> = shared
            .takes
            .iter()
            .filter(has_changed)
            .map(|take| (take.id, take.revision, stored::to_json(take)))
            .collect();
        let kept: Vec<_> = shared.takes.iter().map(|take| take.id).collect();
        drop(shared);
        for (id, revision, take) in changed {
            let path = self.saved.get(&id).map_or_else(|| self.path(id), |saved| saved.0.clone());
            self.write(&path, take)?;
            self.saved.insert(id, (path, revision));
        }
        // One that cannot be removed comes back in the next run, which loses nothing.
        self.saved.extract_if(|id, _| !kept.contains(id)).for_each(|(_, (path, _))| drop(std::fs::remove_file(path)));
        Ok(())
    }
}

fn read(path: &Path) -> Result<Take> {
    let Ok(mut file) = serde_json::from_str::<Value>(&decode_text(&std::fs::read(path)?)?) else {
        bail!("it is damaged")
    };
    let version = file["version"].as_u64().context("it has no version")?;
    ensure!(version <= VERSION, "it is version {version}, from a later release");
    stored::from_json(file["take"].take())
}

fn put_aside(path: &Path, cause: anyhow::Error) -> anyhow::Error {
    let aside = path.with_extension("unread");
    let kept = if !aside.exists() && std::fs::rename(path, &aside).is_ok() { &aside } else { path };
    anyhow::anyhow!("A take could not be opened: {cause}. Its file is kept as {}.", kept.display())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::take::Player;

    fn run_in(home: &Path) -> (Session, TakeFiles) {
        let session = Session::default();
        let files = TakeFiles::open(home, &session);
        (session, files)
    }

    fn titles_in(home: &Path) -> Vec<(String, usize)> {
        run_in(home).0.shared().takes.iter().map(|take| (take.title(), take.score.notes.len())).collect()
    }

    #[test]
    fn the_files_of_every_release_open_whole_and_only_once() {
        let home = tempfile::tempdir().unwrap();
        std::fs::create_dir(home.path().join("takes")).unwrap();
        std::fs::write(home.path().join("takes/7.json"), include_str!("../../tests/fixtures/take-v1.json")).unwrap();
        std::fs::write(home.path().join(ONLY_TAKE), include_str!("../../tests/fixtures/last-take.txt")).unwrap();
        for _ in 0..2 {
            assert_eq!(titles_in(home.path()), [("Étude".to_owned(), 3), ("Earlier take".to_owned(), 3)]);
        }
    }

    #[test]
    fn two_programs_keep_each_others_takes_and_a_deleted_one_goes() {
        let home = tempfile::tempdir().unwrap();
        let mut runs = [1, 2].map(|_| run_in(home.path()));
        for ((session, files), notes) in runs.iter_mut().zip([5, 9]) {
            let mut player = Player::default();
            (0..notes).for_each(|_| player.note(60, 0.5));
            session.shared().takes = player.takes;
            files.save(session).unwrap();
        }
        assert_eq!(titles_in(home.path()).iter().map(|take| take.1).sum::<usize>(), 14);
        let (session, files) = &mut runs[0];
        let id = session.shared().takes.live().id;
        session.shared().takes.delete(id);
        files.save(session).unwrap();
        assert_eq!(titles_in(home.path()), [("Take 1".to_owned(), 9)]);
    }

    #[test]
    fn a_damaged_or_later_file_is_named_and_kept() {
        for (text, cause) in
            [("{\"version\": 1, \"ta", "damaged"), ("{\"version\": 2}", "later release"), ("[]", "no version")]
        {
            let home = tempfile::tempdir().unwrap();
            std::fs::create_dir(home.path().join("takes")).unwrap();
            std::fs::write(home.path().join("takes/1.json"), text).unwrap();
            let (session, mut files) = run_in(home.path());
            files.save(&session).unwrap();
            assert!(session.shared().takes.notice.take().unwrap().text.contains(cause));
            assert_eq!(std::fs::read_to_string(home.path().join("takes/1.unread")).unwrap(), text);
        }
    }
}
