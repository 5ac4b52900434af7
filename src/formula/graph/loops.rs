//! Loops in a graph: where their states lie, and how they are added.

use std::collections::HashSet;
use std::sync::Arc;

use super::{Graph, Id, Op, Recurrence, Slice};
use crate::limits;

impl Recurrence {
    /// Where the result holds a state as each step finds it.
    pub fn before(&self, state: usize) -> Slice {
        Slice::new(
            state * (self.steps + 1) + usize::from(self.backward),
            1,
            self.steps,
        )
    }

    /// Where the result holds a state as each step leaves it.
    pub fn after(&self, state: usize) -> Slice {
        Slice::new(
            state * (self.steps + 1) + usize::from(!self.backward),
            1,
            self.steps,
        )
    }

    /// The steps in the order in which they are taken.
    pub fn order(&self) -> Slice {
        if self.backward {
            Slice::reversed(self.steps)
        } else {
            Slice::new(0, 1, self.steps)
        }
    }

    /// Where the result holds a state before any step.
    pub fn first(&self, state: usize) -> Slice {
        Slice::new(self.before(state).at(self.order().start), 1, 1)
    }

    /// Where the result holds a state after all steps.
    pub fn last(&self, state: usize) -> Slice {
        Slice::new(self.after(state).at(self.order().at(self.steps - 1)), 1, 1)
    }

    pub fn len(&self) -> usize {
        self.states.len() * (self.steps + 1)
    }

    /// The nodes of the body that a step computes or reads, in order.
    pub fn nodes(&self) -> impl Iterator<Item = Id> {
        let needed = self.body.reachable(self.next.iter().copied());
        (0..self.body.size()).filter(move |&id| needed[id])
    }

    /// The result, when the first states and the drivers are fixed nodes of `outer`.
    fn run(&self, outer: &Graph, firsts: &[Id], drivers: &[Id]) -> Vec<f64> {
        let mut result = vec![0.0; self.len()];
        for (state, &first) in firsts.iter().enumerate() {
            result[self.first(state).start] = outer.element(first, 0);
        }
        let mut values: Vec<f64> = (0..self.body.size())
            .map(|id| self.body.element(id, 0))
            .collect();
        let computed: Vec<Id> = self
            .nodes()
            .filter(|&id| self.body.op(id).is_elementwise())
            .collect();
        for i in self.order().positions() {
            self.states
                .iter()
                .enumerate()
                .for_each(|(state, &id)| values[id] = result[self.before(state).at(i)]);
            self.drivers
                .iter()
                .zip(drivers)
                .for_each(|(&id, &driver)| values[id] = outer.element(driver, i));
            computed
                .iter()
                .for_each(|&id| values[id] = self.body.op(id).apply(|operand| values[operand]));
            self.next
                .iter()
                .enumerate()
                .for_each(|(state, &id)| result[self.after(state).at(i)] = values[id]);
        }
        result
    }
}

impl Graph {
    /// Runs `recurrence`. A driver has an element for each step, or is a scalar.
    pub fn recur(
        &mut self,
        mut recurrence: Recurrence,
        firsts: &[Id],
        given: &[Id],
    ) -> Result<Id, String> {
        let len = recurrence.len();
        if len > limits::WORKING_NUMBERS {
            return Err(format!(
                "the steps pass the limit of {} numbers held at once",
                limits::WORKING_NUMBERS
            ));
        }
        let read: HashSet<Id> = recurrence.nodes().collect();
        let drivers: Vec<Id>;
        (recurrence.drivers, drivers) = {
            let pairs = recurrence
                .drivers
                .iter()
                .copied()
                .zip(given.iter().copied());
            pairs.filter(|(inner, _)| read.contains(inner)).unzip()
        };
        let operands = [firsts, &drivers].concat();
        if operands.iter().all(|&id| self.is_fixed(id)) {
            self.check_limits(len)?;
            return Ok(self.data(recurrence.run(self, firsts, &drivers)));
        }
        // An engine keeps all constants in one place, so this graph must know the body's.
        for value in recurrence
            .nodes()
            .filter_map(|id| recurrence.body.as_constant(id))
        {
            self.constant(value);
        }
        let list = self.list(
            operands
                .into_iter()
                .enumerate()
                .map(|(k, id)| (Slice::new(k, 1, 1), id)),
        );
        self.body_nodes += recurrence.body.size();
        self.recurrences.push(Arc::new(recurrence));
        Ok(self.intern(Op::Recur(self.recurrences.len() - 1, list), len))
    }
}
