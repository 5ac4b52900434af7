//! The function `solve`.

use super::call::{Built, Call};
use super::lines::Lines;
use crate::formula::graph::Graph;
use crate::formula::operators::Binary;
use crate::formula::value::{Value, checked_size};

pub fn solve(call: &mut Call) -> Built {
    let (matrix, right) = (call.at(0), call.at(1));
    let side = match matrix.shape(call.graph)[..] {
        [rows, columns] if rows == columns && rows > 0 => rows,
        _ => return Err(call.misfit("a square matrix", &matrix)),
    };
    let shape = right.shape(call.graph);
    if shape.first() != Some(&side) {
        let wanted = format!("a right side of length {side}, or with {side} rows, for this matrix");
        return Err(call.misfit(&wanted, &right));
    }
    let graph = &mut *call.graph;
    let columns = Lines {
        shape: [side, shape[1..].iter().product()],
        axis: 0,
    };
    checked_size(columns.shape)?;
    let right = right.flattened(graph)?;
    let solution = if side == 1 {
        let only = matrix.flattened(graph)?;
        graph.binary(Binary::Div, right, only)
    } else {
        let factored = match matrix.varying(graph) {
            Some(id) => graph.factor_varying(side, id)?,
            None => graph.factor_fixed(&matrix.as_sparse(graph, [side; 2]))?,
        };
        let solve = |graph: &mut Graph, column| Ok(graph.solve(factored, column));
        columns.map(graph, right, solve)?.0
    };
    Value::shaped(graph, solution, &shape)
}
