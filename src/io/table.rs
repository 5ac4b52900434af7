//! A table of numbers, and the three ways it is used: as data, as points and as a front.

use std::collections::HashMap;
use std::path::Path;

use ndarray::{Array2, Axis};

use super::text::{decode, read_bytes};
use super::{delimited, npy};
use crate::error::{Error, Result, suggest};
use crate::limits;

#[derive(Debug)]
pub struct Table {
    pub(super) origin: String,
    pub(super) header: Option<Vec<String>>,
    pub(super) values: Array2<f64>,
    /// The first bad cell of a column. It is an error only if the column is used.
    pub(super) flaws: HashMap<usize, Error>,
    /// Whether this is an array that does not say if it is a row or a column.
    pub(super) flat: bool,
}

impl Table {
    /// `expected` are names that, if found, mark a line as the header.
    pub fn read(path: &Path, expected: &[String]) -> Result<Self> {
        let bytes = read_bytes(path, limits::TABLE_FILE_BYTES)?;
        Self::parse(&bytes, &path.display().to_string(), expected)
    }

    pub fn parse(bytes: &[u8], origin: &str, expected: &[String]) -> Result<Self> {
        if !bytes.starts_with(npy::MAGIC) {
            return delimited::parse(&decode(bytes, origin)?, origin, expected);
        }
        let (values, flat) = npy::parse(bytes).map_err(|m| Error::input(format!("{origin}: {m}")))?;
        let mut flaws = HashMap::new();
        for ((row, column), value) in values.indexed_iter().filter(|(_, value)| !value.is_finite()) {
            let complaint = || cell_error(origin, row + 1, column, &format!("{value} is not a finite number"));
            flaws.entry(column).or_insert_with(complaint);
        }
        Ok(Self { origin: origin.to_owned(), header: None, values, flaws, flat })
    }

    fn error(&self, message: &str) -> Error {
        Error::input(format!("{}: {message}", self.origin))
    }

    fn columns(&self, columns: &[usize]) -> Result<Array2<f64>> {
        let flaws = columns.iter().filter_map(|column| self.flaws.get(column));
        match flaws.min_by_key(|flaw| flaw.line()) {
            Some(flaw) => Err(flaw.clone()),
            None => {
                let shape = (self.values.nrows(), columns.len());
                Ok(Array2::from_shape_fn(shape, |(row, i)| self.values[[row, columns[i]]]))
            }
        }
    }

    /// Every column.
    pub fn matrix(self) -> Result<Array2<f64>> {
        self.columns(&Vec::from_iter(0..self.values.ncols()))
    }

    /// The first two columns, with their names.
    #[cfg(feature = "cli")]
    pub fn front(self) -> Result<(Array2<f64>, [String; 2])> {
        if self.values.ncols() < 2 {
            return Err(self.error("a front needs two columns, but there is one"));
        }
        let name = |i: usize| self.header.as_ref().map_or(format!("f{}", i + 1), |h| h[i].clone());
        Ok((self.columns(&[0, 1])?, [name(0), name(1)]))
    }

    /// The first two columns and every other one that holds only numbers, with their names.
    #[cfg(feature = "cli")]
    pub fn front_with_columns(self) -> Result<(Array2<f64>, Vec<String>)> {
        if self.values.ncols() < 2 {
            return Err(self.error("a front needs two columns, but there is one"));
        }
        let kept = Vec::from_iter((0..self.values.ncols()).filter(|&i| i < 2 || !self.flaws.contains_key(&i)));
        let unnamed = |i: usize| if i < 2 { format!("f{}", i + 1) } else { format!("x[{}]", i - 2) };
        let names = kept.iter().map(|&i| self.header.as_ref().map_or_else(|| unnamed(i), |h| h[i].clone()));
        Ok((self.columns(&kept)?, names.collect()))
    }

    /// The columns for the variables `names`.
    pub fn points(self, names: &[String]) -> Result<Array2<f64>> {
        let (wanted, (rows, found)) = (names.len(), self.values.dim());
        match &self.header {
            Some(header) => self.columns(&self.find(header, names)?),
            None if found == wanted => self.matrix(),
            None if self.flat && rows == wanted => Ok(self.matrix()?.reversed_axes()),
            // A front saved as .npy has no header, and its objectives come first.
            None if found == wanted + 2 && self.origin.to_lowercase().ends_with(".npy") => {
                Ok(self.matrix()?.view().split_at(Axis(1), 2).1.to_owned())
            }
            None => Err(self.error(&format!(
                "row 1 has {found} columns and there is no header, but the problem has {wanted} variables"
            ))),
        }
    }

    fn find(&self, header: &[String], names: &[String]) -> Result<Vec<usize>> {
        let mut by_name: HashMap<String, Vec<usize>> = HashMap::new();
        for (column, title) in header.iter().enumerate() {
            by_name.entry(fold(title)).or_default().push(column);
        }
        let mut claimed = vec![false; header.len()];
        let find = |name: &String| {
            let Some(alike) = by_name.get(&fold(name)) else {
                let hint = suggest(name, header.iter().map(String::as_str));
                return Err(self.error(&format!("the header has no column `{name}`{hint}")));
            };
            let exact: Vec<usize> = alike.iter().copied().filter(|&c| header[c] == *name).collect();
            match *if exact.is_empty() { &alike[..] } else { &exact[..] } {
                [column] if !std::mem::replace(&mut claimed[column], true) => Ok(column),
                [a, b, ..] => Err(self.error(&format!("columns {} and {} are both named `{name}`", a + 1, b + 1))),
                _ => Err(self.error(&format!("the header has no column of its own for `{name}`"))),
            }
        };
        names.iter().map(find).collect()
    }
}

/// A name without what a header may spell differently.
pub(super) fn fold(name: &str) -> String {
    name.trim().to_lowercase()
}

/// `row` is the line of the file, from 1; `column` counts from 0.
pub(super) fn cell_error(origin: &str, row: usize, column: usize, message: &str) -> Error {
    Error::input(format!("{origin}, row {row}, column {}: {message}", column + 1)).on_line(row)
}
