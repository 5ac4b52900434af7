//! Solves subproblems from feasible points that were seen on the way, where they lie ahead of the front.

use crate::front::{Curve, even_places};
use crate::refine::{Solved, Subproblem};
use crate::search::archive::Archive;
use crate::search::budget::Budget;
use crate::search::request::{Finding, Request, Search};
use crate::search::settings::candidates::*;

#[derive(Default)]
pub struct Candidates {
    /// For the search that only gives the first outline: whether it has.
    outlined: Option<bool>,
    chosen: Vec<usize>,
}

impl Candidates {
    pub fn outline() -> Self {
        Self {
            outlined: Some(false),
            chosen: vec![],
        }
    }
}

impl Search for Candidates {
    fn ask(&mut self, archive: &Archive, _: &Budget) -> Option<Request> {
        // Neither has begun if no start was feasible.
        if archive.candidates.len() == 0 {
            return None;
        }
        self.chosen = match self
            .outlined
            .as_mut()
            .map(|done| std::mem::replace(done, true))
        {
            Some(true) => return None,
            Some(false) => spread_out(archive),
            None => furthest_ahead(archive),
        };
        Request::to_solve(
            self.chosen
                .iter()
                .map(|&index| subproblem(archive, index))
                .collect(),
        )
    }

    fn tell_solved(&mut self, archive: &Archive, solved: &[Solved]) -> Vec<Finding> {
        let is_unexplained = |&(&index, own): &(&usize, &Solved)| {
            let [from, to] = [archive.candidates.values[index], own.value]
                .map(|value| archive.coordinates_of(value));
            let is_worse = archive
                .curve()
                .offset(from, to)
                .iter()
                .any(|&loss| loss > archive.spacing);
            is_worse || !(own.is_critical() && own.is_feasible)
        };
        let unexplained = self.chosen.iter().zip(solved).filter(is_unexplained);
        let mut findings =
            Vec::from_iter(unexplained.map(|(&index, _)| Finding::Unexplained(index)));
        findings.push(Finding::Tried(std::mem::take(&mut self.chosen)));
        findings
    }
}

fn coordinates(archive: &Archive) -> Vec<[f64; 2]> {
    archive
        .candidates
        .values
        .iter()
        .map(|&value| archive.coordinates_of(value))
        .collect()
}

fn spread_out(archive: &Archive) -> Vec<usize> {
    let coordinates = coordinates(archive);
    if coordinates.is_empty() {
        return vec![];
    }
    let curve = if archive.len() > 1 {
        Curve {
            values: &coordinates,
            ..archive.curve()
        }
    } else {
        Curve::new(&coordinates)
    };
    let (places, _) = even_places(&curve, OUTLINE, f64::INFINITY);
    let mut chosen: Vec<usize> = places.into_iter().map(|place| place.nearest()).collect();
    chosen.dedup_by(|&mut next, &mut kept| curve.between(kept, next) < 0.5 / OUTLINE as f64);
    chosen.retain(|&index| archive.lead(coordinates[index]) > 0.0);
    chosen
}

/// Of the candidates that lie ahead of the front, the best in each stretch.
fn furthest_ahead(archive: &Archive) -> Vec<usize> {
    let coordinates = coordinates(archive);
    let curve = archive.curve();
    let mut chosen: Vec<(f64, usize)> = Vec::new();
    for (index, &own) in coordinates.iter().enumerate() {
        let Some(advance) = advance(archive, own) else {
            continue;
        };
        match chosen.last_mut() {
            Some(last) if curve.distance(coordinates[last.1], own) < archive.spacing => {
                if advance > last.0 {
                    *last = (advance, index);
                }
            }
            _ => chosen.push((advance, index)),
        }
    }
    chosen.into_iter().map(|(_, index)| index).collect()
}

/// How far the candidate is ahead of the front, if that is clear.
fn advance(archive: &Archive, own: [f64; 2]) -> Option<f64> {
    let curve = archive.curve();
    let lead = archive.lead(own);
    let after = curve.first_past(own);
    if after == 0 || after == archive.len() || curve.gap(after - 1) > archive.spacing {
        let beside = archive.beside(own);
        let is_new = lead > AHEAD
            || beside
                .iter()
                .all(|&point| curve.distance(point, own) > REPEAT * archive.spacing);
        return (lead > LEAD && is_new).then_some(lead);
    }
    // A convex front bulges ahead of a chord, by at most a quarter of its length times its turn.
    let [from, to] = [after - 1, after].map(|index| archive.coordinates[index]);
    let share = curve.along(from, own) / curve.along(from, to);
    let ahead = curve.offset(own, [0, 1].map(|i| from[i] + share * (to[i] - from[i])))[0];
    let weights = [after - 1, after].map(|index| {
        archive.points[index]
            .warm_start
            .weights_in(archive.ranges_at(own))[0]
    });
    let bulge =
        2.0 * share * (1.0 - share) * curve.gap(after - 1) * (weights[0] - weights[1]).max(0.0);
    (ahead > AHEAD + bulge).then_some(ahead)
}

fn subproblem(archive: &Archive, index: usize) -> Subproblem {
    let x = archive.candidates.point(index);
    let place = archive.coordinates_of(archive.candidates.values[index]);
    archive.subproblem(x.to_vec(), place, None)
}
