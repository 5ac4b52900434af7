//! Operators, and how their operands broadcast.

use std::sync::Arc;

use ndarray::{Array1, Array2, Axis};

use super::call::Built;
use super::products::product;
use super::sparse;
use crate::formula::graph::{Graph, Id, Slice};
use crate::formula::labels::Labels;
use crate::formula::operators::{Binary, Unary};
use crate::formula::value::{Value, checked_size};

/// Applies `build` to operands whose shapes broadcast as in NumPy.
pub fn broadcast(
    graph: &mut Graph,
    operands: &[Value],
    build: impl Fn(&mut Graph, &[Id]) -> Id,
) -> Built {
    let (columns, column_labels) = common_axis(graph, operands, 0)?;
    if let Some(ids) = operands.iter().map(Value::node).collect::<Option<Vec<_>>>() {
        let id = build(graph, &ids);
        let is_scalar = operands
            .iter()
            .all(|value| matches!(value, Value::Scalar(_)));
        return Ok(if is_scalar {
            Value::Scalar(id)
        } else {
            Value::Vector(id, column_labels)
        });
    }
    let (rows, row_labels) = common_axis(graph, operands, 1)?;
    if operands.iter().any(|value| value.varying(graph).is_some()) {
        checked_size([rows, columns])?;
        let ids = operands
            .iter()
            .map(|value| repeated(graph, value, [rows, columns]));
        let ids = ids.collect::<Result<Vec<_>, _>>()?;
        let id = build(graph, &ids);
        // A choice that data settles may leave a single number.
        let id = graph.assemble(&[(Slice::new(0, 1, rows * columns), id)], rows * columns);
        return Value::shaped(graph, id, &[rows, columns]);
    }
    if let Some(matrix) = sparse::keeping_zeros(graph, operands, &build) {
        return Value::sparse(graph, matrix);
    }
    let operands = operands.iter().map(|value| value.dense(graph));
    let operands = operands.collect::<Result<Vec<_>, _>>()?;
    graph.check_limits(rows.saturating_mul(columns))?;
    // Only the result is kept, so the steps towards it need not count as data.
    let mut workspace = Graph::default();
    let mut ids = Vec::new();
    for value in &operands {
        ids.push(workspace.data(spread(graph, value, (rows, columns))));
    }
    let id = build(&mut workspace, &ids);
    let numbers = Array2::from_shape_fn((rows, columns), |(i, j)| {
        workspace.element(id, i * columns + j)
    });
    Value::matrix(graph, numbers, [row_labels, column_labels])
}

/// The length and the labels that the operands share on the axis `from_last` before their last.
fn common_axis(
    graph: &Graph,
    operands: &[Value],
    from_last: usize,
) -> Result<(usize, Labels), String> {
    let length = |value: &Value| {
        value
            .shape(graph)
            .into_iter()
            .nth_back(from_last)
            .unwrap_or(1)
    };
    let mut extended = operands.iter().filter(|value| length(value) != 1);
    let first = extended.next();
    if let Some(a) = first
        && let Some(b) = extended.find(|b| length(b) != length(a))
    {
        return Err(format!(
            "cannot combine {} with {}",
            a.describe(graph),
            b.describe(graph)
        ));
    }
    let common = first.map_or(1, length);
    let whole = operands.iter().filter(|value| length(value) == common);
    Ok((
        common,
        Labels::common(whole.filter_map(|value| value.labels().iter().nth_back(from_last))),
    ))
}

/// A node with the elements of `value`, repeated to fill a matrix of this shape unless it is a single number.
fn repeated(graph: &mut Graph, value: &Value, [rows, columns]: [usize; 2]) -> Result<Id, String> {
    let id = value.flattened(graph)?;
    if graph.len(id) == 1 {
        return Ok(id);
    }
    let own = value.shape(graph);
    let [width, height] = [0, 1].map(|k| own.iter().nth_back(k).copied().unwrap_or(1));
    let position = |at| at / columns % height * width + at % columns % width;
    Ok(graph.take(id, &Vec::from_iter((0..rows * columns).map(position))))
}

/// Like [`repeated`], as the numbers of dense data.
fn spread(graph: &Graph, value: &Value, shape: (usize, usize)) -> Vec<f64> {
    let filled = |numbers: &Array2<f64>| {
        numbers
            .broadcast(shape)
            .into_iter()
            .flatten()
            .copied()
            .collect()
    };
    match value {
        Value::Matrix(matrix, _) => filled(matrix),
        Value::Scalar(id) => graph.elements(*id),
        Value::Vector(id, _) => filled(&Array1::from(graph.elements(*id)).insert_axis(Axis(0))),
        Value::Sparse(_) | Value::Varying(..) => unreachable!("only dense data is passed"),
    }
}

