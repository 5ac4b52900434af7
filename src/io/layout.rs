//! Finds a table's header, its first row of numbers, and any index column.

use std::collections::HashSet;

use super::cells::{Separator, fold, is_whole, looks_numeric};
use super::levels::{Levels, is_index_name};
use super::lines::Line;

/// How far down a header is looked for, below titles that hold numbers.
const TITLE_LINES: usize = 6;
/// How many of the last lines tell the usual width of a row.
const SAMPLE_LINES: usize = 20;

/// Whether `cells` count up from `first`.
pub fn counts_from(first: usize, cells: impl IntoIterator<Item = impl AsRef<str>>) -> bool {
    cells
        .into_iter()
        .zip(first..)
        .all(|(cell, due)| cell.as_ref().parse() == Ok(due))
}

/// Whether the first cells of `rows` count up from 0 or 1.
fn is_counted(rows: &[Line], separator: Separator) -> bool {
    let firsts = || {
        rows.iter().map(|row| {
            separator
                .trimmed_cells(row.1)
                .into_iter()
                .next()
                .unwrap_or_default()
        })
    };
    rows.len() > 1 && (counts_from(0, firsts()) || counts_from(1, firsts()))
}

/// pandas leaves the index unnamed, and numbers the columns that have no names.
fn is_numbered(row: &[String]) -> bool {
    row.len() > 1 && row[0].is_empty() && counts_from(0, &row[1..])
}

fn has_number(row: &[String]) -> bool {
    row.iter().any(|cell| looks_numeric(cell))
}

/// Whether a comment that splits into names may as well be a phrase, such as `monthly returns`.
fn is_phrase(comment: &str, separator: Separator) -> bool {
    /// Shorter words are more often symbols.
    const LETTERS: usize = 3;
    let is_plain_word = |word: &str| word.len() >= LETTERS && word.chars().all(char::is_lowercase);
    let is_spaced = separator == Separator::Spaces || comment.contains(", ");
    comment.contains([':', '='])
        || (is_spaced && comment.split_whitespace().skip(1).any(is_plain_word))
}

/// The comment just above the `first` row, if it has a word for each column. NumPy's `savetxt` writes a header so.
fn commented_names<'a>(
    comments: &[Line<'a>],
    first: &Line,
    separator: Separator,
    width: usize,
) -> Option<(Line<'a>, Vec<String>)> {
    let comment = comments.iter().find(|comment| comment.0 + 1 == first.0)?;
    let mut splits = [separator, Separator::Sign(',')]
        .into_iter()
        .map(|by| by.trimmed_cells(comment.1));
    let names = splits.find(|names| width > 1 && names.len() == width && !has_number(names))?;
    Some((*comment, names))
}

/// How the header was found, where that leaves a doubt.
#[derive(Clone, Copy, PartialEq)]
pub enum Guess {
    /// It is a comment.
    Comment,
    /// There is none, since the comment on this line reads as a phrase.
    Phrase(usize),
    /// It has several rows, down to this line.
    Levels(usize),
}

pub struct Layout {
    /// A name for each column, the index too.
    pub header: Option<Vec<String>>,
    /// The position of the first row of numbers among the lines.
    pub first_row: usize,
    pub width: usize,
    /// Leading columns that only number or label the rows.
    pub index_columns: usize,
    /// Those of them that are empty, to the left of a spreadsheet's table.
    pub margin: usize,
    pub guess: Option<Guess>,
}

/// The search for a layout.
struct Search<'a> {
    lines: &'a [Line<'a>],
    separator: Separator,
    expected: HashSet<String>,
}

