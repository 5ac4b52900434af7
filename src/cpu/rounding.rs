//! Finds the sums and differences that must not be fused with their products.
//!
//! A fused multiply-add leaves a product unrounded, so `R^2 - x^2` at `x = R` may come out just below
//! zero. That matters only to a function whose domain ends there, such as a root.

use crate::formula::{Binary, Graph, Id, Op, Unary};

/// For each node, whether to round each of its operations as NumPy does.
pub fn rounded_stepwise(graph: &Graph, needed: &[bool]) -> Vec<bool> {
    let mut is_stepwise = vec![false; graph.size()];
    for id in (0..graph.size()).rev().filter(|&id| needed[id]) {
        let op = graph.op(id);
        is_stepwise[id] &= passes_on_cancellation(graph, op);
        if is_stepwise[id] {
            op.operands()
                .for_each(|operand| is_stepwise[operand] = true);
        } else if let Some(operand) = restricted_operand(op) {
            is_stepwise[operand] = true;
        }
    }
    is_stepwise
}

/// The operand for some values of which the operation is undefined.
fn restricted_operand(op: Op) -> Option<Id> {
    use Unary::{Acos, Acosh, Asin, Atanh, Log, Log1p, Log2, Log10, Sqrt};
    match op {
        Op::Unary(Sqrt | Log | Log1p | Log2 | Log10 | Asin | Acos | Acosh | Atanh, a)
        | Op::Binary(Binary::Pow, a, _) => Some(a),
        _ => None,
    }
}

/// Whether a rounding error in or before the operation can change the sign of its result.
fn passes_on_cancellation(graph: &Graph, op: Op) -> bool {
    let is_square = |id| matches!(graph.op(id), Op::Unary(Unary::Square, _));
    match op {
        Op::Unary(f, _) => f == Unary::Neg,
        Op::Binary(Binary::Add, a, b) => !(is_square(a) && is_square(b)),
        Op::Binary(Binary::Pow | Binary::Hypot, ..) | Op::MatVec(..) => false,
        Op::Solve { .. } => false,
        _ => true,
    }
}
