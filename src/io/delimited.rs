//! Tables saved as text: skips comments and reads the numbers.

use std::collections::HashMap;

use ndarray::Array2;

use super::cells::{Decimals, Separator};
use super::layout::{Layout, Line};
use super::table::{Table, cell_error};
use crate::error::{Error, Result};

pub fn parse(text: &str, origin: &str, expected: &[String]) -> Result<Table> {
    let (comments, lines) = content(text);
    let separator = Separator::detect(lines.iter().rev().map(|line| line.1));
    let layout = Layout::find(&lines, &comments, separator, expected);
    let rows = &lines[layout.first_row..];
    if rows.is_empty() {
        return Err(Error::input(format!("{origin} is empty: it has no rows of numbers")));
    }
    layout.refuse_ambiguity(&lines, separator, origin, expected.is_empty())?;

    let (mut values, mut flaws, mut cells) = (Vec::new(), HashMap::new(), Vec::new());
    let mut decimals = Decimals::new(separator);
    for &(row, line) in rows {
        separator.split(line, &mut cells);
        while cells.len() > layout.width && cells.last().is_some_and(|cell| cell.is_empty()) {
            cells.pop();
        }
        if cells.len() != layout.width {
            let message = format!("the row has {} columns where {} are expected", cells.len(), layout.width);
            return Err(cell_error(origin, row, cells.len().min(layout.width), &message));
        }
        for (column, cell) in cells.iter().enumerate().skip(layout.index_columns) {
            values.push(decimals.number(cell, (row, column)).unwrap_or_else(|message| {
                let complaint = || cell_error(origin, row, column, &message);
                flaws.entry(column - layout.index_columns).or_insert_with(complaint);
                f64::NAN
            }));
        }
    }
    if let Some(((row, column), message)) = decimals.doubt() {
        return Err(cell_error(origin, row, column, &message));
    }
    let values = Array2::from_shape_vec((rows.len(), layout.width - layout.index_columns), values);
    let values = values.map_err(|error| Error::input(format!("{origin}: {error}")))?;
    Ok(Table { origin: origin.to_owned(), header: layout.header, values, flaws, flat: false })
}

/// The comments, without their `#`, and the other lines that are not blank.
fn content(text: &str) -> (Vec<Line<'_>>, Vec<Line<'_>>) {
    let (mut comments, mut lines) = (Vec::new(), Vec::new());
    let all = text.split('\n').flat_map(|line| line.trim_end_matches('\r').split('\r'));
    for (line, number) in all.zip(1..) {
        let blank = |c: char| c.is_whitespace() || ",;\"\u{1a}".contains(c);
        match line.trim_start().strip_prefix('#').filter(|rest| !is_spreadsheet_error(rest)) {
            Some(comment) => comments.push((number, comment)),
            // pandas writes a missing value in a single column so.
            None if line.trim() == "\"\"" => lines.push((number, line)),
            None if line.chars().all(blank) || (number == 1 && line.starts_with("sep=")) => {}
            None => lines.push((number, line)),
        }
    }
    (comments, lines)
}

/// Whether what follows a `#` makes it a cell that failed to compute, rather than a comment.
fn is_spreadsheet_error(rest: &str) -> bool {
    let word = rest.split([',', ';', '\t', ' ', '|']).next().unwrap_or_default();
    let shouts = word.ends_with(['!', '?']) && !word.contains(char::is_lowercase);
    shouts || ["N/A", "NV", "N/D"].contains(&word)
}