impl Search<'_> {
    fn cells(&self, line: &Line) -> Vec<String> {
        self.separator.trimmed_cells(line.1)
    }

    fn expected_in(&self, row: &[String]) -> usize {
        row.iter()
            .filter(|cell| self.expected.contains(&fold(cell)))
            .count()
    }

    /// The rows of text above the numbers: titles, and perhaps a header.
    fn preamble(&self) -> Vec<Vec<String>> {
        // The last row may lack its last values, so the commonest width counts.
        let sample = self
            .lines
            .iter()
            .rev()
            .take(SAMPLE_LINES)
            .map(|line| self.cells(line));
        let widths: Vec<usize> = sample
            .filter(|row| has_number(row))
            .map(|row| row.len())
            .collect();
        let usual_width = widths
            .iter()
            .rev()
            .max_by_key(|&width| widths.iter().filter(|&w| w == width).count());
        let is_title = |row: &[String]| {
            Some(&row.len()) != usual_width
                && row
                    .first()
                    .is_some_and(|c| !c.is_empty() && !looks_numeric(c))
        };
        let is_names =
            |row: &[String]| self.expected_in(row) > 0 || !(row.is_empty() || has_number(row));

        // Above a header, a title may hold a number, such as a year.
        let is_worded = |row: &Vec<String>| {
            row.iter()
                .any(|cell| cell.contains(char::is_alphabetic) && !looks_numeric(cell))
        };
        let rows = || self.lines.iter().map(|line| self.cells(line));
        let top: Vec<_> = rows().take(TITLE_LINES).take_while(is_worded).collect();
        // But among labelled rows, a lone word is the label of a row that lacks its values.
        let is_data = |row: &Vec<String>| Some(&row.len()) == usual_width && has_number(row);
        let ends_with_label = self
            .lines
            .last()
            .is_some_and(|line| is_worded(&self.cells(line).into_iter().take(1).collect()));
        let is_label = |at: usize| {
            ends_with_label
                && top[at].len() == 1
                && !is_index_name(&top[at])
                && top[..at].iter().any(is_data)
        };
        let titles = (0..top.len())
            .rfind(|&at| is_names(&top[at]) && !is_label(at))
            .unwrap_or(0);
        let is_text = |index: usize, row: &[String]| {
            index < titles || is_title(row) || is_numbered(row) || is_names(row)
        };
        rows()
            .enumerate()
            .take_while(|(index, row)| is_text(*index, row))
            .map(|(_, row)| row)
            .collect()
    }

    /// Which row of the preamble is the header of rows that have `width` cells.
    fn header_among(&self, preamble: &[Vec<String>], width: usize) -> Option<usize> {
        let has_signs = self.separator != Separator::Spaces;
        let named = preamble
            .iter()
            .position(|row| self.expected_in(row) > 0 && row.len() + 1 >= width);
        let is_full =
            |row: &Vec<String>| row.len() == width && (is_numbered(row) || !has_number(row));
        let full = preamble
            .iter()
            .position(is_full)
            .filter(|_| width > 1 && has_signs);
        // A labelled row that lacks its last value looks like a title, and is no header.
        let is_plain = |row: &Vec<String>| row.len() > width && !has_number(row);
        let wider = preamble
            .iter()
            .rposition(is_plain)
            .filter(|_| width > 1 && has_signs);
        let last = preamble
            .last()
            .filter(|row| row.len() == width || (row.len() > 1 && has_signs));
        // Two levels and the name of the index, above a first row that lacks its last values.
        let levelled = match preamble {
            [.., upper, lower, index] if index.len() == 1 && lower.len() > width && has_signs => {
                let is_level = upper.len() == lower.len() && !has_number(upper);
                let position = preamble.len() - if is_level { 3 } else { 2 };
                Levels::find(preamble, position).map(|_| position)
            }
            _ => None,
        };
        named.or(full).or(levelled).or(last.map(|row| {
            wider
                .filter(|_| has_number(row))
                .unwrap_or(preamble.len() - 1)
        }))
    }

    /// NumPy's `savetxt` writes its header as a comment, separated as the user typed it.
    fn header_in_comments(
        &self,
        comments: &[Line],
        first_row: usize,
        width: usize,
    ) -> Option<Vec<String>> {
        let first = self.lines.get(first_row)?;
        let above = comments
            .iter()
            .chain(&self.lines[..first_row])
            .filter(|line| line.0 < first.0);
        let separators = [self.separator, Separator::Sign(','), Separator::Spaces];
        let mut rows =
            above.flat_map(|line| separators.map(|separator| separator.trimmed_cells(line.1)));
        rows.find(|row| row.len() == width && self.expected_in(row) >= self.expected.len().max(1))
    }

    /// R, and pandas' `to_string`, give the column of row numbers or names no cell in the header.
    fn lacks_corner(&self, names: &[String], first_row: usize, width: usize) -> bool {
        let rows = &self.lines[first_row..];
        let is_named = |row: &Line| {
            self.cells(row)
                .first()
                .is_some_and(|cell| !looks_numeric(cell))
        };
        let is_indexed =
            is_counted(rows, self.separator) || (names.len() > 1 && rows.iter().all(is_named));
        let may_be_header = names.len() > 1 || self.separator == Separator::Spaces;
        !names.is_empty() && names.len() + 1 == width && may_be_header && is_indexed
    }
}

impl Layout {
    pub fn find(
        lines: &[Line],
        comments: &[Line],
        separator: Separator,
        expected: &[String],
    ) -> Self {
        let search = Search {
            lines,
            separator,
            expected: expected.iter().map(|name| fold(name)).collect(),
        };
        let preamble = search.preamble();
        let width = lines
            .get(preamble.len())
            .map_or(0, |line| search.cells(line).len().max(1));
        let position = search.header_among(&preamble, width);
        if let Some(levels) = position.and_then(|first| Levels::find(&preamble, first)) {
            return Self {
                guess: (!levels.is_certain).then_some(Guess::Levels(lines[levels.last].0)),
                ..Self::new(Some(levels.names), levels.last + 1, width, &search.expected)
            };
        }
        // Other text below the header is a bad row, never a second title.
        let first_row = position.map_or(preamble.len(), |position| position + 1);
        let mut header = match position {
            Some(position) => Some(preamble[position].clone()),
            None => search.header_in_comments(comments, first_row, width),
        };
        if let Some(names) = header.as_ref().or(preamble.last())
            && search.lacks_corner(names, first_row, width)
        {
            header = Some(
                [String::new()]
                    .into_iter()
                    .chain(names.iter().cloned())
                    .collect(),
            );
        }
        Self::new(header, first_row, width, &search.expected)
    }

