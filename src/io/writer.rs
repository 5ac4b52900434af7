//! Writes a table row by row, as CSV or `.npy`.

use std::path::Path;

use super::cells::needs_guard;
use super::npy;
use super::output::{Output, extension};
use crate::error::{Error, Result};

/// Appends the shortest text that reads back as exactly `value`.
pub fn push_number(text: &mut String, value: f64) {
    text.push_str(zmij::Buffer::new().format(value));
}

/// Appends a cell that every spreadsheet shows as text.
fn push_text(line: &mut String, text: &str) {
    let guard = if needs_guard(text) { "'" } else { "" };
    if text.contains([',', '"', ';', '#', '|']) {
        line.push_str(&format!("\"{guard}{}\"", text.replace('"', "\"\"")));
    } else {
        line.extend([guard, text]);
    }
}

pub struct TableWriter {
    output: Output,
    binary: bool,
    line: String,
}

impl TableWriter {
    /// A path that ends in `.npy` gets exactly `rows` rows of numbers; any other gets CSV.
    pub fn create<'a>(
        path: &Path,
        names: impl IntoIterator<Item = &'a str>,
        rows: usize,
    ) -> Result<Self> {
        Self::check_name(path)?;
        let binary = extension(path) == "npy";
        let mut writer = Self {
            output: Output::create(path)?,
            binary,
            line: String::new(),
        };
        if binary {
            writer
                .output
                .write(&npy::header(rows as u64, names.into_iter().count()))?;
        } else {
            names.into_iter().for_each(|name| writer.text(name));
            writer.end_row()?;
        }
        Ok(writer)
    }

    /// Refuses a name that promises another format.
    pub fn check_name(path: &Path) -> Result<()> {
        let others = [
            "xlsx", "xls", "ods", "json", "parquet", "npz", "mat", "h5", "gz", "svg", "png",
            "html", "pdf",
        ];
        if others.contains(&extension(path).as_str()) {
            return Err(Error::input(format!(
                "cannot write {}: a table is written as .csv or .npy",
                path.display()
            )));
        }
        Ok(())
    }

    /// Adds a cell of text to a CSV row.
    pub fn text(&mut self, text: &str) {
        push_text(&mut self.line, text);
        self.line.push(',');
    }

    /// Adds one of our own words, which needs no quoting, to a CSV row.
    #[cfg(feature = "cli")]
    pub fn word(&mut self, word: &'static str) {
        self.line.extend([word, ","]);
    }

    /// Adds a whole number to a CSV row.
    #[cfg(feature = "cli")]
    pub fn count(&mut self, count: u64) {
        use std::fmt::Write;
        write!(self.line, "{count},").expect("a string takes any text");
    }

    pub fn numbers(&mut self, values: impl IntoIterator<Item = f64>) -> Result<()> {
        for value in values {
            if self.binary {
                self.output.write(&value.to_le_bytes())?;
            } else {
                push_number(&mut self.line, value);
                self.line.push(',');
            }
        }
        Ok(())
    }

    /// Adds a number; or to a CSV row, the one of `labels` that it is the position of.
    pub fn number_or_label(&mut self, value: f64, labels: Option<&[String]>) -> Result<()> {
        match labels.filter(|_| !self.binary) {
            Some(labels) => self.text(&labels[value as usize]),
            None => self.numbers([value])?,
        }
        Ok(())
    }

    pub fn end_row(&mut self) -> Result<()> {
        if self.line.pop().is_some() {
            self.line.push('\n');
            self.output.write(self.line.as_bytes())?;
            self.line.clear();
        }
        Ok(())
    }

    pub fn commit(self) -> Result<()> {
        self.output.commit()
    }
}
