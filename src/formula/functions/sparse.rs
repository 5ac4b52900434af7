//! Elementwise operations whose result stays sparse. Any other makes a dense copy first.

use std::sync::Arc;

use crate::formula::graph::{Graph, Id};
use crate::formula::value::Value;
use crate::matrix::Csr;

/// `build` of sparse matrices of one shape and of fixed numbers, if it takes zero to zero.
pub fn keeping_zeros(
    graph: &Graph,
    operands: &[Value],
    build: impl Fn(&mut Graph, &[Id]) -> Id,
) -> Option<Csr> {
    let mut pattern: Option<Csr> = None;
    for operand in operands {
        match (operand, &pattern) {
            (Value::Sparse(own), None) => pattern = Some(own.map(|_| 1.0)),
            (Value::Sparse(own), Some(all)) if own.shape() == all.shape() => {
                pattern = Some(all.plus(1.0, &own.map(|_| 1.0)));
            }
            (&Value::Scalar(id), _) if graph.is_fixed(id) => {}
            _ => return None,
        }
    }
    let pattern = pattern?;
    let mut workspace = Graph::default();
    let mut ids = Vec::new();
    for operand in operands {
        // The last element stands for all the places that have no entry.
        ids.push(workspace.data(match operand {
            Value::Sparse(own) => {
                let values = pattern
                    .entries()
                    .map(|(row, column, _)| own.get(row, column));
                values.chain([0.0]).collect()
            }
            number => graph.elements(number.node()?),
        }));
    }
    let result = build(&mut workspace, &ids);
    let entry = |(k, (row, column, _))| (row, column, workspace.element(result, k));
    let entries = pattern.entries().enumerate().map(entry);
    (workspace.element(result, pattern.nnz()) == 0.0)
        .then(|| Csr::from_entries(pattern.shape(), entries.collect()))
}

/// `f` of each entry and its element of `other`, if that is dense data that broadcasts to the matrix.
pub fn scaled(
    graph: &Graph,
    matrix: &Arc<Csr>,
    other: &Value,
    f: impl Fn(f64, f64) -> f64,
) -> Option<Csr> {
    let dense = match other {
        Value::Matrix(dense, _) => dense.clone(),
        &Value::Vector(id, _) if graph.is_fixed(id) => {
            let row = ndarray::Array1::from(graph.elements(id));
            Arc::new(row.insert_axis(ndarray::Axis(0)))
        }
        _ => return None,
    };
    let keeps_zeros = dense.iter().all(|&factor| f(0.0, factor) == 0.0);
    let spread = dense.broadcast(matrix.shape()).filter(|_| keeps_zeros)?;
    Some(matrix.map(|(row, column, value)| f(value, spread[[row, column]])))
}
