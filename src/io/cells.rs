//! Splits a line of a table into cells, and reads a cell as a number.

use std::borrow::Cow;

use crate::formula::is_minus;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Separator {
    Sign(char),
    Spaces,
}

impl Separator {
    /// Judges by the last lines, since a title may hold any punctuation.
    pub fn detect<'a>(from_the_end: impl Iterator<Item = &'a str>) -> Self {
        let mut sample = from_the_end.take(20).filter(|line| line.contains(|c: char| c.is_ascii_digit()));
        let Some(last) = sample.next() else { return Self::Sign(',') };
        // A last row that was cut short may have no separator left.
        let rows = [last].into_iter().chain(sample.take_while(|line| looks_numeric(line.trim_start())));
        let mut found = rows.map(|line| (Self::of(line), line));
        found.find(|(separator, line)| separator.trimmed_cells(line).len() > 1).map_or(Self::of(last), |found| found.0)
    }

    fn of(line: &str) -> Self {
        let unquoted: String = before_comment(line).split('"').step_by(2).collect::<Vec<_>>().join("q");
        let line = unquoted.trim();
        // A comma beside a space separates; one between digits may be a decimal mark.
        let spaced_comma = line.contains(", ") || line.contains(",\t") || line.contains(" ,");
        let decimal_commas =
            line.contains(' ') && line.split_whitespace().all(|cell| read(&cell.replacen(',', ".", 1)).is_some());
        match () {
            () if line.contains(';') => Self::Sign(';'),
            () if line.contains('\t') && !spaced_comma => Self::Sign('\t'),
            () if line.contains('|') => Self::Sign('|'),
            () if line.contains(',') && (spaced_comma || !decimal_commas) => Self::Sign(','),
            () => Self::Spaces,
        }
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
            match cell.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')) {
                Some(inner) => cells.push(inner.trim().replace("\"\"", "\"").into()),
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
        let unguard = |cell: &str| match cell.strip_prefix('\'') {
            Some(name) if needs_guard(name) && !looks_numeric(name) => name.to_owned(),
            _ => cell.to_owned(),
        };
        cells.iter().map(|cell| unguard(cell)).collect()
    }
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
    line.match_indices('#').find(after_number).map_or(line, |(at, _)| &line[..at])
}

/// Whether the cell was meant as a number, even if it is not a good one.
pub fn looks_numeric(cell: &str) -> bool {
    let unsigned = cell.trim_start_matches(|c| "+-.,".contains(c) || is_minus(c));
    let missing = ["nan", "inf", "infinity", "na", "n/a", "#n/a", "null", "none", "?"];
    let letters = unsigned.chars().filter(|c| c.is_alphabetic()).count();
    (unsigned.starts_with(|c: char| c.is_ascii_digit()) && letters < 2)
        || (unsigned.is_empty() && !cell.is_empty())
        || missing.iter().any(|word| unsigned.eq_ignore_ascii_case(word))
}

fn read(cell: &str) -> Option<f64> {
    cell.parse().or_else(|_| cell.replace(is_minus, "-").parse()).ok()
}

/// The row and column of a cell.
type Place = (usize, usize);

/// Reads numbers, and watches for a file whose decimal mark cannot be told.
pub struct Decimals {
    separator: Separator,
    point: bool,
    comma: Option<(Place, String)>,
    /// Whether every comma so far could also separate thousands.
    thousands: bool,
}

impl Decimals {
    pub fn new(separator: Separator) -> Self {
        Self { separator, point: false, comma: None, thousands: true }
    }

    pub fn number(&mut self, cell: &str, place: Place) -> Result<f64, String> {
        let value = read(cell).inspect(|_| self.point = self.point || cell.contains('.')).or_else(|| {
            let (whole, fraction) = cell.split_once(',')?;
            let value = read(&format!("{whole}.{fraction}"))?;
            self.thousands &= fraction.len() == 3 && (1.0..1000.0).contains(&value.abs());
            self.comma.get_or_insert_with(|| (place, cell.to_owned()));
            Some(value)
        });
        value.filter(|value| value.is_finite()).ok_or_else(|| match cell.chars().take(40).collect::<String>() {
            shown if shown.is_empty() => "the cell is empty".to_owned(),
            shown if value.is_some() => format!("`{shown}` is not a finite number"),
            shown => format!("`{}` is not a number", shown.escape_debug()),
        })
    }

    pub fn doubt(self) -> Option<(Place, String)> {
        let (place, cell) = self.comma?;
        let reason = match () {
            () if self.point => "other cells use a decimal point",
            () if self.thousands && self.separator != Separator::Sign(';') => "the comma may separate thousands",
            () => return None,
        };
        Some((place, format!("`{cell}` is ambiguous, since {reason}; write numbers like 1234.5")))
    }
}
