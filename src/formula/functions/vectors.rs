//! Functions that make vectors, rearrange them, or tell their lengths.

use ndarray::Array2;

use super::arithmetic::broadcast;
use super::call::{Built, Call, Function};
use super::shapes::stack;
use crate::formula::graph::{Graph, Id, Slice};
use crate::formula::indexing::sliced;
use crate::formula::labels::Labels;
use crate::formula::operators::Binary;
use crate::formula::value::{Value, checked_length};

pub const ALL: &[Function] = &[
    Function::new("arange", "start stop? step?", arange),
    Function::new("linspace", "start stop num? endpoint?", linspace),
    Function::new("zeros", "shape", |call| filled(call, 0.0)),
    Function::new("ones", "shape", |call| filled(call, 1.0)),
    Function::new("full", "shape fill_value", full),
    Function::new("zeros_like", "a", |call| filled_like(call, 0.0)),
    Function::new("ones_like", "a", |call| filled_like(call, 1.0)),
    // The parser has joined the parts of `concatenate` and its kin, since they need not be of one length.
    Function::new(
        "array asarray float copy concatenate hstack vstack column_stack",
        "a",
        |call| Ok(call.at(0)),
    ),
    Function::new("append", "arr values", |call| {
        let mut parts = Vec::new();
        for part in call.given() {
            parts.push(Value::vector(part.flattened(call.graph)?));
        }
        list(call.graph, &parts, Some("concatenate"))
    }),
    Function::new("flatten ravel", "a", |call| {
        call.at(0).flattened(call.graph).map(Value::vector)
    }),
    Function::new("flip", "m", flip),
    Function::new("roll", "a shift", roll),
    Function::new("len", "a", length),
    Function::new("size", "a", |call| {
        let count: usize = call.at(0).shape(call.graph).into_iter().product();
        Ok(Value::Scalar(call.graph.constant(count as f64)))
    }),
    Function::new("shape", "a", |call| {
        let sides = call
            .at(0)
            .shape(call.graph)
            .into_iter()
            .map(|side| side as f64)
            .collect();
        Ok(Value::vector(call.graph.data(sides)))
    }),
];

/// NumPy's default for `linspace`.
const USUAL_COUNT: usize = 50;

/// A list of numbers is a vector, and one of vectors a matrix, unless it is the argument of a function
/// that `joins` its items.
pub fn list(graph: &mut Graph, items: &[Value], joins: Option<&str>) -> Built {
    let ids = items.iter().map(Value::node).collect::<Option<Vec<_>>>();
    let are_numbers = items.iter().all(|item| matches!(item, Value::Scalar(_)));
    let ids = match (joins, ids) {
        (Some("vstack"), _) => return stack(graph, items, 0),
        (Some("column_stack"), _) => return stack(graph, items, 1),
        (_, Some(ids)) => ids,
        (Some(name), None) if items.iter().all(|item| item.node().is_none()) => {
            return stack(graph, items, usize::from(name == "hstack"));
        }
        _ => return Err(
            "a list holds numbers or vectors, not matrices; `vstack` and `column_stack` join both"
                .into(),
        ),
    };
    if joins.is_some() || are_numbers {
        checked_length(
            ids.iter().map(|&id| graph.len(id) as i64).sum(),
            "the length of a list",
        )?;
        return Ok(Value::vector(graph.joined(&ids)));
    }
    if items
        .iter()
        .any(|item| item.shape(graph) != items[0].shape(graph))
    {
        return Err(
            "the items of a list must be of one length; `concatenate([a, b])` puts them end to end"
                .into(),
        );
    }
    stack(graph, items, 0)
}

fn arange(call: &mut Call) -> Built {
    let first = call.at(0).number(call.graph, "an end of `arange`")?;
    let (start, stop) = call
        .number("stop")?
        .map_or((0.0, first), |stop| (first, stop));
    let step = call.number("step")?.unwrap_or(1.0);
    if step == 0.0 {
        return Err("the step of `arange` cannot be 0".into());
    }
    let count = checked_length(
        ((stop - start) / step).ceil().max(0.0) as i64,
        "the length of `arange`",
    )?;
    Ok(Value::vector(call.graph.data(
        (0..count).map(|i| start + i as f64 * step).collect(),
    )))
}

