//! How a start ended.

use std::fmt;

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
    /// It was left unfinished, since others were ahead of it. With [`points`](crate::Options::points), a GPU
    /// back end does this for constraints or kinks, and any back end for most of an earlier front.
    Pruned = 8,
}

impl Status {
    pub(crate) const ALL: [Self; 8] = [
        Self::Converged,
        Self::MaxIterations,
        Self::Stalled,
        Self::NotFinite,
        Self::PrecisionLimit,
        Self::Diverged,
        Self::Infeasible,
        Self::Pruned,
    ];

    pub(crate) fn code(self) -> f64 {
        f64::from(self as u8)
    }

    pub(crate) fn from_code(code: u8) -> Option<Self> {
        Self::ALL.get(usize::from(code).checked_sub(1)?).copied()
    }

    pub(crate) fn name(self) -> &'static str {
        [
            "converged",
            "max_iterations",
            "stalled",
            "not_finite",
            "precision_limit",
            "diverged",
            "infeasible",
            "pruned",
        ][self as usize - 1]
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}
