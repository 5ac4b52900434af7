//! Solves subproblems in lockstep: the back end evaluates every live one's trial, and the host decides for
//! each. One that ends is masked out, and its slot goes to the next. None depends on its neighbours.

use super::context::Context;
use super::multiplier_iteration::MultiplierIteration;
use super::settings::batch::DECISION_WORK;
use super::subproblem::{Outcome, Subproblem};
use crate::error::Result;
use crate::method::Status;
use crate::population::engine::Slots;
use crate::threads;

/// A thread that lasts one round is started only for this many operations, which repay its start.
const ROUND_THREAD_WORK: f64 = 1e6;

/// A subproblem, which its solver leaves at the point that it reached.
pub struct Task {
    pub subproblem: Subproblem,
    pub outcome: Outcome,
}

impl Task {
    fn end(&mut self, solver: &mut MultiplierIteration, context: &Context, status: Option<Status>) {
        let before = self.outcome;
        self.outcome = solver.end(context, &mut self.subproblem, status);
        self.outcome.iterations += before.iterations;
        self.outcome.evaluations += before.evaluations;
        self.outcome.matrix_work += before.matrix_work;
    }
}

pub struct Lockstep<'a> {
    pub context: Context<'a>,
    pub slots: Box<dyn Slots + 'a>,
    /// The most subproblems that are live at once.
    pub most_live: usize,
    /// A subproblem is stopped after this many evaluations.
    pub most_evaluations: u32,
    /// The threads that may decide each round.
    pub threads: usize,
}

impl Lockstep<'_> {
    /// Solves the `tasks`. Before each round `go_on` gets the number that are live, and the number that
    /// ended in the last.
    pub fn run<'t>(
        &mut self,
        mut tasks: impl Iterator<Item = &'t mut Task>,
        go_on: &mut dyn FnMut(usize, usize) -> bool,
    ) -> Result<()> {
        let context = &self.context;
        let capacity = self.most_live.min(self.slots.capacity());
        let numbers = MultiplierIteration::numbers(context);
        let mut room = vec![0.0; capacity * numbers];
        let mut solvers = Vec::from_iter(
            room.chunks_mut(numbers)
                .map(|room| MultiplierIteration::new(room, context)),
        );
        // The live ones fill the first slots, so that no lanes are wasted between them.
        let mut live: Vec<&mut Task> = Vec::new();
        let mut statuses = vec![None; capacity];
        let mut ended = 0;
        loop {
            for task in tasks.by_ref().take(capacity - live.len()) {
                solvers[live.len()].begin(context, &mut task.subproblem);
                live.push(task);
            }
            if !go_on(live.len(), std::mem::take(&mut ended)) || live.is_empty() {
                break;
            }
            for (slot, solver) in solvers[..live.len()].iter_mut().enumerate() {
                self.slots.set_variables(slot, solver.inner.trial.x);
                if std::mem::take(&mut solver.has_new_parameters) {
                    self.slots
                        .set_parameters(slot, solver.multipliers.parameters);
                }
            }
            self.slots.evaluate(live.len())?;
            self.decide(&mut solvers[..live.len()], &mut statuses)?;
            for slot in (0..live.len()).rev() {
                let (solver, status) = (&mut solvers[slot], statuses[slot]);
                if status.is_some() || solver.state.evaluations >= self.most_evaluations {
                    live.swap_remove(slot).end(solver, context, status);
                    solvers.swap(slot, live.len());
                    solvers[slot].has_new_parameters = true;
                    ended += 1;
                }
            }
        }
        for (task, solver) in live.into_iter().zip(&mut solvers) {
            task.end(solver, context, None);
        }
        Ok(())
    }

    /// Tells each solver its slot's evaluation, and notes how it ended if it did.
    fn decide(
        &self,
        solvers: &mut [MultiplierIteration],
        statuses: &mut [Option<Status>],
    ) -> Result<()> {
        let context = &self.context;
        let each = DECISION_WORK[0] + DECISION_WORK[1] * context.domain.len() as f64;
        let threads =
            ((solvers.len() as f64 * each / ROUND_THREAD_WORK) as usize).clamp(1, self.threads);
        for (slot, solver) in solvers.iter_mut().enumerate() {
            let trial = &mut solver.inner.trial;
            trial.value = self.slots.objectives(slot);
            self.slots.read_outputs(slot, trial.arguments);
            self.slots.read_gradients(slot, trial.gradients);
            // One thread decides at once, while the numbers are in its cache.
            if threads == 1 {
                statuses[slot] = solver.tell(context);
            }
        }
        if threads == 1 {
            return Ok(());
        }
        let share = solvers.len().div_ceil(threads);
        let parts = solvers.chunks_mut(share).zip(statuses.chunks_mut(share));
        threads::each(parts, &mut || true, |(solvers, statuses), _| {
            for (solver, status) in solvers.iter_mut().zip(statuses) {
                *status = solver.tell(context);
            }
            Ok(())
        })
    }
}
