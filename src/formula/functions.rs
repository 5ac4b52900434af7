//! The operators and functions of the formula language, with their rules for shapes.

use std::sync::Arc;

use ndarray::Array2;

use super::graph::{Graph, Id, transposed};
use super::operators::{Binary, Unary};
use super::scope::Value;
use crate::error::suggest;
use crate::limits;

/// Functions other than the unary elementwise ones, with how many arguments each takes.
const OTHERS: [(&str, usize); 10] = [
    ("atan2", 2),
    ("min", 2),
    ("max", 2),
    ("where", 3),
    ("sum", 1),
    ("mean", 1),
    ("prod", 1),
    ("dot", 2),
    ("norm", 1),
    ("arange", 1),
];

fn signatures() -> impl Iterator<Item = (&'static str, usize)> {
    Unary::NAMED.into_iter().map(|(name, _)| (name, 1)).chain(OTHERS)
}

pub fn has(name: &str) -> bool {
    signatures().any(|(known, _)| known == name)
}

/// Applies `build` to operands of one shape, over which single numbers broadcast.
pub fn elementwise(
    graph: &mut Graph,
    operands: &[Value],
    build: impl FnOnce(&mut Graph, &[Id]) -> Id,
) -> Result<Value, String> {
    let shape = |value: &Value| match value {
        Value::Scalar(_) => None,
        Value::Vector(id) => Some((graph.len(*id), None)).filter(|&(len, _)| len != 1),
        Value::Matrix(matrix) => Some((matrix.nrows(), Some(matrix.ncols()))),
    };
    let mut shaped = operands.iter().filter(|value| shape(value).is_some());
    let first = shaped.next();
    if let Some(a) = first
        && let Some(b) = shaped.find(|b| shape(b) != shape(a))
    {
        return Err(format!("cannot combine {} with {}", a.describe(graph), b.describe(graph)));
    }
    let ids = operands.iter().map(|value| flatten(graph, value)).collect::<Result<Vec<_>, _>>()?;
    let id = build(graph, &ids);
    match first {
        Some(Value::Matrix(_)) if !graph.is_fixed(id) => {
            Err("a matrix cannot depend on the variables; multiply it by a vector with `@` first".into())
        }
        Some(Value::Matrix(like)) => {
            let matrix = Array2::from_shape_vec(like.dim(), graph.elements(id));
            Ok(Value::Matrix(Arc::new(matrix.map_err(|error| error.to_string())?)))
        }
        _ if operands.iter().all(|value| matches!(value, Value::Scalar(_))) => Ok(Value::Scalar(id)),
        _ => Ok(Value::Vector(id)),
    }
}

fn flatten(graph: &mut Graph, value: &Value) -> Result<Id, String> {
    match value {
        Value::Scalar(id) | Value::Vector(id) => Ok(*id),
        Value::Matrix(matrix) => {
            graph.check_limits(2 * matrix.len())?;
            Ok(graph.data(matrix.iter().copied().collect()))
        }
    }
}

pub fn infix(graph: &mut Graph, sign: &str, operands: &[Value]) -> Result<Value, String> {
    let (f, left, right) = match sign {
        "@" => return product(graph, &operands[0], &operands[1]),
        "+" => (Binary::Add, 0, 1),
        "-" => (Binary::Sub, 0, 1),
        "*" => (Binary::Mul, 0, 1),
        "/" => (Binary::Div, 0, 1),
        "^" => (Binary::Pow, 0, 1),
        "<" => (Binary::Less, 0, 1),
        ">" => (Binary::Less, 1, 0),
        "<=" => (Binary::LessEqual, 0, 1),
        ">=" => (Binary::LessEqual, 1, 0),
        _ => (Binary::Equal, 0, 1),
    };
    elementwise(graph, operands, |graph, ids| {
        let result = graph.binary(f, ids[left], ids[right]);
        if sign == "!=" { graph.with_constant(Binary::Equal, result, 0.0) } else { result }
    })
}

