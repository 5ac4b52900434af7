//! The decisions of each method: accept or shorten, λ, θ, β, finished or not.
//!
//! One call of [`decide`] is one round for a group of starts. It reads a [`Report`] on the trial
//! point and answers with a [`Command`]; it never sees a vector. A line search is spread over
//! rounds, so no start waits for another.

mod exchange;
mod paper;
mod plane;
mod real;
mod spectral;
mod spectral_search;
mod state;
#[cfg(test)]
mod tests;

use std::fmt;
use std::str::FromStr;

pub use exchange::{Command, Outcome, Report};
pub use paper::{fails_on_values, halve};
pub(crate) use real::both;
pub use real::{Mask, Operand, Real, Record};
pub use state::State;

use crate::error::{Error, choose};

/// How each start descends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// SFRCG with curvature scaling, predicted steps, restarts and bounds.
    #[default]
    Sfrcg,
    /// SFRCG as printed by Elboulqe and El Maghri.
    Classic,
    /// The steepest descent of Fliege and Svaiter.
    Sd,
    /// The Fletcher-Reeves method of Lucambio Pérez and Prudente.
    Fr,
}

impl Method {
    pub(crate) const ALL: [Self; 4] = [Self::Sfrcg, Self::Classic, Self::Sd, Self::Fr];
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(["sfrcg", "classic", "sd", "fr"][*self as usize])
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        choose("method", name, &Self::ALL)
    }
}

/// How a start ended. Not converging is a result, not an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    // Checkpoints store these codes: add new ones at the end.
    /// It passed the test of Pareto criticality.
    Converged = 1,
    /// It took the most steps allowed.
    MaxIterations = 2,
    /// No step lowers the objectives, although the gradients say that one should.
    Stalled = 3,
    /// An objective or a gradient is not finite at the start itself.
    NotFinite = 4,
    /// Rounding hides all further progress before the tolerance is met.
    PrecisionLimit = 5,
    /// It ran off towards infinity.
    Diverged = 6,
    /// It settled where a constraint is not met.
    Infeasible = 7,
}

impl Status {
    pub(crate) const ALL: [Self; 7] = [
        Self::Converged,
        Self::MaxIterations,
        Self::Stalled,
        Self::NotFinite,
        Self::PrecisionLimit,
        Self::Diverged,
        Self::Infeasible,
    ];

    pub(crate) fn code(self) -> f64 {
        f64::from(self as u8)
    }

    pub(crate) fn from_code(code: u8) -> Option<Self> {
        Self::ALL.get(usize::from(code).checked_sub(1)?).copied()
    }

    pub(crate) fn name(self) -> &'static str {
        ["converged", "max_iterations", "stalled", "not_finite", "precision_limit", "diverged", "infeasible"]
            [self as usize - 1]
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What the decisions and the engines must agree on. It is fixed for the life of a solver.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub method: Method,
    /// On the squared norm of the gradient combination; `None` asks for the test without units.
    pub tolerance: Option<f64>,
    /// Whether the engine computes in f32.
    pub single: bool,
    pub variables: usize,
    pub bounded: bool,
    /// The width of the variables' ranges, if all have the same.
    pub common_width: Option<f64>,
    /// If set, the default method gives up on a start that takes this many steps without halving its
    /// distance from criticality.
    pub lingering_limit: Option<f64>,
}

impl Settings {
    /// Whether variables are measured in widths of their ranges.
    pub fn scaled(&self) -> bool {
        self.method == Method::Sfrcg
    }

    /// Whether the engine must measure criticality, because the other scalars do not give it.
    pub fn needs_residual(&self) -> bool {
        self.scaled() && self.tolerance.is_some() && (self.bounded || self.common_width.is_none())
    }

    /// Whether a trial can be rejected from its values alone, with nothing else learnt from it.
    pub fn screens(&self) -> bool {
        matches!(self.method, Method::Classic | Method::Sd)
    }

    pub fn epsilon(&self) -> f64 {
        if self.single { f32::EPSILON.into() } else { f64::EPSILON }
    }

    /// The length, in widths, of the first step.
    pub fn first_reach(&self) -> f64 {
        0.1 * (self.variables as f64).sqrt()
    }

    /// The tolerance to aim at. In f32 it has a margin, so that the check in f64 agrees.
    fn target(&self) -> Option<f64> {
        self.tolerance.map(|tolerance| if self.single { 0.9 * tolerance } else { tolerance })
    }

    /// A positive number below which lengths count as zero.
    fn tiny(&self) -> f64 {
        if self.single { 1e-30 } else { 1e-140 }
    }
}

/// One round for a group of starts. `SCALED` must be [`Settings::scaled`]; as a constant, it keeps
/// the other methods out of the code that is inlined.
#[inline(always)]
pub fn decide<R: Real, const SCALED: bool>(
    settings: &Settings,
    max_iterations: R,
    state: &mut State<R>,
    report: &Report<R>,
) -> (Command<R>, Outcome<R>) {
    let fresh = state.evaluations.eq(0.0);
    state.evaluations = state.evaluations + 1.0;
    let decision = if SCALED {
        spectral::decide(settings, state, report, fresh)
    } else {
        paper::decide(settings, state, report, fresh)
    };
    state.conclude(decision, report, fresh, max_iterations)
}