fn linspace(call: &mut Call) -> Built {
    let count = call.optional("num").map_or(Ok(USUAL_COUNT), |num| {
        num.length(call.graph, &call.role("num"))
    })?;
    let has_end = call.flag("endpoint", true)?;
    let intervals = count.saturating_sub(usize::from(has_end)).max(1);
    let (Value::Scalar(start), Value::Scalar(stop)) = (call.at(0), call.at(1)) else {
        return Err("the ends of `linspace` must be single numbers".into());
    };
    let graph = &mut *call.graph;
    let places = graph.data((0..count).map(|i| i as f64).collect());
    let extent = graph.binary(Binary::Sub, stop, start);
    let step = graph.with_constant(Binary::Div, extent, intervals as f64);
    let offsets = graph.binary(Binary::Mul, places, step);
    let points = graph.binary(Binary::Add, offsets, start);
    // The last point is the end itself, not a rounding of it.
    let is_end = graph.with_constant(Binary::Equal, places, intervals as f64);
    Ok(Value::vector(graph.select(is_end, stop, points)))
}

fn filled(call: &mut Call, number: f64) -> Built {
    let role = format!("the length of `{}`", call.name);
    let shape = call.at(0).flattened(call.graph)?;
    let graph = &mut *call.graph;
    let mut sides = Vec::new();
    for i in 0..graph.len(shape).min(3) {
        sides.push(Value::Scalar(graph.pick(shape, Slice::new(i, 1, 1))).length(graph, &role)?);
    }
    match sides[..] {
        [len] => Ok(Value::vector(graph.data(vec![number; len]))),
        [rows, columns] => {
            graph.check_limits(rows.saturating_mul(columns))?;
            Value::matrix(
                graph,
                Array2::from_elem((rows, columns), number),
                Default::default(),
            )
        }
        _ => Err(format!(
            "`{}` takes a length, or the rows and columns of a matrix",
            call.name
        )),
    }
}

fn full(call: &mut Call) -> Built {
    let operands = [filled(call, 1.0)?, call.at(1)];
    broadcast(call.graph, &operands, |graph, a| {
        graph.binary(Binary::Mul, a[0], a[1])
    })
}

fn filled_like(call: &mut Call, number: f64) -> Built {
    let like = [call.at(0)];
    broadcast(call.graph, &like, |graph, a| {
        graph.data(vec![number; graph.len(a[0])])
    })
}

fn length(call: &mut Call) -> Built {
    let first = call
        .at(0)
        .shape(call.graph)
        .first()
        .copied()
        .ok_or("a single number has no `len`")?;
    Ok(Value::Scalar(call.graph.constant(first as f64)))
}

fn the_vector(call: &Call) -> Result<(Id, Labels), String> {
    match call.at(0) {
        Value::Vector(id, labels) => Ok((id, labels)),
        other => Err(call.misfit("a vector", &other)),
    }
}

fn flip(call: &mut Call) -> Built {
    let (id, labels) = the_vector(call)?;
    let backwards = Slice::reversed(call.graph.len(id));
    Ok(Value::Vector(
        sliced(call.graph, id, backwards)?,
        labels.at(backwards.positions()),
    ))
}

fn roll(call: &mut Call) -> Built {
    let (id, _) = the_vector(call)?;
    let len = call.graph.len(id);
    let shift = call
        .at(1)
        .whole(call.graph, &call.role("shift"))?
        .rem_euclid(len.max(1) as i64) as usize;
    let wrapped = sliced(call.graph, id, Slice::new(len - shift, 1, shift))?;
    let rest = sliced(call.graph, id, Slice::new(0, 1, len - shift))?;
    Ok(Value::vector(call.graph.joined(&[wrapped, rest])))
}
