//! Interval arithmetic: what each node of a graph can be while the variables stay in a box.

use crate::formula::{Binary, Graph, Id, Op, Unary};

/// The least and the greatest of a node's elements.
pub type Range = [f64; 2];

const ANY: Range = [f64::NEG_INFINITY, f64::INFINITY];

/// The range of each node that is `needed`.
pub fn ranges(graph: &Graph, needed: &[bool], lower: &[f64], upper: &[f64]) -> Vec<Range> {
    let mut all = vec![ANY; needed.len()];
    for id in (0..needed.len()).filter(|&id| needed[id]) {
        let range = match graph.op(id) {
            Op::Input(slice) => hull(slice.positions().flat_map(|j| [lower[j], upper[j]])),
            _ if graph.is_fixed(id) => hull(graph.elements(id)),
            op => of_operation(graph, op, &all),
        };
        all[id] = if range[0] <= range[1] { range } else { ANY };
    }
    all
}

fn hull(values: impl IntoIterator<Item = f64>) -> Range {
    let empty = [f64::INFINITY, f64::NEG_INFINITY];
    values.into_iter().fold(empty, |[low, high], value| {
        [low.min(value), high.max(value)]
    })
}

fn of_operation(graph: &Graph, op: Op, all: &[Range]) -> Range {
    let times_length = |a: Id| all[a].map(|end| end * graph.len(a) as f64);
    match op {
        Op::Unary(f, a) => of_unary(f, all[a]),
        Op::Binary(f, a, b) => of_binary(f, all[a], all[b]),
        Op::Select(_, a, b) => hull(all[a].into_iter().chain(all[b])),
        Op::Sum(a) => times_length(a),
        Op::Largest(a) | Op::Gather(a, _) => all[a],
        Op::SparseVec(index, a) => hull(graph.sparse[index].rows().flat_map(|row| {
            let signed = |[up, down]: Range, (_, value): (usize, f64)| {
                [up + value.max(0.0), down + value.min(0.0)]
            };
            let [up, down] = row
                .fold([0.0; 2], signed)
                .map(|sum| of_binary(Binary::Mul, all[a], [sum; 2]));
            of_binary(Binary::Add, up, down)
        })),
        Op::Pick(a, _) if graph.unsorted(a).is_some() => all[a],
        _ => ANY,
    }
}

fn of_unary(f: Unary, [low, high]: Range) -> Range {
    let nearest_to_zero = 0f64.clamp(low, high);
    match f {
        Unary::Neg | Unary::Exp | Unary::Tanh | Unary::Atan | Unary::Floor | Unary::Round => {
            hull([low, high].map(|end| f.apply(end)))
        }
        Unary::Square | Unary::Abs => hull([low, high, nearest_to_zero].map(|at| f.apply(at))),
        Unary::Sqrt => [low, high].map(|end| end.max(0.0).sqrt()),
        Unary::Sin | Unary::Cos => [-1.0, 1.0],
        _ => ANY,
    }
}

fn of_binary(f: Binary, a: Range, b: Range) -> Range {
    let corners = |f: Binary| hull(a.into_iter().flat_map(|a| b.map(|b| f.apply(a, b))));
    match f {
        Binary::Add => [a[0] + b[0], a[1] + b[1]],
        Binary::Sub => [a[0] - b[1], a[1] - b[0]],
        Binary::Mul => corners(Binary::MulOrZero),
        Binary::Hypot => {
            [0, 1].map(|i| of_unary(Unary::Abs, a)[i].hypot(of_unary(Unary::Abs, b)[i]))
        }
        Binary::Min | Binary::Max => corners(f),
        Binary::Div if b[0] > 0.0 || b[1] < 0.0 => corners(f),
        Binary::Pow if a[0] >= 0.0 && b[0] > 0.0 => corners(f),
        _ => ANY,
    }
}
