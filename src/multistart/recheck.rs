//! What a GPU found in f32, judged again in f64.

use crate::error::Result;
use crate::evaluate::Device;
use crate::gpu::restore_bounds;
use crate::method::Status;
use crate::method::criteria::meets_tolerance;
use crate::population::Ends;
use crate::solver::Solver;

impl Solver {
    /// Recomputes the values of a GPU's ends, and withdraws any claim that f64 does not confirm.
    pub(super) fn recheck(&self, ends: &mut Ends) -> Result<()> {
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
        let this_thread = Device {
            gpu: None,
            threads: 1,
        };
        let values = exact.evaluate(this_thread, &ends.x, &[], tolerance.is_some())?;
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
}
