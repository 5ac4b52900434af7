//! A solver's evaluations for three objectives, which it takes from the problem's slices.

use ndarray::{Array2, Array3, ArrayView2, Axis, concatenate, s};

use super::Solver;
use crate::error::Result;
use crate::problem::HELD;

impl Solver {
    /// For the problem without objective `limited`, or with it as its last constraint.
    pub(super) fn sliced(&self, limited: usize, has_limit: bool) -> Result<Self> {
        let problem = self.problem.slice(limited, has_limit, Some([0.0; HELD]))?;
        Self::for_subproblems(&problem, &self.options.for_slices().backend(self.backend()))
    }

    pub(super) fn evaluate_three(
        &self,
        points: ArrayView2<f64>,
    ) -> Result<(Array2<f64>, Array3<f64>)> {
        let n = points.ncols();
        let (first, first_slopes) = self.sliced(2, false)?.evaluate(with_held(points).view())?;
        let (last, last_slopes) = self.sliced(0, false)?.evaluate(with_held(points).view())?;
        Ok((
            concatenate![Axis(1), first, last.slice(s![.., 1..])],
            concatenate![
                Axis(1),
                first_slopes.slice(s![.., .., ..n]),
                last_slopes.slice(s![.., 1.., ..n])
            ],
        ))
    }
}

pub(super) fn with_held(points: ArrayView2<f64>) -> Array2<f64> {
    concatenate![Axis(1), points, Array2::zeros((points.nrows(), HELD))]
}
