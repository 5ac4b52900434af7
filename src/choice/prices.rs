//! The front's slope and the constraints' shadow prices, from the multipliers of subproblems.
//!
//! Each row is solved again just to either side, from multipliers that are disturbed in opposite ways.
//! Where the two agree, the price is unique. At a corner, at an end, or where two constraints say the
//! same, they do not.

use super::nodes::{Node, Nodes};
use crate::error::Result;
use crate::front::NonDominated;
use crate::problem::Problem;
use crate::refine::{Refiner, Scalarization, Solved, Stragglers, WarmStart};
use crate::threads::Tick;

/// How far to each side, in ranges, in f64 and in f32; and the share of that by which a solution may miss.
const OFFSET: [f64; 2] = [1e-6, 1e-3];
const SLACK: f64 = 0.02;
/// Two prices agree within this share.
const AGREEMENT: f64 = 0.02;
/// A multiplier is zero under this many ranges for each width, in f64 and in f32.
const NEGLIGIBLE: [f64; 2] = [1e-7, 1e-3];
/// A solution this many ranges from its row has left the row's branch.
const STRAYED: f64 = 1e-2;
/// The rows that are solved at a time hold about this many numbers.
const BLOCK_NUMBERS: usize = 1 << 18;

pub struct Prices {
    /// For each row, the slope and then the price of each value of each constraint.
    pub table: Vec<f64>,
    /// For each of those values: how many ranges the front gains on average, for each unit share by which its
    /// sides are moved apart.
    pub elasticities: Vec<f64>,
}

pub fn price_names(problem: &Problem) -> Vec<String> {
    let [first, second] = problem.objectives().each_ref().map(|own| own.name());
    let names = [first.to_owned()]
        .into_iter()
        .chain(problem.constraint_names());
    names.map(|name| format!("d({second})/d({name})")).collect()
}

/// Whether a column is named as one of those.
pub fn is_price(name: &str) -> bool {
    name.starts_with("d(") && name.contains(")/d(") && name.ends_with(')')
}

impl Nodes {
    /// The prices at `rows`, in the user's signs. If `tick` stops it, the rest are NaN.
    pub fn prices(
        &self,
        problem: &Problem,
        rows: &NonDominated,
        refiner: &mut Refiner,
        tick: Tick,
    ) -> Result<Prices> {
        let (n, m) = (problem.domain().len(), problem.constraint_count());
        let mut prices = Prices {
            table: Vec::with_capacity(rows.len() * (1 + m)),
            elasticities: vec![0.0; m],
        };
        refiner.context.is_strict = true;
        let offset = refiner.context.precision.pick(OFFSET);
        let block = (BLOCK_NUMBERS / (n + m)).max(1);
        for first in (0..rows.len()).step_by(block) {
            let own = first..rows.len().min(first + block);
            let mut subproblems = Vec::new();
            for (row, sign) in own.clone().flat_map(|row| [(row, -1.0), (row, 1.0)]) {
                let mut from = self.node_at(rows.values[row], rows.point(row), refiner);
                (from.warm_start.iter_mut())
                    .for_each(|own| own.disturb(refiner.context.terms, sign));
                let place = self.curve().moved_along(from.value, sign * offset);
                subproblems.push(self.subproblem(
                    &from,
                    Scalarization::Reference(place),
                    SLACK * offset,
                ));
            }
            let solved = refiner.solve(subproblems, Stragglers::SkipGpu, &mut |done| {
                tick(first as u64 + done / 2)
            })?;
            let x = &rows.x[first * n..own.end * n];
            let values = refiner
                .exact_values(x, true, &mut |_| true)?
                .expect("nothing stops it");
            for (row, pair) in own.zip(solved.chunks(2)) {
                let sizes = if m > 0 {
                    &values.outputs_of(row - first)[m..]
                } else {
                    &[]
                };
                self.add_row(
                    problem,
                    (rows.values[row], sizes),
                    pair,
                    refiner,
                    &mut prices,
                );
            }
        }
        prices
            .elasticities
            .iter_mut()
            .for_each(|sum| *sum /= rows.len() as f64);
        Ok(prices)
    }

    /// A row, with the warm start of the nearer node of its assignment.
    fn node_at(&self, value: [f64; 2], x: &[f64], refiner: &Refiner) -> Node {
        let context = &refiner.context;
        let beside = self.beside(value).iter();
        let distance = |node: &Node| self.curve().distance(node.value, value);
        let nearer = beside
            .filter(|node| context.domain.is_same_assignment(&node.x, x))
            .min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let cold = || WarmStart::cold(context.terms, context.scales, self.ranges);
        Node {
            value,
            x: x.to_vec(),
            warm_start: Some(
                nearer
                    .and_then(|node| node.warm_start.clone())
                    .unwrap_or_else(cold),
            ),
        }
    }

    /// `sizes` are those of the constraints' sides at the row, and `pair` its two subproblems.
    fn add_row(
        &self,
        problem: &Problem,
        (value, sizes): ([f64; 2], &[f64]),
        pair: &[Solved],
        refiner: &Refiner,
        prices: &mut Prices,
    ) {
        let (context, curve, signs) = (&refiner.context, self.curve(), problem.signs());
        let offset = context.precision.pick(OFFSET);
        let is_solved = |own: &Solved| {
            own.is_critical() && own.is_feasible && curve.distance(value, own.value) < STRAYED
        };
        if !pair.iter().all(is_solved) {
            return prices
                .table
                .extend(std::iter::repeat_n(f64::NAN, 1 + sizes.len()));
        }
        let is_inner =
            (curve.along(pair[0].value, pair[1].value) - 2.0 * offset).abs() < 0.5 * offset;
        let agreed = |[a, b]: [f64; 2]| {
            let is_unique = is_inner && (a - b).abs() <= AGREEMENT * a.abs().max(b.abs());
            if is_unique { 0.5 * (a + b) } else { f64::NAN }
        };
        let weights = [0, 1].map(|side| pair[side].warm_start.weights());
        prices
            .table
            .push(signs[0] * signs[1] * agreed(weights.map(|[first, second]| -first / second)));

        let [before, after] = [0, 1].map(|side| pair[side].warm_start.multipliers(context.terms));
        let ways = problem
            .constraints()
            .iter()
            .flat_map(|own| std::iter::repeat_n(own.loosening(), own.len()));
        for (k, (((first, length), (second, _)), way)) in before.zip(after).zip(ways).enumerate() {
            let is_slack =
                first.abs().max(second.abs()) * length < context.precision.pick(NEGLIGIBLE);
            let price = agreed([first / weights[0][1], second / weights[1][1]]);
            prices.table.push(if is_slack {
                0.0
            } else {
                -signs[1] * way * price
            });
            if !is_slack && price.is_finite() {
                prices.elasticities[k] += first.abs()
                    * if sizes[k] > 0.0 {
                        0.5 * sizes[k]
                    } else {
                        length
                    };
            }
        }
    }
}
