//! A sparse matrix as `scipy.sparse.save_npz` writes it: a zip file of `.npy` arrays.

use std::io::{Cursor, Read};

use zip::ZipArchive;

use super::npy;
use crate::error::listed;
use crate::limits;
use crate::matrix::{Csr, Entry};

const FORMAT: &str = "format.npy";
/// An array of the most numbers that data may have, with its header.
const MOST_BYTES: u64 = 8 * limits::DATA_NUMBERS as u64 + (1 << 16);

/// Whether it is a zip file with the array that names a sparse matrix's format.
pub fn is_sparse(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK")
        && ZipArchive::new(Cursor::new(bytes)).is_ok_and(|zip| zip.index_for_name(FORMAT).is_some())
}

pub fn parse(bytes: &[u8]) -> Result<Csr, String> {
    let zip = ZipArchive::new(Cursor::new(bytes));
    let mut archive =
        Archive(zip.map_err(|cause| format!("it is damaged, or no .npz file ({cause})"))?);
    if archive.0.index_for_name(FORMAT).is_none() {
        let names = archive.0.file_names().flatten();
        let names = Vec::from_iter(names.map(|name| name.trim_end_matches(".npy").to_owned()));
        return Err(format!(
            "it holds the arrays {}, and no sparse matrix; save one with `scipy.sparse.save_npz`, or a dense array \
             with `np.save`",
            listed(&names)
        ));
    }
    let format = npy::word(&archive.bytes("format")?).ok_or("its array `format` is damaged")?;
    let shape: [usize; 2] = archive
        .positions("shape")?
        .try_into()
        .map_err(|sides: Vec<_>| {
            format!("it has {} dimensions, where a matrix has 2", sides.len())
        })?;
    Csr::check_size(shape, 0)?;
    let (sides, data) = archive.array("data")?;
    let entries = match (&format[..], &sides[..]) {
        ("csr", [_]) => archive.compressed(shape[0], [1, 1], &data)?,
        ("csc", [_]) => {
            let turned = archive.compressed(shape[1], [1, 1], &data)?.into_iter();
            turned
                .map(|(column, row, value)| (row, column, value))
                .collect()
        }
        (
            "bsr",
            &[
                _,
                down @ 1..=limits::VECTOR_LENGTH,
                across @ 1..=limits::VECTOR_LENGTH,
            ],
        ) => archive.compressed(shape[0] / down, [down, across], &data)?,
        ("coo", [_]) => archive.coordinates(&data)?,
        ("dia", &[count, len]) => archive.diagonals(shape, [count, len], &data)?,
        ("csr" | "csc" | "bsr" | "coo" | "dia", _) => {
            return Err(format!(
                "its array `data` has the shape {sides:?}, which does not suit `{format}`"
            ));
        }
        _ => {
            return Err(format!(
                "its format `{format}` is none of csr, csc, coo, bsr and dia"
            ));
        }
    };
    Csr::checked(shape, entries)
}

struct Archive<'a>(ZipArchive<Cursor<&'a [u8]>>);

fn check_count(name: &str, found: usize, wanted: usize) -> Result<(), String> {
    match found == wanted {
        true => Ok(()),
        false => Err(format!(
            "its array `{name}` has {found} elements, where {wanted} are needed"
        )),
    }
}

impl Archive<'_> {
    fn bytes(&mut self, name: &str) -> Result<Vec<u8>, String> {
        let damaged = |cause: &dyn std::fmt::Display| {
            format!("its array `{name}` is missing or damaged ({cause})")
        };
        let file = self.0.by_name(&format!("{name}.npy"));
        let file = file.map_err(|cause| damaged(&cause))?;
        if file.size() > MOST_BYTES {
            let limit = limits::DATA_NUMBERS;
            return Err(format!(
                "its array `{name}` passes the limit of {limit} numbers"
            ));
        }
        let mut bytes = Vec::new();
        // The size that it states may be false.
        let read = file.take(MOST_BYTES + 1).read_to_end(&mut bytes);
        read.map_err(|cause| damaged(&cause))?;
        Ok(bytes)
    }

    fn array(&mut self, name: &str) -> Result<(Vec<usize>, Vec<f64>), String> {
        npy::numbers(&self.bytes(name)?).map_err(|cause| format!("in its array `{name}`, {cause}"))
    }

    fn positions(&mut self, name: &str) -> Result<Vec<usize>, String> {
        let (_, numbers) = self.array(name)?;
        let is_position =
            |number: &f64| number.fract() == 0.0 && (0.0..=u32::MAX.into()).contains(number);
        match numbers.iter().position(|number| !is_position(number)) {
            Some(at) => Err(format!(
                "its array `{name}` holds {} at [{at}], which is out of range",
                numbers[at]
            )),
            None => Ok(numbers.into_iter().map(|number| number as usize).collect()),
        }
    }

    /// From compressed rows of blocks.
    fn compressed(
        &mut self,
        rows: usize,
        [down, across]: [usize; 2],
        data: &[f64],
    ) -> Result<Vec<Entry>, String> {
        let starts = self.positions("indptr")?;
        let columns = self.positions("indices")?;
        check_count("indptr", starts.len(), rows + 1)?;
        check_count("indices", columns.len(), data.len() / (down * across))?;
        if starts[0] != 0 || !starts.is_sorted() || starts[rows] != columns.len() {
            return Err(format!(
                "its array `indptr` must rise from 0 to {}",
                columns.len()
            ));
        }
        let mut entries = Vec::with_capacity(data.len());
        for row in 0..rows {
            for k in starts[row]..starts[row + 1] {
                let block = data[k * down * across..][..down * across]
                    .iter()
                    .enumerate();
                entries.extend(block.map(|(at, &value)| {
                    (
                        row * down + at / across,
                        columns[k] * across + at % across,
                        value,
                    )
                }));
            }
        }
        Ok(entries)
    }

    fn coordinates(&mut self, data: &[f64]) -> Result<Vec<Entry>, String> {
        let [rows, columns] = if self.0.index_for_name("coords.npy").is_some() {
            let mut rows = self.positions("coords")?;
            let columns = rows.split_off(rows.len() / 2);
            [rows, columns]
        } else {
            [self.positions("row")?, self.positions("col")?]
        };
        check_count("row", rows.len(), data.len())?;
        check_count("col", columns.len(), data.len())?;
        Ok((0..data.len())
            .map(|k| (rows[k], columns[k], data[k]))
            .collect())
    }

    /// Each row of `data` is a diagonal, by column. What lies outside the matrix is padding.
    fn diagonals(
        &mut self,
        shape: [usize; 2],
        [count, len]: [usize; 2],
        data: &[f64],
    ) -> Result<Vec<Entry>, String> {
        let (_, offsets) = self.array("offsets")?;
        check_count("offsets", offsets.len(), count)?;
        if offsets.iter().any(|offset| offset.fract() != 0.0) {
            return Err("its array `offsets` must hold whole numbers".into());
        }
        let entry = |(at, &value): (usize, &f64)| {
            let column = at % len;
            let row = column as f64 - offsets[at / len];
            ((0.0..shape[0] as f64).contains(&row) && column < shape[1]).then_some((
                row as usize,
                column,
                value,
            ))
        };
        Ok(data.iter().enumerate().filter_map(entry).collect())
    }
}
