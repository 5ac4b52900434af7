//! Notes on a data file's dates: those that look like numbers, and those that run backwards.

use std::ops::Range;

use ndarray::ArrayView1;

use super::dates::{Dates, YEARS};
use super::delimited::Sheet;
use super::doubts::{TELLING_ROWS, is_monotone};
use super::grid::Grid;

/// The least date that is written as one number with its month, such as 180001.
const LEAST_COMPACT: f64 = 100.0 * *YEARS.start() as f64;
/// The years 1990 to 2050 in a spreadsheet's days, Unix seconds and milliseconds, each with the length of a day.
const CLOCKS: [(Range<f64>, f64); 3] = [
    (32_874.0..54_789.0, 1.0),
    (6.3e8..2.53e9, 864e2),
    (6.3e11..2.53e12, 864e5),
];
/// Counts of days that lie further apart than a month are no sign of dates.
const LONGEST_STEP: f64 = 31.0;

fn as_dates(values: ArrayView1<f64>) -> Option<Dates> {
    Dates::of(values.iter().map(f64::to_string))
}

/// Whether the values are years, or the readings of one of the clocks.
fn is_timeline(values: ArrayView1<f64>) -> bool {
    let fits = |(range, day): &(Range<f64>, f64)| {
        let mut steps = values.iter().zip(values.iter().skip(1));
        values.iter().all(|value| range.contains(value))
            && steps.all(|(a, b)| (a - b).abs() <= LONGEST_STEP * day)
    };
    let years = f64::from(*YEARS.start())..f64::from(*YEARS.end());
    let is_yearly = || {
        values
            .iter()
            .zip(values.iter().skip(1))
            .all(|(a, b)| years.contains(a) && (a - b).abs() == 1.0)
    };
    values.len() >= TELLING_ROWS && is_monotone(values) && (is_yearly() || CLOCKS.iter().any(fits))
}

/// One of several `numeric` columns whose whole numbers may be dates.
pub fn dated_column(grid: &Grid, numeric: &[usize]) -> Option<usize> {
    let is_dated = |&column: &usize| {
        let values = grid.values.column(column);
        let is_compact = || values[0] >= LEAST_COMPACT && as_dates(values).is_some();
        values.iter().all(|value| value.fract() == 0.0)
            && (is_compact() || (column == 0 && is_timeline(values)))
    };
    let is_table = numeric.len() > 1 && grid.values.nrows() > 1;
    numeric.iter().copied().find(is_dated).filter(|_| is_table)
}

pub fn read_as_data(sheet: &Sheet, column: usize) -> String {
    let place = column + sheet.layout.index_columns;
    let keys = if place == sheet.layout.margin {
        "`index = true` or `index = false` settles it, as does `columns = [...]`"
    } else {
        "`columns = [...]` names those to read"
    };
    format!(
        "{}, column {}, is read as data, though it may hold dates; {keys}",
        sheet.origin,
        place + 1
    )
}

/// Dates with the newest first: in the index, in one of the grid's `columns`, or in the header.
pub fn backwards(
    sheet: &Sheet,
    grid: &Grid,
    columns: impl Iterator<Item = usize>,
) -> Option<String> {
    let skipped = sheet.layout.index_columns;
    let runs_backwards = |dates: Option<Dates>| dates.is_some_and(|dates| dates.run_backwards());
    let is_backwards = |column: usize| {
        // The last row may be a total.
        let lengths = [sheet.rows().len(), sheet.rows().len() - 1];
        let dates = lengths
            .into_iter()
            .find_map(|rows| Dates::of(sheet.column(column).take(rows)));
        let falls = |values: ArrayView1<f64>| is_timeline(values) && values[1] < values[0];
        runs_backwards(dates) || (column >= skipped && falls(grid.values.column(column - skipped)))
    };
    let mut columns = (0..skipped).chain(columns.map(|column| column + skipped));
    let named = grid.header.iter().flatten().enumerate();
    let headings = named.filter(|(column, _)| !grid.flaws.contains_key(column));
    let is_matrix = grid.values.nrows() > 1;
    let (axis, slice) = if columns.any(is_backwards) {
        ("rows", "[::-1]")
    } else if runs_backwards(Dates::of(headings.map(|(_, name)| name))) {
        ("columns", if is_matrix { "[:, ::-1]" } else { "[::-1]" })
    } else {
        return None;
    };
    Some(format!(
        "the dates of {} run backwards, so differences and returns between its {axis} change sign; put the oldest \
         first, or reverse the {axis} with `{slice}`",
        sheet.origin
    ))
}
