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
/// New points lengthen the curve a little, and so move the places. That soon stops.
const MOST_ROUNDS: u32 = 6;

/// A gap of this many of the places' spacings shows that a place was missed.
const OPEN_GAP: f64 = 1.7;

pub struct Places {
    count: usize,
    rounds: u32,
}

impl Places {
    pub fn new(count: usize) -> Self {
        Self { count, rounds: 0 }
    }
}

impl Search for Places {
    fn propose(&mut self, found: &mut Found, _: &mut Budget) -> Result<Vec<Seed>> {
        if found.len() < 2 || self.rounds >= MOST_ROUNDS {
            return Ok(vec![]);
        }
        let curve = found.curve();
        let (places, spacing) = even_places(&curve, self.count, found.spacing);
        let mut seeds = Vec::new();
        for place in places.into_iter().filter(|place| place.share > 0.0) {
            let gap = curve.gap(place.index);
            let offset = (place.share - place.share.round()) * gap;
            if offset.abs() <= TOLERANCE * spacing || gap > found.spacing {
                continue;
            }
            // A seed between two branches may fail, so later rounds keep to one, and then predict nothing.
            let target = curve.point(place.index, place.share);
            let seed = match self.rounds {
                0 | 1 | 4 => found.seed_between(place.index, place.share),
                2 => found.seed_along_branch(place.nearest(), target),
                // The nearer point's branch may end short of the place, so the other has a turn.
                3 => found.seed_from(2 * place.index + 1 - place.nearest(), target),
                _ => found.seed_from(place.nearest(), target),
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
