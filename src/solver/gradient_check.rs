//! Compares a model's gradients with finite differences of its values.

use std::fmt;

use super::Solver;
use crate::error::{Error, ErrorKind, Result};
use crate::population::Sampler;
use crate::problem::{Code, Objective};

const POINTS: u32 = 8;
/// Steps in widths. The best one counts, since no single step suits every function.
const STEPS: [f64; 5] = [1e-2, 1e-3, 1e-4, 1e-5, 1e-7];

/// The relative error that passes, in f64 and in f32.
const ALLOWED: [f64; 2] = [1e-4, 1e-2];
/// A derivative under this share of the steepest is judged beside that, not beside itself.
const NEGLIGIBLE_SLOPE: f64 = 1e-3;
/// The rounding of a difference of two values.
const ROUNDING_ULPS: f64 = 4.0;

/// The derivative that agreed least with finite differences.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GradientCheck {
    /// Whether even this one is close enough.
    pub passed: bool,
    /// The name of the objective, or of the constraint.
    pub objective: String,
    /// The name of the variable.
    pub variable: String,
    /// The derivative that the model gave.
    pub given: f64,
    /// The derivative that its values imply.
    pub estimated: f64,
    /// Their relative difference, beyond what rounding explains.
    pub error: f64,
}

impl fmt::Display for GradientCheck {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self {
            objective,
            variable,
            given,
            estimated,
            ..
        } = self;
        match self.passed {
            true => write!(f, "the gradients agree with finite differences"),
            false => write!(
                f,
                "the derivative of `{objective}` by `{variable}` is given as {given:.6e}, but finite differences give {estimated:.6e}"
            ),
        }
    }
}

/// The functions that are checked, at one point: the objectives as minimised, then a model's constraints.
struct Sample {
    x: Vec<f64>,
    values: Vec<f64>,
    /// One after another.
    gradients: Vec<f64>,
}

/// The change in every function over a change in one variable.
struct Difference {
    rises: Vec<f64>,
    run: f64,
}

impl Solver {
    /// Checks every derivative against central differences at a few starts, within the bounds. That
    /// includes the constraints of a model.
    pub fn check_gradients(&self) -> Result<GradientCheck> {
        if self.problem.third_objective().is_some() {
            return self.sliced(2, true)?.check_gradients();
        }
        let domain = self.problem.domain();
        let mut worst: Option<GradientCheck> = None;
        for index in 0..POINTS {
            let sample = self.sample(index)?;
            for j in (0..domain.len()).filter(|&j| domain.width[j] > 0.0) {
                let differences = self.differences(&sample.x, j)?;
                for i in (0..sample.values.len()).filter(|&i| sample.values[i].is_finite()) {
                    let Some((error, estimated)) = self.least_error(&sample, &differences, i, j)
                    else {
                        continue;
                    };
                    if worst.as_ref().is_none_or(|worst| error > worst.error) {
                        worst = Some(self.finding(&sample, [i, j], error, estimated));
                    }
                }
            }
        }
        worst.ok_or_else(|| {
            Error::new(
                ErrorKind::NoResult,
                "no derivative could be checked: no free variable, or no finite value",
            )
        })
    }

    fn allowed_error(&self) -> f64 {
        ALLOWED[usize::from(self.settings.single)]
    }

