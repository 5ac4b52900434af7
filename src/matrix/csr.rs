//! A matrix in compressed sparse rows.

use std::hash::{Hash, Hasher};

use ndarray::{Array2, ArrayView2};

use crate::limits;

/// A row, a column and a value.
pub type Entry = (usize, usize, f64);

/// The columns of each row rise, and no entry is zero.
#[derive(Clone, Debug, PartialEq)]
pub struct Csr {
    width: usize,
    /// Where each row begins among the entries, and where the last ends.
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Csr {
    /// From each row's columns and values, in any order. Values in one place are added.
    pub fn from_rows<R: IntoIterator<Item = (usize, f64)>>(
        width: usize,
        rows: impl IntoIterator<Item = R>,
    ) -> Self {
        assert!(u32::try_from(width).is_ok());
        let mut matrix = Self {
            width,
            starts: vec![0],
            columns: vec![],
            values: vec![],
        };
        let mut pairs = Vec::new();
        for row in rows {
            pairs.clear();
            pairs.extend(row);
            pairs.sort_by_key(|pair| pair.0);
            for same in pairs.chunk_by(|a, b| a.0 == b.0) {
                let value: f64 = same.iter().map(|pair| pair.1).sum();
                // The CPU core reads the operand at these columns without checking them.
                assert!(same[0].0 < width);
                if value != 0.0 {
                    matrix.columns.push(same[0].0 as u32);
                    matrix.values.push(value);
                }
            }
            matrix.starts.push(matrix.values.len());
        }
        matrix
    }

    /// From entries in any order, which lie within the shape.
    pub fn from_entries([rows, width]: [usize; 2], mut entries: Vec<Entry>) -> Self {
        entries.sort_by_key(|entry| entry.0);
        let mut rest = &entries[..];
        let row = |row: usize| {
            let own;
            (own, rest) = rest.split_at(rest.partition_point(|entry| entry.0 == row));
            own.iter().map(|&(_, column, value)| (column, value))
        };
        Self::from_rows(width, (0..rows).map(row))
    }

    /// Like [`from_entries`](Self::from_entries), for a user's data.
    pub fn checked(shape: [usize; 2], entries: Vec<Entry>) -> Result<Self, String> {
        Self::check_size(shape, entries.len())?;
        let [rows, width] = shape;
        let is_outside = |entry: &&Entry| entry.0 >= rows || entry.1 >= width;
        if let Some((row, column, _)) = entries.iter().find(is_outside) {
            return Err(format!(
                "it has an entry at [{row}, {column}], outside its {rows} rows and {width} columns"
            ));
        }
        let matrix = Self::from_entries(shape, entries);
        let flawed = matrix.entries().find(|entry| !entry.2.is_finite());
        match flawed {
            Some((row, column, value)) => Err(format!(
                "it holds {value} at [{row}, {column}]; a sparse matrix takes finite numbers only"
            )),
            None => Ok(matrix),
        }
    }

    /// Refuses a user's matrix that is empty or past a limit.
    pub fn check_size([rows, width]: [usize; 2], entries: usize) -> Result<(), String> {
        if rows == 0 || width == 0 {
            return Err("it is empty".into());
        }
        if rows.max(width) > limits::VECTOR_LENGTH {
            let limit = limits::VECTOR_LENGTH;
            return Err(format!(
                "it is {rows} by {width}, and a side passes the limit of {limit} elements"
            ));
        }
        if entries > limits::DATA_NUMBERS {
            let limit = limits::DATA_NUMBERS;
            return Err(format!(
                "its {entries} entries pass the limit of {limit} numbers"
            ));
        }
        Ok(())
    }

    pub fn from_dense(matrix: ArrayView2<f64>) -> Self {
        let rows = matrix.outer_iter();
        let pairs = rows.map(|row| row.into_iter().copied().enumerate());
        let nonzero = pairs.map(|row| row.filter(|pair| pair.1 != 0.0));
        Self::from_rows(matrix.ncols(), nonzero)
    }

    /// The matrix that takes these `positions` out of a vector of length `width`.
    pub fn selection(width: usize, positions: impl IntoIterator<Item = usize>) -> Self {
        Self::from_rows(width, positions.into_iter().map(|at| [(at, 1.0)]))
    }

    pub fn nrows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn ncols(&self) -> usize {
        self.width
    }

    pub fn shape(&self) -> [usize; 2] {
        [self.nrows(), self.width]
    }

    /// How many entries there are.
    pub fn nnz(&self) -> usize {
        self.values.len()
    }

    /// The columns and the values of a row, by rising column.
    #[inline(always)]
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone + '_ {
        let (columns, values) = self.row_slices(row);
        (columns.iter().zip(values)).map(|(&column, &value)| (column as usize, value))
    }

    #[inline(always)]
    pub fn row_slices(&self, row: usize) -> (&[u32], &[f64]) {
        let own = self.starts[row]..self.starts[row + 1];
        (&self.columns[own.clone()], &self.values[own])
    }

    pub fn get(&self, row: usize, column: usize) -> f64 {
        let (columns, values) = self.row_slices(row);
        let found = columns.binary_search(&(column as u32));
        found.map_or(0.0, |k| values[k])
    }

    pub fn rows(
        &self,
    ) -> impl Iterator<Item = impl ExactSizeIterator<Item = (usize, f64)> + Clone + '_> + Clone
    {
        (0..self.nrows()).map(|row| self.row(row))
    }

