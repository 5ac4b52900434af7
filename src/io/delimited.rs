//! Tables saved as text: finds the rows and reads the numbers.

use std::borrow::Cow;
use std::collections::HashMap;

use ndarray::Array2;

use super::cells::{Separator, is_missing, looks_numeric};
use super::decimals::{Decimals, Mark, is_amount};
use super::grid::{FILL_IN, Grid, cell_error};
use super::layout::{Guess, Layout};
use super::lines::{Content, Line};
use crate::error::{Error, Result};

/// What is known of a table before it is read.
#[derive(Clone, Copy, Default)]
pub struct Told<'a> {
    /// Names that, if found, mark a line as the header.
    pub expected: &'a [String],
    /// Whether it is a problem's data, whose entry in the problem file can settle the rest.
    pub is_data: bool,
    pub header: Option<bool>,
    pub index: Option<bool>,
    pub decimal: Option<Mark>,
    pub separator: Option<Separator>,
}

impl Told<'_> {
    /// The end of a message, which names the `keys` that settle it if the table takes any.
    fn advice(&self, keys: &str) -> String {
        if self.is_data {
            format!(", or add {keys}")
        } else {
            String::new()
        }
    }
}

const DECIMAL_KEYS: &str = "`decimal = \",\"` or `decimal = \".\"`";

/// A table whose rows have been found, but not yet read.
pub struct Sheet<'a> {
    pub origin: &'a str,
    pub separator: Separator,
    pub layout: Layout,
    pub blanks: Vec<Line<'a>>,
    pub unmarked_footer: Option<Line<'a>>,
    lines: Vec<Line<'a>>,
    told: Told<'a>,
}

impl<'a> Sheet<'a> {
    pub fn new(text: &'a str, origin: &'a str, told: &Told<'a>) -> Result<Self> {
        let Content {
            comments,
            blanks,
            lines,
            unmarked_footer,
        } = Content::of(text);
        let separator = told.separator.unwrap_or_else(|| separator(&lines, told));
        let layout = Layout::find(&lines, &comments, separator, told.expected);
        let layout = match told.header {
            Some(has_header) => layout.with_header(has_header, &lines, &comments, separator),
            None => layout.with_commented_header(&lines, &comments, separator),
        };
        let empty = || Error::input(format!("{origin} is empty: it has no rows of numbers"));
        if layout.first_row >= lines.len() {
            return Err(empty());
        }
        let mut sheet = Self {
            origin,
            separator,
            layout,
            blanks,
            unmarked_footer,
            lines,
            told: *told,
        };
        let margin = sheet.margin();
        sheet.layout.margin = margin;
        sheet.layout.index_columns = match told.index {
            Some(has_index) => margin + usize::from(has_index),
            None => margin.max(sheet.layout.index_columns),
        };
        if sheet.layout.index_columns >= sheet.layout.width {
            return Err(empty());
        }
        sheet.refuse_ambiguity()?;
        Ok(sheet)
    }

    /// How many columns at the left have neither a name nor a value. In one row, they may be missing values.
    fn margin(&self) -> usize {
        let header = self.layout.header.as_ref();
        let is_empty = |&column: &usize| {
            header.map_or(self.rows().len() > 1, |names| names[column].is_empty())
                && self.column(column).all(|cell| cell.is_empty())
        };
        (0..self.layout.width.saturating_sub(1))
            .take_while(is_empty)
            .count()
    }

    pub fn rows(&self) -> &[Line<'a>] {
        &self.lines[self.layout.first_row..]
    }

