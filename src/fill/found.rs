//! The front as it stands while it is filled. Every search reads it, and none changes it but by seeds.

use std::ops::Range;

use super::axes::Axis;
use super::cut::Cut;
use crate::aim::{Landing, Setup};
use crate::front::{Archive, Curve, non_dominated};
use crate::method::Status;

/// A point must gain at least this share of what it loses, in scales; less is the rounding of f64.
const LEAST_TRADE: f64 = 1e-15;
/// A point that loses under this share of the span to its neighbour stands in the same place.
const TWIN_LOSS: f64 = 1e-6;
/// A point must beat the front by this many scales to count as a discovery.
const DISCOVERY: f64 = 1e-5;
/// The length of a front that is a few lone points is taken to be this.
const LEAST_LENGTH: f64 = 0.05;

pub struct Found<'a> {
    pub setup: Setup<'a>,
    /// Converged and non-dominated, by rising first objective.
    pub points: Vec<Landing>,
    /// The same points' coordinates.
    pub coordinates: Vec<[f64; 2]>,
    /// Feasible points seen on the way, from which no descent has been aimed yet.
    pub witnesses: Archive,
    /// Feasible points at which descents failed to converge.
    pub setbacks: Archive,
    /// A gap longer than this is either open or a jump.
    pub spacing: f64,
    cuts: [Option<Cut>; 2],
    axes: [Axis; 2],
    span: [f64; 2],
}

impl<'a> Found<'a> {
    pub fn new(setup: Setup<'a>, witnesses: Archive, spacing: f64) -> Self {
        Self {
            setbacks: Archive::new(setup.domain.len(), None),
            points: vec![],
            coordinates: vec![],
            witnesses,
            spacing,
            cuts: [None, None],
            axes: Default::default(),
            span: setup.units,
            setup,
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
    pub fn scale_at(&self, coordinates: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|i| self.span[i] * self.axes[i].slope(coordinates[i]))
    }

    /// The index of the point `rank` places from the end where objective `side` is least.
    pub fn index_from_end(&self, side: usize, rank: usize) -> usize {
        if side == 0 {
            rank
        } else {
            self.len() - 1 - rank
        }
    }

    pub fn cuts(&self) -> &[Option<Cut>; 2] {
        &self.cuts
    }

    pub fn cut(&mut self, side: usize, cut: Cut) {
        self.cuts[side] = Some(cut);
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

    /// Whether the front is in pieces, or only a point so far.
    pub fn has_jumps(&self) -> bool {
        self.len() == 1 || self.long_gaps().next().is_some()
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
    pub fn admit(&mut self, mut landings: Vec<Landing>) {
        self.points.append(&mut landings);
        let values: Vec<[f64; 2]> = self.points.iter().map(|point| point.value).collect();
        let mut order = non_dominated(&values);
        order = order[self.before_cuts(order.len(), |rank| {
            (values[order[rank]], &self.points[order[rank]].x)
        })]
        .to_vec();
        for side in 0..2 {
            order = self.without_noise(order, side);
        }
        self.keep(&order);
        self.span = match (self.len(), self.axes) {
            (2.., _) => Curve::new(&self.coordinates).span,
            (_, axes) => [0, 1].map(|i| {
                if let Axis::Plain = axes[i] {
                    self.setup.units[i]
                } else {
                    1.0
                }
            }),
        };

        self.witnesses.settle();
        let witnesses = &self.witnesses;
        let kept = self.before_cuts(witnesses.len(), |index| {
            (witnesses.values[index], witnesses.point(index))
        });
        if kept.len() < witnesses.len() {
            self.witnesses.keep(&Vec::from_iter(kept));
        }
    }

    /// Of points nearer together than `distance` keeps the first, or the front's last.
    pub fn merge_twins(&mut self, distance: f64) {
        let curve = self.curve();
        let mut kept = Vec::from_iter(0..self.len());
        kept.dedup_by(|&mut next, &mut last| curve.between(last, next) < distance);
        if let [_, .., last] = &mut kept[..] {
            *last = self.len() - 1;
        }
        self.keep(&kept);
    }

    fn keep(&mut self, indices: &[usize]) {
        let mut all: Vec<Option<Landing>> = std::mem::take(&mut self.points)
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
                .is_none_or(|cut| cut.keeps(self.setup.domain, side, value, x))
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
            // rounding can, and that is within the smaller of the two blurs.
            let noise = kept.blur[side] + next.blur[side].min(kept.blur[side]);
            let is_noise = gain <= noise + LEAST_TRADE * loss * span[side] / span[1 - side];
            // Near twins are no tail. One pass may thin them, but never at the sharper one's cost.
            let twin_loss = next.blur[1 - side] + kept.blur[1 - side] + TWIN_LOSS * span[1 - side];
            let is_spare_twin = side == 0 && next.blur[side] >= kept.blur[side];
            is_noise && (loss > twin_loss || is_spare_twin)
        });
        if side == 0 {
            order.reverse();
        }
        order
    }

    /// The points on either side of the diagonal through `coordinates`; past an end, only that end.
    pub fn beside(&self, coordinates: [f64; 2]) -> &[[f64; 2]] {
        let after = self.curve().first_past(coordinates);
        &self.coordinates[after.saturating_sub(1)..self.len().min(after + 1)]
    }

    /// By how many scales the point at `coordinates` must worsen in both objectives to be dominated;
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

    /// Whether a point shows that the front is not whole: it beats part of it clearly, or lies where the
    /// front has nothing. `margin` is what counts as clearly, in scales.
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

    /// Whether a descent stalled where it matches an end of the front in that end's objective, and beats
    /// it in the other. On the edge of the formulas' domain, that is how an end is refined.
    pub fn improves_an_end(&self, landing: &Landing) -> bool {
        let improves = |side: usize| {
            let end = &self.points[self.index_from_end(side, 0)];
            (landing.value[side] - end.value[side]).abs() <= end.blur[side]
                && landing.value[1 - side] < end.value[1 - side]
        };
        landing.status == Status::Stalled
            && landing.concession.is_none()
            && self.len() > 1
            && (0..2).any(improves)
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
            let is_beyond = value[side] < self.points[self.index_from_end(side, 0)].value[side];
            is_beyond && !cut.keeps(self.setup.domain, side, value, x)
        })
    }

    /// Keeps a feasible point as a witness, unless the front dominates it.
    pub fn witness(&mut self, value: [f64; 2], x: &[f64]) {
        if self.lead(self.coordinates_of(value)) > 0.0 {
            self.witnesses.push(value, x);
        }
    }
}
