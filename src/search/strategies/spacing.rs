//! Puts a point close to each of the evenly spaced places that are to be reported.

use crate::front::even_places;
use crate::refine::{Solved, Subproblem};
use crate::search::archive::Archive;
use crate::search::budget::Budget;
use crate::search::request::{Finding, Request, Search};
use crate::search::settings::spacing::*;

/// Where the subproblem for a place begins.
#[derive(Clone, Copy)]
enum Attempt {
    BetweenNeighbours,
    AlongNearerBranch,
    AtNearer,
    AtFarther,
}

/// One for each round. New points lengthen the curve a little, and so move the places, but that soon
/// stops. A place that is missed after that lies between two branches, either of which may end short of it.
const ATTEMPTS: [Attempt; 6] = [
    Attempt::BetweenNeighbours,
    Attempt::BetweenNeighbours,
    Attempt::AlongNearerBranch,
    Attempt::AtFarther,
    Attempt::BetweenNeighbours,
    Attempt::AtNearer,
];

pub struct Spacing {
    count: usize,
    is_dear: bool,
    rounds: usize,
}

impl Spacing {
    pub fn new(count: usize, is_dear: bool) -> Self {
        Self {
            count,
            is_dear,
            rounds: 0,
        }
    }
}

impl Search for Spacing {
    fn ask(&mut self, archive: &Archive, _: &Budget) -> Option<Request> {
        let attempt = ATTEMPTS.get(self.rounds).filter(|_| archive.len() >= 2)?;
        let curve = archive.curve();
        let (places, spacing) = even_places(&curve, self.count, archive.spacing);
        let tolerance = if self.is_dear && self.rounds > 0 {
            DEAR_TOLERANCE
        } else {
            TOLERANCE
        };
        let mut subproblems = Vec::new();
        for place in places.into_iter().filter(|place| place.share > 0.0) {
            let gap = curve.gap(place.index);
            let offset = (place.share - place.share.round()) * gap;
            if offset.abs() <= tolerance * spacing || gap > archive.spacing {
                continue;
            }
            let target = curve.point(place.index, place.share);
            let subproblem = match attempt {
                Attempt::BetweenNeighbours => archive.interpolated(place.index, place.share),
                Attempt::AlongNearerBranch => archive.extrapolated(place.nearest(), target),
                Attempt::AtNearer => archive.started_at(place.nearest(), target),
                Attempt::AtFarther => archive.started_at(place.farther(), target),
            };
            subproblems.push(Subproblem {
                slack: SLACK * spacing,
                ..subproblem
            });
        }
        self.rounds += usize::from(!subproblems.is_empty());
        Request::to_solve(subproblems)
    }

    /// A place that no subproblem reached now leaves a gap to be examined.
    fn tell_solved(&mut self, archive: &Archive, _: &[Solved]) -> Vec<Finding> {
        vec![Finding::Spacing(
            OPEN_GAP * archive.length() / self.count as f64,
        )]
    }
}
