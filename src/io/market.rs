//! The Matrix Market format, `.mtx`.

use crate::error::{Error, Result};
use crate::matrix::Csr;

const BANNER: &str = "%%matrixmarket";

pub fn has_banner(bytes: &[u8]) -> bool {
    (bytes.get(..BANNER.len())).is_some_and(|start| start.eq_ignore_ascii_case(BANNER.as_bytes()))
}

/// What the first line says.
struct Header {
    /// Whether every element is listed, column after column, in place of some with their positions.
    is_array: bool,
    /// Whether the entries have no values, and are all 1.
    is_pattern: bool,
    /// If only a triangle is listed, the factor that gives the other.
    mirror: Option<f64>,
}

impl Header {
    fn parse(line: &str) -> Result<Self, String> {
        let line = line.to_lowercase();
        let [
            BANNER,
            "matrix",
            layout @ ("coordinate" | "array"),
            field,
            symmetry,
        ] = Vec::from_iter(line.split_whitespace())[..]
        else {
            return Err(
                "expected a first line such as `%%MatrixMarket matrix coordinate real general`"
                    .into(),
            );
        };
        let is_array = layout == "array";
        let is_pattern = field == "pattern" && !is_array;
        if !is_pattern && !["real", "double", "integer", "unsigned-integer"].contains(&field) {
            return Err(format!(
                "its entries are `{field}`, but must be `real` or `integer`"
            ));
        }
        let mirror = match symmetry {
            "general" => None,
            "symmetric" | "hermitian" => Some(1.0),
            "skew-symmetric" => Some(-1.0),
            _ => {
                return Err(format!(
                    "`{symmetry}` is none of `general`, `symmetric` and `skew-symmetric`"
                ));
            }
        };
        Ok(Self {
            is_array,
            is_pattern,
            mirror,
        })
    }

    /// The shape, and how many entries follow.
    fn sizes(&self, line: &str) -> Result<([usize; 2], usize), String> {
        let numbers: Option<Vec<usize>> = line
            .split_whitespace()
            .map(|word| word.parse().ok())
            .collect();
        let (shape, count) = match (self.is_array, numbers.as_deref()) {
            (false, Some(&[rows, columns, count])) => ([rows, columns], count),
            (true, Some(&[rows, columns])) => ([rows, columns], rows.saturating_mul(columns)),
            (false, _) => return Err("expected the numbers of rows, columns and entries".into()),
            (true, _) => return Err("expected the numbers of rows and columns".into()),
        };
        Csr::check_size(shape, count)?;
        if self.mirror.is_some() && shape[0] != shape[1] {
            return Err("a symmetric matrix must be square".into());
        }
        let listed = (0..shape[1]).map(|column| shape[0] - self.first_row(column));
        Ok((shape, if self.is_array { listed.sum() } else { count }))
    }

    /// Where an array's column begins.
    fn first_row(&self, column: usize) -> usize {
        self.mirror
            .map_or(0, |factor| column + usize::from(factor < 0.0))
    }
}

fn index(word: Option<&str>, what: &str, side: usize) -> Result<usize, String> {
    let word = word.ok_or_else(|| format!("the {what} is missing"))?;
    let index = word.parse().ok().filter(|index| (1..=side).contains(index));
    let index: usize =
        index.ok_or_else(|| format!("the {what} must be from 1 to {side}, not `{word}`"))?;
    Ok(index - 1)
}

fn value(word: Option<&str>) -> Result<f64, String> {
    let word = word.ok_or("the value is missing")?;
    // Fortran writes its exponents with a D.
    let number = word
        .parse()
        .or_else(|_| word.replace(['d', 'D'], "e").parse());
    let finite = number.ok().filter(|number: &f64| number.is_finite());
    finite.ok_or_else(|| format!("`{word}` is not a finite number"))
}

pub fn parse(text: &str, origin: &str) -> Result<Csr> {
    let at = |line: usize| {
        move |cause: String| Error::input(format!("{origin}, line {line}: {cause}")).on_line(line)
    };
    let whole = |cause: String| Error::input(format!("{origin}: {cause}"));
    let mut lines = text.lines().map(str::trim).zip(1..);
    let header = Header::parse(lines.next().unwrap_or_default().0).map_err(at(1))?;
    let mut lines = lines.filter(|(line, _)| !line.is_empty() && !line.starts_with('%'));
    let (line, number) = lines
        .next()
        .ok_or_else(|| whole("it ends before its sizes".into()))?;
    let (shape, count) = header.sizes(line).map_err(at(number))?;

    let in_column = |column| (header.first_row(column)..shape[0]).map(move |row| [row, column]);
    let mut array_places = (0..shape[1]).flat_map(in_column);
    let mut entries = Vec::new();
    let mut found = 0;
    // Whether an entry has been met above the diagonal, and below it.
    let mut triangles = [false; 2];
    let mut read = |line: &str| -> Result<(), String> {
        found += 1;
        if found > count {
            return Err(format!(
                "there are more entries than the {count} that its sizes promise"
            ));
        }
        let mut words = line.split_whitespace();
        let [row, column] = match header.is_array {
            true => array_places.next().expect("the places were counted"),
            false => [
                index(words.next(), "row", shape[0])?,
                index(words.next(), "column", shape[1])?,
            ],
        };
        let value = if header.is_pattern {
            1.0
        } else {
            value(words.next())?
        };
        if let Some(word) = words.next() {
            return Err(format!("the entry has ended before `{word}`"));
        }
        entries.push((row, column, value));
        if let Some(factor) = header.mirror.filter(|_| row != column) {
            triangles[usize::from(row > column)] = true;
            if triangles == [true; 2] {
                return Err(
                    "a symmetric matrix lists one triangle, but this has entries in both".into(),
                );
            }
            entries.push((column, row, factor * value));
        }
        Ok(())
    };
    lines.try_for_each(|(line, number)| read(line).map_err(at(number)))?;
    if found < count {
        return Err(whole(format!(
            "it ends after {found} of the {count} entries that its sizes promise"
        )));
    }
    Csr::checked(shape, entries).map_err(whole)
}
