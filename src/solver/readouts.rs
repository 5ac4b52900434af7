//! The values of constraints and outputs at given points.

use ndarray::{Array2, ArrayView2};

use super::Solver;
use super::evaluation::each_followed_by;
use super::points::check_points;
use crate::aim::probes;
use crate::cpu::Core;
use crate::error::Result;
use crate::formula::Id;
use crate::relax;

/// Probes enough to give the order of magnitude of a gradient's length.
const PROBES: u32 = 2;

impl Solver {
    /// The constraints (points by [`Problem::constraint_names`](crate::Problem::constraint_names)) at
    /// the rows of `points`. Each is met where its value is at most zero, or for an equality zero: so
    /// `a <= b` and `a == b` give `a - b`, and `a >= b` gives `b - a`.
    pub fn constraints(&self, points: ArrayView2<f64>) -> Result<Array2<f64>> {
        check_points("points", points, &self.problem)?;
        let values = self.constraint_values(&Vec::from_iter(points.iter().copied()))?;
        Ok(table(points.nrows(), values))
    }

    /// The formulas under `[outputs]` at the rows of `points`.
    pub(crate) fn outputs(&self, points: ArrayView2<f64>) -> Result<Array2<f64>> {
        if self.problem.output_names().is_empty() || points.is_empty() {
            return Ok(Array2::zeros((
                points.nrows(),
                self.problem.output_names().len(),
            )));
        }
        let values = self.read_out(
            &self.problem.readouts().output_nodes,
            &Vec::from_iter(points.iter().copied()),
        )?;
        Ok(table(points.nrows(), values.unwrap_or_default()))
    }

    /// Roughly how many widths each of the points in `x` is past each constraint's boundary.
    pub(crate) fn constraint_distances(&self, x: &[f64]) -> Result<Array2<f64>> {
        let domain = self.problem.domain();
        let count = x.len() / domain.len();
        let precision = self.exact.precision();
        let probe = |index: u32| {
            let probes = x
                .chunks(domain.len())
                .flat_map(|x| probes::point(domain, x, index, precision));
            self.constraint_values(&Vec::from_iter(probes))
        };
        let base = probe(0)?;
        let mut lengths = vec![f64::MIN_POSITIVE; base.len()];
        for index in 1..=PROBES {
            for ((length, base), probed) in lengths.iter_mut().zip(&base).zip(probe(index)?) {
                *length = length.max((probed - base).abs() / precision.probe());
            }
        }
        let distances = self
            .constraint_values(x)?
            .into_iter()
            .zip(lengths)
            .map(|(value, length)| value / length);
        Ok(table(count, distances.collect()))
    }

    pub(crate) fn constraint_values(&self, x: &[f64]) -> Result<Vec<f64>> {
        if let Some(values) = self.read_out(&self.problem.readouts().constraint_nodes, x)? {
            return Ok(values);
        }
        // A model has no kinks that we know of, so its relaxation gives the exact values.
        let mut values = Vec::new();
        if let Some(relaxed) = self
            .relaxed
            .as_ref()
            .filter(|_| !self.problem.constraints().is_empty())
        {
            for arguments in relaxed.arguments(self.problem.domain(), x, self.gpu.as_ref())? {
                relaxed
                    .terms
                    .constraints()
                    .for_each(|term| values.extend(&arguments[term.multipliers()]));
            }
        }
        Ok(values)
    }

    /// All elements of `nodes` for each of the points in `x`; `None` if there are no such formulas.
    fn read_out(&self, nodes: &[Id], x: &[f64]) -> Result<Option<Vec<f64>>> {
        /// Points are padded to the readout's inputs this many numbers at a time.
        const BLOCK_NUMBERS: usize = 1 << 20;
        let Some(problem) = relax::readout(&self.problem, nodes)? else {
            return Ok(None);
        };
        let core = Core::new(&problem)?.expect("formulas run on the CPU core");
        let n = self.problem.domain().len();
        let inputs = problem.domain().len();
        let mut values = Vec::new();
        for block in x.chunks(n * (BLOCK_NUMBERS / inputs).max(1)) {
            let padded = each_followed_by(block, n, &vec![0.0; inputs - n]);
            core.evaluate(&padded, true, &mut |_, _, gradients| {
                values.extend(&gradients[n..inputs])
            })?;
        }
        Ok(Some(values))
    }
}

fn table(rows: usize, values: Vec<f64>) -> Array2<f64> {
    Array2::from_shape_vec((rows, values.len() / rows.max(1)), values)
        .expect("each point has as many values")
}
