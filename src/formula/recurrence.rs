//! Turns formulas for one step into a loop over all the steps.
//!
//! The formulas are first built with a stand-in for each state. What depends on a stand-in becomes
//! the loop's body; the rest stays outside, where it is computed for all steps at once.

use std::collections::HashMap;

use super::graph::{Graph, Id, Op, Recurrence, Slice};

pub struct State {
    /// From [`Graph::fresh_input`]: the state's value at the current step.
    pub stand_in: Id,
    pub first: Id,
    pub next: Id,
}

/// For each state, the vector of its first value and of its value after each step. Without `steps`,
/// there are as many as the vectors in the formulas have elements.
pub fn step_through(
    graph: &mut Graph,
    states: &[State],
    steps: Option<usize>,
) -> Result<Vec<Id>, String> {
    let needed = graph.reachable(states.iter().map(|state| state.next));
    let mut body = Body::default();
    body.inner.extend(
        states
            .iter()
            .map(|state| (state.stand_in, body.graph.fresh_input())),
    );
    let mut stateful = vec![false; graph.size()];
    states
        .iter()
        .for_each(|state| stateful[state.stand_in] = true);
    for id in (0..graph.size()).filter(|&id| needed[id]) {
        if graph.op(id).operands().any(|operand| stateful[operand]) {
            stateful[id] = true;
            body.copy(graph, id)?;
        }
    }
    let next = states
        .iter()
        .map(|state| body.node(graph, state.next))
        .collect();
    let steps = count_steps(graph, &body.drivers, steps)?;
    let recurrence = Recurrence {
        states: states
            .iter()
            .map(|state| body.inner[&state.stand_in])
            .collect(),
        drivers: body
            .drivers
            .iter()
            .map(|driver| body.inner[driver])
            .collect(),
        body: body.graph,
        next,
        steps,
        backward: false,
    };
    let firsts: Vec<Id> = states.iter().map(|state| state.first).collect();
    let all = graph.recur(recurrence, &firsts, &body.drivers)?;
    Ok((0..states.len())
        .map(|j| graph.pick(all, Slice::new(j * (steps + 1), 1, steps + 1)))
        .collect())
}

fn count_steps(graph: &Graph, drivers: &[Id], stated: Option<usize>) -> Result<usize, String> {
    let mut lengths = drivers
        .iter()
        .map(|&id| graph.len(id))
        .filter(|&len| len != 1);
    let steps = stated.or_else(|| lengths.next());
    let steps = steps.ok_or("no vector tells how many steps there are; add `steps = ...`")?;
    match lengths.find(|&len| len != steps) {
        Some(other) => Err(format!(
            "there are {steps} steps, but a vector in its formulas has length {other}"
        )),
        None if steps == 0 => Err("it needs at least one step".into()),
        None => Ok(steps),
    }
}

#[derive(Default)]
struct Body {
    graph: Graph,
    /// The body's node for each of the outer graph's.
    inner: HashMap<Id, Id>,
    /// The outer nodes that the body reads.
    drivers: Vec<Id>,
}

impl Body {
    fn node(&mut self, outer: &Graph, id: Id) -> Id {
        *self
            .inner
            .entry(id)
            .or_insert_with(|| match outer.as_constant(id) {
                Some(value) => self.graph.constant(value),
                None => {
                    self.drivers.push(id);
                    self.graph.fresh_input()
                }
            })
    }

    fn copy(&mut self, outer: &Graph, id: Id) -> Result<(), String> {
        let operands: Vec<Id> = outer
            .op(id)
            .operands()
            .map(|operand| self.node(outer, operand))
            .collect();
        let copy = match outer.op(id) {
            Op::Unary(f, _) => self.graph.unary(f, operands[0]),
            Op::Binary(f, ..) => self.graph.binary(f, operands[0], operands[1]),
            Op::Select(..) => self.graph.select(operands[0], operands[1], operands[2]),
            _ => {
                return Err("within a step, a state is a single number and cannot enter a list, a reduction or `@`; \
                            write the terms out"
                    .into());
            }
        };
        self.inner.insert(id, copy);
        Ok(())
    }
}
