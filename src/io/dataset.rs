//! A file as a problem's data: the wanted columns, with the labels of both axes.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayD};

use super::cells::{is_hedged, is_missing, is_whole, unguarded};
use super::dates::{Dates, is_date};
use super::decimals::{Mark, is_amount, is_number};
use super::delimited::{Sheet, Told};
use super::grid::{FILL_IN, Grid, cell_error};
use super::layout::counts_from;
use super::source::{Source, Text};
use super::text::{decode, read_bytes};
use super::workbook::Choice;
use super::{chronology, doubts, extension, market, npy, npz};
use crate::error::{Error, Result, listed};
use crate::limits;
use crate::matrix::Csr;

/// The keys of a file's entry in the problem file. What they leave open is told from the file.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    pub sheet: Option<Choice>,
    pub columns: Option<Vec<Choice>>,
    pub header: Option<bool>,
    pub index: Option<bool>,
    pub decimal: Option<Mark>,
    pub skip_blank_lines: Option<bool>,
}

/// A number, a vector or a matrix.
#[derive(Clone, Debug)]
pub struct Dataset {
    pub numbers: ArrayD<f64>,
    /// For each axis that it has.
    pub labels: [Option<Vec<String>>; 2],
    /// Whether its numbers stand for true and false.
    pub are_truths: bool,
}

#[derive(Clone, Debug)]
pub enum Data {
    Dense(Dataset),
    Sparse(Arc<Csr>),
}

impl Data {
    /// Adds to `notes` what the user should know of how the file was read.
    pub fn read(path: &Path, reading: &Reading, notes: &mut Vec<String>) -> Result<Self> {
        let bytes = read_bytes(path, limits::TABLE_FILE_BYTES)?;
        let origin = path.display().to_string();
        let refuse = |why: String| Error::input(format!("{origin}: {why}"));
        let matrix = if extension(path) == "npz" || npz::is_sparse(&bytes) {
            npz::parse(&bytes).map_err(refuse)?
        } else if extension(path) == "mtx" || market::has_banner(&bytes) {
            market::parse(&decode(&bytes, &origin)?, &origin)?
        } else {
            return Dataset::parse(&bytes, path, reading, notes).map(Self::Dense);
        };
        if reading.sheet.is_some() || reading.columns.is_some() || reading.index == Some(true) {
            return Err(refuse(
                "a sparse matrix is read whole, and takes no `sheet`, `columns` or `index`; \
                               take a part of it in a formula, as in `D[:, :5]`"
                    .into(),
            ));
        }
        Ok(match matrix.shape().contains(&1) {
            true => Self::Dense(Dataset::of(matrix.to_dense(), None, None)),
            false => Self::Sparse(Arc::new(matrix)),
        })
    }
}

impl Dataset {
    fn parse(
        bytes: &[u8],
        path: &Path,
        reading: &Reading,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let source = Source::of(bytes, path, reading.sheet.as_ref(), reading.decimal, notes)?;
        let Text { origin, text, told } = match source {
            Source::Array(grid) => {
                return Ok(Self {
                    are_truths: npy::holds_truths(bytes),
                    ..Self::of_array(&grid, reading)?
                });
            }
            Source::Text(text) => text,
        };
        let named = |column: &Choice| match column {
            Choice::Named(name) => Some(name.clone()),
            Choice::At(_) => None,
        };
        let expected: Vec<String> = reading.columns.iter().flatten().filter_map(named).collect();
        let told = Told {
            expected: &expected,
            is_data: true,
            header: told.header.or(reading.header),
            index: reading.index,
            ..told
        };
        let read = |header| {
            Survey::new(
                Sheet::new(&text, &origin, &Told { header, ..told })?,
                reading,
            )
        };
        let mut survey = read(told.header)?;
        if told.header.is_none() {
            let doubt = doubts::amounts_as_header(&survey.sheet);
            if doubt.is_some() || survey.begins_with_names() {
                survey = read(Some(true))?;
            }
            notes.extend(doubt);
        }
        notes.extend(survey.notes(reading)?);
        survey.dataset(reading)
    }

    fn of_array(grid: &Grid, reading: &Reading) -> Result<Self> {
        let wanted = match &reading.columns {
            Some(columns) => chosen(grid, 0, columns)?,
            None => Vec::from_iter(usize::from(reading.index == Some(true))..grid.values.ncols()),
        };
        Ok(Self::of(grid.columns(&wanted)?, None, None))
    }

