//! The points of the surface so far, and their growth by continuation.
//!
//! Seen along the diagonal of the scaled objectives, a surface never hides itself, and is nowhere foreshortened
//! by more than √3. So the plane across the diagonal is divided into square *cells*, each to get one point. An empty
//! cell beside a point is solved for from that point, with the place that its tangent plane predicts as the target.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::f64::consts::SQRT_2;

use log::debug;

use super::settings::mesh::*;
use super::slicer::{Point, Slicer, Task};
use super::spreading::distance;
use crate::error::Result;
use crate::front::{Tree, non_dominated_3d};
use crate::vector::dot;

const SQRT_3: f64 = 1.732_050_807_568_877_2;
/// Two directions across the diagonal, and the diagonal.
const ACROSS: [[f64; 3]; 2] = [
    [1.0 / SQRT_2, -1.0 / SQRT_2, 0.0],
    [
        1.0 / (SQRT_2 * SQRT_3),
        1.0 / (SQRT_2 * SQRT_3),
        -SQRT_2 / SQRT_3,
    ],
];
const DIAGONAL: [f64; 3] = [1.0 / SQRT_3; 3];
/// A batch holds at most this many subproblems, so that memory follows the mesh.
const BATCH: usize = 1 << 14;

type Key = [i64; 2];

#[derive(Clone, Copy, Default)]
struct Cell {
    /// Its point that is furthest ahead.
    point: Option<usize>,
    tries: u8,
    /// Whether it has been tried from a point inside the surface.
    is_tried_from_inside: bool,
}

pub struct Mesh {
    pub points: Vec<Point>,
    /// The least of each objective, and its range.
    pub least: [f64; 3],
    pub ranges: [f64; 3],
    /// The side of a cell.
    pub cell: f64,
    /// Whether it must stay within its ranges, since the surface has no end.
    pub is_cut: bool,
    /// A smaller difference in an objective is the solver's error.
    tie: f64,
    usual: [f64; 3],
    cells: HashMap<Key, Cell>,
}

impl Mesh {
    /// The values are `exact` if no variable is continuous.
    pub fn new(usual: [f64; 3], cell: f64, are_exact: bool) -> Self {
        Self {
            points: vec![],
            least: [0.0; 3],
            ranges: usual,
            cell,
            is_cut: false,
            tie: if are_exact { 0.0 } else { TIE },
            usual,
            cells: HashMap::new(),
        }
    }

    pub fn scaled(&self, value: [f64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|i| (value[i] - self.least[i]) / self.ranges[i])
    }

    pub fn unscaled(&self, place: [f64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|i| self.least[i] + place[i] * self.ranges[i])
    }

    pub fn places(&self) -> Vec<[f64; 3]> {
        self.points
            .iter()
            .map(|point| self.scaled(point.value))
            .collect()
    }

    fn key(&self, place: [f64; 3]) -> Key {
        ACROSS.map(|across| (dot(&across, &place) / self.cell).round() as i64)
    }

    /// The unit normal at a point, in scaled objectives.
    fn normal(&self, point: &Point) -> [f64; 3] {
        let scaled = [0, 1, 2].map(|i| point.normal[i].max(0.0) * self.ranges[i]);
        let length = dot(&scaled, &scaled).sqrt();
        if length.is_normal() {
            scaled.map(|own| own / length)
        } else {
            DIAGONAL
        }
    }

    /// Whether all three objectives trade at a point. From an edge, a subproblem may not leave the edge: on a
    /// concave surface the way inwards is level at first.
    fn is_inside(&self, index: usize) -> bool {
        let point = &self.points[index];
        point.normal != [0.0; 3] && self.normal(point).iter().all(|&own| own > EDGE)
    }

    /// How many cells have a point.
    pub fn occupied(&self) -> usize {
        HashSet::<Key>::from_iter(self.places().into_iter().map(|place| self.key(place))).len()
    }

    /// The objective to limit near a point: the one that the others depend on least.
    fn limited(&self, point: &Point) -> usize {
        let normal = self.normal(point);
        (0..3)
            .rev()
            .min_by(|&a, &b| normal[a].total_cmp(&normal[b]))
            .unwrap_or(2)
    }

    /// Each point's share of the surface: by its area, or else by its cell alone.
    pub fn weights(&self, by_area: bool) -> Vec<f64> {
        let keys = Vec::from_iter(self.places().into_iter().map(|place| self.key(place)));
        let mut counts: HashMap<Key, f64> = HashMap::new();
        keys.iter()
            .for_each(|&key| *counts.entry(key).or_default() += 1.0);
        let area = |point: &Point| {
            if by_area {
                1.0 / dot(&self.normal(point), &DIAGONAL)
            } else {
                1.0
            }
        };
        self.points
            .iter()
            .zip(keys)
            .map(|(point, key)| area(point) / counts[&key])
            .collect()
    }

