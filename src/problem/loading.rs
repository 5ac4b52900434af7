//! Problems and points from files and text.

use std::path::Path;

use ndarray::Array2;

use super::definition::Problem;
use super::parameters::Parameters;
use super::{builtin, file};
use crate::error::{Error, Result, suggest};
use crate::io::{Table, read_text};
use crate::limits;

impl Problem {
    /// Loads a built-in problem by its name, in any letter case, or else a problem file.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(name_or_path, &Parameters::new())
    }

    /// Like [`load`](Self::load), with some of the problem's parameters replaced.
    pub fn load_with(name_or_path: impl AsRef<Path>, parameters: &Parameters) -> Result<Self> {
        let path = name_or_path.as_ref();
        let shown = path.display().to_string();
        if let Some((name, text)) = builtin::find(&shown) {
            return file::compile(name, name, text, None, parameters);
        }
        if !path.exists() {
            let hint = suggest(&shown, Self::builtin_names());
            return Err(Error::input(format!(
                "`{shown}` is neither a file nor a built-in problem{hint}"
            )));
        }
        let text = read_text(path, limits::PROBLEM_FILE_BYTES)?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        file::compile(&name, &shown, &text, Some(path), parameters)
    }

    /// Reads the text of a problem file. Its data files are relative to the working directory.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_with(text, &Parameters::new())
    }

    /// Like [`parse`](Self::parse), with some of the problem's parameters replaced.
    pub fn parse_with(text: &str, parameters: &Parameters) -> Result<Self> {
        file::compile("problem", "problem", text, None, parameters)
    }

    /// The same problem with a number in place of one parameter. Its data are not read again.
    pub(crate) fn with_parameter(&self, name: &str, value: f64) -> Result<Self> {
        let Some((text, parameters)) = self.source() else {
            return Err(Error::input(
                "a problem made from a function has no parameters to set",
            ));
        };
        let path = self.readouts().path.as_deref();
        let origin = path.map_or(self.name().to_owned(), |path| path.display().to_string());
        file::compile(
            self.name(),
            &origin,
            text,
            path,
            &parameters.clone().number(name, value),
        )
    }

    /// The names of the built-in problems.
    pub fn builtin_names() -> impl Iterator<Item = &'static str> {
        builtin::ALL.into_iter().map(|(name, _)| name)
    }

    /// Reads points, one per row, from a table or `.npy` file. With a header, columns are matched
    /// by name and others are ignored, so a saved front is a valid input.
    pub fn read_points(&self, path: impl AsRef<Path>) -> Result<Array2<f64>> {
        Table::read(path.as_ref(), self.variable_names())?
            .points(self.variable_names(), |j| self.choices(j))
    }
}
