//! What a GPU found in f32, judged again in f64.

use crate::error::Result;
use crate::evaluate::Device;
use crate::front::NonDominated;
use crate::gpu::restore_bounds;
use crate::method::Status;
use crate::method::criteria::meets_tolerance;
use crate::population::Ends;
use crate::problem::Code;
use crate::solver::Solver;

/// From this many operations in an evaluation, one more in f64 costs the host more than all else that it
/// does for a start.
const DEAR_WORK: f64 = 1e4;

impl Solver {
    /// Whether a GPU's ends keep their values in f32. With `points` they are only candidates, from which the
    /// search solves its rows in f64. A claim to meet a tolerance is always checked.
    fn defers_recheck(&self) -> bool {
        let exact = &self.functions.exact;
        let are_candidates = self.options.points.is_some() && !self.options.draws_in_waves();
        let is_dear = exact.core.is_some() && exact.work >= DEAR_WORK;
        self.gpu.is_some() && are_candidates && is_dear && self.settings.tolerance.is_none()
    }

    /// Recomputes the values of ends that are to be reported without a search, if that was deferred.
    pub(crate) fn recheck_chosen(&self, points: &mut NonDominated) -> Result<()> {
        if self.defers_recheck() && !self.refines_starts() {
            let exact = &self.functions.exact;
            let values = exact.evaluate(exact.precise(self.device()), &points.x, &[], false)?;
            points.values = values.objectives;
            points.sort_again();
        }
        Ok(())
    }

    /// Recomputes the values of a GPU's ends, and withdraws any claim that f64 does not confirm.
    pub(super) fn recheck(&self, ends: &mut Ends, threads: usize) -> Result<()> {
        let (domain, n) = (self.problem.domain(), ends.variables);
        let tolerance = self.settings.tolerance;
        if self.gpu.is_some() && self.settings.bounded {
            restore_bounds(domain, &mut ends.x);
        }
        // Starts that are refined have further to go, and are finished in f64 then.
        let exact = &self.functions.exact;
        if self.gpu.is_none() || exact.core.is_none() || self.refines_starts() {
            return Ok(());
        }
        if self.defers_recheck() {
            self.restore_offsets(ends);
            return Ok(());
        }
        let values = exact.evaluate(
            Device { gpu: None, threads },
            &ends.x,
            &[],
            tolerance.is_some(),
        )?;
        for (row, (end, value)) in ends.records.iter_mut().zip(values.objectives).enumerate() {
            end.value = value;
            let x = &ends.x[row * n..][..n];
            let meets = |tolerance| {
                meets_tolerance(
                    domain,
                    x,
                    &values.gradients[2 * n * row..][..2 * n],
                    [1.0; 2],
                    tolerance,
                )
            };
            if end.status == Some(Status::Converged)
                && !(value.iter().all(|v| v.is_finite()) && tolerance.is_none_or(meets))
            {
                end.status = Some(Status::PrecisionLimit);
            }
        }
        Ok(())
    }

    /// Adds the constants that a shader leaves out of the objectives.
    fn restore_offsets(&self, ends: &mut Ends) {
        if let Code::Formulas { program, .. } = self.problem.code() {
            let offsets = [0, 1].map(|i| program.without_offset(i).2);
            for end in &mut ends.records {
                end.value = [0, 1].map(|i| end.value[i] + offsets[i]);
            }
        }
    }
}
