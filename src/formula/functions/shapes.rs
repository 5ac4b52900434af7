//! Functions that give the same elements another shape, or stack them.

use super::call::{Built, Call, Function};
use super::lines::Lines;
use crate::formula::graph::{Graph, Id};
use crate::formula::labels::Labels;
use crate::formula::value::{Value, checked_size};

pub const ALL: &[Function] = &[
    Function::new("transpose", "a", |call| transpose(&call.at(0), call.graph)),
    // As a method it may take the sides one by one.
    Function::new("reshape", "a shape columns?", reshape),
];

pub fn transpose(value: &Value, graph: &mut Graph) -> Built {
    match value.clone() {
        Value::Matrix(matrix, [rows, columns]) => {
            Value::matrix(graph, matrix.t().to_owned(), [columns, rows])
        }
        Value::Sparse(matrix) => Ok(Value::Sparse(matrix.transposed().into())),
        Value::Varying(id, shape @ [rows, columns]) => {
            let lines = Lines { shape, axis: 0 };
            let positions = (0..columns).flat_map(|column| lines.line(column).positions());
            let moved = graph.take(id, &Vec::from_iter(positions));
            Value::shaped(graph, moved, &[columns, rows])
        }
        other => Ok(other),
    }
}

fn reshape(call: &mut Call) -> Built {
    let mut sides = Vec::new();
    for given in &call.given()[1..] {
        let id = given.flattened(call.graph)?;
        if !call.graph.is_fixed(id) {
            return Err("a shape cannot depend on the variables".into());
        }
        sides.extend(call.graph.elements(id));
    }
    if !(1..=2).contains(&sides.len()) {
        return Err("a shape is a length, or the rows and columns of a matrix".into());
    }
    let value = call.at(0);
    let all = value.flattened(call.graph)?;
    let count = call.graph.len(all) as f64;
    let stated: f64 = sides.iter().filter(|&&side| side != -1.0).product();
    let mut shape = sides.clone();
    if let Some(open) = shape.iter_mut().find(|side| **side == -1.0) {
        *open = count / stated;
    }
    let is_length = |side: &f64| *side >= 0.0 && side.fract() == 0.0;
    if !shape.iter().all(is_length) || shape.iter().product::<f64>() != count {
        let sides = Vec::from_iter(sides.iter().map(f64::to_string)).join(", ");
        let described = value.describe(call.graph);
        return Err(format!("{described} cannot take the shape ({sides})"));
    }
    let shape = Vec::from_iter(shape.into_iter().map(|side| side as usize));
    Value::shaped(call.graph, all, &shape)
}

/// The items one below another, for `axis` 0, or side by side. A vector is a row or a column.
pub fn stack(graph: &mut Graph, items: &[Value], axis: usize) -> Built {
    if axis == 1 {
        let turned = items.iter().map(|item| transpose(item, graph));
        let turned = turned.collect::<Result<Vec<_>, _>>()?;
        let stacked = stack(graph, &turned, 0).map_err(|m| m.replace("columns", "rows"))?;
        return transpose(&stacked, graph);
    }
    let widths = Vec::from_iter(
        items
            .iter()
            .map(|item| item.shape(graph).pop().unwrap_or(1)),
    );
    let width = *widths.first().ok_or("there is nothing to stack")?;
    if let Some(other) = widths.iter().find(|&&other| other != width) {
        return Err(format!(
            "what is stacked needs as many columns in each part, not {width} and {other}"
        ));
    }
    let height = |item: &Value| item.shape(graph).into_iter().nth_back(1).unwrap_or(1);
    let shape = [items.iter().map(height).sum(), width];
    if items.iter().any(|item| item.varying(graph).is_some()) {
        checked_size(shape)?;
    } else if items.iter().any(|item| matches!(item, Value::Sparse(_))) {
        let sparse = |item: &Value| item.as_sparse(graph, [height(item), width]);
        let parts = Vec::from_iter(items.iter().map(sparse));
        let rows = parts.iter().flat_map(|part| part.rows());
        return Value::sparse(graph, crate::matrix::Csr::from_rows(width, rows));
    }
    graph.check_limits(shape[0].saturating_mul(width))?;
    let parts = items.iter().map(|item| item.flattened(graph));
    let parts = parts.collect::<Result<Vec<Id>, _>>()?;
    let all = graph.joined(&parts);
    let labels = Labels::common(items.iter().filter_map(|item| item.labels().last()));
    Ok(match Value::shaped(graph, all, &shape)? {
        Value::Matrix(matrix, _) => Value::Matrix(matrix, [Labels::default(), labels]),
        other => other,
    })
}
