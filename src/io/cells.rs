//! Splits a line of a table into cells, and tells what a cell holds.

use std::borrow::Cow;

use super::units::Amount;
use crate::formula::is_minus;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Separator {
    Sign(char),
    Spaces,
}

impl Separator {
    /// Judges by the last lines, since a title may hold any punctuation.
    pub fn detect<'a>(from_the_end: impl Iterator<Item = &'a str>) -> Self {
        let mut sample = from_the_end
            .take(20)
            .filter(|line| line.contains(|c: char| c.is_ascii_digit()));
        let Some(last) = sample.next() else {
            return Self::Sign(',');
        };
        // A last row that was cut short may have no separator left.
        let rows = [last]
            .into_iter()
            .chain(sample.take_while(|line| looks_numeric(line.trim_start())));
        let mut found = rows.map(|line| (Self::of(line), line));
        found
            .find(|(separator, line)| separator.trimmed_cells(line).len() > 1)
            .map_or(Self::of(last), |found| found.0)
    }

    fn of(line: &str) -> Self {
        let unquoted: String = before_comment(line)
            .split('"')
            .step_by(2)
            .collect::<Vec<_>>()
            .join("q");
        let line = unquoted.trim();
        // A comma beside a space separates; one between digits may be a decimal mark.
        let spaced_comma = line.contains(", ") || line.contains(",\t") || line.contains(" ,");
        let is_number = |cell: &str| plain_number(&cell.replacen(',', ".", 1)).is_some();
        let decimal_commas = line.contains(' ') && line.split_whitespace().all(is_number);
        // A name before the first tab may hold a comma of its own.
        let is_named = line
            .split_once('\t')
            .is_some_and(|(first, _)| first.ends_with(char::is_alphabetic));
        let signs = [
            (';', true),
            ('\t', is_named || !spaced_comma),
            ('|', true),
            (',', spaced_comma || !decimal_commas),
        ];
        let found = signs
            .into_iter()
            .find(|&(sign, separates)| separates && line.contains(sign));
        found.map_or(Self::Spaces, |(sign, _)| Self::Sign(sign))
    }

    fn matches(self, c: char) -> bool {
        match self {
            Self::Sign(sign) => c == sign,
            Self::Spaces => c == ' ' || c == '\t',
        }
    }

    pub fn split<'a>(self, line: &'a str, cells: &mut Vec<Cow<'a, str>>) {
        cells.clear();
        let line = before_comment(line);
        let mut quoted = false;
        for cell in line.split(|c| {
            quoted ^= c == '"';
            !quoted && self.matches(c)
        }) {
            let cell = cell.trim();
            match cell
                .strip_prefix('"')
                .and_then(|inner| inner.strip_suffix('"'))
            {
                Some(inner) => cells.push(one_line(inner).replace("\"\"", "\"").into()),
                None if cell.is_empty() && self == Self::Spaces => {}
                None => cells.push(cell.into()),
            }
        }
    }

    /// The cells without empty ones at the end, and without the apostrophe that keeps a name text.
    pub fn trimmed_cells(self, line: &str) -> Vec<String> {
        let mut cells = Vec::new();
        self.split(line, &mut cells);
        while cells.last().is_some_and(|cell| cell.is_empty()) {
            cells.pop();
        }
        cells
            .iter()
            .map(|cell| unguarded(cell).to_owned())
            .collect()
    }
}

/// The cell without the apostrophe that keeps a name text.
pub fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'')
        .filter(|name| needs_guard(name) && !looks_numeric(name))
        .unwrap_or(cell)
}

/// Whether a spreadsheet, or this reader, would take `name` for something other than text.
pub fn needs_guard(name: &str) -> bool {
    name.trim_start().starts_with(['=', '+', '-', '@']) || looks_numeric(name)
}

/// The line without a comment that follows a number.
fn before_comment(line: &str) -> &str {
    let after_number = |&(at, _): &(usize, &str)| {
        let before = &line[..at];
        before.ends_with([' ', '\t'])
            && before.trim_end().ends_with(|c: char| c.is_ascii_digit())
            && !before.contains('"')
    };
    line.match_indices('#')
        .find(after_number)
        .map_or(line, |(at, _)| &line[..at])
}

fn unsigned(cell: &str) -> &str {
    cell.trim_start_matches(|c| "+-.,".contains(c) || is_minus(c))
}

/// Whether the cell is empty, or holds what people write for a number that they lack.
pub fn is_missing(cell: &str) -> bool {
    let words = [
        "", "nan", "inf", "infinity", "na", "n/a", "null", "none", "?",
    ];
    words
        .iter()
        .any(|word| unsigned(cell).eq_ignore_ascii_case(word))
        || is_spreadsheet_error(cell)
}

/// Whether `text` begins with a cell that failed to compute, rather than being a comment.
pub fn is_spreadsheet_error(text: &str) -> bool {
    let Some(rest) = text.strip_prefix('#') else {
        return false;
    };
    let word = rest
        .split([',', ';', '\t', ' ', '|'])
        .next()
        .unwrap_or_default();
    let shouts = word.ends_with(['!', '?']) && !word.contains(char::is_lowercase);
    shouts || ["N/A", "NV", "N/D"].contains(&word)
}

/// Whether the cell is a fraction with a word or a sign before it, such as `about 1.5` or `<0.01`.
pub fn is_hedged(cell: &str) -> bool {
    let (hedge, number) = cell
        .rsplit_once([' ', '<', '>', '~', '≈'])
        .unwrap_or_default();
    !hedge.contains(' ') && number.contains('.') && plain_number(number).is_some()
}

/// Whether the cell was meant as a number, even if it is not a good one.
pub fn looks_numeric(cell: &str) -> bool {
    let letters = cell.chars().filter(|c| c.is_alphabetic()).count();
    (unsigned(cell).starts_with(char::is_numeric) && letters < 2)
        || (is_missing(cell) && !cell.is_empty())
        || Amount::of(cell).is_some()
}

/// The cell as a number with a decimal point, and nothing between its thousands.
pub fn plain_number(cell: &str) -> Option<f64> {
    cell.parse()
        .or_else(|_| cell.replace(is_minus, "-").parse())
        .ok()
}

pub fn is_whole(cell: &str) -> bool {
    !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit())
}

/// A name without what a header may spell differently.
pub fn fold(name: &str) -> String {
    one_line(name).to_lowercase()
}

/// The text without spaces at its ends, and with one space for each line break.
pub fn one_line(text: &str) -> Cow<'_, str> {
    if !text.contains(['\r', '\n']) {
        return text.trim().into();
    }
    let lines = text.split(['\r', '\n']).map(str::trim);
    Vec::from_iter(lines.filter(|line| !line.is_empty()))
        .join(" ")
        .into()
}
