//! What a subproblem's solver begins with, and what it ends with.

use super::settings::step::USUAL_SLOPE;
use super::warm_start::WarmStart;
use crate::method::Status;

/// How the two objectives are made into one. Each is measured in its range.
#[derive(Clone, Copy, Debug)]
pub enum Scalarization {
    /// Pascoletti-Serafini: minimise the larger of the objectives' excesses over this reference point.
    /// The solution lies on the *reference line*, where the two are equal.
    Reference([f64; 2]),
    /// The same, with the objectives at the starting point as the reference.
    OwnReference,
    /// Minimise the sum with these weights.
    Weighted([f64; 2]),
}

#[derive(Clone)]
pub struct Subproblem {
    /// The starting point, within the bounds.
    pub x: Vec<f64>,
    pub scalarization: Scalarization,
    /// The length that counts as one unit of each objective: its range on the front, once that is known.
    pub ranges: [f64; 2],
    /// How far from the reference line the solution may be, in ranges.
    pub slack: f64,
    pub warm_start: Option<WarmStart>,
    /// The lengths of the objectives' gradients at `x`, or zero. Without a warm start, the first penalties must
    /// outweigh them, and the first steps suit them.
    pub slopes: [f64; 2],
    pub incumbent: Option<Incumbent>,
    pub max_iterations: u32,
}

impl Subproblem {
    pub fn new(x: Vec<f64>, scalarization: Scalarization, ranges: [f64; 2]) -> Self {
        Self {
            x,
            scalarization,
            ranges,
            slack: 0.0,
            warm_start: None,
            slopes: [0.0; 2],
            incumbent: None,
            max_iterations: u32::MAX,
        }
    }

    /// How many times steeper than usual the objectives are known to be. Distances in widths then count as that
    /// much longer.
    pub(super) fn steepness(&self) -> f64 {
        let [first, second] = [0, 1].map(|i| self.slopes[i] / self.ranges[i]);
        (first.max(second) / USUAL_SLOPE).max(1.0)
    }
}

/// A point that a subproblem is only worth finishing if it beats.
#[derive(Clone)]
pub struct Incumbent {
    pub value: [f64; 2],
    pub x: Vec<f64>,
}

/// Why a subproblem was cut off against its incumbent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pruned {
    /// It is on its way to the incumbent itself.
    SameBasin,
    /// It is converging elsewhere, and behind.
    WorseBasin,
}

/// Where a subproblem's solver ended, whether it converged or not.
#[derive(Clone)]
pub struct Solved {
    pub x: Vec<f64>,
    pub warm_start: WarmStart,
    pub outcome: Outcome,
}

impl std::ops::Deref for Solved {
    type Target = Outcome;

    fn deref(&self) -> &Outcome {
        &self.outcome
    }
}

#[derive(Clone, Copy)]
pub struct Outcome {
    /// Both objectives as the user wrote them, and as minimised.
    pub value: [f64; 2],
    /// The same with the terms of the augmented Lagrangian.
    pub lagrangian: [f64; 2],
    /// How far each value may be from that of the exact solution.
    pub error: [f64; 2],
    /// `None` if the batch was stopped first.
    pub status: Option<Status>,
    pub pruned: Option<Pruned>,
    /// Whether it is a design that the user could have.
    pub is_feasible: bool,
    /// The length of the weighted gradient, in ranges for each width, without what the bounds hold.
    pub residual: f64,
    pub iterations: u32,
    pub evaluations: u32,
    /// The operations spent on a dense matrix, which the evaluations do not show.
    pub matrix_work: f64,
}

impl Outcome {
    pub const NOT_BEGUN: Self = Self {
        value: [f64::NAN; 2],
        lagrangian: [f64::NAN; 2],
        error: [0.0; 2],
        status: None,
        pruned: None,
        is_feasible: false,
        residual: f64::NAN,
        iterations: 0,
        evaluations: 0,
        matrix_work: 0.0,
    };

    pub fn ended(&self, status: Status) -> bool {
        self.status == Some(status)
    }

    /// Whether it converged, or came as near to the user's tolerance as the arithmetic allows.
    pub fn is_critical(&self) -> bool {
        self.ended(Status::Converged) || self.ended(Status::PrecisionLimit)
    }
}
