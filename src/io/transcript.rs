//! Typed cells written out as text, so that workbooks and records are read by the rules of any other table.

use std::fmt::Write;

use calamine::ExcelDateTime;

use super::cells::one_line;
use super::decimals::Mark;

/// Neither decimal mark can be taken for it.
pub const SEPARATOR: char = '\t';

pub enum Cell {
    Empty,
    Number(f64),
    Text(String),
}

impl Cell {
    /// In ISO 8601, without a time of midnight.
    pub fn date(date: ExcelDateTime) -> Self {
        let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
        let text = format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}");
        Self::Text(text.trim_end_matches(" 00:00:00").to_owned())
    }
}

pub struct Transcript {
    pub text: String,
    /// The mark that the user gave, or else the one that fractions were written with.
    pub decimal: Option<Mark>,
}

impl Transcript {
    pub fn new(decimal: Option<Mark>) -> Self {
        Self {
            text: String::new(),
            decimal,
        }
    }

    pub fn push_row(&mut self, cells: impl IntoIterator<Item = Cell>) {
        for (column, cell) in cells.into_iter().enumerate() {
            self.text.extend((column > 0).then_some(SEPARATOR));
            let written = match cell {
                Cell::Empty => Ok(()),
                Cell::Text(text) => {
                    write!(self.text, "\"{}\"", one_line(&text).replace('"', "\"\""))
                }
                Cell::Number(value) if value.fract() == 0.0 => write!(self.text, "{value}"),
                Cell::Number(value) => match self.decimal.get_or_insert(Mark::Point) {
                    Mark::Point => write!(self.text, "{value}"),
                    Mark::Comma => self.text.write_str(&value.to_string().replace('.', ",")),
                },
            };
            written.expect("a string takes any text");
        }
        self.text.push('\n');
    }
}
