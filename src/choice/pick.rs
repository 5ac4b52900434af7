//! Solves for the one design that a goal asks for, from the nodes nearest to it.

use super::nodes::{Node, Nodes};
use super::preference::{Goal, sign_of};
use crate::error::{Error, ErrorKind, Result};
use crate::plot::short_number;
use crate::problem::Objective;
use crate::refine::{Refiner, Scalarization, Stragglers, Subproblem};
use crate::threads::Tick;
use crate::vector::mix;

/// The least share of the weight, which breaks ties.
const LEAST_WEIGHT: f64 = 1e-11;
/// A weighted sum is minimised from this many of its local minima among the nodes.
const MINIMA: usize = 4;
/// A design aims this many ranges inside its limit, so that rounding does not put it outside, in f64 and in
/// f32. It has arrived within a few times that.
const MARGIN: [f64; 2] = [1e-10, 2e-5];
const ARRIVED: f64 = 4.0;
/// A value that passes its limit by this share is at it, as `3 * 0.1` is at 0.3.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// An anchor point may miss the least of its objective by this many ranges.
const END_ERROR: f64 = 1e-7;
/// Newton's method takes three or four steps. The rest are for corners.
const NEWTON_STEPS: usize = 16;

pub enum Picked {
    Design(Node),
    /// No node is within the limit on this objective. With it come the limit, and the best value.
    OutOfReach(usize, [f64; 2]),
}

impl Picked {
    pub fn into_design(self, objectives: &[Objective]) -> Result<Node> {
        match self {
            Self::Design(node) => Ok(node),
            Self::OutOfReach(i, values) => {
                let (name, sign) = (objectives[i].name(), sign_of(&objectives[i]));
                let [limit, best] = values.map(|value| objectives[i].sign() * value);
                let is_told_apart = short_number(best) != short_number(limit);
                let best = if is_told_apart {
                    short_number(best)
                } else {
                    best.to_string()
                };
                let message =
                    format!("no design has `{name} {sign} {limit}`: the best `{name}` is {best}");
                Err(Error::new(ErrorKind::NoResult, message))
            }
        }
    }
}

struct Picker<'a, 'b> {
    nodes: &'a Nodes,
    refiner: &'a mut Refiner<'b>,
    tick: Tick<'a>,
}

impl Nodes {
    pub fn pick<'a>(
        &'a self,
        goal: &Goal,
        refiner: &'a mut Refiner,
        tick: Tick<'a>,
    ) -> Result<Picked> {
        refiner.context.is_strict = true;
        let mut picker = Picker {
            nodes: self,
            refiner,
            tick,
        };
        match goal {
            Goal::Knee => picker.knee().map(Picked::Design),
            Goal::Weights(weights) => picker
                .least_sum([weights[0], weights[1]])
                .map(Picked::Design),
            Goal::Limits(limits) => picker.within(limits[0].0, limits[0].1),
        }
    }
}

impl Picker<'_, '_> {
    /// `None` for each that did not converge. Without continuous variables there is nothing to solve.
    fn solve(&mut self, subproblems: Vec<Subproblem>) -> Result<Vec<Option<Node>>> {
        if !self.refiner.context.domain.has_free() {
            return Ok(vec![None; subproblems.len()]);
        }
        let solved = self
            .refiner
            .solve(subproblems, Stragglers::SkipGpu, self.tick)?
            .into_iter();
        Ok(solved
            .map(|own| (own.is_critical() && own.is_feasible).then(|| own.into()))
            .collect())
    }

    fn margin(&self) -> f64 {
        self.refiner.context.precision.pick(MARGIN)
    }

    /// The best by `score`, of the nodes at `places` and of what subproblems from them give.
    fn best_from(
        &mut self,
        places: &[usize],
        scalarization: Scalarization,
        score: impl Fn([f64; 2]) -> f64,
    ) -> Result<Node> {
        let nodes = self.nodes;
        let subproblem =
            |&place: &usize| nodes.subproblem(&nodes.all[place], scalarization, self.margin());
        let solved = self.solve(places.iter().map(subproblem).collect())?;
        // A node can be ahead of the solution by its own infeasibility, and by no more.
        let tolerance = ARRIVED * self.margin();
        let better = solved.into_iter().zip(places).map(|(solved, &place)| {
            let node = &nodes.all[place];
            solved
                .filter(|own| score(own.value) <= score(node.value) + tolerance)
                .unwrap_or_else(|| node.clone())
        });
        Ok(better
            .min_by(|a, b| score(a.value).total_cmp(&score(b.value)))
            .expect("there is a node"))
    }