    /// Drops the dominated points, and measures the ranges of the rest.
    pub fn settle(&mut self) {
        self.measure();
        let kept = non_dominated_3d(&self.places(), self.tie);
        let mut index = 0..;
        self.points.retain(|_| {
            index
                .next()
                .is_some_and(|index| kept.binary_search(&index).is_ok())
        });
        self.measure();
    }

    fn measure(&mut self) {
        for i in (0..3).filter(|_| !self.points.is_empty()) {
            let values = || self.points.iter().map(|point| point.value[i]);
            self.least[i] = values().fold(f64::INFINITY, f64::min);
            let range = values().fold(f64::NEG_INFINITY, f64::max) - self.least[i];
            self.ranges[i] = if range > LEAST_RANGE * self.usual[i] {
                range
            } else {
                self.usual[i]
            };
        }
    }

    /// Whether a point is outside where the mesh may grow.
    pub fn is_outside(&self, place: [f64; 3]) -> bool {
        let overhang = if self.is_cut { TIE } else { OVERHANG };
        place
            .iter()
            .any(|own| !(-overhang..=1.0 + overhang).contains(own))
    }

    /// Grows until every cell beside a point has been tried.
    pub fn grow(&mut self, slicer: &mut Slicer, go_on: &mut dyn FnMut() -> bool) -> Result<()> {
        self.settle();
        self.cells.clear();
        let known = Tree::new(self.places());
        let mut rim = Vec::from_iter(0..self.points.len());
        rim.retain(|&index| self.occupy(index));
        let before = slicer.counts.subproblems;
        let mut levels = self.missing_levels();
        while !rim.is_empty() && go_on() {
            let beside = self.targets(&std::mem::take(&mut rim)).into_iter();
            let beside =
                beside.map(|(target, from)| (target, from, self.limited(&self.points[from])));
            let targets = Vec::from_iter(beside.chain(std::mem::take(&mut levels)));
            for targets in targets.chunks(BATCH) {
                let task = |&(target, from, limited): &([f64; 3], usize, usize)| {
                    let from = &self.points[from];
                    Task {
                        target: self.unscaled(target),
                        limited,
                        x: &from.x,
                        from: Some(from),
                    }
                };
                let tasks = Vec::from_iter(targets.iter().map(task));
                let solved =
                    slicer.solve(&tasks, [self.least, self.ranges], SLACK * self.cell, go_on)?;
                for point in solved.into_iter().flatten() {
                    let place = self.scaled(point.value);
                    if self.is_outside(place) || known.lead(place, TIE, |_, _| true).is_some() {
                        continue;
                    }
                    self.points.push(point);
                    match self.occupy(self.points.len() - 1) {
                        true => rim.push(self.points.len() - 1),
                        false => drop(self.points.pop()),
                    }
                }
            }
        }
        self.settle();
        debug!(
            "with cells of {:.4} the mesh has {} points, for {} subproblems",
            self.cell,
            self.points.len(),
            slicer.counts.subproblems - before
        );
        Ok(())
    }

    /// A curve has no tangent plane, so its growth can stop short. These are targets for the values that each
    /// objective skips, each with the point to begin from and that objective.
    fn missing_levels(&self) -> Vec<([f64; 3], usize, usize)> {
        let (places, mut targets) = (self.places(), Vec::new());
        let mut order = Vec::from_iter(0..places.len());
        for i in 0..3 {
            order.sort_by(|&a, &b| places[a][i].total_cmp(&places[b][i]));
            for pair in order.windows(2) {
                let [from, to] = [places[pair[0]], places[pair[1]]];
                let parts = ((to[i] - from[i]) / (LEVEL * self.cell)).ceil() as usize;
                targets.extend((1..parts).map(|part| {
                    let share = part as f64 / parts as f64;
                    let target = [0, 1, 2].map(|k| from[k] + share * (to[k] - from[k]));
                    (target, pair[usize::from(share > 0.5)], i)
                }));
            }
        }
        targets
    }

    /// Gives a point its cell, unless it is no clear gain there. Returns whether it did.
    fn occupy(&mut self, index: usize) -> bool {
        let place = self.scaled(self.points[index].value);
        let key = self.key(place);
        let holder = self.cells.get(&key).and_then(|cell| cell.point);
        let is_taken = holder.is_none_or(|holder| self.overtakes(index, holder));
        if is_taken {
            self.cells.entry(key).or_default().point = Some(index);
        }
        is_taken
    }

    /// Whether the tangent plane at point `index` passes clearly ahead of point `other`.
    fn overtakes(&self, index: usize, other: usize) -> bool {
        let [own, other] = [index, other].map(|index| &self.points[index]);
        let [from, to] = [own, other].map(|point| self.scaled(point.value));
        let way = [0, 1, 2].map(|i| to[i] - from[i]);
        // Each must agree, since a plane passes ahead of its own surface where that bends away.
        [own, other]
            .iter()
            .all(|point| dot(&self.normal(point), &way) > OVERTAKEN * self.cell)
    }