    /// Row after row.
    pub fn entries(&self) -> impl Iterator<Item = Entry> + Clone + '_ {
        let of_row = |row| (self.row(row)).map(move |(column, value)| (row, column, value));
        (0..self.nrows()).flat_map(of_row)
    }

    /// The most entries in a row.
    pub fn longest_row(&self) -> usize {
        self.rows().map(|row| row.len()).max().unwrap_or(0)
    }

    pub fn to_dense(&self) -> Array2<f64> {
        let mut dense = Array2::zeros(self.shape());
        self.entries()
            .for_each(|(row, column, value)| dense[[row, column]] = value);
        dense
    }

    pub fn transposed(&self) -> Self {
        let mut starts = vec![0; self.width + 1];
        for &column in &self.columns {
            starts[column as usize + 1] += 1;
        }
        (0..self.width).for_each(|column| starts[column + 1] += starts[column]);
        let mut next = starts.clone();
        let mut columns = vec![0; self.nnz()];
        let mut values = vec![0.0; self.nnz()];
        for (row, column, value) in self.entries() {
            columns[next[column]] = row as u32;
            values[next[column]] = value;
            next[column] += 1;
        }
        Self {
            width: self.nrows(),
            starts,
            columns,
            values,
        }
    }

    /// The matrix of these rows.
    pub fn select(&self, rows: impl IntoIterator<Item = usize>) -> Self {
        let mut chosen = Self::selection(self.width, []);
        for (columns, values) in rows.into_iter().map(|row| self.row_slices(row)) {
            chosen.columns.extend(columns);
            chosen.values.extend(values);
            chosen.starts.push(chosen.values.len());
        }
        chosen
    }

    /// With each value replaced by `f` of its entry.
    pub fn map(&self, f: impl Fn(Entry) -> f64) -> Self {
        let f = &f;
        let of_row = |i| self.row(i).map(move |(j, value)| (j, f((i, j, value))));
        Self::from_rows(self.width, (0..self.nrows()).map(of_row))
    }

    /// `self + factor * other`
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let scaled = |(column, value): (usize, f64)| (column, factor * value);
        let pairs = self.rows().zip(other.rows());
        Self::from_rows(self.width, pairs.map(|(a, b)| a.chain(b.map(scaled))))
    }

    /// The multiplications in `self.times(other)`, which bound its entries.
    pub fn terms_with(&self, other: &Self) -> usize {
        let lengths = self.columns.iter().map(|&k| other.row(k as usize).len());
        lengths.sum()
    }

    pub fn times(&self, other: &Self) -> Self {
        let terms = |(k, a): (usize, f64)| other.row(k).map(move |(column, b)| (column, a * b));
        Self::from_rows(other.width, self.rows().map(|row| row.flat_map(terms)))
    }

    pub fn times_vector(&self, x: &[f64]) -> Vec<f64> {
        let add = |sum: f64, (column, value): (usize, f64)| sum + value * x[column];
        self.rows().map(|row| row.fold(0.0, add)).collect()
    }
}

/// A matrix with rows of one length side by side, so that a processor foresees where each loop ends.
#[derive(Debug)]
pub struct ByLength {
    matrix: Csr,
    rows: Vec<usize>,
}

impl ByLength {
    pub fn new(matrix: &Csr) -> Self {
        /// A row moves only among this many, whose results fit a first-level cache.
        const WINDOW: usize = 512;
        let mut rows = Vec::from_iter(0..matrix.nrows());
        for window in rows.chunks_mut(WINDOW) {
            window.sort_by_key(|&row| matrix.row(row).len());
        }
        Self {
            matrix: matrix.select(rows.iter().copied()),
            rows,
        }
    }

    pub fn matrix(&self) -> &Csr {
        &self.matrix
    }

    /// Where each of its rows came from.
    pub fn rows(&self) -> &[usize] {
        &self.rows
    }
}

/// Only matrices that hold no NaN equal themselves; one that does is merely never shared.
impl Eq for Csr {}

impl Hash for Csr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.columns.hash(state);
        bytemuck::cast_slice::<f64, u64>(&self.values).hash(state);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn entries(shape: [usize; 2]) -> impl Strategy<Value = Vec<Entry>> {
        let value = (-3..4).prop_map(f64::from);
        prop::collection::vec((0..shape[0], 0..shape[1], value), 0..30)
    }

    fn summed(shape: [usize; 2], entries: &[Entry]) -> Array2<f64> {
        let mut dense = Array2::zeros(shape);
        (entries.iter()).for_each(|&(row, column, value)| dense[[row, column]] += value);
        dense
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn the_algebra_is_that_of_dense_matrices(
            a in entries([5, 7]), b in entries([7, 4]), c in entries([5, 7])
        ) {
            let both = |shape, own: Vec<Entry>| (summed(shape, &own), Csr::from_entries(shape, own));
            let [(dense_a, a), (dense_b, b), (dense_c, c)] =
                [both([5, 7], a), both([7, 4], b), both([5, 7], c)];
            prop_assert_eq!(&a, &Csr::from_dense(dense_a.view()));
            prop_assert_eq!(a.transposed(), Csr::from_dense(dense_a.t()));
            prop_assert_eq!(a.times(&b).to_dense(), dense_a.dot(&dense_b));
            prop_assert_eq!(a.plus(-2.0, &c).to_dense(), &dense_a - 2.0 * &dense_c);
            let x = dense_b.column(0);
            prop_assert_eq!(a.times_vector(&x.to_vec()), dense_a.dot(&x).to_vec());
        }
    }
}
