//! Checks a GPU engine against the CPU core. Whole descents part ways through rounding, so the
//! comparison is of the first steps, and of the objectives and gradients at the starts.

use ndarray::Array2;

use crate::error::{Error, ErrorKind, Result};
use crate::{EndPoint, Observer, Options, Problem, Solver};

const STEPS: u32 = 2;
/// Far above the rounding of f32: as a share of the largest number, and as a distance in widths.
const MOST_ERROR: f64 = 1e-3;
/// The rest of the starts may have met a test within rounding of its threshold.
const LEAST_ALIKE: f64 = 0.8;

/// Every start's end point, one after another.
struct Positions(Vec<f64>);

impl Observer for Positions {
    fn end(&mut self, end: &EndPoint) {
        self.0.extend(end.variables);
    }
}

fn positions(solver: &mut Solver, steps: u32) -> Result<Vec<f64>> {
    let mut positions = Positions(vec![]);
    solver.options.max_iterations = steps;
    solver.run_with(&mut positions)?;
    Ok(positions.0)
}

/// The largest difference, as a share of the largest finite number of `exact`.
fn relative_error(exact: &[f64], single: &[f64]) -> f64 {
    let finite = || {
        exact
            .iter()
            .zip(single)
            .filter(|(exact, _)| exact.is_finite())
    };
    let size = finite()
        .map(|(exact, _)| exact.abs())
        .fold(f64::MIN_POSITIVE, f64::max);
    finite()
        .map(|(exact, single)| ((exact - single) / size).abs())
        .max_by(f64::total_cmp)
        .unwrap_or(0.0)
}

pub fn check(problem: &Problem, cpu: &Options, gpu: &Options, starts: u64) -> Result<String> {
    let domain = problem.domain();
    let n = domain.len();
    let mut exact = Solver::new(problem, &cpu.clone().starts(starts))?;
    let mut single = Solver::new(problem, &gpu.clone().starts(starts))?;
    let ours = positions(&mut exact, STEPS)?;
    let theirs = positions(&mut single, STEPS)?;
    let alike = ours
        .chunks(n)
        .zip(theirs.chunks(n))
        .filter(|(a, b)| domain.distance(a, b) < MOST_ERROR)
        .count();
    let share = alike as f64 / starts as f64;

    let points = positions(&mut single, 0)?;
    let points =
        Array2::from_shape_vec((points.len() / n, n), points).expect("each start has n numbers");
    let evaluate = |solver: &Solver| -> Result<[Vec<f64>; 2]> {
        let (values, gradients) = solver.evaluate(points.view())?;
        Ok([
            values.into_iter().collect(),
            gradients.into_iter().collect(),
        ])
    };
    let due = evaluate(&exact)?;
    let found = evaluate(&single)?;
    let error = std::cmp::max_by(
        relative_error(&due[0], &found[0]),
        relative_error(&due[1], &found[1]),
        f64::total_cmp,
    );

    let backend = single.backend();
    let finding = format!(
        "relative error {error:.0e} in values and gradients; {:.1}% of starts at the same point after {STEPS} steps; \
         set up in {:.2} s",
        100.0 * share,
        single.setup.as_secs_f64()
    );
    if error < MOST_ERROR && share >= LEAST_ALIKE {
        return Ok(format!("{backend} agrees with the CPU core: {finding}"));
    }
    Err(Error::new(
        ErrorKind::Device,
        format!("{backend} disagrees with the CPU core: {finding}"),
    ))
}
