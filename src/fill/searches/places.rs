//! Puts a point close to each of the evenly spaced places that are to be reported.

use crate::aim::Seed;
use crate::error::Result;
use crate::fill::budget::Budget;
use crate::fill::found::Found;
use crate::fill::search::Search;
use crate::front::even_places;

/// How far from its place a point may be, and how far from it a seed may land, in the places' spacings.
const TOLERANCE: f64 = 0.05;
const SLACK: f64 = 0.01;

/// Where the seed for a place begins.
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

/// A gap of this many of the places' spacings shows that a place was missed.
const OPEN_GAP: f64 = 1.7;

pub struct Places {
    count: usize,
    rounds: usize,
}

impl Places {
    pub fn new(count: usize) -> Self {
        Self { count, rounds: 0 }
    }
}

impl Search for Places {
    fn propose(&mut self, found: &mut Found, _: &mut Budget) -> Result<Vec<Seed>> {
        let Some(attempt) = ATTEMPTS.get(self.rounds).filter(|_| found.len() >= 2) else {
            return Ok(vec![]);
        };
        let curve = found.curve();
        let (places, spacing) = even_places(&curve, self.count, found.spacing);
        let mut seeds = Vec::new();
        for place in places.into_iter().filter(|place| place.share > 0.0) {
            let gap = curve.gap(place.index);
            let offset = (place.share - place.share.round()) * gap;
            if offset.abs() <= TOLERANCE * spacing || gap > found.spacing {
                continue;
            }
            let target = curve.point(place.index, place.share);
            let seed = match attempt {
                Attempt::BetweenNeighbours => found.seed_between(place.index, place.share),
                Attempt::AlongNearerBranch => found.seed_along_branch(place.nearest(), target),
                Attempt::AtNearer => found.seed_from(place.nearest(), target),
                Attempt::AtFarther => found.seed_from(place.farther(), target),
            };
            seeds.push(Seed {
                slack: SLACK * spacing,
                ..seed
            });
        }
        if !seeds.is_empty() {
            self.rounds += 1;
            // A place that no seed reaches now leaves a gap to be examined.
            found.spacing = found
                .spacing
                .min(OPEN_GAP * found.length() / self.count as f64);
        }
        Ok(seeds)
    }
}