fn product(graph: &mut Graph, a: &Value, b: &Value) -> Result<Value, String> {
    use Value::{Matrix, Scalar, Vector};
    match (a, b) {
        (&Vector(u), &Vector(v)) if graph.len(u) == graph.len(v) => Ok(Scalar(graph.dot(u, v))),
        (Matrix(m), &Vector(v)) if m.ncols() == graph.len(v) => Ok(Vector(graph.mat_vec(m, v))),
        (&Vector(v), Matrix(m)) if m.nrows() == graph.len(v) => Ok(Vector(graph.mat_vec(&transposed(m), v))),
        (Matrix(m), Matrix(n)) if m.ncols() == n.nrows() => {
            graph.reserve(m.nrows().saturating_mul(n.ncols()))?;
            Ok(Matrix(Arc::new(m.dot(&**n).as_standard_layout().into_owned())))
        }
        _ => Err(format!("cannot take the product of {} and {}", a.describe(graph), b.describe(graph))),
    }
}

pub fn call(graph: &mut Graph, name: &str, arguments: &[Value]) -> Result<Value, String> {
    let Some((_, wanted)) = signatures().find(|&(known, _)| known == name) else {
        let hint = match name {
            "ln" => "; did you mean `log`?".into(),
            "pow" | "power" => "; write a power as `a^b`".into(),
            _ => suggest(&name.replacen("arc", "a", 1), signatures().map(|(known, _)| known)),
        };
        return Err(format!("unknown function `{name}`{hint}"));
    };
    if let ("max" | "min", [vector]) = (name, arguments) {
        return reduce(graph, name, vector).map(Value::Scalar);
    }
    if arguments.len() != wanted {
        let plural = if wanted == 1 { "" } else { "s" };
        return Err(format!("`{name}` takes {wanted} argument{plural}, not {}", arguments.len()));
    }
    if let Some((_, f)) = Unary::NAMED.into_iter().find(|&(known, _)| known == name) {
        return elementwise(graph, arguments, |graph, a| graph.unary(f, a[0]));
    }
    match name {
        "atan2" => elementwise(graph, arguments, |g, a| g.binary(Binary::Atan2, a[0], a[1])),
        "min" => elementwise(graph, arguments, |g, a| g.binary(Binary::Min, a[0], a[1])),
        "max" => elementwise(graph, arguments, |g, a| g.binary(Binary::Max, a[0], a[1])),
        "where" => elementwise(graph, arguments, |g, a| g.select(a[0], a[1], a[2])),
        "dot" => product(graph, &arguments[0], &arguments[1]),
        "arange" => arange(graph, &arguments[0]),
        _ => reduce(graph, name, &arguments[0]).map(Value::Scalar),
    }
}

fn arange(graph: &mut Graph, count: &Value) -> Result<Value, String> {
    let count = count.whole(graph, "the length of `arange`")?;
    if !(0..=limits::VECTOR_LENGTH as i64).contains(&count) {
        let limit = limits::VECTOR_LENGTH;
        return Err(format!("`arange` needs a length from 0 to the limit of {limit}, not {count}"));
    }
    Ok(Value::Vector(graph.data((0..count).map(|i| i as f64).collect())))
}

fn reduce(graph: &mut Graph, name: &str, argument: &Value) -> Result<Id, String> {
    let a = flatten(graph, argument)?;
    Ok(match name {
        "sum" => graph.sum(a),
        "prod" => graph.product(a),
        "norm" => {
            let squares = graph.dot(a, a);
            graph.unary(Unary::Sqrt, squares)
        }
        _ if graph.len(a) == 0 => return Err(format!("an empty vector has no {name}")),
        "max" => graph.largest(a),
        "min" => {
            let negated = graph.unary(Unary::Neg, a);
            let largest = graph.largest(negated);
            graph.unary(Unary::Neg, largest)
        }
        _ => {
            let total = graph.sum(a);
            graph.with_constant(Binary::Div, total, graph.len(a) as f64)
        }
    })
}
