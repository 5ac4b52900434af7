//! Operators, and how their operands broadcast.

use ndarray::{Array1, Array2, Axis};

use super::call::Built;
use crate::formula::graph::{Graph, Id, transposed};
use crate::formula::labels::Labels;
use crate::formula::operators::{Binary, Unary};
use crate::formula::value::{VARIABLE_MATRIX, Value};

/// Applies `build` to operands whose shapes broadcast as in NumPy.
pub fn broadcast(
    graph: &mut Graph,
    operands: &[Value],
    build: impl FnOnce(&mut Graph, &[Id]) -> Id,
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
    graph.check_limits(rows.saturating_mul(columns))?;
    // Only the result is kept, so the steps towards it need not count as data.
    let mut workspace = Graph::default();
    let mut ids = Vec::new();
    for value in operands {
        ids.push(workspace.data(spread(graph, value, (rows, columns))?));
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

/// The elements of `value`, repeated to fill a matrix of this shape unless it is a single number.
fn spread(graph: &Graph, value: &Value, shape: (usize, usize)) -> Result<Vec<f64>, String> {
    let filled = |numbers: &Array2<f64>| {
        numbers
            .broadcast(shape)
            .into_iter()
            .flatten()
            .copied()
            .collect()
    };
    match value {
        Value::Matrix(matrix, _) => Ok(filled(matrix)),
        Value::Scalar(id) if graph.is_fixed(*id) => Ok(graph.elements(*id)),
        Value::Vector(id, _) if graph.is_fixed(*id) => Ok(filled(
            &Array1::from(graph.elements(*id)).insert_axis(Axis(0)),
        )),
        _ => Err(VARIABLE_MATRIX.into()),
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
    broadcast(graph, operands, |graph, ids| match sign {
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

pub fn product(graph: &mut Graph, a: &Value, b: &Value) -> Built {
    use Value::{Matrix, Scalar, Vector};
    match (a, b) {
        (&Vector(u, _), &Vector(v, _)) if graph.len(u) == graph.len(v) => {
            Ok(Scalar(graph.dot(u, v)))
        }
        (Matrix(m, [rows, _]), &Vector(v, _)) if m.ncols() == graph.len(v) => {
            Ok(Vector(graph.mat_vec(m, v), rows.clone()))
        }
        (&Vector(v, _), Matrix(m, [_, columns])) if m.nrows() == graph.len(v) => {
            Ok(Vector(graph.mat_vec(&transposed(m), v), columns.clone()))
        }
        (Matrix(m, [rows, _]), Matrix(n, [_, columns])) if m.ncols() == n.nrows() => {
            graph.check_limits(m.nrows().saturating_mul(n.ncols()))?;
            Value::matrix(graph, m.dot(&**n), [rows.clone(), columns.clone()])
        }
        _ => Err(format!(
            "cannot take the product of {} and {}",
            a.describe(graph),
            b.describe(graph)
        )),
    }
}
