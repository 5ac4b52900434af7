//! Signs that a data file may have been meant otherwise than it was read. Each gives a note that
//! names the key which settles it.

use std::collections::HashSet;

use ndarray::ArrayView1;

use super::cells::{fold, is_hedged, is_whole};
use super::dates::YEARS;
use super::decimals::{is_amount, is_number};
use super::delimited::Sheet;
use super::grid::Grid;
use super::layout::{Guess, counts_from};
use super::lines::{Line, bare_text};
use super::units::{Amount, PER_CENT, may_have_unit};
use crate::error::listed;

/// Headings under which whole numbers tell the rows apart, rather than measure something.
const KEY_WORDS: [&str; 20] = [
    "id",
    "idx",
    "index",
    "key",
    "no",
    "nr",
    "num",
    "number",
    "row",
    "obs",
    "date",
    "datetime",
    "timestamp",
    "time",
    "day",
    "week",
    "month",
    "quarter",
    "year",
    "period",
];
const TOTAL_WORDS: [&str; 7] = [
    "total",
    "totals",
    "grand total",
    "sum",
    "subtotal",
    "mean",
    "average",
];
/// Fewer numbers than this may count up by chance.
pub const TELLING_ROWS: usize = 3;

pub fn is_monotone(numbers: ArrayView1<f64>) -> bool {
    let pairs = || numbers.iter().zip(numbers.iter().skip(1));
    pairs().all(|(a, b)| a < b) || pairs().all(|(a, b)| a > b)
}

/// Whether the first row holds years in `columns`, and the second does not.
pub fn is_headed_by_years(grid: &Grid, columns: &[usize]) -> bool {
    let is_year = |value: f64| value.fract() == 0.0 && YEARS.contains(&(value as u32));
    let has_years = |row: usize| {
        columns
            .iter()
            .all(|&column| is_year(grid.values[[row, column]]))
    };
    grid.values.nrows() > 1 && has_years(0) && !has_years(1)
}

/// Whether `names`, the whole numbers atop `columns`, are like tickers or part numbers, and unlike what is below them.
fn are_codes(names: &[&str], grid: &Grid, columns: &[usize]) -> bool {
    /// Stock exchanges that number their listings use at least this many digits.
    const DIGITS: usize = 4;
    /// The step down from a code is more than this many times any later step, or any later value.
    const LEAP: f64 = 3.0;
    let is_apart = |&&column: &&usize| {
        let values = grid.values.column(column).to_vec();
        let steps = Vec::from_iter(values.windows(2).map(|pair| (pair[1] - pair[0]).abs()));
        let usual = steps[1..]
            .iter()
            .copied()
            .reduce(f64::max)
            .unwrap_or(values[1].abs());
        let has_fractions = values.iter().any(|value| value.fract() != 0.0);
        steps[0] > LEAP * usual || (names.len() > 1 && has_fractions)
    };
    let are_long = names.iter().all(|name| name.len() >= DIGITS);
    let is_padded = names.iter().any(|name| name.starts_with('0'));
    let are_distinct = HashSet::<&&str>::from_iter(names).len() == names.len();
    are_long
        && are_distinct
        && (is_padded || 2 * columns.iter().filter(is_apart).count() >= columns.len())
}

/// A first row of whole numbers that may be the names of `columns`.
pub fn numbered_header(sheet: &Sheet, grid: &Grid, columns: &[usize]) -> Option<String> {
    let [(row, line), _, ..] = *sheet.rows() else {
        return None;
    };
    let cells = sheet.separator.trimmed_cells(line);
    let names: Vec<&str> = columns
        .iter()
        .map(|&column| cells.get(column).map_or("", String::as_str))
        .collect();
    if !sheet.layout.is_bare() || !names.iter().all(|name| is_whole(name)) {
        return None;
    }
    let first: Vec<f64> = columns
        .iter()
        .map(|&column| grid.values[[0, column]])
        .collect();
    let has_fraction =
        |row: ArrayView1<f64>| columns.iter().any(|&column| row[column].fract() != 0.0);
    let stands_out = first.len() > 1
        && is_monotone((&first).into())
        && grid.values.outer_iter().skip(1).all(has_fraction);
    let is_headed = counts_from(0, &names) || is_headed_by_years(grid, columns);
    (is_headed || stands_out || are_codes(&names, grid, columns)).then(|| {
        format!(
            "{}, row {row}, is read as data, though it may be a header; `header = true` or `header = false` settles it",
            sheet.origin
        )
    })
}

/// A first column of whole numbers that may only tell the rows apart.
pub fn numbered_rows(sheet: &Sheet, grid: &Grid) -> Option<String> {
    let (rows, width) = grid.values.dim();
    let first = grid.values.column(0);
    if rows < 2 || width < 2 || !first.iter().all(|value| value.fract() == 0.0) {
        return None;
    }
    let name = grid.header.as_ref().map(|header| fold(&header[0]));
    let is_key = name
        .iter()
        .flat_map(|name| name.split([' ', '_', '.', '-']))
        .any(|word| KEY_WORDS.contains(&word));
    let counts = [0.0, 1.0].contains(&first[0])
        && first
            .iter()
            .zip(0..)
            .all(|(&value, k)| value == first[0] + f64::from(k));
    let stands_out = name.is_some() || grid.values.iter().any(|value| value.fract() != 0.0);
    (is_key || (counts && rows >= TELLING_ROWS && stands_out)).then(|| {
        format!(
            "the first column of {} is read as data, though it may only number the rows; `index = true` or \
             `index = false` settles it, as does `columns = [...]`",
            sheet.origin
        )
    })
}