    /// The line of text just above the rows, if there is one.
    pub fn heading(&self) -> Option<Line<'a>> {
        self.lines[..self.layout.first_row].last().copied()
    }

    /// The text of one column, row by row.
    pub fn column(&self, column: usize) -> impl Iterator<Item = Cow<'a, str>> {
        let mut cells = Vec::new();
        self.rows().iter().map(move |&(_, line)| {
            self.separator.split(line, &mut cells);
            cells.get(column).cloned().unwrap_or_default()
        })
    }

    fn refuse_ambiguity(&self) -> Result<()> {
        let (row, line) = self.rows()[0];
        let width_is_free = self.told.expected.is_empty();
        let message = if self.told.decimal.is_none()
            && self.layout.has_decimal_commas(self.rows(), width_is_free)
        {
            format!(
                "`{}` is ambiguous: two numbers, or one with a comma in it; write numbers like 1234.5, or name both \
                 columns{}",
                line.trim(),
                self.told.advice(DECIMAL_KEYS)
            )
        } else if self.told.header.is_none()
            && self.layout.has_column_numbers(self.rows(), self.separator)
        {
            let advice = self.told.advice("`header = true` or `header = false`");
            format!(
                "0, 1, 2, ... is ambiguous: column numbers or data; remove the row, or write 0.0{advice}"
            )
        } else {
            return Ok(());
        };
        Err(cell_error(self.origin, row, 0, &message))
    }

    /// The columns after the index.
    pub fn grid(&self) -> Result<Grid> {
        let mut decimals = Decimals::new(self.separator, self.told.decimal);
        let grid = self.read(&mut decimals)?;
        match decimals.verdict() {
            Ok(None) => Ok(grid),
            Ok(mark) => self.read(&mut Decimals::new(self.separator, mark)),
            Err(((row, column), message)) => Err(cell_error(
                self.origin,
                row,
                column,
                &(message + &self.told.advice(DECIMAL_KEYS)),
            )),
        }
    }

    fn read(&self, decimals: &mut Decimals) -> Result<Grid> {
        let Layout {
            width,
            index_columns,
            ..
        } = self.layout;
        let mut values = Vec::new();
        let mut flaws = HashMap::new();
        let mut cells = Vec::new();
        for &(row, line) in self.rows() {
            self.separator.split(line, &mut cells);
            while cells.len() > width && cells.last().is_some_and(|cell| cell.is_empty()) {
                cells.pop();
            }
            if cells.len() != width {
                return Err(self.ragged(row, cells.len()));
            }
            for (column, cell) in cells.iter().enumerate().skip(index_columns) {
                values.push(
                    decimals
                        .number(cell, (row, column))
                        .unwrap_or_else(|message| {
                            let complaint = || self.bad_cell(row, column, cell, message);
                            flaws
                                .entry(column - index_columns)
                                .or_insert_with(complaint);
                            f64::NAN
                        }),
                );
            }
        }
        let values = Array2::from_shape_vec((self.rows().len(), width - index_columns), values);
        let values = values.map_err(|error| Error::input(format!("{}: {error}", self.origin)))?;
        let header = self
            .layout
            .header
            .as_ref()
            .map(|names| names[index_columns..].to_vec());
        let text = |&column: &usize| {
            let cells = self
                .column(index_columns + column)
                .map(|cell| cell.trim().to_owned());
            (column, cells.collect())
        };
        Ok(Grid {
            texts: flaws
                .keys()
                .filter(|_| !self.told.is_data)
                .map(text)
                .collect(),
            origin: self.origin.to_owned(),
            header,
            header_is_comment: self.layout.guess == Some(Guess::Comment),
            values,
            flaws,
            flat: false,
        })
    }

    fn ragged(&self, row: usize, found: usize) -> Error {
        let width = self.layout.width;
        let mut message = format!("the row has {found} columns where {width} are expected");
        if found < width {
            message += &format!("; if a value is missing, {FILL_IN}");
        }
        if self.told.is_data && self.separator == Separator::Sign(',') && found.max(width) == 2 {
            message += "; if its commas are decimal, add `decimal = \",\"`";
        }
        cell_error(self.origin, row, found.min(width), &message)
    }

    fn bad_cell(&self, row: usize, column: usize, cell: &str, mut message: String) -> Error {
        if is_missing(cell) {
            message += &format!("; {FILL_IN}");
            if self.layout.width - self.layout.index_columns > 1 {
                message += &self.told.advice("`columns = [...]` without this column");
            }
        }
        if self.told.is_data && self.layout.header.is_none() && row == self.rows()[0].0 {
            message += "; if this row names the columns, add `header = true`";
        }
        cell_error(self.origin, row, column, &message)
    }
}

fn separator(lines: &[Line], told: &Told) -> Separator {
    // In a single column of `100,00 €`, neither the comma nor the space separates.
    let is_one_cell = |line: &Line| {
        is_amount(line.1.trim(), told.decimal)
            || !(looks_numeric(line.1) || line.1.contains([',', ';', '|']))
    };
    let ends_in_amount = lines
        .last()
        .is_some_and(|line| is_amount(line.1.trim(), told.decimal));
    if told.is_data && ends_in_amount && lines.iter().all(is_one_cell) {
        return Separator::Sign('\t');
    }
    let detected = Separator::detect(lines.iter().rev().map(|line| line.1));
    let last = lines.last().map_or("", |line| line.1);
    let has_bare_commas = detected == Separator::Sign(',') && !last.contains('"');
    let separator = if has_bare_commas && told.decimal == Some(Mark::Comma) {
        Separator::Spaces
    } else {
        detected
    };
    // Above a single column, a heading of several words is one name.
    let is_single =
        |line: &Line| !looks_numeric(line.1.trim()) || separator.trimmed_cells(line.1).len() <= 1;
    let is_one_column =
        told.is_data && separator.trimmed_cells(last).len() == 1 && lines.iter().all(is_single);
    if is_one_column && separator == Separator::Spaces {
        Separator::Sign('\t')
    } else {
        separator
    }
}
