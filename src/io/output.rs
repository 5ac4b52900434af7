//! An output file that replaces its target only when it is complete.

use std::fs::{self, File, OpenOptions};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::error::{Error, Result};

/// The extension of `path`, in lower case.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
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
        if is_stream(path) { Ok(()) } else { Self::create(path).map(drop) }
    }

    pub fn create(path: &Path) -> Result<Self> {
        let refuse = |cause: &dyn std::fmt::Display| Error::input(format!("cannot write {}: {cause}", path.display()));
        let opened = |file, draft| Self { path: path.to_owned(), file: BufWriter::with_capacity(1 << 16, file), draft };
        if is_stream(path) {
            return Ok(opened(OpenOptions::new().append(true).open(path).map_err(|e| refuse(&e))?, None));
        }
        if path == Path::new("-") {
            return Err(refuse(&"for standard output, name /dev/stdout"));
        }
        if path.is_dir() || path.file_name().is_none() || path.to_string_lossy().ends_with('/') {
            return Err(refuse(&"it names a folder, not a file"));
        }
        // A link keeps pointing at the file that it names.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        if !folder.is_dir() {
            return Err(refuse(&format!("the folder {} does not exist", folder.display())));
        }
        let create = |draft: &Path| OpenOptions::new().write(true).create_new(true).open(draft);
        let draft = tempfile::Builder::new().prefix(".sfrcg-").make_in(folder, create);
        let (file, draft) = draft.map_err(|e| refuse(&e))?.into_parts();
        if let Ok(old) = fs::metadata(&target) {
            OpenOptions::new().append(true).open(&target).map_err(|e| refuse(&e))?;
            file.set_permissions(old.permissions()).map_err(|e| refuse(&e))?;
        }
        Ok(opened(file, Some((draft, target))))
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).map_err(|cause| Error::writing(&self.path, cause))
    }

    pub fn commit(mut self) -> Result<()> {
        let failed = |cause| Error::writing(&self.path, cause);
        self.file.flush().map_err(failed)?;
        if let Some((draft, target)) = self.draft {
            self.file.get_ref().sync_data().map_err(failed)?;
            draft.persist(target).map_err(|error| failed(error.error))?;
        }
        Ok(())
    }

    pub fn save(path: &Path, bytes: &[u8]) -> Result<()> {
        let mut output = Self::create(path)?;
        output.write(bytes)?;
        output.commit()
    }
}

/// Standard output counts even when it leads to a file, which must not be replaced under the shell.
fn is_stream(path: &Path) -> bool {
    let standard = ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|name| path.starts_with(name));
    standard || fs::metadata(path).is_ok_and(|kind| !kind.is_file() && !kind.is_dir())
}