    /// The error of function `i`'s derivative by variable `j`, and its estimate, at the step that agrees best.
    fn least_error(
        &self,
        sample: &Sample,
        differences: &[Difference],
        i: usize,
        j: usize,
    ) -> Option<(f64, f64)> {
        let widths = &self.problem.domain().width;
        let gradient = &sample.gradients[i * widths.len()..][..widths.len()];
        let given = gradient[j];
        let steepest = gradient
            .iter()
            .zip(widths)
            .map(|(slope, width)| (slope * width).abs())
            .fold(0.0, f64::max);
        let floor = NEGLIGIBLE_SLOPE * steepest / widths[j];
        let rounding =
            |run: f64| ROUNDING_ULPS * self.settings.epsilon() * sample.values[i].abs() / run;
        // A step so short that rounding could explain any derivative proves nothing.
        let is_telling = |run: f64| rounding(run) < self.allowed_error() * (given.abs() + floor);
        let finite = differences
            .iter()
            .filter(|difference| difference.rises[i].is_finite())
            .enumerate();
        let errors = finite
            .filter(|(k, difference)| *k == 0 || is_telling(difference.run))
            .map(|(_, difference)| {
                let estimated = difference.rises[i] / difference.run;
                let excess = (estimated - given).abs() - rounding(difference.run);
                let error = excess.max(0.0)
                    / (given.abs().max(estimated.abs()) + floor + f64::MIN_POSITIVE);
                (
                    if given.is_finite() {
                        error
                    } else {
                        f64::INFINITY
                    },
                    estimated,
                )
            });
        errors.min_by(|a, b| a.0.total_cmp(&b.0))
    }

    fn finding(
        &self,
        sample: &Sample,
        [i, j]: [usize; 2],
        error: f64,
        estimated: f64,
    ) -> GradientCheck {
        let objective = self.problem.objectives().get(i);
        let sign = objective.map_or(1.0, Objective::sign);
        GradientCheck {
            passed: error < self.allowed_error(),
            objective: objective.map_or_else(
                || self.problem.constraint_names().swap_remove(i - 2),
                |own| own.name().to_owned(),
            ),
            variable: self.problem.variable_names()[j].clone(),
            given: sign * sample.gradients[i * sample.x.len() + j],
            estimated: sign * estimated,
            error,
        }
    }

    fn sample(&self, index: u32) -> Result<Sample> {
        let domain = self.problem.domain();
        let sampler = Sampler::new(self.options.seed);
        let mut x = sampler.point(domain, index);
        x.iter_mut().for_each(|x| *x = self.representable(*x));
        domain.clamp(&mut x);
        let mut gradients = self
            .functions
            .exact
            .evaluate(self.device(), &x, &[], true)?
            .gradients;
        gradients.extend(self.functions.constraint_gradients(self.device(), &x)?);
        Ok(Sample {
            values: self.checked_values(&x)?.remove(0),
            x,
            gradients,
        })
    }

    fn checked_values(&self, x: &[f64]) -> Result<Vec<Vec<f64>>> {
        // The gradients of formulas' constraints are derived, and so need no check.
        let constraints = match self.problem.code() {
            Code::Formulas { .. } => 0,
            _ => self.problem.constraint_count(),
        };
        let values = self
            .functions
            .exact
            .evaluate(self.device(), x, &[], false)?;
        let row = |row: usize| {
            [
                &values.objectives[row],
                &values.outputs_of(row)[..constraints],
            ]
            .concat()
        };
        Ok((0..values.objectives.len()).map(row).collect())
    }

    fn representable(&self, value: f64) -> f64 {
        if self.settings.single {
            f64::from(value as f32)
        } else {
            value
        }
    }

    /// Across `x` in variable `j`, for each step.
    fn differences(&self, x: &[f64], j: usize) -> Result<Vec<Difference>> {
        let domain = self.problem.domain();
        let room = (x[j] - domain.lower[j])
            .min(domain.upper[j] - x[j])
            .min(domain.width[j]);
        let sides = STEPS.map(|step| {
            [-1.0, 1.0].map(|side| {
                self.representable(x[j] + side * (step * domain.width[j]).min(0.5 * room))
            })
        });
        let mut points = x.repeat(2 * STEPS.len());
        points
            .chunks_mut(x.len())
            .zip(sides.as_flattened())
            .for_each(|(point, &moved)| point[j] = moved);
        let values = self.checked_values(&points)?;
        let differences = values
            .chunks(2)
            .zip(sides)
            .map(|(pair, [low, high])| Difference {
                rises: pair[1]
                    .iter()
                    .zip(&pair[0])
                    .map(|(high, low)| high - low)
                    .collect(),
                run: high - low,
            });
        Ok(differences
            .filter(|difference| difference.run > 0.0)
            .collect())
    }
}
