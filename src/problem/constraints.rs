//! Constraints: their names, and those computed by the user's own Rust code.

use ndarray::{Array3, ArrayView1, ArrayView2, ArrayViewMut1, ArrayViewMut2, ArrayViewMut3};

use super::model::ModelError;
use super::variables::element_names;

/// A number, or a vector of them, that must be at most zero or exactly zero. Its units do not matter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Constraint {
    name: String,
    equality: bool,
    /// Whether its value is its right side less its left.
    is_reversed: bool,
    size: Option<usize>,
    /// What stands between the brackets of each value's name, in place of its position.
    labels: Option<Vec<String>>,
    /// Which relation of a chain such as `a <= b <= c` this is, from 1.
    link: Option<usize>,
}

impl Constraint {
    /// A value that must be at most zero.
    pub fn inequality(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            equality: false,
            is_reversed: false,
            size: None,
            labels: None,
            link: None,
        }
    }

    /// A value that must be zero.
    pub fn equality(name: impl Into<String>) -> Self {
        Self {
            equality: true,
            ..Self::inequality(name)
        }
    }

    /// Makes it `size` values, named `name[0]`, `name[1]` and so on.
    #[must_use]
    pub fn size(self, size: usize) -> Self {
        Self {
            size: Some(size),
            ..self
        }
    }

    /// The name, which the relations of a chain share.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn link(self, link: usize) -> Self {
        Self {
            link: Some(link),
            ..self
        }
    }

    pub(super) fn reversed(self, is_reversed: bool) -> Self {
        Self {
            is_reversed,
            ..self
        }
    }

    /// By how much its value falls for each unit that is added to its right side.
    pub(crate) fn loosening(&self) -> f64 {
        if self.is_reversed { -1.0 } else { 1.0 }
    }

    pub(super) fn labelled(self, labels: Option<Vec<String>>) -> Self {
        Self { labels, ..self }
    }

    pub(crate) fn is_equality(&self) -> bool {
        self.equality
    }

    pub(crate) fn len(&self) -> usize {
        self.size.unwrap_or(1)
    }

    /// The name, with the place in a chain.
    pub(crate) fn label(&self) -> String {
        match self.link {
            Some(link) => format!("{}:{link}", self.name),
            None => self.name.clone(),
        }
    }

    /// One name for each value.
    pub(crate) fn columns(&self) -> Vec<String> {
        let label = self.label();
        match self.size {
            Some(size) => element_names(&label, size, self.labels.as_deref()),
            None => vec![label],
        }
    }
}

/// Computes the values of [`Constraint`]s and their gradients, for a batch of points at a time.
///
/// A closure that handles one point is one too. It gets the point, and the values and the gradients
/// (values by variables) to fill:
///
/// ```
/// use sfrcg::ndarray::{ArrayView1, ArrayViewMut1, ArrayViewMut2};
/// use sfrcg::{Constraint, Objective, Options, Problem, Variable};
///
/// let sides = |x: ArrayView1<f64>, mut g1: ArrayViewMut1<f64>, mut g2: ArrayViewMut1<f64>| {
///     (g1[0], g2[1]) = (1.0, 1.0);
///     [x[0], x[1]]
/// };
/// let area = |x: ArrayView1<f64>, mut c: ArrayViewMut1<f64>, mut g: ArrayViewMut2<f64>| {
///     c[0] = 1.0 - x[0] * x[1];
///     (g[[0, 0]], g[[0, 1]]) = (-x[1], -x[0]);
/// };
/// let problem = Problem::from_constrained_model(
///     &[Variable::vector("side", 2).bounds(0.25, 4.0)],
///     ["width", "height"].map(Objective::minimize),
///     sides,
///     &[Constraint::inequality("area")],
///     area,
/// )?;
/// let solution = sfrcg::solve(&problem, &Options::new().points(50))?;
/// assert!(solution.front().values().outer_iter().all(|f| (f[0] * f[1] - 1.0).abs() < 1e-8));
/// # Ok::<(), sfrcg::Error>(())
/// ```
pub trait ConstraintModel: Send + Sync {
    /// Fills `values` (points by values) and `gradients` (points by values by variables, all zero on
    /// entry) for the rows of `x`. Where a constraint is undefined, give NaN.
    ///
    /// It is called from several threads at once, and never outside the bounds. Each call follows
    /// one of [`Model::evaluate`](crate::Model::evaluate) on the same thread, with the same points.
    fn evaluate(
        &self,
        x: ArrayView2<f64>,
        values: ArrayViewMut2<f64>,
        gradients: ArrayViewMut3<f64>,
    ) -> Result<(), ModelError>;

    /// Fills `values` alone, after a call of [`Model::evaluate_values`](crate::Model::evaluate_values).
    /// By default it calls [`evaluate`](Self::evaluate).
    fn evaluate_values(
        &self,
        x: ArrayView2<f64>,
        values: ArrayViewMut2<f64>,
    ) -> Result<(), ModelError> {
        let mut unused = Array3::zeros((x.nrows(), values.ncols(), x.ncols()));
        self.evaluate(x, values, unused.view_mut())
    }
}

impl<F> ConstraintModel for F
where
    F: Fn(ArrayView1<f64>, ArrayViewMut1<f64>, ArrayViewMut2<f64>) + Send + Sync,
{
    fn evaluate(
        &self,
        x: ArrayView2<f64>,
        mut values: ArrayViewMut2<f64>,
        mut gradients: ArrayViewMut3<f64>,
    ) -> Result<(), ModelError> {
        for (row, gradients) in gradients.outer_iter_mut().enumerate() {
            self(x.row(row), values.row_mut(row), gradients);
        }
        Ok(())
    }
}
