//! The tests that a start and a subproblem share: for a step, for convergence, and for divergence.
//!
//! A point has *converged* when it is feasible and Pareto critical. With a tolerance, that is
//! [`meets_tolerance`]. Without one, the gradients must oppose to within [`ANGLE`], or no step that the
//! arithmetic resolves may remain.

use crate::problem::Domain;

/// The share of the predicted decrease that a step must achieve; the paper's ρ1.
pub const ARMIJO: f64 = 1e-3;
/// A step to where the problem is undefined shrinks by this, since nothing can be interpolated.
pub const RETREAT: f64 = 0.25;
/// In f64, gradients that oppose to within this angle prove a point critical, whatever the units.
pub const ANGLE: f64 = 2e-6;
/// In f64, rounding is to blame for a lack of progress only if they oppose to within this angle.
pub const ROUNDING_ANGLE: f64 = 1e-3;
/// Widths from the origin at which a point has diverged.
pub const HORIZON: f64 = 1e15;

/// An infinite slope counts as this, whose square is still finite.
const STEEPEST: f64 = 1e150;
/// The first bracket reaches just past 0 and 1, so that Newton's method may land on either.
const BRACKET: [f64; 2] = [-1e-300, 1.0 + f64::EPSILON];
/// More passes than bisection alone would need.
const MOST_PASSES: usize = 100;
/// λ has settled when it moves by this part of its distance from 0 or 1, or by its rounding.
const SETTLED: f64 = 1e-13;
const ROUNDING: f64 = 1e-16;

/// Whether some convex combination of the two gradients has a squared norm below `tolerance`,
/// leaving out what pushes against a bound. Each gradient is first multiplied by its unit.
pub fn meets_tolerance(
    domain: &Domain,
    x: &[f64],
    gradients: &[f64],
    units: [f64; 2],
    tolerance: f64,
) -> bool {
    let (g1, g2) = gradients.split_at(x.len());
    // The squared norm at `lambda`, and the halves of its first two derivatives.
    let at = |lambda: f64| {
        let mut sums = [0.0; 3];
        for j in 0..x.len() {
            let a = (units[0] * g1[j]).clamp(-STEEPEST, STEEPEST);
            let b = (units[1] * g2[j]).clamp(-STEEPEST, STEEPEST);
            let g = lambda * a + (1.0 - lambda) * b;
            if !domain.blocks(j, x[j], -g) && domain.width[j] > 0.0 {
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
    let mut lambda = 0.5;
    for _ in 0..MOST_PASSES {
        let [squared, slope, curvature] = at(lambda);
        if squared < tolerance {
            return true;
        }
        *(if slope > 0.0 { &mut high } else { &mut low }) = lambda;
        let newton = (lambda - slope / curvature).clamp(0.0, 1.0);
        if newton.is_nan()
            || (newton - lambda).abs() <= SETTLED * lambda.min(1.0 - lambda) + ROUNDING * lambda
        {
            break;
        }
        lambda = if low < newton && newton < high {
            newton
        } else {
            (0.5 * (low + high)).clamp(0.0, 1.0)
        };
    }
    false
}

#[test]
fn the_tolerance_is_held_against_the_shortest_combination_within_the_bounds() {
    let text =
        "[variables]\nx = { size = 2, bounds = [0, 1] }\n[objectives]\nf = 'x[0]'\ng = 'x[1]'";
    let problem = crate::Problem::parse(text).unwrap();
    let meets = |x: [f64; 2], tolerance| {
        meets_tolerance(
            problem.domain(),
            &x,
            &[1.0, 0.0, 0.0, 1.0],
            [3.0, 4.0],
            tolerance,
        )
    };
    // The segment from (3, 0) to (0, 4) passes 2.4 from the origin.
    assert!(meets([0.5, 0.5], 5.77) && !meets([0.5, 0.5], 5.75));
    assert!(meets([0.0, 0.5], 1e-20));
}
