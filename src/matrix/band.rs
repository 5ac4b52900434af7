//! LU factors of a band matrix, with threshold pivoting, for one system or for several side by side.
//!
//! Each lane chooses its own pivots, so its result does not depend on its neighbours.

use std::ops::{Div, Mul};

/// The diagonal stays the pivot while it is this share of the largest in its column. A stiffness
/// matrix then needs few exchanges, each of which widens the band.
const PIVOT_SHARE: f64 = 0.5;
/// A pivot is only rounding error if it is at most this share, for each unknown, of the largest entry
/// of its row and of its column.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// One number of each of several systems.
pub trait Number: Copy + Mul<Output = Self> + Div<Output = Self> {
    /// A bit for each lane.
    const ALL: u8;

    /// `value` in every lane.
    fn filled(self, value: f64) -> Self;
    fn lane(&mut self, lane: usize) -> &mut f64;
    fn size(self) -> Self;
    fn larger(self, other: Self) -> Self;
    /// A bit for each lane that is less than the other's.
    fn below(self, other: Self) -> u8;
    /// A bit for each lane that has this value.
    fn equals(self, value: f64) -> u8;
    /// `self - a * b`
    fn less_product(self, a: Self, b: Self) -> Self;
}

impl Number for f64 {
    const ALL: u8 = 1;

    fn filled(self, value: f64) -> Self {
        value
    }

    fn lane(&mut self, _: usize) -> &mut f64 {
        self
    }

    fn size(self) -> Self {
        self.abs()
    }

    fn larger(self, other: Self) -> Self {
        self.max(other)
    }

    fn below(self, other: Self) -> u8 {
        u8::from(self < other)
    }

    fn equals(self, value: f64) -> u8 {
        u8::from(self == value)
    }

    fn less_product(self, a: Self, b: Self) -> Self {
        self - a * b
    }
}

#[inline(always)]
fn lanes(bits: u8) -> impl Iterator<Item = usize> {
    (0..(u8::BITS - bits.leading_zeros()) as usize).filter(move |lane| bits >> lane & 1 == 1)
}

#[inline(always)]
fn swap_in_lane<T: Number>(numbers: &mut [T], a: usize, b: usize, lane: usize) {
    let first = *numbers[a].lane(lane);
    let second = std::mem::replace(numbers[b].lane(lane), first);
    *numbers[a].lane(lane) = second;
}

/// The shape of a square matrix, and of its factors.
///
/// The factors hold a window of each row, with room for what exchanges bring. Then come the row that
/// each step took its pivot from, the last column of each row of U, and a number that is 1, or NaN if
/// the matrix is singular.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    pub side: usize,
    /// How far the entries reach below the diagonal, and above it.
    lower: usize,
    upper: usize,
}

impl Band {
    /// The narrowest that holds these rows and columns.
    pub fn around(side: usize, places: impl IntoIterator<Item = [usize; 2]>) -> Self {
        let mut band = Self {
            side,
            lower: 0,
            upper: 0,
        };
        for [row, column] in places {
            band.lower = band.lower.max(row.saturating_sub(column));
            band.upper = band.upper.max(column.saturating_sub(row));
        }
        band
    }

    #[inline(always)]
    fn width(self) -> usize {
        (2 * self.lower + self.upper + 1).min(self.side)
    }

    /// The numbers that the factors take.
    pub fn len(self) -> usize {
        self.side * (self.width() + 2) + 1
    }

    /// Roughly the multiplications of a factorisation.
    pub fn factoring_work(self) -> usize {
        let in_band = self.side * self.lower * self.upper;
        in_band.min(self.side.pow(3) / 3) + self.len()
    }

    /// Where an entry lies.
    #[inline(always)]
    fn at(self, row: usize, column: usize) -> usize {
        let first = row.saturating_sub(self.lower).min(self.side - self.width());
        row * self.width() + column - first
    }

