//! What the host remembers of a start between rounds, and the steps that all methods share.

use super::exchange::{Command, Outcome, Report};
use super::real::{Mask, Real, both, record};
use super::{Settings, Status};

record! {
    /// A new start has no evaluations, iterations or step; the rest may be stale. Flags are 1 or 0.
    State {
        evaluations,
        iterations,
        /// F at the current point, and its slopes there along the search direction.
        value[2],
        slope[2],
        /// The step to the trial point.
        step,
        /// |g|² of the combination behind the search direction: the paper's N.
        previous,
        /// The squared length of the search direction.
        p_squared,
        /// The least criticality so far, and the steps since then that F was too coarse to show.
        best,
        idle,
        /// `sfrcg`: the criticality when it last halved, and the steps since then.
        milestone,
        lingering,
        /// The norms of the gradients, and |x|, at the current point.
        norm[2],
        size,
        /// `fr`: the steps that bracket an acceptable one, and the larger slope at each.
        bracket[2],
        bracket_slope[2],
        /// Trials in this line search.
        trials,
        /// `sfrcg`: the inverse curvatures, as last estimated and as fixed at the last restart.
        reach[2],
        weight[2],
        /// λ and 1 - λ, each times its weight: the merit function of the line search.
        multiplier[2],
        /// How far each objective may rise, as part of what it has lately fallen.
        slack[2],
        /// The rounding error of each objective, where it has proved larger than expected.
        noise[2],
        /// The change in each objective at the last trial of this line search.
        last_change[2],
        /// The least that the longer of the two Newton steps has been: roughly the size of the front.
        extent,
        /// Steps since the last restart.
        cycle,
        /// Flag: the trial is a second guess at the minimiser along the line.
        refined,
        /// Flag: the direction lands variables on their bounds, at a step of 1.
        snapping,
        /// Flag: the values have contradicted the slopes since the last clear descent.
        contradicted,
    }
}

/// What a method makes of a trial.
pub struct Decision<R: Real> {
    pub command: Command<R>,
    /// The trial point becomes the current one.
    pub accepted: R::Mask,
    /// That counts as a step.
    pub stepped: R::Mask,
    pub converged: R::Mask,
    /// The code of the status to give up with, or 0.
    pub failure: R,
}

/// How much an objective changed over a step.
pub struct Change<R: Real> {
    pub amount: R,
    /// Whether the values showed it, rather than the slopes.
    pub shown: R::Mask,
}

/// The change in F that rounding alone can explain, in units in the last place.
const ROUNDING_ULPS: f64 = 16.0;

impl<R: Real> State<R> {
    /// How far objective `i` can change through the rounding of itself and of x.
    #[inline(always)]
    pub(super) fn rounding(&self, settings: &Settings, i: usize) -> R {
        let own = self.value[i].abs() * (ROUNDING_ULPS * settings.epsilon());
        if settings.single || settings.scaled() {
            own + self.norm[i] * self.size * settings.epsilon()
        } else {
            own
        }
    }

    /// The change in objective `i` over `step`. Where `noise` hides it, the slopes at both ends
    /// give it.
    #[inline(always)]
    pub(super) fn change(&self, i: usize, value: R, slope: R, step: R, noise: R) -> Change<R> {
        let difference = value - self.value[i];
        let shown = difference.abs().gt(noise);
        let by_slopes = step * (self.slope[i] + slope) * 0.5;
        Change {
            amount: shown.pick(difference, by_slopes),
            shown,
        }
    }

    /// Counts accepted steps that neither showed in F nor lowered `criticality`.
    #[inline(always)]
    pub(super) fn watch(
        &mut self,
        fresh: R::Mask,
        accepted: R::Mask,
        shown: R::Mask,
        criticality: R,
    ) {
        let record = fresh | (accepted & criticality.lt(self.best));
        self.best.set(record, criticality);
        self.idle = (record | (accepted & shown)).pick(0.0, self.idle + accepted.flag());
    }

    /// Applies what is common to all methods: the counts, the step limit and the final status.
    #[inline(always)]
    pub(super) fn conclude(
        &mut self,
        decision: Decision<R>,
        report: &Report<R>,
        fresh: R::Mask,
        max_iterations: R,
    ) -> (Command<R>, Outcome<R>) {
        let Decision {
            mut command,
            accepted,
            stepped,
            converged,
            failure,
        } = decision;
        let moved = accepted | fresh;
        both!(|i| self.value[i].set(moved, report.value[i]));
        self.iterations = self.iterations + stepped.flag();
        let mut status = failure;
        status.set(
            accepted & self.iterations.ge(max_iterations),
            Status::MaxIterations.code(),
        );
        status.set(converged, Status::Converged.code());
        status.set(fresh & !accepted, Status::NotFinite.code());
        let Self {
            value,
            iterations,
            evaluations,
            ..
        } = *self;
        let outcome = Outcome {
            status,
            at_trial: moved.flag(),
            value,
            iterations,
            evaluations,
        };

        command.accept = accepted.flag();
        command.step = self.step;
        (command, outcome)
    }
}