/// The heading of a single column, if it may be its first value with a word before it.
pub fn hedged_header(sheet: &Sheet) -> Option<String> {
    let (row, line) = sheet
        .heading()
        .filter(|heading| sheet.layout.width == 1 && is_hedged(heading.1.trim()))?;
    let origin = sheet.origin;
    let line = line.trim();
    Some(format!(
        "{origin}, row {row}, `{line}`, is read as a header; write a plain number, or add `header = true`"
    ))
}

/// A header that was pieced together from several rows, or a comment that may be one.
pub fn guessed_header(sheet: &Sheet) -> Option<String> {
    let origin = sheet.origin;
    match sheet.layout.guess? {
        Guess::Comment => None,
        Guess::Phrase(row) => Some(format!(
            "{origin}, row {row}, is skipped as a comment, though it may name the columns; `header = true` or \
             `header = false` settles it"
        )),
        Guess::Levels(row) => Some(format!(
            "{origin}, row {row}, is read as the last row of the header, which names the columns {}; `header = true` \
             settles it",
            listed(&sheet.layout.header.as_ref()?[sheet.layout.index_columns..])
        )),
    }
}

/// A first row such as `5%,50%,95%` above plain numbers, which is then read as the header.
pub fn amounts_as_header(sheet: &Sheet) -> Option<String> {
    let [(row, line), below @ ..] = sheet.rows() else {
        return None;
    };
    let cells = |line| sheet.separator.trimmed_cells(line);
    let has_amount =
        |line| may_have_unit(line) && cells(line).iter().any(|cell| is_amount(cell, None));
    let is_only_row =
        has_amount(line) && !below.is_empty() && !below.iter().any(|line| has_amount(line.1));
    (sheet.layout.is_bare() && is_only_row && !cells(line).iter().any(|cell| is_number(cell))).then(|| {
        format!(
            "{}, row {row}, is read as a header, since no other row has units; `header = true` or `header = false` \
             settles it",
            sheet.origin
        )
    })
}

/// One of `columns` that has two currencies, or per cent in only some of its cells.
pub fn mixed_units(sheet: &Sheet, columns: &[usize]) -> Option<String> {
    if !sheet.rows().iter().any(|line| may_have_unit(line.1)) {
        return None;
    }
    let mut firsts = vec![None; columns.len()];
    let mut cells = Vec::new();
    for &(row, line) in sheet.rows() {
        sheet.separator.split(line, &mut cells);
        for (column, first) in columns.iter().zip(&mut firsts) {
            let column = column + sheet.layout.index_columns;
            // Zero is the same in every unit.
            let Some(cell) = cells
                .get(column)
                .filter(|cell| cell.contains(|c| ('1'..='9').contains(&c)))
            else {
                continue;
            };
            let unit = Amount::of(cell).map(|amount| amount.unit);
            let (first_unit, example) = first.get_or_insert_with(|| (unit, cell.clone()));
            // Accounts give the currency in only some rows.
            let is_implied = matches!((unit, *first_unit), (None, Some(one)) | (Some(one), None) if one != PER_CENT);
            if unit != *first_unit && !is_implied {
                return Some(format!(
                    "{}, row {row}, column {}, has `{cell}` below `{example}`; per cent is divided by 100 and \
                     currencies are not converted, so write the column in one unit",
                    sheet.origin,
                    column + 1
                ));
            }
        }
    }
    None
}

/// Text under the table that may be a row without its numbers.
pub fn footer(sheet: &Sheet) -> Option<String> {
    /// Enough to know the line by.
    const QUOTED: usize = 40;
    let (row, line) = sheet.unmarked_footer?;
    let text: String = bare_text(line).chars().take(QUOTED).collect();
    Some(format!(
        "{}, from row {row}, `{text}`, is skipped as a footer; fill in any missing values, or begin the row with \
         `Note:`",
        sheet.origin
    ))
}

/// A last row whose label, in `column`, says that it sums up the others.
pub fn total_row(sheet: &Sheet, column: usize) -> Option<String> {
    let &(row, line) = sheet.rows().last()?;
    let label = sheet
        .separator
        .trimmed_cells(line)
        .into_iter()
        .nth(column)?;
    TOTAL_WORDS.contains(&fold(&label).trim_end_matches(':')).then(|| {
        format!("{}, row {row}, `{label}`, is read as data; remove it, or leave it out with `[:-1]`", sheet.origin)
    })
}

pub fn decimal_commas(sheet: &Sheet) -> Option<String> {
    sheet.layout.may_have_decimal_commas(sheet.rows()).then(|| {
        format!(
            "{} is read as two columns, though `{}` may be one number; `decimal = \",\"` or `decimal = \".\"` settles \
             it, as does a header",
            sheet.origin,
            sheet.rows()[0].1.trim()
        )
    })
}

/// The first blank line that may stand for missing values.
pub fn gap(sheet: &Sheet) -> Option<usize> {
    let rows = sheet.rows();
    let is_single = sheet.layout.width == 1;
    let top = sheet.heading().filter(|_| is_single).unwrap_or(rows[0]).0;
    let is_inside = |line: &&Line| (top..rows[rows.len() - 1].0).contains(&line.0);
    // Among several columns, missing values leave their separators behind.
    let gaps: Vec<&Line> = sheet
        .blanks
        .iter()
        .filter(is_inside)
        .filter(|line| is_single || !line.1.is_empty())
        .collect();
    let is_double_spaced =
        rows.len() >= TELLING_ROWS && rows.windows(2).all(|pair| pair[1].0 == pair[0].0 + 2);
    gaps.into_iter()
        .map(|line| line.0)
        .min()
        .filter(|_| !is_double_spaced)
}