    /// One row or one column is a vector.
    fn of(numbers: Array2<f64>, rows: Option<Vec<String>>, columns: Option<Vec<String>>) -> Self {
        let along = match numbers.dim() {
            (1, 1) => rows.or(columns),
            (_, 1) => rows,
            (1, _) => columns,
            _ => {
                return Self {
                    numbers: numbers.into_dyn(),
                    labels: [rows, columns],
                    are_truths: false,
                };
            }
        };
        Self {
            numbers: Array1::from_iter(numbers).into_dyn(),
            labels: [along, None],
            are_truths: false,
        }
    }
}

/// The grid's columns for `columns`. The file has `skipped` more before them.
fn chosen(grid: &Grid, skipped: usize, columns: &[Choice]) -> Result<Vec<usize>> {
    let width = skipped + grid.values.ncols();
    let one = |column: &Choice| match (column, &grid.header) {
        (Choice::At(position), _) if (skipped..width).contains(position) => Ok(position - skipped),
        (Choice::At(position), _) => Err(grid.error(&format!(
            "its columns of data are {skipped} to {}, not {position}",
            width - 1
        ))),
        (Choice::Named(name), Some(header)) => {
            Ok(grid.find(header, std::slice::from_ref(name))?[0])
        }
        (Choice::Named(name), None) => Err(grid.error(&format!(
            "it has no header with a column `{name}`; a number chooses one by its place"
        ))),
    };
    columns.iter().map(one).collect()
}

/// Whether a cell is a name or a date, rather than a number that is missing or dressed up.
fn is_word(cell: &str) -> bool {
    let undressed = cell.trim_matches(|c: char| "$€£¥%()+-−".contains(c) || c.is_whitespace());
    let has_other_digits = cell.contains(|c: char| c.is_numeric() && !c.is_ascii())
        && !cell.contains(char::is_alphabetic);
    let is_figure = is_number(undressed) || is_amount(cell, None);
    !(is_missing(cell) || is_figure || is_hedged(cell) || has_other_digits)
}

/// Whether a square matrix is its own transpose, up to the rounding of its file.
fn is_symmetric(matrix: &Array2<f64>) -> bool {
    const ROUNDING: f64 = 1e-9;
    let agree = |(a, b): (&f64, &f64)| (a - b).abs() <= ROUNDING * a.abs();
    matrix.is_square() && matrix.iter().zip(matrix.t()).all(agree)
}

/// A sheet, with its columns told apart. They are counted as in the grid, after any index.
struct Survey<'a> {
    sheet: Sheet<'a>,
    grid: Grid,
    text: Vec<usize>,
    numeric: Vec<usize>,
}

impl<'a> Survey<'a> {
    fn new(sheet: Sheet<'a>, reading: &Reading) -> Result<Self> {
        let grid = sheet.grid()?;
        // A column of numbers with a few words in it is faulty, and must not vanish as text.
        let is_text = |&column: &usize| {
            let cells = || sheet.column(column + sheet.layout.index_columns);
            let may_be =
                grid.flaws.contains_key(&column) && !(column == 0 && reading.index == Some(false));
            may_be
                && cells().filter(|cell| is_word(cell)).count()
                    > cells()
                        .filter(|cell| is_number(cell) || is_amount(cell, None))
                        .count()
        };
        let (text, numeric): (Vec<usize>, Vec<usize>) = (0..grid.values.ncols()).partition(is_text);
        if numeric.is_empty() {
            grid.columns(&text)?;
        }
        Ok(Self {
            sheet,
            grid,
            text,
            numeric,
        })
    }

    /// Whether the first row is surely a header, though it looks like numbers: dates, say, or years
    /// beside a column of names.
    fn begins_with_names(&self) -> bool {
        let [(_, line), _, ..] = *self.sheet.rows() else {
            return false;
        };
        let cells = self.sheet.separator.trimmed_cells(line);
        let is_worded = |&column: &usize| cells.get(column).is_some_and(|cell| is_word(cell));
        let has_empty_corner = cells.first().is_some_and(String::is_empty);
        let is_labelled = self.text.first() == Some(&0);
        // Tickers such as 7203, after a word that stands above dates.
        let heads_dates = || {
            let mut tickers = HashSet::new();
            let is_ticker = |cell| is_whole(cell) && tickers.insert(cell);
            cells.split_first().is_some_and(|(corner, names)| {
                names.len() > 1
                    && names.iter().map(String::as_str).all(is_ticker)
                    && !is_date(corner)
            }) && Dates::of(self.sheet.column(0).skip(1)).is_some()
        };
        let heads_labels = is_labelled
            && (has_empty_corner
                || heads_dates()
                || doubts::is_headed_by_years(&self.grid, &self.numeric));
        self.sheet.layout.is_bare()
            && (heads_labels || (cells.len() > 1 && self.numeric.iter().all(is_worded)))
    }