    /// For each cell beside the `rim` that is worth trying, the best place that a neighbour predicts, and that one.
    fn targets(&mut self, rim: &[usize]) -> Vec<([f64; 3], usize)> {
        let mut best: BTreeMap<Key, ([f64; 3], usize)> = BTreeMap::new();
        for &index in rim {
            let place = self.scaled(self.points[index].value);
            let (own, normal) = (self.key(place), self.normal(&self.points[index]));
            let is_inside = self.is_inside(index);
            for key in (0..9)
                .map(|k| [own[0] + k / 3 - 1, own[1] + k % 3 - 1])
                .filter(|&key| key != own)
            {
                let cell = self.cells.get(&key).copied().unwrap_or_default();
                let is_open = match cell.point {
                    Some(holder) => cell.tries < MOST_TRIES && self.overtakes(index, holder),
                    None => cell.tries == 0 || (is_inside && !cell.is_tried_from_inside),
                };
                if !is_open {
                    continue;
                }
                let steps = [0, 1].map(|k| key[k] as f64 * self.cell - dot(&ACROSS[k], &place));
                let way = [0, 1, 2].map(|i| steps[0] * ACROSS[0][i] + steps[1] * ACROSS[1][i]);
                let rise = -dot(&normal, &way) / dot(&normal, &DIAGONAL);
                let target = [0, 1, 2].map(|i| place[i] + way[i] + rise * DIAGONAL[i]);
                // Of neighbours on one patch the nearest predicts best, and of several patches the foremost wins.
                let rank = |(target, from): ([f64; 3], usize)| {
                    let way = distance(target, self.scaled(self.points[from].value));
                    let at_edge = f64::from(!self.is_inside(from)) * self.cell;
                    dot(&target, &DIAGONAL) + OVERTAKEN * way + at_edge
                };
                let entry = best.entry(key).or_insert((target, index));
                if rank((target, index)) < rank(*entry) {
                    *entry = (target, index);
                }
            }
        }
        for (&key, &(_, from)) in &best {
            let is_inside = self.is_inside(from);
            let cell = self.cells.entry(key).or_default();
            cell.tries += 1;
            cell.is_tried_from_inside |= is_inside;
        }
        best.into_values().collect()
    }

    /// Drops the points that the edge of another patch dominates, between the mesh's points on it.
    pub fn trim(&mut self, slicer: &mut Slicer, go_on: &mut dyn FnMut() -> bool) -> Result<()> {
        let places = self.places();
        let tree = Tree::new(places.iter().copied());
        let threat = |own: usize| {
            let is_far = |place, _| distance(place, places[own]) > FAR * self.cell;
            let (_, other) = tree.lead(places[own], NEARLY * self.cell, is_far)?;
            // Within one patch, there are points on the way between the two.
            let middle = [0, 1, 2].map(|i| 0.5 * (places[own][i] + places[other][i]));
            let is_joined = tree.nearest(middle, |d| d * d).0.sqrt() < NEARLY * self.cell;
            (!is_joined).then_some((own, other))
        };
        let threats = Vec::from_iter((0..places.len()).filter_map(threat));
        let mut is_beaten = vec![false; places.len()];
        for threats in threats.chunks(BATCH) {
            let task = |&(own, other): &(usize, usize)| {
                let from = &self.points[other];
                // The objective that it has room in is left to gain.
                let limited = (0..3)
                    .max_by(|&a, &b| {
                        (places[other][a] - places[own][a])
                            .total_cmp(&(places[other][b] - places[own][b]))
                    })
                    .unwrap_or(2);
                Task {
                    target: self.points[own].value,
                    limited,
                    x: &from.x,
                    from: Some(from),
                }
            };
            let tasks = Vec::from_iter(threats.iter().map(task));
            let solved = slicer.solve(&tasks, [self.least, self.ranges], BEATEN_BY, go_on)?;
            for (&(own, _), point) in threats.iter().zip(solved) {
                let Some(place) = point.map(|point| self.scaled(point.value)) else {
                    continue;
                };
                let leads = [0, 1, 2].map(|i| places[own][i] - place[i]);
                // The augmentation keeps the result from the very edge of its patch.
                let gain = leads.into_iter().fold(0.0, f64::max);
                is_beaten[own] = gain > self.cell && leads.iter().all(|&lead| lead > -EDGE * gain);
            }
        }
        let mut beaten = is_beaten.iter();
        self.points.retain(|_| beaten.next() == Some(&false));
        debug!(
            "of {} points beside other patches, {} were dominated",
            threats.len(),
            places.len() - self.points.len()
        );
        Ok(())
    }
}
