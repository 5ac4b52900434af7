//! Objectives computed by the user's own Rust code.

use ndarray::{Array3, ArrayView1, ArrayView2, ArrayViewMut1, ArrayViewMut2, ArrayViewMut3, Axis};

/// Why a [`Model`] could not be evaluated. It ends the run.
pub type ModelError = Box<dyn std::error::Error + Send + Sync>;

/// Computes two objectives and their gradients, for a batch of points at a time.
///
/// A closure that handles one point is a model too. It gets the point and the two gradients to
/// fill, and returns the two values:
///
/// ```
/// use sfrcg::ndarray::{ArrayView1, ArrayViewMut1};
/// use sfrcg::{Objective, Options, Problem, Variable};
///
/// let model = |x: ArrayView1<f64>, mut g1: ArrayViewMut1<f64>, mut g2: ArrayViewMut1<f64>| {
///     g1[0] = 2.0 * x[0];
///     g2[0] = 2.0 * (x[0] - 2.0);
///     [x[0].powi(2), (x[0] - 2.0).powi(2)]
/// };
/// let variables = [Variable::scalar("x").start(-5.0, 5.0)];
/// let objectives = [Objective::minimize("near"), Objective::minimize("far")];
/// let problem = Problem::from_model(&variables, objectives, model)?;
/// let solution = sfrcg::solve(&problem, &Options::new().points(50))?;
/// assert_eq!(solution.front().len(), 50);
/// # Ok::<(), sfrcg::Error>(())
/// ```
pub trait Model: Send + Sync {
    /// Fills `values` (points by 2) and `gradients` (points by 2 by variables, all zero on entry)
    /// for the rows of `x`. Where the model is undefined, give NaN: the step is then rejected.
    ///
    /// It is called from several threads at once, and never outside the bounds.
    fn evaluate(
        &self,
        x: ArrayView2<f64>,
        values: ArrayViewMut2<f64>,
        gradients: ArrayViewMut3<f64>,
    ) -> Result<(), ModelError>;

    /// Fills `values` alone, where no gradients are needed. Implement it if they are dear: by default it
    /// calls [`evaluate`](Self::evaluate).
    fn evaluate_values(
        &self,
        x: ArrayView2<f64>,
        values: ArrayViewMut2<f64>,
    ) -> Result<(), ModelError> {
        let mut unused = Array3::zeros((x.nrows(), 2, x.ncols()));
        self.evaluate(x, values, unused.view_mut())
    }
}

/// What the CPU core calls in place of a tape.
pub(crate) trait Operator: Send + Sync {
    fn call(&self, call: Call) -> Result<(), ModelError>;
}

/// Each array has a row for each point. Those to be filled are zero on entry.
pub(crate) struct Call<'a> {
    pub x: ArrayView2<'a, f64>,
    pub parameters: ArrayView2<'a, f64>,
    /// As minimised.
    pub objectives: ArrayViewMut2<'a, f64>,
    pub outputs: ArrayViewMut2<'a, f64>,
    pub gradients: Option<ArrayViewMut3<'a, f64>>,
}

impl<F> Model for F
where
    F: Fn(ArrayView1<f64>, ArrayViewMut1<f64>, ArrayViewMut1<f64>) -> [f64; 2] + Send + Sync,
{
    fn evaluate(
        &self,
        x: ArrayView2<f64>,
        mut values: ArrayViewMut2<f64>,
        mut gradients: ArrayViewMut3<f64>,
    ) -> Result<(), ModelError> {
        for (row, both) in gradients.outer_iter_mut().enumerate() {
            let (g1, g2) = both.split_at(Axis(0), 1);
            let g1 = g1.remove_axis(Axis(0));
            let g2 = g2.remove_axis(Axis(0));
            [values[[row, 0]], values[[row, 1]]] = self(x.row(row), g1, g2);
        }
        Ok(())
    }
}
