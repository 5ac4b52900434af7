//! The front as it stands. Searches read it, and only the driver changes it.

use std::ops::Range;

use super::axes::Axis;
use super::cut::Cut;
use super::evidence::Evidence;
use super::settings::archive::*;
use crate::evaluate::Set;
use crate::front::{Curve, NonDominated, non_dominated};
use crate::refine::{Context, Solved};

pub struct Archive<'a> {
    pub context: Context<'a>,
    /// Converged and non-dominated, by rising first objective.
    pub points: Vec<Solved>,
    /// The same points' coordinates.
    pub coordinates: Vec<[f64; 2]>,
    /// Feasible points seen on the way, from which no subproblem has begun yet.
    pub candidates: NonDominated,
    /// Feasible points at which subproblems failed to converge.
    pub unconverged: NonDominated,
    /// A gap longer than this is either open or a jump.
    pub spacing: f64,
    /// Whether its one point stands for several that lie within the constraints' tolerance of each other.
    pub is_collapsed: bool,
    /// Whether the spacing is kept wide until the best basin seems to be found.
    pub is_coarse: bool,
    pub evidence: Evidence,
    cuts: [Option<Cut>; 2],
    axes: [Axis; 2],
    span: [f64; 2],
    /// What stands for the span until there are two points.
    usual_span: [f64; 2],
}

impl<'a> Archive<'a> {
    pub fn new(
        context: Context<'a>,
        candidates: NonDominated,
        evidence: Evidence,
        resolution: f64,
    ) -> Self {
        // Among many basins or assignments, the first outline is a patchwork of local fronts that is not worth filling in.
        let is_coarse = evidence.has_other_basins || !context.domain.discrete.is_empty();
        Self {
            unconverged: NonDominated::new(context.domain.len(), None),
            points: vec![],
            coordinates: vec![],
            candidates,
            spacing: USUAL_LENGTH / if is_coarse { RESOLUTION[0] } else { resolution },
            is_coarse,
            is_collapsed: false,
            evidence,
            cuts: [None, None],
            axes: Default::default(),
            span: context.scales.objectives,
            usual_span: context.scales.objectives,
            context,
        }
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// The front as a curve. Its span is the objectives' usual size until it has two points.
    pub fn curve(&self) -> Curve<'_> {
        Curve {
            values: &self.coordinates,
            span: self.span,
        }
    }

