//! The rows or the columns of a matrix that is kept as one vector, row after row.

use std::sync::Arc;

use crate::formula::graph::{Graph, Id, Op, Slice};
use crate::formula::operators::{Binary, Unary};
use crate::matrix::Csr;

/// Lines of up to this many elements are worked on side by side, with an operation for each element.
const SHORT: usize = 64;

/// The lines that run along `axis`: columns for 0, and rows for 1.
#[derive(Clone, Copy)]
pub struct Lines {
    pub shape: [usize; 2],
    pub axis: usize,
}

impl Lines {
    /// A vector, as the only line.
    pub fn of_vector(len: usize) -> Self {
        Self {
            shape: [1, len],
            axis: 1,
        }
    }

    pub fn count(self) -> usize {
        self.shape[1 - self.axis]
    }

    pub fn len(self) -> usize {
        self.shape[self.axis]
    }

    /// As many lines, of another length.
    pub fn resized(mut self, len: usize) -> Self {
        self.shape[self.axis] = len;
        self
    }

    pub fn line(self, index: usize) -> Slice {
        let [rows, columns] = self.shape;
        match self.axis {
            0 => Slice::new(index, columns as isize, rows),
            _ => Slice::new(index * columns, 1, columns),
        }
    }

    /// Element `k` of every line.
    fn across(self, k: usize) -> Slice {
        let axis = 1 - self.axis;
        Self { axis, ..self }.line(k)
    }

    /// For each element of the matrix, its line and its position within that.
    fn elements(self) -> impl Iterator<Item = (usize, usize)> {
        let [rows, columns] = self.shape;
        (0..rows * columns).map(move |at| match self.axis {
            0 => (at % columns, at / columns),
            _ => (at / columns, at % columns),
        })
    }

    /// Whether an operation for each element of a line makes fewer than one for each line.
    pub fn are_short(self) -> bool {
        (1..=SHORT).contains(&self.len()) && self.len() < self.count()
    }

    /// `f` of each line of `a`, and the lines that those make.
    pub fn map(
        self,
        graph: &mut Graph,
        a: Id,
        f: impl Fn(&mut Graph, Id) -> Result<Id, String>,
    ) -> Result<(Id, Self), String> {
        let mut results = Vec::new();
        for index in 0..self.count() {
            let line = graph.pick(a, self.line(index));
            results.push(f(graph, line)?);
            graph.check_limits(0)?;
        }
        let new = self.resized(results.first().map_or(0, |&first| graph.len(first)));
        let parts = Vec::from_iter((0..).map(|index| new.line(index)).zip(results));
        Ok((graph.assemble(&parts, new.count() * new.len()), new))
    }

    /// `matrix` times each line of `a`, as one product.
    pub fn times(self, graph: &mut Graph, matrix: &Csr, a: Id) -> Id {
        let row = |(index, k)| {
            let line = self.line(index);
            matrix.row(k).map(move |(at, value)| (line.at(at), value))
        };
        let rows = self.resized(matrix.nrows()).elements().map(row);
        graph.sparse_vec(&Arc::new(Csr::from_rows(graph.len(a), rows)), a)
    }

    /// Repeats each element of `results` along its line.
    pub fn spread(self, graph: &mut Graph, results: Id) -> Id {
        if self.count() == 1 {
            return results;
        }
        let lines = Vec::from_iter(self.elements().map(|(index, _)| index));
        graph.take(results, &lines)
    }

    pub fn sum(self, graph: &mut Graph, a: Id) -> Id {
        match graph.op(a) {
            _ if self.count() == 1 => graph.sum(a),
            // Under a root these are norms, whose kinks are found in a sum of separate squares.
            Op::Unary(Unary::Square, base) if self.are_short() => {
                let mut total = graph.constant(0.0);
                for k in 0..self.len() {
                    let elements = graph.pick(base, self.across(k));
                    let squares = graph.unary(Unary::Square, elements);
                    total = graph.binary(Binary::Add, total, squares);
                }
                total
            }
            _ => {
                let ones = Csr::from_rows(self.len(), [(0..self.len()).map(|k| (k, 1.0))]);
                self.times(graph, &ones, a)
            }
        }
    }

    /// The lines are not empty. If `is_held`, the result has no derivative and is no kink.
    pub fn largest(self, graph: &mut Graph, a: Id, is_held: bool) -> Id {
        let kept = |graph: &mut Graph, id| if is_held { graph.hold(id) } else { id };
        if self.count() == 1 {
            let largest = graph.largest(a);
            return kept(graph, largest);
        }
        let first = graph.pick(a, self.across(0));
        (1..self.len()).fold(first, |largest, k| {
            let elements = graph.pick(a, self.across(k));
            let larger = graph.binary(Binary::Max, largest, elements);
            kept(graph, larger)
        })
    }
}