    /// Fills `factors` with those of the matrix that has `value(k)` at the k-th of its `places`.
    #[inline(always)]
    pub fn factor<T: Number>(
        self,
        places: &[[usize; 2]],
        value: impl Fn(usize) -> T,
        factors: &mut [T],
    ) {
        let n = self.side;
        let zero = factors[0].filled(0.0);
        factors.fill(zero);
        let (rows, rest) = factors.split_at_mut(n * self.width());
        // Until its step, the places of a pivot's row and of a row's end hold their scales.
        let (column_scales, rest) = rest.split_at_mut(n);
        let (row_scales, validity) = rest.split_at_mut(n);
        for (k, &[row, column]) in places.iter().enumerate() {
            let entry = value(k);
            rows[self.at(row, column)] = entry;
            row_scales[row] = row_scales[row].larger(entry.size());
            column_scales[column] = column_scales[column].larger(entry.size());
        }
        let rounding = zero.filled(ROUNDING * n as f64);
        let mut regular = T::ALL;
        let mut end = 0;
        for k in 0..n {
            let (sources, lowest) = self.exchange(k, rows, row_scales);
            end = end.max(lowest + self.upper).min(n - 1);
            let pivot = rows[self.at(k, k)].size();
            regular &= (rounding * row_scales[k]).below(pivot)
                | (rounding * column_scales[k]).below(pivot);
            // The errors of this row and column pass on to those that they are taken from.
            let share = |entry: T| entry.size() / entry.size().larger(pivot);
            for row in k + 1..(k + self.lower + 1).min(n) {
                let inherited = share(rows[self.at(row, k)]) * row_scales[k];
                row_scales[row] = row_scales[row].larger(inherited);
            }
            for column in k + 1..=end {
                let inherited = share(rows[self.at(k, column)]) * column_scales[k];
                column_scales[column] = column_scales[column].larger(inherited);
            }
            column_scales[k] = sources;
            row_scales[k] = zero.filled(end as f64);
            self.eliminate(k, end, rows);
        }
        validity[0] = zero.filled(1.0);
        lanes(T::ALL & !regular).for_each(|lane| *validity[0].lane(lane) = f64::NAN);
    }

    /// Brings a pivot to row `k`. Returns the row that it came from in each lane, and the lowest of those.
    #[inline(always)]
    fn exchange<T: Number>(self, k: usize, rows: &mut [T], scales: &mut [T]) -> (T, usize) {
        let candidates = k..(k + self.lower + 1).min(self.side);
        let diagonal = rows[self.at(k, k)].size();
        let mut largest = diagonal;
        for row in candidates.clone() {
            largest = largest.larger(rows[self.at(row, k)].size());
        }
        let mut sources = diagonal.filled(k as f64);
        let mut lowest = k;
        for lane in lanes(diagonal.below(largest * diagonal.filled(PIVOT_SHARE))) {
            let wanted = *largest.lane(lane);
            let is_largest = |&row: &usize| rows[self.at(row, k)].lane(lane).abs() == wanted;
            let source = candidates.clone().find(is_largest).unwrap_or(k);
            for column in k..(k + self.lower + self.upper + 1).min(self.side) {
                swap_in_lane(rows, self.at(k, column), self.at(source, column), lane);
            }
            swap_in_lane(scales, k, source, lane);
            *sources.lane(lane) = source as f64;
            lowest = lowest.max(source);
        }
        (sources, lowest)
    }

    /// Subtracts multiples of row `k`, whose last column is `end`, from the rows below it.
    #[inline(always)]
    fn eliminate<T: Number>(self, k: usize, end: usize, rows: &mut [T]) {
        let split = (k + 1) * self.width();
        let (above, below) = rows.split_at_mut(split);
        let pivot_row = &above[self.at(k, k)..=self.at(k, end)];
        let reciprocal = pivot_row[0].filled(1.0) / pivot_row[0];
        for row in k + 1..(k + self.lower + 1).min(self.side) {
            let own = &mut below[self.at(row, k) - split..][..pivot_row.len()];
            if own[0].equals(0.0) == T::ALL {
                continue;
            }
            let multiplier = own[0] * reciprocal;
            own[0] = multiplier;
            for (entry, &above) in own[1..].iter_mut().zip(&pivot_row[1..]) {
                *entry = entry.less_product(multiplier, above);
            }
        }
    }

