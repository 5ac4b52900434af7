//! Products with data matrices: for whole groups, and for a few points with their rows as lanes.
//!
//! Both add each row's terms in the order of the columns, and so give the same bits.

use super::operands::ActiveFrames;
use crate::cpu::tape::Instruction;
use crate::formula::Matrix;
use crate::simd::{LANES, Lanes, Simd};

/// The most points whose sums fit in registers together.
pub const MOST_POINTS: usize = 4;

impl<S: Simd> ActiveFrames<'_, S> {
    /// A block of rows stays in cache for all frames, and its sums in registers.
    #[inline(always)]
    pub(super) fn mat_vec(self, i: &Instruction, matrix: &Matrix) {
        const BLOCK: usize = 6;
        let values = matrix.as_slice().expect("matrices are row-major");
        assert_eq!(matrix.ncols(), i.len);
        let whole = matrix.nrows() / BLOCK * BLOCK;
        for row in (0..whole).step_by(BLOCK) {
            self.rows::<BLOCK>(i, values, row);
        }
        for row in whole..matrix.nrows() {
            self.rows::<1>(i, values, row);
        }
    }

    #[inline(always)]
    fn rows<const COUNT: usize>(self, i: &Instruction, values: &[f64], first: usize) {
        let rows: [&[f64]; COUNT] =
            std::array::from_fn(|r| &values[(first + r) * i.len..][..i.len]);
        for &group in self.groups {
            let (out, [a, ..]) = self.cursors(group, i);
            let mut sums = [Lanes::splat(self.simd, 0.0); COUNT];
            for k in 0..i.len {
                let x = a.get(k);
                for (sum, row) in sums.iter_mut().zip(rows) {
                    *sum = x.mul_add(row[k], *sum);
                }
            }
            for (r, sum) in sums.into_iter().enumerate() {
                out.set(first + r, sum);
            }
        }
    }
}

/// Where each run of [`LANES`] elements of a vector begins. The last may overlap the one before it.
#[inline(always)]
pub fn run_starts(len: usize) -> impl ExactSizeIterator<Item = usize> {
    assert!(len >= LANES);
    (0..len.div_ceil(LANES)).map(move |run| (run * LANES).min(len - LANES))
}

/// A matrix, given by its `transpose`, times a few points. Both `x` and the result hold the first run
/// of each point, then the second, and so on.
pub fn times_few<S: Simd>(simd: S, transpose: &Matrix, x: &[Lanes<S>]) -> Vec<Lanes<S>> {
    match x.len() / run_starts(transpose.nrows()).len() {
        1 => times::<S, 1>(simd, transpose, x),
        2 => times::<S, 2>(simd, transpose, x),
        3 => times::<S, 3>(simd, transpose, x),
        MOST_POINTS => times::<S, MOST_POINTS>(simd, transpose, x),
        _ => unreachable!("each count of points has an arm"),
    }
}

#[inline(never)]
fn times<S: Simd, const POINTS: usize>(
    simd: S,
    transpose: &Matrix,
    x: &[Lanes<S>],
) -> Vec<Lanes<S>> {
    let (width, rows) = transpose.dim();
    let columns = transpose.as_slice().expect("matrices are row-major");
    let mut sums = vec![[Lanes::splat(simd, 0.0); POINTS]; run_starts(rows).len()];
    let runs = x.as_chunks::<POINTS>().0;
    simd.vectorize(
        #[inline(always)]
        || {
            // The columns of a run are read side by side, as so many streams to prefetch.
            for (x, columns) in runs.iter().zip(columns.chunks_exact(LANES * rows)) {
                add_columns::<S, POINTS, LANES>(simd, &mut sums, columns, x, 0);
            }
            for column in width / LANES * LANES..width {
                let own = &columns[column * rows..][..rows];
                let place = column + LANES - width;
                add_columns::<S, POINTS, 1>(simd, &mut sums, own, &runs[runs.len() - 1], place);
            }
        },
    );
    sums.into_flattened()
}

/// Adds `COUNT` columns, times the elements of the runs `x` from `place` on.
#[inline(always)]
fn add_columns<S: Simd, const POINTS: usize, const COUNT: usize>(
    simd: S,
    all_sums: &mut [[Lanes<S>; POINTS]],
    columns: &[f64],
    x: &[Lanes<S>; POINTS],
    place: usize,
) {
    let rows = columns.len() / COUNT;
    for (kept, first) in all_sums.iter_mut().zip(run_starts(rows)) {
        let mut sums = *kept;
        for k in 0..COUNT {
            // SAFETY: `run_starts` leaves `LANES` rows from `first` on, and `COUNT` columns fit.
            let run = unsafe {
                columns
                    .as_ptr()
                    .add(k * rows + first)
                    .cast::<[f64; LANES]>()
                    .read()
            };
            let run = Lanes::from_array(simd, run);
            for (sum, x) in sums.iter_mut().zip(x) {
                *sum = run.mul_add(x[place + k], *sum);
            }
        }
        *kept = sums;
    }
}
