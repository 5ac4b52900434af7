//! Solves subproblems in lockstep: the back end evaluates every live one's trial, and the host decides for
//! each. One that ends is masked out, and its slot goes to the next. None depends on its neighbours.

use super::context::Context;
use super::multiplier_iteration::MultiplierIteration;
use super::subproblem::{Outcome, Subproblem};
use crate::error::Result;
use crate::method::Status;
use crate::population::engine::Slots;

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
            for slot in (0..live.len()).rev() {
                let solver = &mut solvers[slot];
                let trial = &mut solver.inner.trial;
                trial.value = self.slots.objectives(slot);
                self.slots.read_outputs(slot, trial.arguments);
                self.slots.read_gradients(slot, trial.gradients);
                let status = solver.tell(context);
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
}
