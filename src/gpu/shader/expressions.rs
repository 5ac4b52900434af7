//! The WGSL for single operations.

use super::single::literal;
use crate::formula::{Binary, Graph, Id, Op, Unary};

/// A constant, or an elementwise operation on what `name` calls its operands.
pub fn arithmetic(op: Op, name: impl Fn(Id) -> String) -> String {
    match op {
        Op::Constant(bits) => literal(f64::from_bits(bits)),
        Op::Unary(f, a) => unary(f, &name(a)),
        Op::Binary(f, a, b) => binary(f, &name(a), &name(b)),
        Op::Select(test, a, b) => {
            format!("select({}, {}, {} != 0.0)", name(b), name(a), name(test))
        }
        _ => unreachable!("the rest end a stage"),
    }
}

fn unary(f: Unary, a: &str) -> String {
    match f {
        Unary::Neg => format!("-{a}"),
        Unary::Square => format!("{a} * {a}"),
        Unary::Detach => a.to_owned(),
        Unary::Abs => format!("abs({a})"),
        Unary::Floor => format!("floor({a})"),
        Unary::Round => format!("round({a})"),
        _ => format!("safe_{}({a})", format!("{f:?}").to_lowercase()),
    }
}

pub fn binary(f: Binary, a: &str, b: &str) -> String {
    match f {
        Binary::Add => format!("{a} + {b}"),
        Binary::Sub => format!("{a} - {b}"),
        Binary::Mul => format!("{a} * {b}"),
        Binary::MulOrZero => format!("mul_or_zero({a}, {b})"),
        Binary::Less => format!("holds({a} < {b}, {a}, {b})"),
        Binary::LessEqual => format!("holds({a} <= {b}, {a}, {b})"),
        Binary::Equal => format!("holds({a} == {b}, {a}, {b})"),
        _ => format!("safe_{}({a}, {b})", format!("{f:?}").to_lowercase()),
    }
}

/// How a vector is reduced to one number.
pub struct Reduction {
    /// What joins two numbers.
    pub join: Binary,
    pub neutral: &'static str,
    pub function: &'static str,
    pub operand: Id,
}

impl Reduction {
    pub fn of(graph: &Graph, id: Id) -> Self {
        match graph.op(id) {
            Op::Sum(operand) => Self {
                join: Binary::Add,
                neutral: "0.0",
                function: "team_sum",
                operand,
            },
            Op::Product(operand) => Self {
                join: Binary::Mul,
                neutral: "1.0",
                function: "team_product",
                operand,
            },
            Op::Largest(operand) => Self {
                join: Binary::Max,
                neutral: "-3.4e38",
                function: "team_max",
                operand,
            },
            _ => unreachable!("the schedule names a reduction"),
        }
    }
}
