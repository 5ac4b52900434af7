//! NumPy's `.npy` format, for arrays of real numbers.

use ndarray::{Array2, ShapeBuilder};

pub const MAGIC: &[u8] = b"\x93NUMPY";

/// The header of a row-major f64 matrix.
pub fn header(rows: u64, columns: usize) -> Vec<u8> {
    const PADDED: u16 = 118;
    let fields =
        format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({rows}, {columns}), }}");
    let line = format!("{fields:<width$}\n", width = usize::from(PADDED) - 1);
    [MAGIC, &[1, 0], &PADDED.to_le_bytes(), line.as_bytes()].concat()
}

/// The array as a matrix, and whether it had fewer than two dimensions; then it is one column.
pub fn parse(bytes: &[u8]) -> Result<(Array2<f64>, bool), String> {
    let (header, body) = split(bytes).ok_or("the .npy header is cut short or damaged")?;
    let field = |key: &str| {
        let value = header
            .split_once(key)
            .and_then(|(_, rest)| rest.split_once(':'));
        value
            .map(|(_, value)| value.trim_start())
            .ok_or(format!("the .npy header lacks `{key}`"))
    };
    let kind = field("descr")?
        .split(['\'', '"'])
        .nth(1)
        .unwrap_or_default();
    let (size, convert): (usize, fn(u64) -> f64) = match kind.get(1..).unwrap_or_default() {
        "f8" => (8, f64::from_bits),
        "f4" => (4, |bits| f64::from(f32::from_bits(bits as u32))),
        "i8" => (8, |bits| bits as i64 as f64),
        "i4" => (4, |bits| f64::from(bits as i32)),
        _ => {
            return Err(format!(
                "the array holds `{kind}`; save it as float64 or float32"
            ));
        }
    };
    let sides = field("shape")?
        .trim_start_matches('(')
        .split(')')
        .next()
        .unwrap_or_default();
    let sides = sides
        .split(',')
        .map(str::trim)
        .filter(|side| !side.is_empty())
        .map(str::parse);
    let sides: Vec<usize> = sides
        .collect::<Result<_, _>>()
        .map_err(|_| "the .npy shape is damaged")?;
    let (rows, columns) = match sides[..] {
        [] => (1, 1),
        [rows] => (rows, 1),
        [rows, columns] => (rows, columns),
        _ => {
            return Err(format!(
                "the array has {} dimensions; at most 2 are read",
                sides.len()
            ));
        }
    };
    if rows
        .checked_mul(columns)
        .and_then(|count| count.checked_mul(size))
        != Some(body.len())
    {
        return Err(format!(
            "the header promises {rows} by {columns} numbers, but {} bytes follow",
            body.len()
        ));
    }
    if body.is_empty() {
        return Err("the array is empty".into());
    }
    let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
    let values = body.chunks_exact(size).map(|item| {
        if kind.starts_with('>') {
            convert(item.iter().fold(0, append))
        } else {
            convert(item.iter().rev().fold(0, append))
        }
    });
    let shape = (rows, columns).set_f(field("fortran_order")?.starts_with("True"));
    let matrix = Array2::from_shape_vec(shape, values.collect()).map_err(|e| e.to_string())?;
    Ok((matrix, sides.len() < 2))
}

fn split(bytes: &[u8]) -> Option<(&str, &[u8])> {
    let (version, rest) = bytes.strip_prefix(MAGIC)?.split_at_checked(2)?;
    let (length, rest) = rest.split_at_checked(if version[0] == 1 { 2 } else { 4 })?;
    let length = length
        .iter()
        .rev()
        .fold(0, |sum, &byte| sum << 8 | usize::from(byte));
    let (header, body) = rest.split_at_checked(length)?;
    Some((str::from_utf8(header).ok()?, body))
}
