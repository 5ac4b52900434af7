//! Checks of the files that a subcommand will write, made before any work.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::io::{Output, extension, folder_of, is_stream};

/// Checks that each of `outputs` can be written, and would replace neither one of the `inputs` nor
/// another output.
pub fn check_outputs<'a>(
    outputs: impl IntoIterator<Item = &'a PathBuf>,
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    let outputs = Vec::from_iter(outputs);
    let inputs = Vec::from_iter(inputs);
    for (index, &path) in outputs.iter().enumerate() {
        if let Some(input) = inputs.iter().find(|input| is_same_file(input, path)) {
            return Err(Error::input(format!(
                "cannot write {}: that would overwrite the input {}; choose another name",
                path.display(),
                input.display()
            )));
        }
        Output::check(path)?;
        if outputs[..index].iter().any(|other| collide(other, path)) {
            return Err(Error::input(format!(
                "{} is named twice, so one use would overwrite the other",
                path.display()
            )));
        }
    }
    Ok(())
}

/// Whether both paths lead to one regular file, by any links. Opening a pipe to compare it would block.
fn is_same_file(a: &Path, b: &Path) -> bool {
    a.is_file() && b.is_file() && same_file::is_same_file(a, b).unwrap_or(false)
}

/// Whether two outputs, which need not exist yet, are one file. Streams are appended to, and may be shared.
fn collide(a: &Path, b: &Path) -> bool {
    let folder = |path| folder_of(path).canonicalize().ok();
    let is_same_name = a.file_name() == b.file_name() && folder(a) == folder(b);
    !(is_stream(a) && is_stream(b)) && (is_same_name || is_same_file(a, b))
}

/// Refuses `.npy` for a table that has text in it, or whose length is not known beforehand.
pub fn require_csv(option: &str, path: &Path) -> Result<()> {
    match extension(path).as_str() {
        "npy" => Err(Error::input(format!(
            "{option} writes CSV only, since it has a column of text"
        ))),
        _ => Ok(()),
    }
}