    /// The file's column that labels the rows.
    fn label_column(&self, reading: &Reading) -> Option<usize> {
        let skipped = self.sheet.layout.index_columns;
        let labels = |&column: &usize| {
            reading.index == Some(true) || !self.sheet.column(column).all(|cell| is_number(&cell))
        };
        let index = (self.sheet.layout.margin..skipped).rfind(labels);
        index.or(self
            .text
            .first()
            .filter(|&&column| column == 0 || self.numeric.len() == 1)
            .map(|column| column + skipped))
    }

    fn notes(&self, reading: &Reading) -> Result<Vec<String>> {
        let Self { sheet, grid, .. } = self;
        let mut notes = Vec::new();
        if reading.header.is_none() {
            notes.extend(doubts::numbered_header(sheet, grid, &self.numeric));
            notes.extend(doubts::hedged_header(sheet));
            notes.extend(doubts::guessed_header(sheet));
        }
        notes.extend(doubts::footer(sheet));
        notes.extend(doubts::mixed_units(sheet, &self.wanted(reading)?));
        let dated = chronology::dated_column(grid, &self.numeric);
        notes.extend(chronology::backwards(
            sheet,
            grid,
            self.text.iter().copied().chain(dated),
        ));
        notes.extend(
            self.label_column(reading)
                .and_then(|column| doubts::total_row(sheet, column)),
        );
        if reading.decimal.is_none() {
            notes.extend(doubts::decimal_commas(sheet));
        }
        if reading.columns.is_none() {
            let numbered =
                || doubts::numbered_rows(sheet, grid).filter(|_| reading.index.is_none());
            // The key `index` speaks only of the first column.
            let unsettled = dated.filter(|&column| column > 0 || reading.index.is_none());
            notes.extend(
                unsettled
                    .map(|column| chronology::read_as_data(sheet, column))
                    .or_else(numbered),
            );
            notes.extend(self.left_out(reading));
        }
        match (doubts::gap(sheet), reading.skip_blank_lines) {
            (Some(row), Some(false)) => {
                return Err(cell_error(sheet.origin, row, 0, &format!("the cell is empty; {FILL_IN}")));
            }
            (Some(row), None) => notes.push(format!(
                "{}, row {row}, is blank and is skipped, so the rows below it move up; fill in a missing value, or \
                 add `skip_blank_lines = true`",
                sheet.origin
            )),
            _ => {}
        }
        Ok(notes)
    }

    /// The note on columns of text that are neither data nor labels.
    fn left_out(&self, reading: &Reading) -> Option<String> {
        let skipped = self.sheet.layout.index_columns;
        let label_column = self.label_column(reading);
        let name = |&column: &usize| match &self.grid.header {
            Some(header) => header[column].clone(),
            None => (column + skipped + 1).to_string(),
        };
        let names: Vec<String> = self
            .text
            .iter()
            .filter(|&&c| Some(c + skipped) != label_column)
            .map(name)
            .collect();
        let origin = self.sheet.origin;
        let listed = listed(&names);
        (!names.is_empty()).then(|| {
            format!("in {origin}, columns of text are left out: {listed}; `columns = [...]` names those to read")
        })
    }

    fn wanted(&self, reading: &Reading) -> Result<Vec<usize>> {
        match &reading.columns {
            Some(columns) => chosen(&self.grid, self.sheet.layout.index_columns, columns),
            None => Ok(self.numeric.clone()),
        }
    }

    fn dataset(&self, reading: &Reading) -> Result<Dataset> {
        let Self { sheet, grid, .. } = self;
        let wanted = self.wanted(reading)?;
        // Numbers in place of names say no more than the positions do.
        let header = grid
            .header
            .as_ref()
            .filter(|header| !counts_from(0, self.numeric.iter().map(|&c| &header[c])));
        let names = |columns: &[usize]| {
            header.map(|header| columns.iter().map(|&c| header[c].clone()).collect())
        };
        let rows = match self.label_column(reading) {
            Some(column) => Some(
                sheet
                    .column(column)
                    .map(|cell| unguarded(&cell).to_owned())
                    .collect(),
            ),
            // The header of a covariance names its rows too.
            None if self.numeric.len() == grid.values.nrows() && self.numeric.len() > 1 => grid
                .columns(&self.numeric)
                .ok()
                .filter(is_symmetric)
                .and_then(|_| names(&self.numeric)),
            None => None,
        };
        Ok(Dataset::of(grid.columns(&wanted)?, rows, names(&wanted)))
    }
}
