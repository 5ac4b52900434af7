//! Weighted sums of a sorted vector, such as a quantile or a shortfall, as sums of its k largest elements.
//!
//! Each of those is the largest `v·u` over the `v` from 0 to 1 that add up to k, the capped simplex.

use crate::formula::Binary::{Add, Div, Less, Max, Min, Mul, Sub};
use crate::formula::{Graph, Id, Op, Slice, Unary};

/// Each change of weight costs a term as long as the vector, so a sum with more is left as it is.
const MOST_TAILS: usize = 16;
/// Stands in for a slope of zero. It is far below 1, and a normal number in f32.
const NO_SLOPE: f64 = 1e-20;

/// `weight` times the sum of the `count` largest elements of the vector, or of its negative.
pub struct Tail {
    pub count: usize,
    pub is_negated: bool,
    pub weight: f64,
}

/// `middle` times the sum of `vector`, plus the `tails`.
pub struct Ranked {
    pub vector: Id,
    pub middle: f64,
    pub tails: Vec<Tail>,
}

impl Ranked {
    /// The sum of the elements of `id`, if they are fixed multiples of some of a sorted vector's.
    pub fn of_sum(graph: &Graph, mut id: Id) -> Option<Self> {
        let mut weights = vec![1.0; graph.len(id)];
        loop {
            if let Some(vector) = graph.unsorted(id) {
                return Self::weighted(vector, &weights);
            }
            id = match graph.op(id) {
                Op::Unary(Unary::Neg, a) => {
                    weights.iter_mut().for_each(|weight| *weight = -*weight);
                    a
                }
                Op::Binary(f @ (Mul | Div), a, b)
                    if graph.is_fixed(b) && graph.len(a) == weights.len() =>
                {
                    for (i, weight) in weights.iter_mut().enumerate() {
                        *weight = f.apply(*weight, graph.element(b, i));
                    }
                    a
                }
                Op::Pick(a, slice) if graph.unsorted(a).is_some() => {
                    let mut spread = vec![0.0; graph.len(a)];
                    (slice.positions().zip(weights)).for_each(|(i, weight)| spread[i] = weight);
                    weights = spread;
                    a
                }
                _ => return None,
            };
        }
    }

    /// Each tail is taken from the nearer end, so that long sums do not cancel.
    fn weighted(vector: Id, weights: &[f64]) -> Option<Self> {
        let len = weights.len();
        let centre = len / 2;
        let changes = (1..len).filter(|&i| weights[i] != weights[i - 1]);
        let tails = Vec::from_iter(changes.map(|i| Tail {
            count: if i > centre { len - i } else { i },
            is_negated: i <= centre,
            weight: weights[i] - weights[i - 1],
        }));
        let is_finite = weights.iter().all(|weight| weight.is_finite());
        (is_finite && (1..=MOST_TAILS).contains(&tails.len())).then_some(Self {
            vector,
            middle: weights[centre],
            tails,
        })
    }
}

/// The graph's twin of `project_on_capped_simplex`.
///
/// The projection lowers all of `point` by one level, and clips to 0 and 1. That level lies at most 1
/// under the `count`-th largest element, where each element enters or leaves the clipping just once.
pub fn project(graph: &mut Graph, point: Id, count: usize) -> Id {
    let len = graph.len(point);
    let sorted = graph.sorted(point);
    let pivot = graph.pick(sorted, Slice::new(len - count, 1, 1));
    let relative = graph.binary(Sub, point, pivot);
    let relative = clip(graph, relative, -1.0, 1.0);

    // As the level falls from the pivot, an upper element reaches 1 and a lower one leaves 0.
    let zero = graph.constant(0.0);
    let is_upper = graph.binary(Less, zero, relative);
    let depths = graph.binary(Sub, is_upper, relative);
    let order = graph.order(depths);
    let depths = graph.gather(depths, order);
    let doubled = graph.with_constant(Mul, is_upper, -2.0);
    let turns = graph.with_constant(Add, doubled, 1.0);
    let turns = graph.gather(turns, order);

    // The projection's sum rises by the number of unclipped elements, on each stretch between two depths.
    let uppers = graph.sum(is_upper);
    let turns = graph.joined(&[uppers, turns]);
    let slopes = graph.running_sum(turns);
    let one = graph.constant(1.0);
    let [starts, ends] = [[zero, depths], [depths, one]].map(|pieces| graph.joined(&pieces));
    let stretches = graph.binary(Sub, ends, starts);
    let gains = graph.binary(Mul, slopes, stretches);
    let gained = graph.running_sum(gains);
    let gained_before = graph.binary(Sub, gained, gains);

    let above = graph.with_constant(Max, relative, 0.0);
    let at_pivot = graph.sum(above);
    let wanted = graph.constant(count as f64);
    let lacking = graph.binary(Sub, wanted, at_pivot);
    let lacking = graph.binary(Sub, lacking, gained_before);
    let slopes = graph.with_constant(Max, slopes, NO_SLOPE);
    let needed = graph.binary(Div, lacking, slopes);
    let needed = graph.with_constant(Max, needed, 0.0);
    let travelled = graph.binary(Min, needed, stretches);
    let depth = graph.sum(travelled);
    let raised = graph.binary(Add, relative, depth);
    clip(graph, raised, 0.0, 1.0)
}

fn clip(graph: &mut Graph, a: Id, low: f64, high: f64) -> Id {
    let raised = graph.with_constant(Max, a, low);
    graph.with_constant(Min, raised, high)
}
