//! Compares a model's gradients with finite differences of its values.

use std::fmt;

use super::Solver;
use crate::error::{Error, ErrorKind, Result};
use crate::population::Sampler;

const POINTS: u32 = 8;
/// Steps in widths. The best one counts, since no single step suits every function.
const STEPS: [f64; 5] = [1e-2, 1e-3, 1e-4, 1e-5, 1e-7];

/// The derivative that agreed least with finite differences.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GradientCheck {
    /// Whether even this one is close enough.
    pub passed: bool,
    /// The name of the objective.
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
        let Self { objective, variable, given, estimated, .. } = self;
        match self.passed {
            true => write!(f, "the gradients agree with finite differences"),
            false => write!(
                f,
                "the derivative of `{objective}` by `{variable}` is given as {given:.6e}, but finite differences give {estimated:.6e}"
            ),
        }
    }
}

impl Solver {
    /// Checks every derivative against central differences at a few starts, within the bounds.
    pub fn check_gradients(&self) -> Result<GradientCheck> {
        let (domain, sampler) = (self.problem.domain(), Sampler::new(self.options.seed));
        let (n, epsilon) = (domain.len(), self.settings.epsilon());
        let allowed = if self.settings.single { 1e-2 } else { 1e-4 };
        let mut worst: Option<GradientCheck> = None;
        for index in 0..POINTS {
            let x: Vec<f64> = (0..n).map(|j| self.representable(sampler.coordinate(domain, index, j))).collect();
            let (mut value, mut gradients) = ([0.0; 2], Vec::new());
            self.visit(&x, false, true, &mut |_, f, both| (value, gradients) = (f, both.to_vec()))?;
            for j in (0..n).filter(|&j| domain.width[j] > 0.0) {
                let differences = self.differences(&x, j)?;
                for i in (0..2).filter(|&i| value[i].is_finite()) {
                    let own = &gradients[i * n..][..n];
                    let floor =
                        1e-3 * (0..n).map(|k| (own[k] * domain.width[k]).abs()).fold(0.0, f64::max) / domain.width[j];
                    let rounding = |run: f64| 4.0 * epsilon * value[i].abs() / run;
                    // A step so short that rounding could explain any derivative proves nothing.
                    let usable = differences.iter().filter(|(rise, _)| rise[i].is_finite()).enumerate();
                    let usable =
                        usable.filter(|&(k, &(_, run))| k == 0 || rounding(run) < allowed * (own[j].abs() + floor));
                    let errors = usable.map(|(_, &(rise, run))| {
                        let estimated = rise[i] / run;
                        let excess = (estimated - own[j]).abs() - rounding(run);
                        let error = excess.max(0.0) / (own[j].abs().max(estimated.abs()) + floor + f64::MIN_POSITIVE);
                        (if own[j].is_finite() { error } else { f64::INFINITY }, estimated)
                    });
                    let Some((error, estimated)) = errors.min_by(|a, b| a.0.total_cmp(&b.0)) else {
                        continue;
                    };
                    if worst.as_ref().is_none_or(|worst| error > worst.error) {
                        let objective = &self.problem.objectives()[i];
                        worst = Some(GradientCheck {
                            passed: error < allowed,
                            objective: objective.name().to_owned(),
                            variable: domain.names[j].clone(),
                            given: objective.sign() * own[j],
                            estimated: objective.sign() * estimated,
                            error,
                        });
                    }
                }
            }
        }
        worst.ok_or_else(|| {
            Error::new(ErrorKind::NoResult, "no derivative could be checked: no free variable, or no finite value")
        })
    }

    fn representable(&self, value: f64) -> f64 {
        if self.settings.single { f64::from(value as f32) } else { value }
    }

    /// The change in both objectives and in variable `j`, across `x`, for each step.
    fn differences(&self, x: &[f64], j: usize) -> Result<Vec<([f64; 2], f64)>> {
        let domain = self.problem.domain();
        let room = (x[j] - domain.lower[j]).min(domain.upper[j] - x[j]).min(domain.width[j]);
        let sides = STEPS.map(|step| {
            [-1.0, 1.0].map(|side| self.representable(x[j] + side * (step * domain.width[j]).min(0.5 * room)))
        });
        let mut points = x.repeat(2 * STEPS.len());
        points.chunks_mut(x.len()).zip(sides.as_flattened()).for_each(|(point, &moved)| point[j] = moved);
        let mut values = [[[0.0; 2]; 2]; STEPS.len()];
        self.visit(&points, false, false, &mut |row, value, _| values[row / 2][row % 2] = value)?;
        let pairs =
            values.into_iter().zip(sides).map(|([low, high], [a, b])| ([high[0] - low[0], high[1] - low[1]], b - a));
        Ok(pairs.filter(|&(_, run)| run > 0.0).collect())
    }
}
