//! What passes between the decisions and an engine each round: a few scalars per start.
//!
//! An engine keeps the vectors. With the default method it measures each variable in widths of
//! its range, and splits off those held by a bound; `g1` and `g2` then mean the free part.
//! It writes `g2 = r g1 + q` with `q` orthogonal to `g1`, and gives vectors as coordinates along
//! `g1` and `q`. Combinations of the gradients can then be formed without cancellation.

use super::Settings;
use super::real::{Real, Record, both, record};

record! {
    /// What an engine found at the trial point. Later fields are sent only when they are needed.
    Report {
        value[2],
        /// |g1|
        norm,
        /// The coordinates of g2; `across` is |q|.
        along,
        across,
        /// The coordinates of the search direction p, and |p|².
        p[2],
        p_squared,
        /// |x|, which says how coarsely x is rounded.
        size,
        /// The coordinates of the gradient combination that p was built from.
        previous[2],
        /// An upper bound on the shortest projected combination, in the problem's own units.
        residual,
        /// The step that was really taken; a bound may have cut it short.
        step,
        /// The weights that the free variables were chosen with.
        reach[2],
        /// What the variables that are not free add to each slope along p.
        held_slope[2],
        /// Each slope along the snap, the move that takes those variables to their bounds.
        snap_slope[2],
        snap_squared,
        /// How many variables became free or ceased to be.
        changed,
        /// How many free variables stand on a bound.
        released,
    }
}

impl<R: Real> Report<R> {
    /// |g1| and |g2|.
    #[inline(always)]
    pub fn norms(&self) -> [R; 2] {
        // Dividing first keeps the squares within the range of f32.
        let larger = self.along.abs().max(self.across);
        let inverse = larger.inverse_or(0.0);
        [
            self.norm,
            larger * (self.along * inverse).hypot(self.across * inverse),
        ]
    }

    /// Each objective's slope along the vector with these coordinates.
    #[inline(always)]
    pub fn slopes(&self, vector: [R; 2]) -> [R; 2] {
        [
            self.norm * vector[0],
            self.along * vector[0] + self.across * vector[1],
        ]
    }

    #[inline(always)]
    pub fn is_finite(&self) -> R::Mask {
        let values = both!(|i| self.value[i].is_finite());
        values[0] & values[1] & (self.norm + self.along + self.across).is_finite()
    }
}

record! {
    /// What an engine does next. Later fields are sent only when they are needed.
    Command {
        /// 1 to move to the trial point and take the direction `-theta g + beta p`; 0 to keep both.
        accept,
        /// The next trial point is `x + step p`. Accepting with a step of 0 also clears p.
        step,
        /// g, as multiples of g1 and q.
        g[2],
        theta,
        beta,
        /// The weights to choose the next free variables with; 0 leaves them to the engine.
        reach[2],
        /// 1 to add the snap to the new direction, and not to stop at the first bound.
        snap,
    }
}

record! {
    /// How a round left a start.
    Outcome {
        /// 0 while it runs, else a [`Status`](super::Status) code.
        status,
        /// 1 if it ended at the trial point, 0 if at the point before.
        at_trial,
        value[2],
        iterations,
        evaluations,
    }
}

/// How many numbers `fields` hold up to and including `last`.
fn words_through(fields: &[(&str, usize)], last: &str) -> usize {
    let count = fields
        .iter()
        .position(|field| field.0 == last)
        .expect("the field exists")
        + 1;
    fields[..count].iter().map(|field| field.1).sum()
}

impl<R: Copy> Report<R> {
    /// How many of the numbers an engine must send.
    pub fn words(settings: &Settings) -> usize {
        let last = if settings.bounded {
            "released"
        } else if settings.needs_residual() {
            "residual"
        } else if settings.scaled() {
            "previous"
        } else {
            "size"
        };
        words_through(Self::FIELDS, last)
    }
}

impl<R: Copy> Command<R> {
    /// How many of the numbers an engine must be sent.
    pub fn words(settings: &Settings) -> usize {
        words_through(Self::FIELDS, if settings.bounded { "snap" } else { "beta" })
    }
}
