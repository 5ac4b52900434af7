//! The operator `@`, between vectors and matrices of every kind.

use std::sync::Arc;

use super::call::Built;
use super::lines::Lines;
use crate::formula::graph::{Graph, Id, transposed};
use crate::formula::operators::Binary;
use crate::formula::value::{Value, checked_size};
use crate::matrix::Csr;

/// Data times a matrix of variables is a dense product for each line, if the data has this many
/// elements, a quarter of them are not zero, and the lines are this few. Otherwise it is one sparse product.
const LEAST_DENSE: usize = 1024;
const MOST_LINES: usize = 64;

pub fn product(graph: &mut Graph, a: &Value, b: &Value) -> Built {
    use Value::{Matrix, Scalar, Sparse, Vector};
    let [left, right] = [a, b].map(|value| value.shape(graph));
    let Some(&inner) = left.last().filter(|&last| right.first() == Some(last)) else {
        return Err(format!(
            "cannot take the product of {} and {}",
            a.describe(graph),
            b.describe(graph)
        ));
    };
    match (a, b) {
        (&Vector(u, _), &Vector(v, _)) => return Ok(Scalar(graph.dot(u, v))),
        (Matrix(m, [rows, _]), &Vector(v, _)) => {
            return Ok(Vector(graph.mat_vec(m, v), rows.clone()));
        }
        (&Vector(v, _), Matrix(m, [_, columns])) => {
            return Ok(Vector(graph.mat_vec(&transposed(m), v), columns.clone()));
        }
        (Matrix(m, [rows, _]), Matrix(n, [_, columns])) => {
            graph.check_limits(m.nrows().saturating_mul(n.ncols()))?;
            return Value::matrix(graph, m.dot(&**n), [rows.clone(), columns.clone()]);
        }
        (Sparse(m), &Vector(v, _)) => return Ok(Value::vector(graph.sparse_vec(m, v))),
        (&Vector(v, _), Sparse(m)) => {
            let transpose = Arc::new(m.transposed());
            return Ok(Value::vector(graph.sparse_vec(&transpose, v)));
        }
        _ => {}
    }
    // A vector is a row on the left and a column on the right, and that axis then goes.
    let shape = [&left[..left.len() - 1], &right[1..]].concat();
    let [rows, columns] = [&left[..left.len() - 1], &right[1..]].map(|side| side.iter().product());
    let down = Lines {
        shape: [inner, columns],
        axis: 0,
    };
    let across = Lines {
        shape: [rows, inner],
        axis: 1,
    };
    let id = match (a.varying(graph), b.varying(graph)) {
        (None, None) => {
            let [m, n] = [(a, [rows, inner]), (b, [inner, columns])]
                .map(|(value, shape)| value.as_sparse(graph, shape));
            graph.check_limits(m.terms_with(&n).min(rows * columns))?;
            return Value::sparse(graph, m.times(&n));
        }
        (None, Some(v)) => {
            let matrix = a.as_sparse(graph, [rows, inner]);
            of_each_line(graph, &matrix, v, down)?
        }
        (Some(u), None) => {
            let matrix = b.as_sparse(graph, [inner, columns]).transposed();
            of_each_line(graph, &matrix, u, across)?
        }
        (Some(u), Some(v)) => of_variables(graph, [u, v], [rows, inner, columns])?,
    };
    Value::shaped(graph, id, &shape)
}

fn of_each_line(graph: &mut Graph, matrix: &Csr, a: Id, lines: Lines) -> Result<Id, String> {
    checked_size(lines.resized(matrix.nrows()).shape)?;
    let size = matrix.nrows() * matrix.ncols();
    let is_dense = size >= LEAST_DENSE && 4 * matrix.nnz() >= size;
    if is_dense && lines.count() <= MOST_LINES && graph.as_selection(a).is_none() {
        let dense = Arc::new(matrix.to_dense());
        let product = |graph: &mut Graph, line| Ok(graph.mat_vec(&dense, line));
        return Ok(lines.map(graph, a, product)?.0);
    }
    graph.check_limits(matrix.nnz() * lines.count())?;
    Ok(lines.times(graph, matrix, a))
}

/// All the terms as one vector, with a row for each element of the result.
fn of_variables(graph: &mut Graph, [a, b]: [Id; 2], sides: [usize; 3]) -> Result<Id, String> {
    let [rows, inner, columns] = sides;
    let terms = Lines {
        shape: [rows * columns, inner],
        axis: 1,
    };
    let count = checked_size(terms.shape).map_err(|_| {
        format!(
            "this product has {rows} by {inner} by {columns} terms; where both sides depend on the variables, that \
             passes the limit of {}",
            crate::limits::VECTOR_LENGTH
        )
    })?;
    let places = || (0..count).map(|at| (at / inner / columns, at % inner, at / inner % columns));
    let left = graph.take(a, &Vec::from_iter(places().map(|(i, k, _)| i * inner + k)));
    let right = graph.take(
        b,
        &Vec::from_iter(places().map(|(_, k, j)| k * columns + j)),
    );
    let products = graph.binary(Binary::Mul, left, right);
    Ok(terms.sum(graph, products))
}
