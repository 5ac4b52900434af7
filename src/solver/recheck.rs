//! What a GPU found in f32, judged again in f64.

use super::Solver;
use crate::error::Result;
use crate::gpu::restore_bounds;
use crate::method::Status;
use crate::population::Ends;
use crate::problem::Domain;

/// An infinite slope counts as this, whose square is still finite.
const STEEPEST: f64 = 1e150;
/// The first bracket reaches just past 0 and 1, so that Newton's method may land on either.
const BRACKET: [f64; 2] = [-1e-300, 1.0 + f64::EPSILON];
/// More passes than bisection alone would need.
const MOST_PASSES: usize = 100;
/// The share has settled when it moves by this part of its distance from 0 or 1, or by its rounding.
const SETTLED: f64 = 1e-13;
const ROUNDING: f64 = 1e-16;

impl Solver {
    /// Recomputes the values of a GPU's ends, and withdraws any claim that f64 does not confirm.
    pub(super) fn recheck(&self, ends: &mut Ends) -> Result<()> {
        let domain = self.problem.domain();
        let tolerance = self.settings.tolerance;
        if self.gpu.is_some() && self.settings.bounded {
            restore_bounds(domain, &mut ends.x);
        }
        // Relaxed starts have further to go, and are finished in f64.
        let core = self
            .exact
            .core
            .as_ref()
            .filter(|_| self.gpu.is_some() && !self.relaxes_starts());
        let Some(core) = core else { return Ok(()) };
        let Ends {
            x,
            records,
            variables: n,
            ..
        } = ends;
        core.evaluate(x, tolerance.is_some(), &mut |row, value, gradients| {
            let end = &mut records[row];
            end.value = value;
            let critical =
                |tolerance| is_critical(domain, &x[row * *n..][..*n], gradients, tolerance);
            if end.status == Some(Status::Converged)
                && !(value.iter().all(|v| v.is_finite()) && tolerance.is_none_or(critical))
            {
                end.status = Some(Status::PrecisionLimit);
            }
        })
    }
}

/// Whether some convex combination of the two gradients has a squared norm below `tolerance`,
/// leaving out what pushes against a bound.
fn is_critical(domain: &Domain, x: &[f64], gradients: &[f64], tolerance: f64) -> bool {
    let (g1, g2) = gradients.split_at(x.len());
    // The squared norm at `share`, and the halves of its first two derivatives.
    let at = |share: f64| {
        let mut sums = [0.0; 3];
        for j in 0..x.len() {
            let a = g1[j].clamp(-STEEPEST, STEEPEST);
            let b = g2[j].clamp(-STEEPEST, STEEPEST);
            let g = share * a + (1.0 - share) * b;
            let blocked =
                (x[j] == domain.lower[j] && g >= 0.0) || (x[j] == domain.upper[j] && g <= 0.0);
            if !blocked && domain.width[j] > 0.0 {
                sums = [
                    sums[0] + g * g,
                    sums[1] + g * (a - b),
                    sums[2] + (a - b) * (a - b),
                ];
            }
        }
        sums
    };
    // It is convex and piecewise quadratic: Newton's method, kept safe by bisection.
    let [mut low, mut high] = BRACKET;
    let mut share = 0.5;
    for _ in 0..MOST_PASSES {
        let [squared, slope, curvature] = at(share);
        if squared < tolerance {
            return true;
        }
        *(if slope > 0.0 { &mut high } else { &mut low }) = share;
        let newton = (share - slope / curvature).clamp(0.0, 1.0);
        if newton.is_nan()
            || (newton - share).abs() <= SETTLED * share.min(1.0 - share) + ROUNDING * share
        {
            break;
        }
        share = if low < newton && newton < high {
            newton
        } else {
            (0.5 * (low + high)).clamp(0.0, 1.0)
        };
    }
    false
}
