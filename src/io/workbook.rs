//! One sheet of an `.xlsx` workbook.

use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::cells::fold;
use super::decimals::{Mark, is_amount, is_number};
use super::transcript::{Cell, Transcript};
use crate::error::{listed, suggest};
use crate::limits;

/// How `.xlsx` begins, and how `.xls` and a workbook with a password do.
const MAGICS: [&[u8]; 2] = [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"];

pub fn is_workbook(bytes: &[u8]) -> bool {
    MAGICS.iter().any(|magic| bytes.starts_with(magic))
}

/// A column of a table, or a sheet of a workbook.
#[derive(Clone, Debug)]
pub enum Choice {
    Named(String),
    /// Counted from 0, over all that the file has.
    At(usize),
}

pub struct Worksheet {
    pub name: String,
    pub transcript: Transcript,
    /// The other sheets that may have been meant.
    pub others: Vec<String>,
}

type Book<'a> = Xlsx<Cursor<&'a [u8]>>;
/// The cells that are not empty, by row, each with its column. One far cell then costs no memory.
type Rows = BTreeMap<usize, Vec<(usize, Cell)>>;

/// Without a `choice`, reads the first sheet that is visible and has a number.
pub fn read(
    bytes: &[u8],
    choice: Option<&Choice>,
    decimal: Option<Mark>,
) -> Result<Worksheet, String> {
    let unreadable = |cause: XlsxError| {
        format!(
            "it cannot be read as a workbook ({cause}); save it as .xlsx or CSV, or one array as .npy"
        )
    };
    let mut book = Book::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut names = match choice {
        Some(choice) => vec![chosen(&book.sheet_names(), choice)?],
        None => sheets_with_numbers(&mut book).map_err(unreadable)?,
    };
    if names.is_empty() {
        return Err("no visible sheet has a number".into());
    }
    let name = names.remove(0);
    let rows = cells(&mut book, &name, |_| false).map_err(unreadable)?;
    let transcript =
        transcribe(rows, decimal).map_err(|why| format!("the sheet `{name}` {why}"))?;
    Ok(Worksheet {
        name,
        transcript,
        others: names,
    })
}

fn chosen(names: &[String], choice: &Choice) -> Result<String, String> {
    let known = listed(names);
    let found = match choice {
        Choice::At(place) => names.get(*place).ok_or(format!(
            "it has no sheet {place}, counting from 0, among {known}"
        )),
        Choice::Named(wanted) => names
            .iter()
            .find(|name| fold(name) == fold(wanted))
            .ok_or_else(|| {
                let hint = suggest(wanted, names.iter().map(String::as_str));
                format!("it has no sheet `{wanted}` among {known}{hint}")
            }),
    };
    found.cloned()
}

fn sheets_with_numbers(book: &mut Book) -> Result<Vec<String>, XlsxError> {
    let is_numeric = |cell: &Cell| match cell {
        Cell::Text(text) => is_number(text) || is_amount(text, None),
        _ => true,
    };
    let mut names = Vec::new();
    for sheet in book.sheets_metadata().to_vec() {
        let is_shown = sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible;
        if is_shown
            && cells(book, &sheet.name, is_numeric)?
                .values()
                .flatten()
                .any(|(_, cell)| is_numeric(cell))
        {
            names.push(sheet.name);
        }
    }
    Ok(names)
}

/// Reads up to the first cell that `is_enough`.
fn cells(book: &mut Book, sheet: &str, is_enough: fn(&Cell) -> bool) -> Result<Rows, XlsxError> {
    let mut reader = book.worksheet_cells_reader(sheet)?;
    let mut rows = Rows::new();
    while let Some(found) = reader.next_cell()? {
        let cell = match found.get_value() {
            DataRef::Empty | DataRef::SharedString("") => continue,
            DataRef::Int(value) => Cell::Number(*value as f64),
            DataRef::Float(value) => Cell::Number(*value),
            DataRef::Bool(value) => Cell::Number(f64::from(*value)),
            DataRef::DateTime(days) if days.is_duration() => Cell::Number(days.as_f64()),
            DataRef::DateTime(date) => Cell::date(*date),
            DataRef::SharedString(text) => Cell::Text((*text).to_owned()),
            DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                Cell::Text(text.clone())
            }
            DataRef::Error(error) => Cell::Text(error.to_string()),
        };
        let is_last = is_enough(&cell);
        let (row, column) = found.get_position();
        rows.entry(row as usize)
            .or_default()
            .push((column as usize, cell));
        if is_last {
            break;
        }
    }
    Ok(rows)
}

/// From the cell A1, so that an error's row and column are those of the sheet.
fn transcribe(mut rows: Rows, decimal: Option<Mark>) -> Result<Transcript, String> {
    let height = rows.keys().last().map_or(0, |row| row + 1);
    let width = rows
        .values()
        .flatten()
        .map(|cell| cell.0 + 1)
        .max()
        .unwrap_or(0);
    if height.saturating_mul(width) > limits::DATA_NUMBERS {
        let limit = limits::DATA_NUMBERS;
        return Err(format!(
            "spans {height} rows and {width} columns, which passes the limit of {limit} cells"
        ));
    }
    let mut transcript = Transcript::new(decimal);
    for row in 0..height {
        let mut cells = Vec::from_iter((0..width).map(|_| Cell::Empty));
        for (column, cell) in rows.remove(&row).unwrap_or_default() {
            cells[column] = cell;
        }
        transcript.push_row(cells);
    }
    Ok(transcript)
}