/// `a // b`, or `a % b` if the remainder is wanted. Data get NumPy's exact results.
fn divided(graph: &mut Graph, [a, b]: [Id; 2], wants_remainder: bool) -> Id {
    if graph.is_fixed(a) && graph.is_fixed(b) {
        let f = if wants_remainder {
            remainder
        } else {
            floor_divide
        };
        let len = if graph.len(a) == 1 {
            graph.len(b)
        } else {
            graph.len(a)
        };
        let results = (0..len).map(|i| f(graph.element(a, i), graph.element(b, i)));
        return graph.data(results.collect());
    }
    let ratio = graph.binary(Binary::Div, a, b);
    let quotient = graph.unary(Unary::Floor, ratio);
    if !wants_remainder {
        return quotient;
    }
    let multiple = graph.binary(Binary::Mul, quotient, b);
    graph.binary(Binary::Sub, a, multiple)
}

/// With the sign of the divisor, as in NumPy.
fn remainder(a: f64, b: f64) -> f64 {
    let rest = a % b;
    if rest != 0.0 && (rest < 0.0) != (b < 0.0) {
        rest + b
    } else {
        rest
    }
}

/// From the exact remainder, since `a / b` may round up to a whole number, as `1 / 0.1` does.
fn floor_divide(a: f64, b: f64) -> f64 {
    if b == 0.0 {
        return a / b;
    }
    let rest = a % b;
    let towards_zero = ((a - rest) / b).round();
    towards_zero - f64::from(remainder(a, b) != rest)
}

pub fn infix(graph: &mut Graph, sign: &str, operands: &[Value]) -> Built {
    let f = match sign {
        "@" => return product(graph, &operands[0], &operands[1]),
        "//" | "%" => {
            return broadcast(graph, operands, |graph, ids| {
                divided(graph, [ids[0], ids[1]], sign == "%")
            });
        }
        // Conditions are 0 or 1, and a choice tests only for 0.
        "+" | "|" => Binary::Add,
        "*" | "&" => Binary::Mul,
        "-" => Binary::Sub,
        "/" => Binary::Div,
        "^" => Binary::Pow,
        "<" | ">" => Binary::Less,
        "<=" | ">=" => Binary::LessEqual,
        _ => Binary::Equal,
    };
    let scaled = match (sign, operands) {
        ("*" | "/", [Value::Sparse(matrix), other]) | ("*", [other, Value::Sparse(matrix)]) => {
            sparse::scaled(graph, matrix, other, |a, b| f.apply(a, b))
        }
        _ => None,
    };
    if let Some(matrix) = scaled {
        return Value::sparse(graph, matrix);
    }
    let has_matrix = operands.iter().any(|value| value.node().is_none());
    broadcast(graph, operands, |graph, ids| match sign {
        "*" if has_matrix => {
            scaled_selection(graph, ids).unwrap_or_else(|| graph.binary(f, ids[0], ids[1]))
        }
        ">" | ">=" => graph.binary(f, ids[1], ids[0]),
        "!=" => {
            let equal = graph.binary(f, ids[0], ids[1]);
            graph.with_constant(Binary::Equal, equal, 0.0)
        }
        "|" => {
            let count = graph.binary(f, ids[0], ids[1]);
            let zero = graph.constant(0.0);
            graph.binary(Binary::Less, zero, count)
        }
        _ => graph.binary(f, ids[0], ids[1]),
    })
}

/// Data times a matrix whose elements are each one of a few, such as a broadcast vector, is again one
/// sparse product, in which the zeros of the data cost nothing.
fn scaled_selection(graph: &mut Graph, ids: &[Id]) -> Option<Id> {
    let [data, other] = if graph.is_fixed(ids[0]) {
        [ids[0], ids[1]]
    } else {
        [ids[1], ids[0]]
    };
    let (selection, operand) = graph.as_selection(other).filter(|_| graph.is_fixed(data))?;
    let scaled = selection.map(|(row, _, value)| value * graph.element(data, row));
    let is_finite = scaled.entries().all(|entry| entry.2.is_finite());
    is_finite.then(|| graph.sparse_vec(&Arc::new(scaled), operand))
}
