//! Data that stands for true and false. As an index it keeps elements, where numbers name positions.

use std::collections::HashSet;
use std::sync::Arc;

use super::graph::{Graph, Id, Matrix, Op};
use super::operators::{Binary, Unary};
use super::parser::Axis;
use super::value::Value;

pub const READ_AS_POSITIONS: &str = "an index of only 0 and 1 is read as positions, as in NumPy; to keep the elements \
                                     where it is 1, write `x[mask == 1]`";

#[derive(Default)]
pub struct Truths {
    vectors: HashSet<Id>,
    matrices: Vec<Matrix>,
}

impl Truths {
    /// A single number is left out, since its node is shared with every 1 or 0.
    pub fn insert(&mut self, graph: &Graph, value: &Value) {
        match value {
            &Value::Vector(id, _) if graph.is_fixed(id) && graph.len(id) > 1 => {
                self.vectors.insert(id);
            }
            Value::Matrix(matrix, _) => self.matrices.push(matrix.clone()),
            _ => {}
        }
    }

    pub fn contains(&self, value: &Value) -> bool {
        match value {
            Value::Vector(id, _) => self.vectors.contains(id),
            Value::Matrix(matrix, _) => self.matrices.iter().any(|own| Arc::ptr_eq(own, matrix)),
            _ => false,
        }
    }

    /// Makes each index that holds truths a mask. Returns whether another may have been meant as one.
    pub fn find_masks(
        &self,
        graph: &Graph,
        target: &Value,
        axes: &mut [Axis],
        numbers: &[Value],
    ) -> bool {
        let mut is_doubtful = false;
        let mut first = 0;
        let written = axes.iter_mut().filter(|axis| !matches!(axis, Axis::New));
        for (axis, len) in written.zip(target.shape(graph)) {
            match (*axis, numbers.get(first)) {
                (Axis::Index, Some(index)) if self.contains(index) => *axis = Axis::Mask,
                // Of two elements, 0 and 1 are all the positions.
                (Axis::Index, Some(index @ &Value::Vector(id, _))) if len > 2 => {
                    is_doubtful |=
                        graph.len(id) == len && graph.is_fixed(id) && is_condition(graph, index);
                }
                _ => {}
            }
            first += axis.numbers();
        }
        is_doubtful
    }
}

fn is_condition(graph: &Graph, value: &Value) -> bool {
    let is_truth = |number: f64| number == 0.0 || number == 1.0;
    match *value {
        Value::Matrix(ref matrix, _) => matrix.iter().copied().all(is_truth),
        Value::Sparse(ref matrix) => matrix.entries().all(|entry| is_truth(entry.2)),
        Value::Scalar(id) | Value::Vector(id, _) | Value::Varying(id, _) => match graph.op(id) {
            Op::Constant(_) | Op::Data(_) => graph.elements(id).into_iter().all(is_truth),
            // What `&` makes of conditions.
            Op::Binary(Binary::Mul, ..) | Op::Unary(Unary::Square, _) | Op::SparseVec(..) => true,
            _ => graph.is_comparison(id),
        },
    }
}

/// Refuses an operand of `user` that is neither a comparison nor data of 1 and 0.
pub fn require_condition(graph: &Graph, user: &str, value: &Value) -> Result<(), String> {
    match is_condition(graph, value) {
        true => Ok(()),
        false => Err(format!(
            "`{user}` expected a comparison, or data that holds truths"
        )),
    }
}
