//! An output file that replaces its target only when it is complete.
//!
//! Until then it is a draft beside the target, which its writer keeps locked. The system frees the
//! lock however the writer ends, so a draft that can be locked was abandoned, and is cleared.

use std::collections::BTreeSet;
use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use tempfile::TempPath;

use crate::error::{Error, Result};

const DRAFT_PREFIX: &str = ".sfrcg-";
const DRAFT_SUFFIX: &str = ".draft";

/// The extension of `path`, in lower case.
pub fn extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

pub struct Output {
    path: PathBuf,
    file: BufWriter<File>,
    /// The draft and the file it will replace; `None` for a pipe or a device, written directly.
    draft: Option<(TempPath, PathBuf)>,
}

impl Output {
    /// Says now whether [`create`](Self::create) will work, and leaves nothing behind.
    #[cfg(feature = "cli")]
    pub fn check(path: &Path) -> Result<()> {
        // Opening a pipe would block, or end its reader.
        if is_stream(path) {
            Ok(())
        } else {
            Self::create(path).map(drop)
        }
    }

    pub fn create(path: &Path) -> Result<Self> {
        let refuse = |cause: &dyn std::fmt::Display| {
            Error::input(format!("cannot write {}: {cause}", path.display()))
        };
        let opened = |file, draft| Self {
            path: path.to_owned(),
            file: BufWriter::with_capacity(1 << 16, file),
            draft,
        };
        if is_stream(path) {
            return Ok(opened(
                OpenOptions::new()
                    .append(true)
                    .open(path)
                    .map_err(|e| refuse(&e))?,
                None,
            ));
        }
        if path == Path::new("-") {
            return Err(refuse(&"for standard output, name /dev/stdout"));
        }
        if path.is_dir() || path.file_name().is_none() || path.to_string_lossy().ends_with('/') {
            return Err(refuse(&"it names a folder, not a file"));
        }
        // A link keeps pointing at the file that it names.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let folder = folder_of(&target);
        if !folder.is_dir() {
            return Err(refuse(&format!(
                "the folder {} does not exist",
                folder.display()
            )));
        }
        clear_abandoned_drafts(folder);
        let (file, draft) = new_draft(folder).map_err(|e| refuse(&e))?;
        if let Ok(old) = fs::metadata(&target) {
            OpenOptions::new()
                .append(true)
                .open(&target)
                .map_err(|e| refuse(&e))?;
            file.set_permissions(old.permissions())
                .map_err(|e| refuse(&e))?;
        }
        Ok(opened(file, Some((draft, target))))
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file
            .write_all(bytes)
            .map_err(|cause| Error::writing(&self.path, cause))
    }

    pub fn commit(mut self) -> Result<()> {
        let failed = |cause| Error::writing(&self.path, cause);
        self.file.flush().map_err(failed)?;
        if let Some((draft, target)) = self.draft {
            publish(self.file.get_ref(), draft, &target).map_err(failed)?;
        }
        Ok(())
    }

    pub fn save(path: &Path, bytes: &[u8]) -> Result<()> {
        let mut output = Self::create(path)?;
        output.write(bytes)?;
        output.commit()
    }
}

pub fn folder_of(target: &Path) -> &Path {
    target
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

fn new_draft(folder: &Path) -> io::Result<(File, TempPath)> {
    let create = |draft: &Path| {
        OpenOptions::new()
            .read(true)
            .write(true)
            .create_new(true)
            .open(draft)
    };
    let draft = tempfile::Builder::new()
        .prefix(DRAFT_PREFIX)
        .suffix(DRAFT_SUFFIX)
        .make_in(folder, create)?;
    // Where the file system has no locks, nobody else can take one to clear the draft either.
    drop(draft.as_file().try_lock());
    Ok(draft.into_parts())
}

fn publish(mut file: &File, draft: TempPath, target: &Path) -> io::Result<()> {
    file.sync_data()?;
    match draft.persist(target) {
        // Some clusters keep locks to one machine, so another may have cleared the draft. It is still open here.
        Err(failure) if failure.error.kind() == io::ErrorKind::NotFound => {
            let (mut copy, draft) = new_draft(folder_of(target))?;
            file.rewind()?;
            io::copy(&mut file, &mut copy)?;
            copy.set_permissions(file.metadata()?.permissions())?;
            copy.sync_data()?;
            Ok(draft.persist(target)?)
        }
        outcome => Ok(outcome?),
    }
}

/// Each folder is listed once in a process, since it may be large. A failure only leaves a draft for later.
fn clear_abandoned_drafts(folder: &Path) {
    static CLEARED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    let Ok(folder) = folder.canonicalize() else {
        return;
    };
    if !CLEARED
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .insert(folder.clone())
    {
        return;
    }
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let is_draft = name
            .to_str()
            .is_some_and(|name| name.starts_with(DRAFT_PREFIX) && name.ends_with(DRAFT_SUFFIX));
        if is_draft
            && entry.file_type().is_ok_and(|kind| kind.is_file())
            && let Ok(file) = OpenOptions::new().write(true).open(entry.path())
            && file.try_lock().is_ok()
        {
            drop(fs::remove_file(entry.path()));
        }
    }
}

/// Standard output counts even when it leads to a file, which must not be replaced under the shell.
pub fn is_stream(path: &Path) -> bool {
    let standard = ["/dev/stdout", "/dev/stderr", "/dev/fd"]
        .iter()
        .any(|name| path.starts_with(name));
    standard || fs::metadata(path).is_ok_and(|kind| !kind.is_file() && !kind.is_dir())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[cfg(unix)]
    fn a_draft_that_another_machine_cleared_is_still_published() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("front.csv");
        let mut output = Output::create(&path).unwrap();
        output.write(b"kept").unwrap();
        fs::remove_file(&output.draft.as_ref().unwrap().0).unwrap();
        output.commit().unwrap();
        assert_eq!(fs::read(path).unwrap(), b"kept");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
