//! A table's numbers, with what is wrong in each column.

use std::collections::HashMap;

use ndarray::Array2;

use super::cells::fold;
use crate::error::{Error, Result, listed, suggest};

/// What to do about a missing value.
pub const FILL_IN: &str = "fill in a number, or remove the row";

#[derive(Debug)]
pub struct Grid {
    pub origin: String,
    pub header: Option<Vec<String>>,
    /// Whether the header was a comment, which need not have been meant as one.
    pub header_is_comment: bool,
    /// NaN where a cell is no number.
    pub values: Array2<f64>,
    /// The first bad cell of a column. It is an error only if the column is used.
    pub flaws: HashMap<usize, Error>,
    /// The cells of each such column, in a table that may hold labels.
    pub texts: HashMap<usize, Vec<String>>,
    /// Whether this is an array that does not say if it is a row or a column.
    pub flat: bool,
}

impl Grid {
    pub fn of_array(values: Array2<f64>, flat: bool, origin: String) -> Self {
        let mut flaws = HashMap::new();
        for ((row, column), value) in values
            .indexed_iter()
            .filter(|(_, value)| !value.is_finite())
        {
            flaws.entry(column).or_insert_with(|| {
                let message = format!("{value} is not a finite number; {FILL_IN}");
                cell_error(&origin, row + 1, column, &message)
            });
        }
        Self {
            origin,
            header: None,
            header_is_comment: false,
            values,
            flaws,
            texts: HashMap::new(),
            flat,
        }
    }

    pub fn error(&self, message: &str) -> Error {
        Error::input(format!("{}: {message}", self.origin))
    }

    pub fn columns(&self, columns: &[usize]) -> Result<Array2<f64>> {
        let flaws = columns.iter().filter_map(|column| self.flaws.get(column));
        match flaws.min_by_key(|flaw| flaw.line()) {
            Some(flaw) => Err(flaw.clone()),
            None => {
                let shape = (self.values.nrows(), columns.len());
                Ok(Array2::from_shape_fn(shape, |(row, i)| {
                    self.values[[row, columns[i]]]
                }))
            }
        }
    }

    /// Makes a column of `labels` one of their positions. It stays as it is if it holds numbers.
    pub fn read_labels(&mut self, column: usize, labels: &[String]) -> Result<()> {
        let Some(texts) = self.texts.get(&column) else {
            return Ok(());
        };
        let positions: HashMap<&str, usize> =
            labels.iter().map(|label| label.trim()).zip(0..).collect();
        for (row, text) in texts.iter().enumerate() {
            let found = positions
                .get(text.as_str())
                .or_else(|| positions.get(text.strip_prefix('\'')?));
            let unknown = || {
                let place = format!("`{}` in column {}", text.escape_debug(), column + 1);
                self.error(&format!(
                    "{place} is none of the choices {}",
                    listed(labels)
                ))
            };
            self.values[[row, column]] = *found.ok_or_else(unknown)? as f64;
        }
        self.flaws.remove(&column);
        Ok(())
    }

    /// The column of `header` for each of `names`, in any letter case unless that leaves a choice.
    pub fn find(&self, header: &[String], names: &[String]) -> Result<Vec<usize>> {
        let mut by_name: HashMap<String, Vec<usize>> = HashMap::new();
        for (column, title) in header.iter().enumerate() {
            by_name.entry(fold(title)).or_default().push(column);
        }
        let mut claimed = vec![false; header.len()];
        let find = |name: &String| {
            let Some(alike) = by_name.get(&fold(name)) else {
                let known = listed(header);
                let hint = suggest(name, header.iter().map(String::as_str));
                return Err(self.error(&format!(
                    "the header has no column `{name}` among {known}{hint}"
                )));
            };
            let exact: Vec<usize> = alike
                .iter()
                .copied()
                .filter(|&c| header[c] == *name)
                .collect();
            match *if exact.is_empty() {
                &alike[..]
            } else {
                &exact[..]
            } {
                [column] if !std::mem::replace(&mut claimed[column], true) => Ok(column),
                [a, b, ..] => Err(self.error(&format!(
                    "columns {} and {} are both named `{name}`",
                    a + 1,
                    b + 1
                ))),
                _ => Err(self.error(&format!("the header has no column of its own for `{name}`"))),
            }
        };
        names.iter().map(find).collect()
    }
}

/// `row` is the line of the file, from 1; `column` counts from 0.
pub fn cell_error(origin: &str, row: usize, column: usize, message: &str) -> Error {
    Error::input(format!(
        "{origin}, row {row}, column {}: {message}",
        column + 1
    ))
    .on_line(row)
}
