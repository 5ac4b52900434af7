//! Known points of a front, from which subproblems for other places on it begin.

use crate::front::{Curve, NonDominated};
use crate::refine::{Scalarization, Solved, Subproblem, WarmStart};

#[derive(Clone)]
pub struct Node {
    /// As minimised.
    pub value: [f64; 2],
    pub x: Vec<f64>,
    /// `None` for a row that no subproblem gave.
    pub warm_start: Option<WarmStart>,
}

impl From<Solved> for Node {
    fn from(solved: Solved) -> Self {
        Self {
            value: solved.value,
            x: solved.x,
            warm_start: Some(solved.warm_start),
        }
    }
}

pub struct Nodes {
    /// By rising first objective; at least one.
    pub all: Vec<Node>,
    pub(super) values: Vec<[f64; 2]>,
    /// The front's extent; or for one point, the objectives' usual change.
    pub(super) ranges: [f64; 2],
}

impl Nodes {
    pub fn new(all: Vec<Node>, usual: [f64; 2]) -> Self {
        let values = Vec::from_iter(all.iter().map(|node| node.value));
        let ranges = if all.len() > 1 {
            Curve::new(&values).span
        } else {
            usual
        };
        Self {
            all,
            values,
            ranges,
        }
    }

    /// `rows` must be settled.
    pub fn of_rows(rows: &NonDominated, usual: [f64; 2]) -> Self {
        let node = |(value, x): ([f64; 2], &[f64])| Node {
            value,
            x: x.to_vec(),
            warm_start: None,
        };
        Self::new(rows.iter().map(node).collect(), usual)
    }

    pub(super) fn curve(&self) -> Curve<'_> {
        Curve {
            values: &self.values,
            span: self.ranges,
        }
    }

    /// The nodes on either side of the reference line through `value`; past an end, only that end.
    pub fn beside(&self, value: [f64; 2]) -> &[Node] {
        let after = self.curve().first_past(value);
        &self.all[after.saturating_sub(1)..self.all.len().min(after + 1)]
    }

    pub(super) fn subproblem(
        &self,
        from: &Node,
        scalarization: Scalarization,
        slack: f64,
    ) -> Subproblem {
        /// One that has not converged in this many steps from so near will not.
        const STEPS: u32 = 5000;
        Subproblem {
            warm_start: from.warm_start.clone(),
            slack,
            max_iterations: STEPS,
            ..Subproblem::new(from.x.clone(), scalarization, self.ranges)
        }
    }
}
