//! NumPy's `.npy` format, for arrays of real numbers and of records.

use std::borrow::Cow;

use encoding_rs::mem::decode_latin1;
use ndarray::{Array2, ArrayD, ShapeBuilder};

use super::dtype::Dtype;
use super::transcript::{Cell, Transcript};

pub const MAGIC: &[u8] = b"\x93NUMPY";
const DAMAGED: &str = "the .npy header is cut short or damaged";

/// The header of a row-major f64 matrix.
pub fn header(rows: u64, columns: usize) -> Vec<u8> {
    const PADDED: u16 = 118;
    let fields =
        format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({rows}, {columns}), }}");
    let line = format!("{fields:<width$}\n", width = usize::from(PADDED) - 1);
    [MAGIC, &[1, 0], &PADDED.to_le_bytes(), line.as_bytes()].concat()
}

pub enum Array {
    /// `flat` says that it had fewer than two dimensions; then it is one column.
    Numbers { values: Array2<f64>, flat: bool },
    /// A row for each record, under the names of the fields.
    Records(Transcript),
}

pub fn parse(bytes: &[u8]) -> Result<Array, String> {
    let (header, body) = split(bytes).ok_or(DAMAGED)?;
    let field = |key| field(&header, key);
    let sides = sides(field("shape")?)?;
    if sides.len() > 2 {
        return Err(format!(
            "the array has {} dimensions; at most 2 are read",
            sides.len()
        ));
    }
    let [rows, columns] = [0, 1].map(|axis| sides.get(axis).copied().unwrap_or(1));
    let check_length = |item_size: usize| {
        let length = rows
            .checked_mul(columns)
            .and_then(|count| count.checked_mul(item_size));
        match body.len() {
            found if length != Some(found) => Err(format!(
                "the header promises {rows} by {columns} numbers, but {found} bytes follow"
            )),
            0 => Err("the array is empty".to_owned()),
            _ => Ok(()),
        }
    };
    if let Some(list) = field("descr")?.strip_prefix('[') {
        let fields = record_fields(list).filter(|_| columns == 1).ok_or(
            "records must be in one dimension, with fields that are single numbers, dates or text of a fixed length; \
             save the table as CSV",
        )?;
        let size = fields
            .iter()
            .fold(0, |size, (_, dtype)| dtype.size.saturating_add(size));
        check_length(size)?;
        return Ok(Array::Records(transcribe(&fields, body.chunks_exact(size))));
    }
    let code = quoted(field("descr")?).unwrap_or_default().0;
    let unknown = || format!("the array holds `{code}`; save it as float64 or float32");
    let dtype = Dtype::parse(code).ok_or_else(unknown)?;
    check_length(dtype.size)?;
    let shape = (rows, columns).set_f(field("fortran_order")?.starts_with("True"));
    let values = Array2::from_shape_vec(shape, dtype.numbers(body).ok_or_else(unknown)?);
    Ok(Array::Numbers {
        values: values.map_err(|error| error.to_string())?,
        flat: sides.len() < 2,
    })
}

/// The shape of an array of any dimensions, which may be empty, and its numbers in row-major order.
pub fn numbers(bytes: &[u8]) -> Result<(Vec<usize>, Vec<f64>), String> {
    let (header, body) = split(bytes).ok_or(DAMAGED)?;
    let sides = sides(field(&header, "shape")?)?;
    let code = quoted(field(&header, "descr")?).unwrap_or_default().0;
    let dtype = Dtype::parse(code).filter(|dtype| body.len() % dtype.size == 0);
    if let Some(dtype) = &dtype
        && body.len() / dtype.size > crate::limits::DATA_NUMBERS
    {
        return Err(format!(
            "the numbers pass the limit of {}",
            crate::limits::DATA_NUMBERS
        ));
    }
    let numbers = dtype.and_then(|dtype| dtype.numbers(body));
    let numbers = numbers
        .ok_or_else(|| format!("the items are `{code}`, or are cut short; save them as float64"))?;
    let shape = sides
        .clone()
        .set_f(field(&header, "fortran_order")?.starts_with("True"));
    let array = ArrayD::from_shape_vec(shape, numbers).map_err(|_| {
        format!(
            "the header promises the shape {sides:?}, but {} bytes follow",
            body.len()
        )
    })?;
    Ok((sides, array.into_iter().collect()))
}