    pub fn coordinates_of(&self, value: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|i| self.axes[i].coordinate(value[i]))
    }

    pub fn value_at(&self, coordinates: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|i| self.axes[i].value(coordinates[i]))
    }

    /// The change in each objective that counts as one unit at a place.
    pub fn ranges_at(&self, coordinates: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|i| self.span[i] * self.axes[i].slope(coordinates[i]))
    }

    /// The index of the point where objective `side` is least.
    pub fn end(&self, side: usize) -> usize {
        [0, self.len() - 1][side]
    }

    pub fn cuts(&self) -> &[Option<Cut>; 2] {
        &self.cuts
    }

    pub fn cut(&mut self, side: usize, cut: Cut) {
        self.cuts[side] = Some(cut);
        self.admit(vec![]);
    }

    /// Takes the span of a related front. Gradients at random points may say far too little of it.
    pub fn expect_span(&mut self, span: [f64; 2]) {
        self.usual_span = [0, 1].map(|i| self.usual_span[i].max(span[i]));
        self.admit(vec![]);
    }

    pub fn set_axes(&mut self, axes: [Axis; 2]) {
        self.axes = axes;
        self.admit(vec![]);
    }

    /// The points that a gap longer than the spacing follows.
    pub fn long_gaps(&self) -> impl Iterator<Item = usize> {
        (0..self.len().saturating_sub(1)).filter(|&index| self.curve().gap(index) > self.spacing)
    }

    /// Those of them that no change of assignment explains.
    pub fn jumps(&self) -> impl Iterator<Item = usize> {
        self.long_gaps()
            .filter(|&index| self.share_assignment(index, index + 1))
    }

    /// Whether the front has any, or is at most a point so far.
    pub fn has_jumps(&self) -> bool {
        self.len() <= 1 || self.jumps().next().is_some()
    }

    /// Whether two points have the same values of the discrete variables.
    pub fn share_assignment(&self, a: usize, b: usize) -> bool {
        (self.context.domain).is_same_assignment(&self.points[a].x, &self.points[b].x)
    }

    /// Whether the front has the assignment of `x` on both sides of the reference line through `value`.
    pub fn has_assignment_at(&self, value: [f64; 2], x: &[f64]) -> bool {
        let after = self.curve().first_past(self.coordinates_of(value));
        let beside = &self.points[after.saturating_sub(1)..self.len().min(after + 1)];
        (beside.iter()).all(|point| self.context.domain.is_same_assignment(&point.x, x))
    }

    /// The length of the front without its jumps.
    pub fn length(&self) -> f64 {
        let curve = self.curve();
        let gaps = (1..self.len()).map(|index| curve.gap(index - 1));
        gaps.filter(|&gap| gap <= self.spacing)
            .sum::<f64>()
            .max(LEAST_LENGTH)
    }

    /// Sorts in converged points, and drops what they beat.
    pub fn admit(&mut self, mut solved: Vec<Solved>) {
        self.points.append(&mut solved);
        let values: Vec<[f64; 2]> = self.points.iter().map(|point| point.value).collect();
        let mut order = non_dominated(&values);
        order = order[self.before_cuts(order.len(), |rank| {
            (values[order[rank]], &self.points[order[rank]].x)
        })]
        .to_vec();
        for side in 0..2 {
            order = self.without_noise(order, side);
        }
        if let [first, .., last] = order[..] {
            self.is_collapsed = self.is_within_tolerance(&self.points[first], &self.points[last]);
            order.truncate(if self.is_collapsed { 1 } else { usize::MAX });
        }
        self.keep(&order);
        self.span = match (self.len(), self.axes) {
            (2.., _) => Curve::new(&self.coordinates).span,
            (_, axes) => [0, 1].map(|i| {
                if let Axis::Plain = axes[i] {
                    self.usual_span[i]
                } else {
                    1.0
                }
            }),
        };

        self.candidates.settle();
        let candidates = &self.candidates;
        let kept = self.before_cuts(candidates.len(), |index| {
            (candidates.values[index], candidates.point(index))
        });
        if kept.len() < candidates.len() {
            self.candidates.keep(&Vec::from_iter(kept));
        }
    }

    /// Whether two points differ by no more than the terms' tolerance leaves open.
    fn is_within_tolerance(&self, a: &Solved, b: &Solved) -> bool {
        let Context {
            domain,
            terms,
            scales,
            ..
        } = self.context;
        let is_close =
            |i: usize| (a.value[i] - b.value[i]).abs() < LEAST_RANGE * scales.objectives[i];
        !terms.is_empty()
            && domain.is_same_assignment(&a.x, &b.x)
            && is_close(0)
            && is_close(1)
            && domain.distance(&a.x, &b.x) < LEAST_RANGE
    }

    /// Of points nearer together than `distance` keeps the first, or the front's last.
    pub fn merge_duplicates(&mut self, distance: f64) {
        let curve = self.curve();
        let mut kept = Vec::from_iter(0..self.len());
        kept.dedup_by(|&mut next, &mut last| curve.between(last, next) < distance);
        if let [_, .., last] = &mut kept[..] {
            *last = self.len() - 1;
        }
        self.keep(&kept);
    }

    fn keep(&mut self, indices: &[usize]) {
        let mut all: Vec<Option<Solved>> = std::mem::take(&mut self.points)
            .into_iter()
            .map(Some)
            .collect();
        self.points = indices
            .iter()
            .filter_map(|&index| all[index].take())
            .collect();
        self.coordinates = self
            .points
            .iter()
            .map(|point| self.coordinates_of(point.value))
            .collect();
    }

    /// Which of `count` sorted points the cuts leave.
    fn before_cuts<'b>(
        &self,
        count: usize,
        point: impl Fn(usize) -> ([f64; 2], &'b [f64]),
    ) -> Range<usize> {
        let keeps = |side: usize, index: usize| {
            let (value, x) = point(index);
            self.cuts[side]
                .as_ref()
                .is_none_or(|cut| cut.keeps(self.context.domain, side, value, x))
        };
        let start = (0..count).find(|&index| keeps(0, index)).unwrap_or(count);
        let end = (start..count)
            .rfind(|&index| keeps(1, index))
            .map_or(start, |last| last + 1);
        start..end
    }

    /// Walks towards the least of objective `side`, and keeps a point only if it gains more there than
    /// the errors of it and of the last one kept explain.
    fn without_noise(&self, mut order: Vec<usize>, side: usize) -> Vec<usize> {
        let (Some(&first), Some(&last)) = (order.first(), order.last()) else {
            return order;
        };
        let span = [0, 1].map(|i| (self.points[first].value[i] - self.points[last].value[i]).abs());
        if side == 0 {
            order.reverse();
        }
        order.dedup_by(|&mut next, &mut kept| {
            let next = &self.points[next];
            let kept = &self.points[kept];
            let gain = kept.value[side] - next.value[side];
            let loss = next.value[1 - side] - kept.value[1 - side];
            // A point's error only makes it worse than the front, so it cannot fake a gain. Only its
            // rounding can, and that is within the smaller of the two error.
            let noise = kept.error[side] + next.error[side].min(kept.error[side]);
            let is_noise = gain <= noise + LEAST_TRADE * loss * span[side] / span[1 - side];
            // Near duplicates are no tail. One pass may thin them, but never at the more exact one's cost.
            let same_place =
                next.error[1 - side] + kept.error[1 - side] + DUPLICATE_LOSS * span[1 - side];
            let is_spare = side == 0 && next.error[side] >= kept.error[side];
            is_noise && (loss > same_place || is_spare)
        });
        if side == 0 {
            order.reverse();
        }
        order
    }

    /// The points on either side of the reference line through `coordinates`; past an end, only that end.
    pub fn beside(&self, coordinates: [f64; 2]) -> &[[f64; 2]] {
        let after = self.curve().first_past(coordinates);
        &self.coordinates[after.saturating_sub(1)..self.len().min(after + 1)]
    }

    /// By how many ranges the point at `coordinates` must worsen in both objectives to be dominated;
    /// negative if it is already.
    pub fn lead(&self, coordinates: [f64; 2]) -> f64 {
        let curve = self.curve();
        let lead = |own: &[f64; 2]| {
            curve
                .offset(coordinates, *own)
                .into_iter()
                .fold(f64::NEG_INFINITY, f64::max)
        };
        self.beside(coordinates)
            .iter()
            .map(lead)
            .fold(f64::INFINITY, f64::min)
    }

    /// How far a point is behind the front along its reference line, in ranges; negative if it is ahead.
    pub fn lag(&self, value: [f64; 2]) -> f64 {
        let (curve, own) = (self.curve(), self.coordinates_of(value));
        match *self.beside(own) {
            // The front may bend behind a chord by about the square of its length.
            [from, to] if curve.distance(from, to) <= self.spacing => {
                let share = curve.along(from, own) / curve.along(from, to);
                let on_chord = [0, 1].map(|i| from[i] + share * (to[i] - from[i]));
                curve.offset(on_chord, own)[0] - curve.distance(from, to).powi(2)
            }
            // Level with an end or an edge in one objective, it may still be far behind in the other.
            _ if self.lead(own) <= DISCOVERY => {
                let distances = self
                    .beside(own)
                    .iter()
                    .map(|&point| curve.distance(point, own));
                distances.fold(f64::INFINITY, f64::min)
            }
            _ => -self.lead(own),
        }
    }

    /// Whether a point shows that the front is not whole: it beats part of it clearly, or lies where the
    /// front has nothing. `margin` is what counts as clearly, in ranges.
    pub fn is_refuted_by(&self, value: [f64; 2], margin: f64) -> bool {
        let coordinates = self.coordinates_of(value);
        // Most points fail here. No neighbour dominates another, so one that beats either has a lead.
        if self.lead(coordinates) <= margin {
            return false;
        }
        let curve = self.curve();
        let beside = self.beside(coordinates);
        let beats = |own: &[f64; 2]| {
            curve
                .offset(coordinates, *own)
                .iter()
                .all(|&lead| lead > margin)
        };
        let is_far = |own: &[f64; 2]| curve.distance(coordinates, *own) > self.spacing;
        beside.iter().any(beats) || beside.iter().all(is_far)
    }

    /// Whether a point that was to beat an incumbent is worth admitting. One of a new assignment need only be
    /// clear of the front between two pieces, since it may be a lone point; or tie in one objective and gain
    /// in the other, since an objective may take few values.
    pub fn is_won_by(&self, value: [f64; 2], x: &[f64]) -> bool {
        if self.is_refuted_by(value, TIE) {
            return true;
        }
        let (curve, own) = (self.curve(), self.coordinates_of(value));
        let after = curve.first_past(own);
        let beside = after.saturating_sub(1)..self.len().min(after + 1);
        let is_same =
            |index: usize| (self.context.domain).is_same_assignment(&self.points[index].x, x);
        let gains = |index: usize| {
            let [first, second] = curve.offset(own, self.coordinates[index]);
            first.min(second) >= 0.0 && first.max(second) > TIE
        };
        let is_break = beside.len() < 2 || !self.share_assignment(after - 1, after);
        !beside.clone().any(is_same)
            && (beside.clone().any(gains) || (is_break && self.lead(own) > TIE))
    }

    pub fn is_discovery(&self, value: [f64; 2]) -> bool {
        self.is_refuted_by(value, DISCOVERY)
    }

    /// Whether a point lies past a cut, and so is of no interest.
    pub fn is_cut_off(&self, value: [f64; 2], x: &[f64]) -> bool {
        (0..2).any(|side| {
            let Some(cut) = self.cuts[side].as_ref().filter(|_| self.len() > 0) else {
                return false;
            };
            let is_beyond = value[side] < self.points[self.end(side)].value[side];
            is_beyond && !cut.keeps(self.context.domain, side, value, x)
        })
    }

    pub fn is_constrained(&self) -> bool {
        self.context.terms.constraints().next().is_some()
    }

    /// The sum of the distances by which constraints with these values are broken, without any tolerance.
    pub fn violation(&self, values: &[f64]) -> f64 {
        let mut values = values.iter();
        let mut sum = 0.0;
        for term in self.context.terms.constraints() {
            let is_inequality = term.set == Set::Interval(0.0, f64::INFINITY);
            for (length, &value) in self.context.scales.lengths[term.groups.clone()]
                .iter()
                .zip(&mut values)
            {
                sum += if is_inequality && value < 0.0 {
                    0.0
                } else {
                    value.abs() / length
                };
            }
        }
        sum
    }
}