    fn new(
        header: Option<Vec<String>>,
        first_row: usize,
        width: usize,
        expected: &HashSet<String>,
    ) -> Self {
        let width = header.as_ref().map_or(width, Vec::len);
        let is_index = |name: &&String| {
            let name = fold(name);
            ["", "unnamed: 0", "index"].contains(&name.as_str()) && !expected.contains(&name)
        };
        let index_columns = header
            .iter()
            .flatten()
            .take(width.saturating_sub(1))
            .take_while(is_index)
            .count();
        Self {
            header: header.filter(|names| !is_numbered(names)),
            first_row,
            width,
            index_columns,
            margin: 0,
            guess: None,
        }
    }

    /// Whether the rows begin at the top, or under a title that names no columns.
    pub fn is_bare(&self) -> bool {
        self.header.is_none() && self.index_columns == 0
    }

    /// The layout, given that there is a header or that there is none.
    pub fn with_header(
        self,
        has_header: bool,
        lines: &[Line],
        comments: &[Line],
        separator: Separator,
    ) -> Self {
        let Some(first) = lines.get(self.first_row) else {
            return self;
        };
        let cells = |line: &Line| separator.trimmed_cells(line.1);
        if !has_header {
            // A row that was taken for a header is data after all, unless it is a title.
            let is_row = |line: &Line| self.header.is_some() && cells(line).len() == self.width;
            let first_row =
                self.first_row - usize::from(lines[..self.first_row].last().is_some_and(is_row));
            return Self {
                header: None,
                first_row,
                width: cells(&lines[first_row]).len().max(1),
                index_columns: 0,
                margin: 0,
                guess: None,
            };
        }
        if !self.is_bare() {
            return self;
        }
        match commented_names(comments, first, separator, self.width) {
            Some((_, names)) => Self::new(Some(names), self.first_row, self.width, &HashSet::new()),
            None => Self::new(
                Some(cells(first)),
                self.first_row + 1,
                self.width,
                &HashSet::new(),
            ),
        }
    }

    /// The layout, with names from a comment if it has none. The same columns are data either way.
    pub fn with_commented_header(
        mut self,
        lines: &[Line],
        comments: &[Line],
        separator: Separator,
    ) -> Self {
        if let Some(first) = lines.get(self.first_row).filter(|_| self.is_bare())
            && let Some(((row, text), names)) =
                commented_names(comments, first, separator, self.width)
        {
            if is_phrase(text, separator) {
                self.guess = Some(Guess::Phrase(row));
            } else {
                self.guess = Some(Guess::Comment);
                self.header = Some(names);
            }
        }
        self
    }

    /// Whether each row, read as two columns, could be one number with a comma in it.
    pub fn may_have_decimal_commas(&self, rows: &[Line]) -> bool {
        let is_one_number = |text: &str| {
            let (whole, rest) = text.split_once(',').unwrap_or_default();
            let (digits, tail) = rest.split_at(
                rest.find(|c: char| !c.is_ascii_digit())
                    .unwrap_or(rest.len()),
            );
            let tail_fits = tail.is_empty()
                || tail.starts_with(['e', 'E'])
                || (digits.len() == 3 && whole.len() < 4);
            is_whole(whole) && is_whole(digits) && tail_fits
        };
        self.is_bare() && self.width == 2 && rows.iter().map(unsigned).all(is_one_number)
    }

    /// Whether that is also likely. `width_is_free` says that nothing tells how many columns there are.
    pub fn has_decimal_commas(&self, rows: &[Line], width_is_free: bool) -> bool {
        let leading_zero = |text: &str| {
            text.split_once(",0")
                .is_some_and(|(_, rest)| rest.starts_with(|c: char| c.is_ascii_digit()))
        };
        let all_fractions = width_is_free
            && rows.len() > 1
            && rows.iter().all(|row| unsigned(row).starts_with("0,"));
        self.may_have_decimal_commas(rows)
            && (self.first_row > 0 || all_fractions || rows.iter().map(unsigned).any(leading_zero))
    }

    /// Whether the first row counts from 0, above rows that hold no whole number.
    pub fn has_column_numbers(&self, rows: &[Line], separator: Separator) -> bool {
        let first = separator.trimmed_cells(rows[0].1);
        let has_fractions = |row: &Line| {
            separator
                .trimmed_cells(row.1)
                .iter()
                .all(|cell| !is_whole(cell))
        };
        let is_counted = first.len() > 1 && counts_from(0, &first);
        self.is_bare() && is_counted && rows.len() > 1 && rows[1..].iter().all(has_fractions)
    }
}

fn unsigned<'a>(line: &Line<'a>) -> &'a str {
    line.1.trim().trim_start_matches('-')
}
