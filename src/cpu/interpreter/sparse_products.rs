//! Products with sparse matrices: for whole groups, and for a few points, whose shorter vectors stay
//! in a nearer cache. Both add each row's terms in the same order, and so give the same bits.

use std::ops::Add;

use super::operands::{ActiveFrames, Cursor};
use crate::cpu::tape::Instruction;
use crate::matrix::ByLength;
use crate::simd::{LANES, Lanes, Narrow, Pair, Quad, Simd};

/// Calls `keep` with each row and its sum. `add_term` takes a column, its value and the sum so far.
#[inline(always)]
fn sum_rows<T: Copy + Add<Output = T>>(
    sorted: &ByLength,
    zero: T,
    add_term: impl Fn(usize, f64, T) -> T,
    keep: impl Fn(usize, T),
) {
    /// Several sums at once hide the latency of an addition.
    const SUMS: usize = 4;
    for (place, &row) in sorted.rows().iter().enumerate() {
        let (columns, values) = sorted.matrix().row_slices(place);
        let (column_blocks, last_columns) = columns.as_chunks::<SUMS>();
        let (value_blocks, last_values) = values.as_chunks::<SUMS>();
        let mut sums = [zero; SUMS];
        for (columns, values) in column_blocks.iter().zip(value_blocks) {
            for k in 0..SUMS {
                sums[k] = add_term(columns[k] as usize, values[k], sums[k]);
            }
        }
        let mut sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        for (&column, &value) in last_columns.iter().zip(last_values) {
            sum = add_term(column as usize, value, sum);
        }
        keep(row, sum);
    }
}

impl<S: Simd> ActiveFrames<'_, S> {
    #[inline(never)]
    pub(super) fn sparse_vec(self, i: &Instruction, sorted: &ByLength) {
        assert_eq!(sorted.matrix().ncols(), i.len);
        self.simd.vectorize(
            #[inline(always)]
            move || {
                for &group in self.groups {
                    let (out, [a, ..]) = self.cursors(group, i);
                    sum_rows(
                        sorted,
                        Lanes::splat(self.simd, 0.0),
                        #[inline(always)]
                        |column, value, sum| a.get(column).mul_add(value, sum),
                        #[inline(always)]
                        |row, sum| out.set(row, sum),
                    );
                }
            },
        );
    }

    /// For up to four `lanes` of one frame. The others get zeros.
    pub(super) fn sparse_vec_in(
        self,
        lanes: &[usize],
        i: &Instruction,
        group: usize,
        sorted: &ByLength,
    ) {
        assert_eq!(sorted.matrix().ncols(), i.len);
        let (out, [a, ..]) = self.cursors(group, i);
        match lanes.len() {
            1 | 2 => narrow::<S, Pair<S>>(self.simd, sorted, a, out, lanes),
            _ => narrow::<S, Quad<S>>(self.simd, sorted, a, out, lanes),
        }
    }
}

#[inline(never)]
fn narrow<S: Simd, V: Narrow<S, Element = f64>>(
    simd: S,
    sorted: &ByLength,
    a: Cursor<S>,
    out: Cursor<S>,
    lanes: &[usize],
) {
    // Spare places repeat the last lane.
    let lanes: [usize; LANES] = std::array::from_fn(|k| lanes[k.min(lanes.len() - 1)]);
    simd.vectorize(
        #[inline(always)]
        || {
            let mut x = Vec::with_capacity(sorted.matrix().ncols());
            for column in 0..sorted.matrix().ncols() {
                x.push(V::from_fn(
                    simd,
                    #[inline(always)]
                    |k| a.lane(column, lanes[k]),
                ));
            }
            let x = &x[..];
            sum_rows(
                sorted,
                V::splat(simd, 0.0),
                #[inline(always)]
                |column, value, sum| {
                    // SAFETY: a `Csr` has no column past its width, and `x` is as long as that.
                    let element = unsafe { *x.get_unchecked(column) };
                    element.mul_add(V::splat(simd, value), sum)
                },
                #[inline(always)]
                |row, sum| {
                    out.set(row, Lanes::splat(simd, 0.0));
                    for (k, &lane) in lanes[..V::LEN].iter().enumerate() {
                        out.set_lane(row, lane, sum[k]);
                    }
                },
            );
        },
    );
}
