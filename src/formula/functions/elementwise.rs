//! Functions of each element, other than those that are one [`Unary`] operation.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use super::arithmetic::{broadcast, infix};
use super::call::{Built, Call, Function};
use crate::formula::graph::{Graph, Id, Op};
use crate::formula::operators::{Binary, Unary};

pub const ALL: &[Function] = &[
    Function::new("add", "x1 x2", |call| binary(call, Binary::Add)),
    Function::new("subtract", "x1 x2", |call| binary(call, Binary::Sub)),
    Function::new("multiply", "x1 x2", |call| binary(call, Binary::Mul)),
    Function::new("divide", "x1 x2", |call| binary(call, Binary::Div)),
    Function::new("power pow", "x1 x2", |call| binary(call, Binary::Pow)),
    Function::new("atan2 arctan2", "x1 x2", |call| binary(call, Binary::Atan2)),
    Function::new("maximum", "x1 x2", |call| binary(call, Binary::Max)),
    Function::new("minimum", "x1 x2", |call| binary(call, Binary::Min)),
    Function::new("hypot", "x1 x2", |call| binary(call, Binary::Hypot)),
    Function::new("ndtr", "x", |call| of_all(call, normal_distribution)),
    Function::new("logaddexp", "x1 x2", |call| of_all(call, logaddexp)),
    Function::new("where", "condition x y", |call| {
        of_all(call, |graph, a| graph.select(a[0], a[1], a[2]))
    }),
    Function::new("clip", "a a_min|min? a_max|max?", clip),
    Function::new("reciprocal", "x", |call| {
        of_all(call, |graph, a| graph.reciprocal(a[0]))
    }),
    Function::new("exp2", "x", |call| of_all(call, power_of_two)),
    Function::new("radians deg2rad", "x", |call| scaled(call, PI / 180.0)),
    Function::new("degrees rad2deg", "x", |call| scaled(call, 180.0 / PI)),
    Function::new("ceil", "x", |call| of_all(call, ceiling)),
    Function::new("int trunc", "x", |call| of_all(call, truncated)),
    Function::new("mod", "x1 x2", |call| {
        let operands = call.given();
        infix(call.graph, "%", &operands)
    }),
];

fn of_all(call: &mut Call, build: impl Fn(&mut Graph, &[Id]) -> Id) -> Built {
    let operands = call.given();
    broadcast(call.graph, &operands, build)
}

pub fn unary(call: &mut Call, f: Unary) -> Built {
    of_all(call, |graph, a| match (f, graph.op(a[0])) {
        (Unary::Log, Op::Unary(Unary::Sigmoid, inner)) => log_sigmoid(graph, inner),
        _ => graph.unary(f, a[0]),
    })
}

/// Without the sigmoid itself, which a GPU flushes to zero below -87.
fn log_sigmoid(graph: &mut Graph, a: Id) -> Id {
    let mirrored = graph.unary(Unary::Neg, a);
    let size = graph.unary(Unary::Softplus, mirrored);
    graph.unary(Unary::Neg, size)
}

fn binary(call: &mut Call, f: Binary) -> Built {
    of_all(call, |graph, a| graph.binary(f, a[0], a[1]))
}

fn scaled(call: &mut Call, factor: f64) -> Built {
    of_all(call, |graph, a| {
        graph.with_constant(Binary::Mul, a[0], factor)
    })
}

fn ceiling(graph: &mut Graph, a: &[Id]) -> Id {
    let mirrored = graph.unary(Unary::Neg, a[0]);
    let floor = graph.unary(Unary::Floor, mirrored);
    graph.unary(Unary::Neg, floor)
}

fn truncated(graph: &mut Graph, a: &[Id]) -> Id {
    let is_negative = graph.with_constant(Binary::Less, a[0], 0.0);
    let up = ceiling(graph, a);
    let down = graph.unary(Unary::Floor, a[0]);
    graph.select(is_negative, up, down)
}

fn power_of_two(graph: &mut Graph, exponent: &[Id]) -> Id {
    let two = graph.constant(2.0);
    graph.binary(Binary::Pow, two, exponent[0])
}

/// Through `erfc`, since `1 + erf` would cancel to nothing in the lower tail.
fn normal_distribution(graph: &mut Graph, a: &[Id]) -> Id {
    let scaled = graph.with_constant(Binary::Mul, a[0], -FRAC_1_SQRT_2);
    let both_tails = graph.unary(Unary::Erfc, scaled);
    graph.with_constant(Binary::Mul, both_tails, 0.5)
}

/// What to subtract from exponents whose largest is `a`. An infinite one would leave NaN, so it gives zero.
pub fn finite_shift(graph: &mut Graph, a: Id) -> Id {
    let size = graph.unary(Unary::Abs, a);
    let is_finite = graph.with_constant(Binary::Less, size, f64::INFINITY);
    let zero = graph.constant(0.0);
    graph.select(is_finite, a, zero)
}

/// The larger term plus `softplus` of what the smaller lacks, which neither overflows nor cancels.
/// Both choices are the same smooth function, so the switch between them is no kink.
fn logaddexp(graph: &mut Graph, terms: &[Id]) -> Id {
    let a = terms[0];
    let b = terms[1];
    let rises = graph.binary(Binary::Less, a, b);
    let larger = graph.select(rises, b, a);
    let smaller = graph.select(rises, a, b);
    let shift = finite_shift(graph, larger);
    let gap = graph.binary(Binary::Sub, smaller, shift);
    let rest = graph.unary(Unary::Softplus, gap);
    graph.binary(Binary::Add, larger, rest)
}

fn clip(call: &mut Call) -> Built {
    let mut clipped = call.at(0);
    for (keyword, f) in [("min", Binary::Max), ("max", Binary::Min)] {
        if let Some(limit) = call.optional(keyword) {
            clipped = broadcast(call.graph, &[clipped, limit], |graph, a| {
                graph.binary(f, a[0], a[1])
            })?;
        }
    }
    Ok(clipped)
}
