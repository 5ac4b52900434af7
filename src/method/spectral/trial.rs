//! What judging a trial hands to the later steps of a round.

use crate::method::real::Real;

/// The most by which one trial may grow a step or a weight: past it, a quadratic says little.
pub const GROWTH: f64 = 10.0;
/// The most by which it may shrink a step: four halvings.
pub const SHRINKAGE: f64 = 1.0 / 16.0;

/// What was measured on the way from the current point to the trial point.
pub struct Trial<R: Real> {
    /// The step that was really taken; a bound may have cut it short.
    pub step: R,
    /// The distance that it covered.
    pub length: R,
    /// Each objective's slope at its end.
    pub slopes: [R; 2],
    /// The norms of the gradients there.
    pub norms: [R; 2],
    /// The sine of the angle by which they miss opposing, or 1 past a right angle.
    pub opposition: R,
    /// The change in each objective.
    pub change: [R; 2],
    /// Whether either change showed in the values.
    pub shown: R::Mask,
    pub finite: R::Mask,
}

/// What follows from a trial.
pub struct Verdict<R: Real> {
    /// The trial is the start's first evaluation.
    pub fresh: R::Mask,
    /// The trial is a step along a line, rather than a look at the current point.
    pub searching: R::Mask,
    /// The trial proves the current point critical.
    pub settled: R::Mask,
    /// The trial point becomes the current one...
    pub accepted: R::Mask,
    /// ...and that counts as a step.
    pub stepped: R::Mask,
    /// The search has shrunk to nothing. It starts again from the current point, with a restart.
    pub abandoned: R::Mask,
}
