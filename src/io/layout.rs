//! Finds a table's header, its first row of numbers, and any index column.

use std::collections::HashSet;

use super::cells::{Separator, looks_numeric};
use super::table::{cell_error, fold};
use crate::error::Result;

/// How far down a header is looked for, below titles that hold numbers.
const TITLE_LINES: usize = 6;

/// A line that holds something, and its number in the file.
pub type Line<'a> = (usize, &'a str);

/// Whether the first cells of `rows` count up from 0 or 1.
fn is_counted(rows: &[Line], separator: Separator) -> bool {
    let numbers =
        || rows.iter().map(|row| separator.trimmed_cells(row.1).first().and_then(|cell| cell.parse::<usize>().ok()));
    rows.len() > 1 && [0, 1].into_iter().any(|first| numbers().zip(first..).all(|(found, due)| found == Some(due)))
}

pub struct Layout {
    pub header: Option<Vec<String>>,
    /// The position of the first row of numbers among the lines.
    pub first_row: usize,
    pub width: usize,
    /// Leading columns that only number or label the rows.
    pub index_columns: usize,
}

impl Layout {
    pub fn find(lines: &[Line], comments: &[Line], separator: Separator, expected: &[String]) -> Self {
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
            title
                || is_numbered(row)
                || is_expected(row)
                || !(row.is_empty() || row.iter().any(|cell| looks_numeric(cell)))
        };
        // Above a header, a title may hold a number, such as a year.
        let is_worded =
            |row: &Vec<String>| row.iter().any(|cell| cell.contains(char::is_alphabetic) && !looks_numeric(cell));
        let top: Vec<_> = lines.iter().take(TITLE_LINES).map(cells).take_while(is_worded).collect();
        let titles =
            top.iter().rposition(|row| is_expected(row) || !row.iter().any(|cell| looks_numeric(cell))).unwrap_or(0);
        let preamble = lines.iter().map(cells).enumerate().take_while(|(index, row)| *index < titles || is_text(row));
        let preamble: Vec<_> = preamble.map(|(_, row)| row).collect();
        let mut first_row = preamble.len();
        let width = lines.get(first_row).map_or(0, |line| cells(line).len().max(1));

        let named = preamble.iter().position(|row| is_expected(row) && row.len() + 1 >= width);
        let is_full =
            |row: &Vec<String>| row.len() == width && (is_numbered(row) || !row.iter().any(|cell| looks_numeric(cell)));
        let full = preamble.iter().position(is_full).filter(|_| width > 1 && separator != Separator::Spaces);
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
            // NumPy's `savetxt` writes its header as a comment, separated as the user typed it.
            let above = comments.iter().chain(&lines[..first_row]).filter(|line| line.0 < first.0);
            let mut rows = above
                .flat_map(|line| [separator, Separator::Sign(','), Separator::Spaces].map(|s| s.trimmed_cells(line.1)));
            let known = |row: &[String]| row.iter().filter(|cell| expected.contains(&fold(cell))).count();
            header = rows.find(|row| row.len() == width && known(row) >= expected.len().max(1));
        }
        // R, and pandas' `to_string`, give the column of row numbers no cell in the header.
        let short = header.as_ref().or(preamble.last()).filter(|names| !names.is_empty() && names.len() + 1 == width);
        if let Some(names) = short.filter(|names| {
            (names.len() > 1 || separator == Separator::Spaces) && is_counted(&lines[first_row..], separator)
        }) {
            header = Some([String::new()].into_iter().chain(names.iter().cloned()).collect());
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

    /// `is_data` says that nothing tells how many columns there should be.
    pub fn refuse_ambiguity(&self, lines: &[Line], separator: Separator, origin: &str, is_data: bool) -> Result<()> {
        if self.header.is_some() || self.index_columns > 0 {
            return Ok(());
        }
        let rows = &lines[self.first_row..];
        let is_whole = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
        let texts = || rows.iter().map(|line| line.1.trim().trim_start_matches('-'));
        let is_one_number = |text: &str| {
            let (whole, rest) = text.split_once(',').unwrap_or_default();
            let (digits, tail) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len()));
            let tail_fits = tail.is_empty() || tail.starts_with(['e', 'E']) || (digits.len() == 3 && whole.len() < 4);
            is_whole(whole) && is_whole(digits) && tail_fits
        };
        let leading_zero =
            |text: &str| text.split_once(",0").is_some_and(|(_, rest)| rest.starts_with(|c: char| c.is_ascii_digit()));
        let all_fractions = is_data && rows.len() > 1 && texts().all(|text| text.starts_with("0,"));
        if self.width == 2
            && texts().all(is_one_number)
            && (self.first_row > 0 || all_fractions || texts().any(leading_zero))
        {
            let message = format!(
                "`{}` is ambiguous: two numbers, or one with a comma in it; write numbers like 1234.5, or name both columns",
                rows[0].1.trim()
            );
            return Err(cell_error(origin, rows[0].0, 0, &message));
        }
        let first = separator.trimmed_cells(rows[0].1);
        if first.len() > 1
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