/// An array that is one piece of ASCII text.
pub fn word(bytes: &[u8]) -> Option<String> {
    /// Longer than the name of any format.
    const LONGEST: usize = 64;
    let letters = split(bytes)?
        .1
        .iter()
        .take(LONGEST)
        .filter(|byte| byte.is_ascii_graphic());
    Some(letters.map(|&byte| char::from(byte)).collect())
}

pub fn holds_truths(bytes: &[u8]) -> bool {
    split(bytes).is_some_and(|(header, _)| {
        field(&header, "descr").is_ok_and(|code| code.starts_with("'|b1'"))
    })
}

/// The header from the value of `key` on.
fn field<'a>(header: &'a str, key: &str) -> Result<&'a str, String> {
    // A record's field may have the name of a key, but has no colon after it.
    let after = |(at, _): (usize, &str)| {
        header[at + key.len()..]
            .trim_start_matches(['\'', '"', ' '])
            .strip_prefix(':')
    };
    let value = header.match_indices(key).find_map(after);
    value
        .map(str::trim_start)
        .ok_or(format!("the .npy header lacks `{key}`"))
}

/// From a tuple such as `(3, 2)`.
fn sides(text: &str) -> Result<Vec<usize>, String> {
    let inside = text
        .trim_start_matches('(')
        .split(')')
        .next()
        .unwrap_or_default();
    let sides = inside
        .split(',')
        .map(str::trim)
        .filter(|side| !side.is_empty());
    let sides = sides.map(str::parse).collect::<Result<Vec<_>, _>>();
    sides.map_err(|_| "the .npy shape is damaged".into())
}

/// The string that `text` begins with, and what follows it.
fn quoted(text: &str) -> Option<(&str, &str)> {
    let mut unquoted = ['\'', '"']
        .into_iter()
        .filter_map(|quote| text.trim_start().strip_prefix(quote)?.split_once(quote));
    unquoted.next()
}

/// From the rest of a list such as `[('a', '<f8'), ('b', '<i4')]`.
fn record_fields(mut list: &str) -> Option<Vec<(&str, Dtype)>> {
    let mut fields = Vec::new();
    while !list.starts_with(']') {
        let (name, rest) = quoted(list.strip_prefix('(')?)?;
        let (code, rest) = quoted(rest.strip_prefix(',')?)?;
        fields.push((name, Dtype::parse(code)?));
        list = rest.strip_prefix(')')?.trim_start_matches([',', ' ']);
    }
    Some(fields)
}

fn transcribe<'a>(fields: &[(&str, Dtype)], records: impl Iterator<Item = &'a [u8]>) -> Transcript {
    let mut transcript = Transcript::new(None);
    let named = fields.iter().filter(|(_, dtype)| !dtype.is_padding());
    transcript.push_row(named.map(|(name, _)| Cell::Text((*name).to_owned())));
    for mut record in records {
        transcript.push_row(fields.iter().filter_map(|(_, dtype)| {
            let item = record.split_off(..dtype.size)?;
            (!dtype.is_padding()).then(|| dtype.cell(item))
        }));
    }
    transcript
}

fn split(bytes: &[u8]) -> Option<(Cow<'_, str>, &[u8])> {
    let (version, rest) = bytes.strip_prefix(MAGIC)?.split_at_checked(2)?;
    let (length, rest) = rest.split_at_checked(if version[0] == 1 { 2 } else { 4 })?;
    let length = length
        .iter()
        .rev()
        .fold(0, |sum, &byte| sum << 8 | usize::from(byte));
    let (header, body) = rest.split_at_checked(length)?;
    // The names of fields are in Latin-1 before version 3.
    let header = str::from_utf8(header).map_or_else(|_| decode_latin1(header), Cow::from);
    Some((header, body))
}