    /// Replaces the right side `x` by the solution, or by NaN if the matrix is singular. `factor`
    /// reads what [`factor`](Self::factor) gave.
    #[inline(always)]
    pub fn solve<T: Number>(self, factor: impl Fn(usize) -> T, transposed: bool, x: &mut [T]) {
        let n = self.side;
        let sources = n * self.width();
        let ends = sources + n;
        let below = |k: usize| k + 1..(k + self.lower + 1).min(n);
        let end = |k: usize| *factor(ends + k).lane(0) as usize + 1;
        if transposed {
            for k in 0..n {
                let row = self.at(k, k) - k;
                let own = x[k] / factor(row + k);
                x[k] = own;
                for (column, element) in (k + 1..).zip(&mut x[k + 1..end(k)]) {
                    *element = element.less_product(factor(row + column), own);
                }
            }
            for k in (0..n).rev() {
                let mut rest = x[k];
                for row in below(k) {
                    rest = rest.less_product(factor(self.at(row, k)), x[row]);
                }
                x[k] = rest;
                repeat_exchange(k, factor(sources + k), x);
            }
        } else {
            for k in 0..n {
                repeat_exchange(k, factor(sources + k), x);
                let own = x[k];
                for row in below(k) {
                    x[row] = x[row].less_product(factor(self.at(row, k)), own);
                }
            }
            for k in (0..n).rev() {
                let row = self.at(k, k) - k;
                let mut rest = x[k];
                for column in (k + 1..end(k)).rev() {
                    rest = rest.less_product(factor(row + column), x[column]);
                }
                x[k] = rest / factor(row + k);
            }
        }
        let validity = factor(ends + n);
        for element in x {
            *element = *element * validity;
        }
    }

    pub fn is_singular(self, factors: &[f64]) -> bool {
        factors[self.len() - 1].is_nan()
    }
}

#[inline(always)]
fn repeat_exchange<T: Number>(k: usize, mut sources: T, x: &mut [T]) {
    for lane in lanes(T::ALL & !sources.equals(k as f64)) {
        swap_in_lane(x, k, *sources.lane(lane) as usize, lane);
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array1, Array2, array};
    use proptest::prelude::*;

    use super::*;
    use crate::matrix::Csr;

    fn solved(matrix: &Array2<f64>, right: &[f64], transposed: bool) -> Array1<f64> {
        let entries = Vec::from_iter(Csr::from_dense(matrix.view()).entries());
        let places = Vec::from_iter(entries.iter().map(|entry| [entry.0, entry.1]));
        let band = Band::around(matrix.nrows(), places.iter().copied());
        let mut factors = vec![0.0; band.len()];
        band.factor(&places, |k| entries[k].2, &mut factors);
        let mut x = right.to_vec();
        band.solve(|at| factors[at], transposed, &mut x);
        x.into()
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_solution_satisfies_its_system(
            n in 2..14usize,
            lower in 0..6usize,
            upper in 0..6usize,
            numbers in prop::collection::vec(-1.0..1.0f64, 14 * 15),
        ) {
            let in_band = |i: usize, j: usize| f64::from(i <= j + lower && j <= i + upper);
            let matrix = Array2::from_shape_fn((n, n), |(i, j)| in_band(i, j) * numbers[14 * i + j]);
            let right = &numbers[14 * 14..][..n];
            for (own, transposed) in [(matrix.view(), false), (matrix.t(), true)] {
                let x = solved(&matrix, right, transposed);
                let size = x.iter().fold(1.0, |size: f64, x| size.max(x.abs()));
                let residuals = own.dot(&x) - Array1::from(right.to_vec());
                prop_assert!(residuals.iter().all(|r| r.abs() < 1e-13 * size), "{residuals}");
            }
        }
    }

    #[test]
    fn rounding_does_not_hide_a_singular_matrix_nor_scaling_make_one() {
        let singular = array![[0.1, 0.2, 0.3], [0.4, 0.5, 0.6], [0.7, 0.8, 0.9]];
        let x = solved(&singular, &[1.0, 2.0, 4.0], false);
        assert!(x.iter().all(|x| x.is_nan()));
        // A stiff spring and a soft one in series, which nothing holds.
        let [a, b] = [1.7, 1e-3];
        let floating = array![[a, -a, 0.0], [-a, a + b, -b], [0.0, -b, b]];
        assert!(solved(&floating, &[0.0, 0.0, 1.0], false)[0].is_nan());
        let scaled = array![[1e20, 1e20], [1.0, 2.0]];
        assert_eq!(solved(&scaled, &[2e20, 3.0], false), array![1.0, 1.0]);
        assert_eq!(
            solved(&scaled.t().to_owned(), &[1.0, 2.0], false),
            array![0.0, 1.0]
        );
    }
}
