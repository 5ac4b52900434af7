//! A table of numbers, used as points or as a front.

use std::collections::HashSet;
use std::path::Path;

use ndarray::{Array2, Axis};

use super::cells::{fold, is_whole};
use super::delimited::{Sheet, Told};
use super::grid::Grid;
use super::source::{Source, Text};
use super::text::read_bytes;
use crate::error::Result;
use crate::limits;

/// The numbers, each column's name, and the labels that each column's numbers stand for.
#[cfg(feature = "cli")]
type LabelledColumns = (Array2<f64>, Vec<String>, Vec<Vec<String>>);

#[derive(Debug)]
pub struct Table(Grid);

impl Table {
    /// `expected` are names that, if found, mark a line as the header.
    pub fn read(path: &Path, expected: &[String]) -> Result<Self> {
        let bytes = read_bytes(path, limits::TABLE_FILE_BYTES)?;
        match Source::of(&bytes, path, None, None, &mut Vec::new())? {
            Source::Array(grid) => Ok(Self(grid)),
            Source::Text(Text { origin, text, told }) => {
                Sheet::new(&text, &origin, &Told { expected, ..told })?
                    .grid()
                    .map(Self)
            }
        }
    }

    /// Every column.
    pub fn matrix(self) -> Result<Array2<f64>> {
        self.0.columns(&Vec::from_iter(0..self.0.values.ncols()))
    }

    /// The first two columns and every other one that holds only numbers or only labels, with their names.
    #[cfg(feature = "cli")]
    pub fn front_with_columns(self) -> Result<LabelledColumns> {
        let Self(mut grid) = self;
        // A price that is not unique is written as NaN.
        let is_price = |column: usize| {
            grid.header
                .as_ref()
                .is_some_and(|names| column > 1 && names[column].starts_with("d("))
        };
        grid.flaws.retain(|&column, _| !is_price(column));
        let mut labels = vec![vec![]; grid.values.ncols()];
        for (column, labels) in labels.iter_mut().enumerate().skip(2) {
            let is_text = grid
                .values
                .column(column)
                .iter()
                .all(|value| value.is_nan());
            let mut distinct = grid
                .texts
                .get(&column)
                .filter(|_| is_text)
                .cloned()
                .unwrap_or_default();
            distinct.sort();
            distinct.dedup();
            if distinct.iter().any(|text| !super::cells::is_missing(text)) {
                grid.read_labels(column, &distinct)?;
                let plain = |text: &String| {
                    text.strip_prefix('\'')
                        .filter(|rest| super::cells::needs_guard(rest))
                        .unwrap_or(text)
                        .to_owned()
                };
                *labels = distinct.iter().map(plain).collect();
            }
        }
        if grid.values.ncols() < 2 {
            return Err(grid.error("a front needs two columns, but there is one"));
        }
        let kept = Vec::from_iter(
            (0..grid.values.ncols()).filter(|&i| i < 2 || !grid.flaws.contains_key(&i)),
        );
        let unnamed = |i: usize| {
            if i < 2 {
                format!("f{}", i + 1)
            } else {
                format!("x[{}]", i - 2)
            }
        };
        let names = kept.iter().map(|&i| {
            grid.header
                .as_ref()
                .map_or_else(|| unnamed(i), |h| h[i].clone())
        });
        let labels = kept.iter().map(|&i| labels[i].clone());
        Ok((grid.columns(&kept)?, names.collect(), labels.collect()))
    }

    /// The columns for the variables `names`. Those that have `choices` may hold labels.
    pub fn points<'a>(
        mut self,
        names: &[String],
        choices: impl Fn(usize) -> Option<&'a [String]>,
    ) -> Result<Array2<f64>> {
        let grid = &self.0;
        let wanted = names.len();
        let (rows, found) = grid.values.dim();
        let by_name = grid
            .header
            .as_ref()
            .map(|header| grid.find(header, &as_headed(names, header)));
        match by_name.filter(|columns| columns.is_ok() || !grid.header_is_comment) {
            Some(columns) => {
                let columns = columns?;
                for (j, &column) in columns.iter().enumerate() {
                    choices(j).map_or(Ok(()), |labels| self.0.read_labels(column, labels))?;
                }
                self.0.columns(&columns)
            }
            None if found == wanted => self.matrix(),
            None if grid.flat && rows == wanted => Ok(self.matrix()?.reversed_axes()),
            // A front saved as .npy has no header, and its objectives come first.
            None if found == wanted + 2 && grid.origin.to_lowercase().ends_with(".npy") => {
                Ok(self.matrix()?.view().split_at(Axis(1), 2).1.to_owned())
            }
            None => Err(grid.error(&format!(
                "row 1 has {found} columns and there is no header, but the problem has {wanted} variables"
            ))),
        }
    }
}

/// The names, with `w[Oak]` shortened to `Oak` where the header has only that.
fn as_headed(names: &[String], header: &[String]) -> Vec<String> {
    let titles: HashSet<String> = header.iter().map(|title| fold(title)).collect();
    let heading = |name: &String| {
        let label = name
            .strip_suffix(']')
            .and_then(|rest| rest.split_once('['))
            .map(|(_, label)| label);
        let label = label.filter(|label| !is_whole(label) && titles.contains(&fold(label)));
        label
            .filter(|_| !titles.contains(&fold(name)))
            .unwrap_or(name)
            .to_owned()
    };
    names.iter().map(heading).collect()
}