    fn least_sum(&mut self, weights: [f64; 2]) -> Result<Node> {
        let Nodes { values, ranges, .. } = self.nodes;
        let largest = weights[0].max(weights[1]);
        let scaled = [0, 1].map(|i| weights[i] / largest * ranges[i]);
        let shares = scaled.map(|own| (own / (scaled[0] + scaled[1])).max(LEAST_WEIGHT));
        let curve = self.nodes.curve();
        let score = |value: [f64; 2]| mix(shares, curve.offset(values[0], value));
        let sums = Vec::from_iter(values.iter().map(|&value| score(value)));
        let is_minimum = |&place: &usize| {
            sums[place.saturating_sub(1)..sums.len().min(place + 2)]
                .iter()
                .all(|&own| own >= sums[place])
        };
        let mut minima = Vec::from_iter((0..sums.len()).filter(is_minimum));
        minima.sort_by(|&a, &b| sums[a].total_cmp(&sums[b]));
        minima.truncate(MINIMA);
        self.best_from(&minima, Scalarization::Weighted(shares), score)
    }

    fn knee(&mut self) -> Result<Node> {
        let curve = self.nodes.curve();
        if curve.bulges() {
            return self.least_sum(curve.span.map(f64::recip));
        }
        let ideal = curve.ideal();
        let worse = |value| {
            curve
                .offset(ideal, value)
                .into_iter()
                .fold(f64::NEG_INFINITY, f64::max)
        };
        self.best_from(&[curve.knee()], Scalarization::Reference(ideal), worse)
    }

    /// The least of the other objective, where objective `i` is at most `limit`.
    fn within(&mut self, i: usize, limit: f64) -> Result<Picked> {
        let all = &self.nodes.all;
        let is_within = |node: &&Node| node.value[i] <= limit + ROUNDING * limit.abs();
        let count = all.iter().filter(is_within).count();
        let by_rank = |rank: usize| &all[if i == 0 { rank } else { all.len() - 1 - rank }];
        if count == 0 {
            let best = by_rank(0);
            let error = END_ERROR * self.nodes.ranges[i];
            let is_inexact = self.refiner.context.domain.has_free();
            return Ok(match is_inexact && best.value[i] <= limit + error {
                true => Picked::Design(best.clone()),
                false => Picked::OutOfReach(i, [limit, best.value[i]]),
            });
        }
        let inside = by_rank(count - 1).clone();
        let beyond = match count == all.len() {
            false => by_rank(count).clone(),
            true if inside.warm_start.is_some() => return Ok(Picked::Design(inside)),
            true => self.least_sum([i == 1, i == 0].map(f64::from))?,
        };
        match beyond.value[i] <= limit {
            true => Ok(Picked::Design(beyond)),
            false => self.between(i, limit, [inside, beyond]).map(Picked::Design),
        }
    }

    /// Newton's method along the branch of each of two `nodes`, one on either side of the limit. Where the
    /// limit lies in a jump, the first branch ends short of it.
    fn between(&mut self, i: usize, limit: f64, nodes: [Node; 2]) -> Result<Node> {
        let (j, ranges) = (1 - i, self.nodes.ranges);
        let [inside, beyond] = nodes.each_ref().map(|node| node.value);
        let margin = self.margin() * ranges[i];
        let mut best = nodes[0].clone();
        let chord = (beyond[j] - inside[j]) / (beyond[i] - inside[i]);
        // Each branch's last point, the slope to follow from it, and how far inside the limit it aims.
        let mut branches = Vec::from_iter(nodes.map(|node| (node, chord, margin)));
        for _ in 0..NEWTON_STEPS {
            let subproblem = |(node, slope, margin): &(Node, f64, f64)| {
                let mut reference = [limit - margin; 2];
                reference[j] = (node.value[j] + slope * (reference[i] - node.value[i]))
                    .clamp(beyond[j].min(inside[j]), inside[j]);
                self.nodes.subproblem(
                    node,
                    Scalarization::Reference(reference),
                    0.1 * self.margin(),
                )
            };
            let solved = self.solve(branches.iter().map(subproblem).collect())?;
            for ((before, _, mut own_margin), node) in
                std::mem::take(&mut branches).into_iter().zip(solved)
            {
                let Some(node) = node else { continue };
                let room = limit - node.value[i];
                if room >= 0.0 && node.value[j] <= best.value[j] {
                    best = node.clone();
                }
                let has_stayed = (node.value[i] - before.value[i]).abs() < margin;
                let has_just_missed = (-ARRIVED * own_margin..0.0).contains(&room);
                if has_just_missed {
                    own_margin *= ARRIVED;
                } else if has_stayed || (0.0..=ARRIVED * own_margin).contains(&room) {
                    continue;
                }
                let weights = node.warm_start.as_ref().expect("it was solved").weights();
                branches.push((node, -weights[i] / weights[j], own_margin));
            }
        }
        Ok(best)
    }
}
