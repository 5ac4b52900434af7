//! Tables saved as text: finds the header and reads the numbers.

use std::collections::{HashMap, HashSet};

use ndarray::Array2;

use super::cells::{Decimals, Separator, looks_numeric};
use super::table::{Table, cell_error, fold};
use crate::error::{Error, Result};

/// A line that holds something, and its number in the file.
type Line<'a> = (usize, &'a str);

pub fn parse(text: &str, origin: &str, expected: &[String]) -> Result<Table> {
    let (comments, lines) = content(text);
    let separator = Separator::detect(lines.iter().rev().map(|line| line.1));
    let layout = Layout::find(&lines, &comments, separator, expected);
    let rows = &lines[layout.first_row..];
    if rows.is_empty() {
        return Err(Error::input(format!("{origin} is empty: it has no rows of numbers")));
    }
    layout.refuse_ambiguity(&lines, separator, origin)?;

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

struct Layout {
    header: Option<Vec<String>>,
    /// The position of the first row of numbers among the lines.
    first_row: usize,
    width: usize,
    /// Leading columns that only number or label the rows.
    index_columns: usize,
}

impl Layout {
    fn find(lines: &[Line], comments: &[Line], separator: Separator, expected: &[String]) -> Self {
        let cells = |line: &Line| separator.trimmed_cells(line.1);
        let usual_width = lines.last().map_or(0, |line| cells(line).len());
        let expected: HashSet<String> = expected.iter().map(|name| fold(name)).collect();
        let is_expected = |row: &[String]| row.iter().any(|cell| expected.contains(&fold(cell)));
        // pandas leaves the index unnamed, and numbers the columns that have no names.
        let is_numbered = |row: &[String]| {
            row.len() > 1 && row[0].is_empty() && row[1..].iter().zip(0..).all(|(c, i)| *c == i.to_string())
        };
        let is_text = |row: &[String]| {
            let title = row.len() != usual_width && row.first().is_some_and(|c| !c.is_empty() && !looks_numeric(c));
            title || is_numbered(row) || is_expected(row) || !row.iter().any(|cell| looks_numeric(cell))
        };
        let preamble: Vec<_> = lines.iter().map(cells).take_while(|row| is_text(row)).collect();
        let mut first_row = preamble.len();
        let width = lines.get(first_row).map_or(0, |line| cells(line).len());

        let named = preamble.iter().position(|row| is_expected(row) && row.len() + 1 >= width);
        let full = preamble.iter().position(|row| row.len() == width && width > 1 && separator != Separator::Spaces);
        let last =
            preamble.last().filter(|row| row.len() == width || (row.len() > 1 && separator != Separator::Spaces));
        let mut header = named.or(full).or(last.map(|_| first_row - 1)).map(|position| {
            // Text below the header is a bad row, never a second title.
            first_row = position + 1;
            preamble[position].clone()
        });
        if header.is_none()
            && let Some(first) = lines.get(first_row)
        {
            // NumPy's `savetxt` writes its header as a comment.
            let comment = comments.iter().rfind(|comment| comment.0 < first.0).map(cells);
            header = comment.filter(|row| {
                row.len() == width
                    && row.iter().filter(|c| expected.contains(&fold(c))).count() >= expected.len().max(1)
            });
        }
        let width = header.as_ref().map_or(width, Vec::len);
        let is_index = |name: &String| {
            let name = fold(name);
            ["", "unnamed: 0", "index"].contains(&name.as_str()) && !expected.contains(&name)
        };
        let index_columns =
            header.iter().flatten().take(width.saturating_sub(1)).take_while(|name| is_index(name)).count();
        let header = header.filter(|names| !is_numbered(names)).map(|names| names[index_columns..].to_vec());
        Self { header, first_row, width, index_columns }
    }

    fn refuse_ambiguity(&self, lines: &[Line], separator: Separator, origin: &str) -> Result<()> {
        if self.header.is_some() || self.index_columns > 0 {
            return Ok(());
        }
        let rows = &lines[self.first_row..];
        let is_whole = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
        fn halves<'a>(line: &Line<'a>) -> (&'a str, &'a str) {
            line.1.trim().trim_start_matches('-').split_once(',').unwrap_or_default()
        }
        if rows.iter().map(halves).all(|(a, b)| is_whole(a) && is_whole(b))
            && (self.first_row > 0 || rows.iter().map(halves).any(|(_, b)| b.len() > 1 && b.starts_with('0')))
        {
            let message = format!(
                "`{}` is ambiguous: two numbers, or one with a decimal comma; use decimal points, or name both columns",
                rows[0].1.trim()
            );
            return Err(cell_error(origin, rows[0].0, 0, &message));
        }
        let first = separator.trimmed_cells(rows[0].1);
        if first.len() > 2
            && first.iter().zip(0..).all(|(cell, i)| *cell == i.to_string())
            && rows.len() > 1
            && rows[1..].iter().all(|row| separator.trimmed_cells(row.1).iter().all(|cell| !is_whole(cell)))
        {
            let message = "0, 1, 2, ... is ambiguous: column numbers or data; remove the row, or write 0.0";
            return Err(cell_error(origin, rows[0].0, 0, message));
        }
        Ok(())
    }
}
