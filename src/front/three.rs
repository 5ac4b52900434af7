//! Fronts of three objectives.

use ndarray::{Array2, ArrayView2, Axis, s};

use super::indicators::points;
use super::non_dominated::NonDominated;
use super::result::Front;
use super::tree::non_dominated_3d;
use crate::error::{Error, Result};
use crate::problem::{Objective, Problem};

impl Front {
    /// Like [`new`](Self::new), for three objectives.
    pub fn with_three_objectives(
        objectives: [Objective; 3],
        variable_names: Vec<String>,
        values: ArrayView2<f64>,
        variables: ArrayView2<f64>,
    ) -> Result<Self> {
        let (found, wanted) = (variables.dim(), (values.nrows(), variable_names.len()));
        if found != wanted {
            return Err(Error::input(format!(
                "the variables have the shape {found:?}, but need {wanted:?}"
            )));
        }
        let own: Vec<[f64; 3]> = if values.dim() == (0, 3) {
            vec![]
        } else {
            points(values, "set of values")?
        };
        let minimised = Vec::from_iter(
            own.iter()
                .map(|f| [0, 1, 2].map(|i| objectives[i].sign() * f[i])),
        );
        let mut rows = non_dominated_3d(&minimised, 0.0);
        rows.sort_by(|&a, &b| own[a].partial_cmp(&own[b]).expect("they are finite"));
        let [first, second, third] = objectives;
        let mut front = Self::new(
            [first, second],
            variable_names,
            values.slice(s![..0, ..2]),
            variables.slice(s![..0, ..]),
        )?;
        front.fill(
            third,
            values.select(Axis(0), &rows),
            variables.select(Axis(0), &rows),
        );
        Ok(front)
    }

    /// From minimised values that are not dominated, and their variables.
    pub(crate) fn of_surface<'a>(
        problem: &Problem,
        points: impl Iterator<Item = ([f64; 3], &'a [f64])>,
    ) -> Self {
        let (objectives, n) = (problem.all_objectives(), problem.domain().len());
        let signed = |(value, x): ([f64; 3], _)| {
            ([0, 1, 2].map(|i| objectives[i].sign() * value[i] + 0.0), x)
        };
        let mut rows: Vec<([f64; 3], &[f64])> = points.map(signed).collect();
        rows.sort_by(|a, b| a.0.partial_cmp(&b.0).expect("they are finite"));
        let mut front = Self::of(problem, NonDominated::new(n, None));
        front.fill(
            objectives[2].clone(),
            Array2::from_shape_fn((rows.len(), 3), |(row, i)| rows[row].0[i]),
            Array2::from_shape_fn((rows.len(), n), |(row, j)| rows[row].1[j]),
        );
        front
    }

    fn fill(&mut self, third: Objective, values: Array2<f64>, variables: Array2<f64>) {
        self.annotate(&[], Array2::zeros((values.nrows(), 0)), vec![]);
        (self.third, self.values, self.variables) = (Some(third), values, variables);
    }

    pub(super) fn minimised_3d(&self) -> Vec<[f64; 3]> {
        let signs = Vec::from_iter(self.all_objectives().map(Objective::sign));
        (self
            .values
            .outer_iter()
            .map(|row| [0, 1, 2].map(|i| signs[i] * row[i])))
        .collect()
    }
}

/// With the objectives scaled to their ranges, the point of least sum. If that lies at the worst of one of them,
/// the surface does not bulge, and the most balanced point stands in for it.
pub fn knee_3d(values: &[[f64; 3]]) -> Option<usize> {
    /// The share of a range from which a point is at its worst.
    const EDGE: f64 = 0.9;
    let extreme = |pick: fn(f64, f64) -> f64| {
        [0, 1, 2].map(|i| values.iter().map(|own| own[i]).reduce(pick).unwrap_or(0.0))
    };
    let (least, most) = (extreme(f64::min), extreme(f64::max));
    let scaled = |index: usize| {
        [0, 1, 2]
            .map(|i| (values[index][i] - least[i]) / (most[i] - least[i]).max(f64::MIN_POSITIVE))
    };
    let worst = |index: usize| scaled(index).into_iter().fold(0.0, f64::max);
    let sum = |index: usize| scaled(index).iter().sum::<f64>();
    let best = |measure: &dyn Fn(usize) -> f64| {
        (0..values.len()).min_by(|&a, &b| measure(a).total_cmp(&measure(b)))
    };
    let (bulge, balanced) = (best(&sum)?, best(&worst)?);
    /// A bulge of under 1% is no knee.
    const BULGING: f64 = 0.99;
    Some(
        if worst(bulge) < EDGE && sum(bulge) < BULGING * sum(balanced) {
            bulge
        } else {
            balanced
        },
    )
}
